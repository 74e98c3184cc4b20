//! Phase retrieval, judged through the dense matrices that the library never forms.

mod hermitian;

use std::cell::Cell;

use faer::{Mat, Scale, c64};
use hermitian::{doubles, eigen, matrix, options, pair, residual};
use specopt::linalg::Random;
use specopt::{Error, Measurements, Monitor, Outcome, PenaltyKind, PhaseRetrieval, Record, Result, phase_retrieval};

struct Case {
    a: Mat<c64>,
    x: Mat<c64>,
    b: Vec<f64>,
    real: bool,
}

impl Case {
    fn of(a: Mat<c64>, real: bool, random: &mut Random) -> Self {
        let x = matrix(&random.normals(a.ncols() * if real { 1 } else { 2 }), a.ncols(), real);
        Self { b: (&a * &x).col(0).iter().map(c64::norm_sqr).collect(), a, x, real }
    }

    fn gaussian(m: usize, n: usize, real: bool, seed: u64) -> Self {
        let random = &mut Random::new(1000 + seed);
        Self::of(matrix(&random.normals(2 * m * n), m, false), real, random)
    }

    fn noisy(mut self, share: f64) -> Self {
        let (size, random) = (share * self.b.iter().sum::<f64>() / self.b.len() as f64, &mut Random::new(7));
        self.b.iter_mut().for_each(|b| *b += size * random.normal());
        self
    }

    fn dense(&self) -> Measurements<'static> {
        Measurements::from_dense(self.a.nrows(), self.a.ncols(), &doubles(&self.a, false)).unwrap()
    }

    /// A as callbacks, each of which ends by passing its name and its output to `after`.
    fn operator<'a>(&'a self, after: &'a dyn Fn(&str, &mut [f64]) -> Result<()>) -> Measurements<'a> {
        let ((m, n), home) = (self.a.shape(), std::thread::current().id());
        let finish = move |name: &str, image: Mat<c64>, out: &mut [f64]| {
            assert_eq!(std::thread::current().id(), home);
            out.copy_from_slice(&doubles(&image, false));
            after(name, out)
        };
        let forward = move |x: &[f64], out: &mut [f64]| finish("forward", &self.a * matrix(x, n, false), out);
        let adjoint = move |y: &[f64], out: &mut [f64]| finish("adjoint", self.a.adjoint() * matrix(y, m, false), out);
        Measurements::from_operator(m, n, forward, adjoint).unwrap()
    }

    fn solve_by(&self, measurements: &Measurements<'_>, settings: &[(&str, &str)]) -> Result<PhaseRetrieval> {
        let options = options(settings).with("real_signal", self.real).unwrap();
        phase_retrieval(measurements, &self.b, &options, Monitor::default())
    }

    fn solve(&self, settings: &[(&str, &str)]) -> PhaseRetrieval {
        self.solve_by(&self.dense(), settings).unwrap()
    }

    /// The relative error of the signal, up to a global phase.
    fn error(&self, model: &PhaseRetrieval) -> f64 {
        let found = matrix(&model.signal, self.x.nrows(), self.real);
        let overlap = (found.adjoint() * &self.x)[(0, 0)];
        (found * Scale(overlap / overlap.norm()) - &self.x).norm_l2() / self.x.norm_l2()
    }

    fn weighted(&self, weights: &[f64]) -> Mat<c64> {
        let g = self.a.adjoint() * Mat::from_fn(self.a.nrows(), self.a.ncols(), |i, j| self.a[(i, j)] * weights[i]);
        Mat::from_fn(g.nrows(), g.ncols(), |i, j| if self.real { g[(i, j)].re.into() } else { g[(i, j)] })
    }

    /// The objective is right, the residual is true, and any V is a member of the subdifferential.
    fn assert_true(&self, model: &PhaseRetrieval, label: &str) {
        let (solution, penalty) = (&model.solution, model.penalty);
        // The truncated norm frees the one value that these solutions have, but not the zeros after it.
        let truncated = penalty.kind() == PenaltyKind::TruncatedNuclear;
        let slope = |s: f64| if truncated && s == 0.0 { penalty.weight() } else { penalty.slope(s) };
        let (x, v) = pair(solution);
        let image = &self.a * &x;
        let misfit: Vec<f64> =
            (0..self.b.len()).map(|i| (image.row(i) * self.a.row(i).adjoint()).re - self.b[i]).collect();
        let (gradient, rounding) = (self.weighted(&misfit), 1e-13 * self.weighted(&self.b).norm_l2());
        let truly = residual(&x, &gradient, slope, true);
        assert!(truly <= solution.residual + rounding, "{label}: reported {}, truly {truly}", solution.residual);
        if solution.residual.is_finite() {
            let values = eigen(&x).0.into_iter().filter(|&s| s > 1e-13 * x.norm_l2());
            let objective =
                values.map(|s| model.penalty.value(s)).chain(misfit.iter().map(|r| 0.5 * r * r)).sum::<f64>();
            // A penalty that is zero at an exact fit leaves nothing in the objective but the misfits' rounding.
            let exact_fit = 1e-14 * (2.0 * objective).sqrt() * self.b.iter().map(|b| b * b).sum::<f64>().sqrt();
            assert!(
                (objective - solution.objective).abs() <= (1e-9 * objective).max(exact_fit),
                "{label}: the objective is {objective}"
            );
        }
        if let Some(v) = v {
            assert!(v.norm_l2() <= solution.residual + rounding, "{label}: V is longer than the residual");
            assert!(residual(&x, &(gradient - v), slope, true) <= 100.0 * rounding, "{label}: V is not a member");
        }
    }

    fn assert_recovered(&self, model: &PhaseRetrieval, error: f64, label: &str) {
        assert_eq!(model.solution.outcome, Outcome::Converged, "{label}");
        assert!(self.error(model) < error, "{label}: the error is {}", self.error(model));
        self.assert_true(model, label);
    }
}

#[test]
fn four_gaussian_measurements_for_each_unknown_recover_19_of_20_signals() {
    let recovered = (0..20).filter(|&seed| {
        let case = Case::gaussian(256, 64, false, seed);
        let model = case.solve(&[]);
        case.assert_true(&model, &format!("seed {seed}"));
        model.solution.outcome == Outcome::Converged && case.error(&model) < 1e-4
    });
    assert!(recovered.count() >= 19);
}

#[test]
fn masks_are_unitary_fourier_transforms_in_one_and_two_dimensions() {
    for (rows, cols, real) in [(31, 1, false), (1, 12, false), (6, 5, false), (4, 7, true)] {
        let (n, random) = (rows * cols, &mut Random::new(3));
        let masks = matrix(&random.normals(2 * n * 6), n, false);
        let naive = Mat::from_fn(6 * n, n, |i, j| {
            let turns =
                (i % n % rows * (j % rows)) as f64 / rows as f64 + (i % n / rows * (j / rows)) as f64 / cols as f64;
            masks[(j, i / n)] * c64::cis(-std::f64::consts::TAU * turns) / (n as f64).sqrt()
        });
        let case = Case::of(naive, real, random);
        let measurements = Measurements::from_masks(rows, cols, 6, &doubles(&masks, false)).unwrap();
        let simulated = measurements.intensities(&doubles(&case.x, real)).unwrap();
        assert!(simulated.len() == 6 * n && simulated.iter().zip(&case.b).all(|(a, b)| (a - b).abs() < 1e-11));
        let model = case.solve_by(&measurements, &[]).unwrap();
        assert_eq!(model.shape, (rows, cols));
        case.assert_recovered(&model, 1e-6, &format!("{rows} x {cols}"));
    }
}

#[test]
fn callbacks_give_the_signal_that_the_matrix_gives_with_a_real_positive_sum() {
    let case = Case::gaussian(100, 20, false, 1);
    let (dense, called) = (case.solve(&[]), case.solve_by(&case.operator(&|_, _| Ok(())), &[]).unwrap());
    case.assert_recovered(&called, 1e-6, "callbacks");
    assert!(dense.signal.iter().zip(&called.signal).all(|(a, b)| (a - b).abs() < 1e-7));
    let sum: c64 = matrix(&dense.signal, 20, false).col(0).iter().sum();
    assert!(sum.re > 0.0 && sum.im.abs() < 1e-12);
}

#[test]
fn a_real_signal_needs_fewer_measurements_and_comes_back_real() {
    for seed in 0..5 {
        let case = Case::gaussian(100, 40, true, seed);
        let model = case.solve(&[]);
        assert_eq!(model.signal.len(), 40);
        case.assert_recovered(&model, 1e-6, &format!("seed {seed}"));
    }
}

#[test]
fn scaling_the_intensities_scales_the_answer_and_changes_nothing_else() {
    for noise in [0.0, 0.05] {
        let make = || Case::gaussian(120, 24, false, 2).noisy(noise);
        let plain = make().solve(&[]);
        // Powers of four round nothing, so even the path taken must be the same. The others change each last digit.
        let exact = [-166, -15, 15, 166].map(|power| 4f64.powi(power));
        for factor in [1e-100, 1e-9, 1e9, 1e100].into_iter().chain(exact) {
            let mut case = make();
            case.b.iter_mut().for_each(|b| *b *= factor);
            let model = case.solve(&[]);
            let iterations =
                |model: &PhaseRetrieval| exact.contains(&factor).then_some(model.solution.counts.iterations);
            let facts = |model: &PhaseRetrieval| (model.solution.outcome, iterations(model));
            assert_eq!(facts(&model), facts(&plain), "{factor:e}, noise {noise}");
            assert!(model.signal.iter().zip(&plain.signal).all(|(a, b)| (a / factor.sqrt() - b).abs() < 1e-7));
            case.assert_true(&model, &format!("{factor:e}"));
        }
    }
}

#[test]
fn noisy_intensities_give_rank_one_and_an_error_below_the_noise() {
    for noise in [0.01, 0.1, 0.3] {
        let case = Case::gaussian(256, 32, false, 4).noisy(noise);
        let model = case.solve(&[]);
        assert_eq!(model.solution.rank, 1);
        case.assert_recovered(&model, noise, &format!("noise {noise}"));
    }
}

#[test]
fn every_penalty_and_both_solvers_converge_with_and_without_sweeps() {
    let case = Case::gaussian(128, 16, false, 5);
    for name in PenaltyKind::NAMES {
        for (solver, sweeps) in [("da-icg", "true"), ("ia-icg", "true"), ("da-icg", "false")] {
            // A ball is not given a size, and the signal's own trace is the least that holds it.
            let weight = if *name == "nuclear-ball" { case.x.squared_norm_l2().to_string() } else { "auto".into() };
            let model = case.solve(&[("penalty", name), ("weight", &weight), ("solver", solver), ("sweeps", sweeps)]);
            if *name == "nuclear-ball" {
                assert!(model.solution.outcome == Outcome::Converged && case.error(&model) < 1e-3, "{solver} {sweeps}");
                continue;
            }
            assert_eq!(model.penalty.kind().name(), *name);
            case.assert_recovered(&model, 1e-3, &format!("{name} {solver} {sweeps}"));
        }
    }
    let case = case.noisy(0.2);
    let model = case.solve(&[("penalty", "log-sum"), ("weight", "3000"), ("shape", "50"), ("tol", "1e-7")]);
    assert!(model.solution.rank > 1 && (model.penalty.weight(), model.penalty.shape()) == (3000.0, 50.0));
    case.assert_recovered(&model, 0.2, "a weak penalty");
}

#[test]
fn blank_intensities_give_zero_and_one_unknown_gives_its_magnitude() {
    for level in [0.0, -1.0] {
        let case = Case { b: vec![level; 30], ..Case::gaussian(30, 6, false, 6) };
        let model = case.solve(&[]);
        assert_eq!((model.solution.outcome, model.solution.rank), (Outcome::Converged, 0));
        assert_eq!(model.signal, [0.0; 12]);
        case.assert_true(&model, "blank");
    }
    for (m, real) in [(1, false), (1, true), (5, false)] {
        let case = Case::gaussian(m, 1, real, 7);
        case.assert_recovered(&case.solve(&[]), 1e-8, "one unknown");
    }
}

#[test]
fn a_solve_cut_short_reports_a_true_residual() {
    // The largest size is past that at which the certificate forms a dense matrix.
    for (n, real, limits) in [(20, false, 0..8), (20, true, 0..8), (260, false, 1..2), (260, true, 1..2)] {
        let case = Case::gaussian(4 * n, n, real, 8).noisy(0.1);
        for (limit, penalty) in limits.flat_map(|limit| [(limit, "mcp"), (limit, "nuclear")]) {
            let model =
                case.solve(&[("iteration_limit", &(limit * limit).to_string()), ("penalty", penalty), ("tol", "0")]);
            assert!(model.solution.outcome == Outcome::IterationLimit && model.solution.residual.is_finite());
            case.assert_true(&model, &format!("{n} {real} {limit} {penalty}"));
        }
    }
    let case = Case::gaussian(80, 20, false, 9);
    assert_eq!(case.solve(&[("time_limit", "0")]).solution.outcome, Outcome::TimeLimit);
    let monitor = Monitor { progress: Some(&|_: &Record| Err(Error::STOP)), log: None };
    let model = phase_retrieval(&case.dense(), &case.b, &options(&[]), monitor).unwrap();
    assert_eq!((model.solution.outcome, model.solution.counts.iterations), (Outcome::Stopped, 1));
    case.assert_true(&model, "stopped");
}

#[test]
fn a_callback_can_stop_at_any_call_and_is_not_called_again() {
    for (noise, stride) in [(0.0, 1), (0.1, 37)] {
        let case = Case::gaussian(20, 4, false, 10).noisy(noise);
        for last in (1..).step_by(stride) {
            let calls = Cell::new(0);
            let count = |_: &str, _: &mut [f64]| {
                if calls.replace(calls.get() + 1) + 1 == last { Err(Error::STOP) } else { Ok(()) }
            };
            let model = case.solve_by(&case.operator(&count), &[]).unwrap();
            case.assert_true(&model, &format!("call {last}"));
            if calls.get() < last {
                assert_eq!(model.solution.outcome, Outcome::Converged);
                break;
            }
            assert_eq!((model.solution.outcome, calls.get()), (Outcome::Stopped, last));
        }
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let case = Case::gaussian(20, 4, false, 11);
    let refusal = |result: Result<PhaseRetrieval>| result.err().expect("a refusal").to_string();
    for culprit in ["forward", "adjoint"] {
        let spoil = |name: &str, out: &mut [f64]| {
            out[1] = if name == culprit { f64::NAN } else { out[1] };
            Ok(())
        };
        assert!(refusal(case.solve_by(&case.operator(&spoil), &[])).contains(&format!("callback {culprit} gave NaN")));
    }
    let negate = |name: &str, out: &mut [f64]| {
        out.iter_mut().filter(|_| name == "adjoint").for_each(|value| *value = -*value);
        Ok(())
    };
    assert!(refusal(case.solve_by(&case.operator(&negate), &[])).contains("not the adjoint"));
    for setting in [("solver", "ag"), ("variant", "dynamic")] {
        assert!(refusal(case.solve_by(&case.dense(), &[setting])).contains(setting.1));
    }
    for (b, words) in [(vec![1.0; 19], "19 intensities"), (vec![f64::NAN; 20], "finite"), (vec![1e200; 20], "scale")] {
        assert!(refusal(phase_retrieval(&case.dense(), &b, &options(&[]), Monitor::default())).contains(words));
    }
    let vast = Measurements::from_operator(20, 700_000_000, |_, _| Ok(()), |_, _| Ok(())).unwrap();
    assert!(matches!(case.solve_by(&vast, &[]), Err(Error::Memory(_))));
    assert!(Measurements::from_dense(2, 2, &[0.0; 4]).is_err() && Measurements::from_masks(0, 1, 1, &[]).is_err());
}
