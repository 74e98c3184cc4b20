//! Phase retrieval, judged through the dense matrices that the library never forms.

mod hermitian;

use std::cell::Cell;

use faer::{Mat, Scale, c64};
use hermitian::{doubles, eigen, matrix, options, pair, residual};
use specopt::runtime::random::Random;
use specopt::{Error, Measurements, Monitor, Outcome, PenaltyKind, PhaseRetrieval, Record, Result, phase_retrieval};

struct Case {
    a: Mat<c64>,
    x: Mat<c64>,
    b: Vec<f64>,
    real: bool,
}

/// The result's loss and its slope, by the manual's formulas.
fn loss(model: &PhaseRetrieval, predicted: f64, measured: f64) -> (f64, f64) {
    let z = predicted + model.smoothing;
    let b = (measured + model.smoothing).max(0.0);
    match model.loss {
        "squared" => (0.5 * (predicted - measured).powi(2), predicted - measured),
        "amplitude" => (0.5 * (z.sqrt() - b.sqrt()).powi(2), 0.5 * (1.0 - (b / z).sqrt())),
        "poisson" => (z - b - if b > 0.0 { b * (z / b).ln() } else { 0.0 }, 1.0 - b / z),
        other => panic!("the loss is {other}"),
    }
}

const LOSSES: [&str; 3] = ["amplitude", "poisson", "squared"];

fn warns(model: &PhaseRetrieval, words: &str) -> bool {
    model.solution.warnings.iter().any(|warning| warning.contains(words))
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

    /// A smooth, positive signal behind windows, each followed by a unitary DFT.
    fn windowed(n: usize, count: usize, mut window: impl FnMut(usize, usize) -> f64) -> Self {
        let windows = Mat::from_fn(count, n, &mut window);
        let a = Mat::from_fn(count * n, n, |i, j| {
            c64::cis(-std::f64::consts::TAU * (i % n * j) as f64 / n as f64) * windows[(i / n, j)] / (n as f64).sqrt()
        });
        let x = Mat::from_fn(n, 1, |j, _| c64::cis((j as f64 / 7.0).cos()) * (2.0 + (j as f64 / 5.0).sin()));
        Self { b: (&a * &x).col(0).iter().map(c64::norm_sqr).collect(), a, x, real: false }
    }

    /// Eight masks of zeros and ones, the first wide open.
    fn stencils(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        Self::windowed(48, 8, |mask, _| f64::from(mask == 0 || random.normal() > 0.0))
    }

    /// With noise whose variance is in proportion to the intensity, as for this many photons a pixel.
    fn counted(mut self, photons: f64) -> Self {
        let photon = self.b.iter().sum::<f64>() / self.b.len() as f64 / photons;
        let random = &mut Random::new(8);
        self.b.iter_mut().for_each(|b| *b = (b.sqrt() + 0.5 * photon.sqrt() * random.normal()).powi(2));
        self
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
        let term = |i: usize| {
            let is_used = !self.b[i].is_nan() && !model.outliers[i];
            let predicted = (image.row(i) * self.a.row(i).adjoint()).re;
            if is_used { loss(model, predicted, self.b[i]) } else { (0.0, 0.0) }
        };
        let (losses, slopes): (Vec<f64>, Vec<f64>) = (0..self.b.len()).map(term).unzip();
        let gradient = self.weighted(&slopes);
        // The sizes of the terms whose differences the slopes and the losses are.
        let measured = self.b.iter().map(|b| if b.is_nan() { 0.0 } else { *b });
        let (sizes, squares): (Vec<f64>, Vec<f64>) =
            measured.map(|b| if model.loss == "squared" { (b, b * b) } else { (1.0, b.abs()) }).unzip();
        let rounding = 1e-13 * self.weighted(&sizes).norm_l2();
        let truly = residual(&x, &gradient, slope, true);
        assert!(truly <= solution.residual + rounding, "{label}: reported {}, truly {truly}", solution.residual);
        if solution.residual.is_finite() {
            let values = eigen(&x).0.into_iter().filter(|&s| s > 1e-13 * x.norm_l2());
            let objective = values.map(|s| model.penalty.value(s)).chain(losses).sum::<f64>();
            // A penalty that is zero at an exact fit leaves nothing in the objective but the misfits' rounding.
            let exact_fit = 1e-14 * (2.0 * objective).sqrt() * squares.iter().sum::<f64>().sqrt();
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
    for (noise, loss) in [0.0, 0.05].into_iter().flat_map(|noise| LOSSES.map(|loss| (noise, loss))) {
        let make = || Case::gaussian(120, 24, false, 2).noisy(noise);
        let plain = make().solve(&[("loss", loss)]);
        // Powers of four round nothing, so even the path taken must be the same. The others change each last digit.
        let exact = [-166, -15, 15, 166].map(|power| 4f64.powi(power));
        for factor in [1e-100, 1e-9, 1e9, 1e100].into_iter().chain(exact) {
            let mut case = make();
            case.b.iter_mut().for_each(|b| *b *= factor);
            let model = case.solve(&[("loss", loss)]);
            let iterations =
                |model: &PhaseRetrieval| exact.contains(&factor).then_some(model.solution.counts.iterations);
            let facts = |model: &PhaseRetrieval| (model.solution.outcome, iterations(model));
            assert_eq!(facts(&model), facts(&plain), "{factor:e}, noise {noise}, {loss}");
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
    for (noise, stride, loss) in [(0.0, 1, "auto"), (0.1, 7, "poisson"), (0.0, 1, "squared"), (0.1, 37, "squared")] {
        let case = Case::gaussian(20, 4, false, 10).noisy(noise);
        for last in (1..).step_by(stride) {
            let calls = Cell::new(0);
            let count = |_: &str, _: &mut [f64]| {
                if calls.replace(calls.get() + 1) + 1 == last { Err(Error::STOP) } else { Ok(()) }
            };
            let model = case.solve_by(&case.operator(&count), &[("loss", loss)]).unwrap();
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
    assert!(refusal(case.solve_by(&case.dense(), &[("loss", "squared"), ("smoothing", "1")])).contains("smoothing"));
    let entries = specopt::Observations::from_dense(2, 2, &[1.0; 4], None).unwrap();
    let completed = specopt::complete(&entries, &options(&[("loss", "amplitude")]), Monitor::default());
    assert!(completed.err().expect("a refusal").to_string().contains("for phase retrieval alone"));
    for setting in [("solver", "ag"), ("variant", "dynamic"), ("loss", "huber"), ("loss", "logistic")] {
        assert!(refusal(case.solve_by(&case.dense(), &[setting])).contains(setting.1));
    }
    for (b, words) in [
        (vec![1.0; 19], "19 intensities"),
        (vec![f64::NAN; 20], "all the intensities are NaN"),
        (vec![f64::INFINITY; 20], "finite"),
        (vec![1e200; 20], "scale"),
    ] {
        assert!(refusal(phase_retrieval(&case.dense(), &b, &options(&[]), Monitor::default())).contains(words));
    }
    let vast = Measurements::from_operator(20, 700_000_000, |_, _| Ok(()), |_, _| Ok(())).unwrap();
    assert!(matches!(case.solve_by(&vast, &[]), Err(Error::Memory(_))));
    assert!(Measurements::from_dense(2, 2, &[0.0; 4]).is_err() && Measurements::from_masks(0, 1, 1, &[]).is_err());
}

#[test]
fn every_loss_takes_missing_and_negative_readings_and_certifies_its_own_problem() {
    for (noise, error) in [(0.0, 1e-7), (0.05, 0.05)] {
        for (loss, real) in LOSSES.into_iter().flat_map(|loss| [(loss, false), (loss, true)]) {
            let mut case = Case::gaussian(240, 24, real, 12).noisy(noise);
            assert_eq!(case.b.iter().any(|&b| b < 0.0), noise > 0.0);
            case.b.iter_mut().step_by(9).for_each(|b| *b = f64::NAN);
            let model = case.solve(&[("loss", loss)]);
            assert_eq!((model.loss, model.solution.rank), (loss, 1));
            assert_eq!(model.solution.warnings, [""; 0]);
            case.assert_recovered(&model, error, &format!("{loss}, noise {noise}"));
        }
    }
}

#[test]
fn options_in_the_units_of_a_loss_mean_the_squared_one_unless_another_is_asked_for() {
    let case = Case::gaussian(128, 16, false, 13).noisy(0.05);
    let chosen = case.solve(&[]);
    assert_eq!(chosen.loss, "amplitude");
    for setting in [("weight", "5000"), ("shape", "1e-3"), ("penalty", "scad"), ("tol_type", "absolute")] {
        let model = case.solve(&[setting]);
        assert_eq!((model.loss, model.smoothing), ("squared", 0.0));
        assert_eq!(model.signal, case.solve(&[setting, ("loss", "squared")]).signal);
    }
    let [weight, shape, smoothing] =
        [chosen.penalty.weight(), chosen.penalty.shape(), chosen.smoothing].map(|value| format!("{value:e}"));
    let again = case.solve(&[("loss", "amplitude"), ("weight", &weight), ("shape", &shape), ("smoothing", &smoothing)]);
    case.assert_recovered(&again, 0.05, "repeated");
    assert!(again.signal.iter().zip(&chosen.signal).all(|(a, b)| (a - b).abs() < 1e-5));
}

#[test]
fn the_amplitude_and_poisson_losses_have_true_residuals_under_other_penalties_and_when_cut_short() {
    let case = Case::gaussian(128, 16, false, 14).noisy(0.1);
    for loss in ["amplitude", "poisson"] {
        for penalty in ["nuclear", "log-sum", "scad"] {
            let model = case.solve(&[("loss", loss), ("penalty", penalty)]);
            case.assert_recovered(&model, 0.1, &format!("{loss} {penalty}"));
        }
        for limit in 0..8 {
            let model = case.solve(&[("loss", loss), ("iteration_limit", &limit.to_string()), ("tol", "0")]);
            assert_eq!((model.solution.outcome, model.solution.counts.iterations), (Outcome::IterationLimit, limit));
            assert!(model.solution.residual.is_finite());
            case.assert_true(&model, &format!("{loss} {limit}"));
        }
    }
}

#[test]
fn stencils_and_a_scanning_probe_are_solved_in_few_products() {
    let probe = Case::windowed(48, 12, |position, j| {
        let offset = ((j + 48 - 4 * position) % 48) as f64 - 24.0;
        (-offset * offset / 50.0).exp()
    });
    for (label, case) in [("stencils", Case::stencils(1)), ("probe", probe)] {
        let calls = Cell::new(0);
        let count = |_: &str, _: &mut [f64]| {
            calls.set(calls.get() + 1);
            Ok(())
        };
        let model = case.solve_by(&case.operator(&count), &[]).unwrap();
        case.assert_recovered(&model, 1e-8, label);
        assert_eq!(model.solution.warnings, [""; 0]);
        assert!(calls.get() < 500, "{label}: {} products", calls.get());
    }
}

#[test]
fn under_photon_noise_the_default_beats_the_squared_loss() {
    for photons in [10.0, 1000.0] {
        let case = Case::stencils(2).counted(photons);
        let model = case.solve(&[]);
        case.assert_recovered(&model, case.error(&case.solve(&[("loss", "squared")])), &format!("{photons} photons"));
        assert_eq!((model.solution.rank, model.solution.warnings.len()), (1, 0));
    }
}

#[test]
fn hot_pixels_are_left_out_and_reported() {
    for (heat, hot) in [(3.0, &[70][..]), (1e12, &[70]), (100.0, &[5, 70, 141, 222, 301])] {
        for (mut case, error) in [(Case::stencils(3), 1e-8), (Case::gaussian(384, 48, false, 15).counted(1e4), 0.01)] {
            let level = heat * case.b.iter().copied().fold(0.0, f64::max);
            hot.iter().for_each(|&k| case.b[k] = level);
            let model = case.solve(&[]);
            case.assert_recovered(&model, error, &format!("heat {heat}"));
            assert_eq!((0..384).filter(|&k| model.outliers[k]).collect::<Vec<_>>(), hot);
            assert!(warns(&model, "were left out"));
        }
    }
    let mut case = Case::gaussian(192, 24, false, 16);
    case.b[70] = 5.0 * case.b.iter().copied().fold(0.0, f64::max);
    for settings in [&[("loss", "squared")][..], &[("loss", "amplitude"), ("weight", "1000")]] {
        let model = case.solve(settings);
        assert!(warns(&model, "at 70 ") && !model.outliers.contains(&true), "{:?}", model.solution.warnings);
        case.assert_true(&model, "kept");
    }
}

#[test]
fn measurements_that_cannot_determine_the_signal_are_reported() {
    let random = &mut Random::new(4);
    let shades = random.normals(8 * 24);
    let unlit = Case::windowed(24, 8, |mask, j| if j == 3 { 0.0 } else { shades[24 * mask + j] });
    let repeated = Case::windowed(24, 8, |_, j| shades[j]);
    let halves = Case::windowed(24, 8, |mask, j| if mask % 2 == j / 12 { shades[24 * mask + j] } else { 0.0 });
    let few = Case::gaussian(40, 24, false, 17);
    for (case, words) in
        [(&unlit, "sees 1 of"), (&few, "too few"), (&repeated, "others near"), (&halves, "others near")]
    {
        let model = case.solve(&[]);
        assert!(warns(&model, "cannot determine") && warns(&model, words), "{words}: {:?}", model.solution.warnings);
        case.assert_true(&model, words);
    }
    assert!(warns(&few.solve(&[("loss", "squared")]), "too few"));
    let real_matrix = matrix(&random.normals(80 * 8), 80, true);
    let padded_transform = Mat::from_fn(32, 8, |i, j| c64::cis(std::f64::consts::TAU * (i * j) as f64 / 32.0));
    for a in [real_matrix, padded_transform] {
        assert!(warns(&Case::of(a, false, random).solve(&[]), "its conjugate or its mirror image"));
    }
    let mut unrelated = Case::gaussian(240, 12, false, 18);
    unrelated.b.reverse();
    assert!(warns(&unrelated.solve(&[]), "misses the measured amplitudes"));
}
