//! With default options, `converged` means solved, whatever the start and the units.

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, MatRef};
use specopt::runtime::random::Random;
use specopt::{Error, Monitor, Outcome, Penalty, PenaltyKind, Problem, Record, Solution, Structure};

use crate::cases::{Case, flat, gaussian, options, solve, x_of};
use crate::judge::Terms;
use crate::methods::SOLVERS;

pub fn assert_solved(solution: &Solution, wanted: &Mat<f64>, accuracy: f64, label: &str) {
    let error = (x_of(solution) - wanted).norm_l2() / wanted.norm_l2();
    assert!(solution.outcome == Outcome::Converged, "{label}: {:?} {:?}", solution.outcome, solution.warnings);
    assert!(solution.residual <= solution.tolerance && solution.warnings.is_empty(), "{label}");
    assert!(error < accuracy, "{label}: X is off by {error:e}");
}

/// ½‖AX − B‖² on a matrix of this structure.
fn regression<'a>(structure: Structure, design: &'a Mat<f64>, targets: &'a Mat<f64>) -> Problem<'a> {
    let (rows, cols) = (design.ncols(), targets.ncols());
    let mut problem = Problem::new(structure, rows, cols).unwrap();
    problem.set_f1(move |x, gradient| {
        let misfit = design * MatRef::from_column_major_slice(x, rows, cols) - targets;
        gradient.into_iter().for_each(|out| out.copy_from_slice(&flat((design.transpose() * &misfit).as_ref())));
        Ok(0.5 * misfit.squared_norm_l2())
    });
    problem
}

#[test]
fn the_answer_follows_a_change_of_unit_and_ignores_a_start_far_too_large() {
    for (seed, units) in [(0, [1e-9, 1e4]), (1, [1e-4, 1e9])] {
        let case = Case::new((12, 9), 2, 0.7, 0.1, seed);
        let nuclear = |unit: f64| Terms::new(PenaltyKind::Nuclear, 0.8 * unit, 1.0);
        let wanted = x_of(&solve(&case.problem(nuclear(1.0)), &[("tol", "1e-11"), ("tol_type", "absolute")]));
        let direction = gaussian(12, 9, &mut Random::new(seed + 10));
        for unit in units {
            let scaled = Case { data: &case.data * unit, ..case.clone() };
            for (callbacks, path) in [([false; 3], "auto"), ([true; 3], "auto"), ([true; 3], "low-rank")] {
                for start in [0.0, 1e7] {
                    let mut problem = scaled.with_callbacks(nuclear(unit), callbacks);
                    problem.set_start(&flat((&direction * (start * unit)).as_ref())).unwrap();
                    let label = format!("seed {seed}, unit {unit:e}, start {start:e}, {callbacks:?}, {path}");
                    assert_solved(&solve(&problem, &[("path", path)]), &(&wanted * unit), 1e-4, &label);
                }
            }
        }
    }
}

#[test]
fn an_exact_fit_ends_although_every_term_vanishes() {
    let random = &mut Random::new(3);
    let design = gaussian(30, 8, random);
    for unit in [1e-9, 1.0, 1e9] {
        let truth = gaussian(8, 5, random) * unit;
        let targets = &design * &truth;
        let mut problem = regression(Structure::SingularValues, &design, &targets);
        let upper = design.singular_values().unwrap()[0].powi(2);
        let curvature = specopt::Curvature { lower1: Some(0.1), upper1: Some(upper), ..Default::default() };
        assert_solved(&solve(&problem, &[]), &truth, 1e-7, "no constants");
        problem.set_curvature(curvature).unwrap();
        for (solver, variant) in SOLVERS {
            assert_solved(&solve(&problem, &[("solver", solver), ("variant", variant)]), &truth, 1e-7, solver);
        }
    }
}

#[test]
fn a_minimum_at_zero_ends_too() {
    let design = gaussian(30, 8, &mut Random::new(4));
    let targets = Mat::zeros(30, 2);
    let mut problem = regression(Structure::General, &design, &targets);
    problem.set_start(&[1.0; 16]).unwrap();
    let solution = solve(&problem, &[]);
    assert_eq!(solution.outcome, Outcome::Converged);
    assert!(x_of(&solution).norm_l2() < 1e-15);
}

#[test]
fn a_badly_conditioned_problem_does_not_pass_early() {
    let random = &mut Random::new(5);
    // Sizes that are spread evenly, and two groups with a gap between them.
    let spreads: [fn(usize) -> f64; 3] =
        [|j| 10f64.powf(j as f64 / 4.0), |j| 10f64.powf(j as f64 * 0.6), |j| if j < 5 { 1.0 } else { 3e6 }];
    for (kind, spread) in spreads.into_iter().enumerate() {
        let design = Mat::from_fn(40, 10, |_, j| spread(j) * random.normal());
        let targets = &design * gaussian(10, 2, random) + gaussian(40, 2, random);
        let solution = solve(&regression(Structure::General, &design, &targets), &[("iteration_limit", "30000")]);
        if kind == 0 || solution.outcome == Outcome::Converged {
            assert_solved(&solution, &design.qr().solve_lstsq(&targets), 1e-3, &format!("kind {kind}"));
        }
    }
}

#[test]
fn a_gradient_in_single_precision_converges_as_far_as_it_can() {
    let random = &mut Random::new(6);
    let (design, targets) = (gaussian(30, 8, random), gaussian(30, 1, random));
    let mut problem = Problem::new(Structure::General, 8, 1).unwrap();
    problem.set_f1(|x, gradient| {
        let misfit = &design * MatRef::from_column_major_slice(x, 8, 1) - &targets;
        let term = |i: usize, j: usize| (design[(i, j)] * misfit[(i, 0)]) as f32;
        gradient
            .into_iter()
            .flatten()
            .enumerate()
            .for_each(|(j, out)| *out = (0..30).map(|i| term(i, j)).sum::<f32>().into());
        Ok(0.5 * misfit.squared_norm_l2())
    });
    assert_solved(&solve(&problem, &[]), &design.qr().solve_lstsq(&targets), 1e-5, "single precision");
}

#[test]
fn a_prox_by_bisection_converges() {
    let case = Case::new((20, 15), 3, 0.7, 0.1, 7);
    let radius = 20.0;
    let mut exact = case.problem(Terms::new(PenaltyKind::Nuclear, 1.0, 1.0));
    exact.set_penalty(Penalty::new(PenaltyKind::NuclearBall, radius, 1.0).unwrap());
    let wanted = x_of(&solve(&exact, &[("tol", "1e-10")]));
    for (solver, path) in [("da-icg", "auto"), ("ia-icg", "auto"), ("da-icg", "low-rank")] {
        let mut problem = Problem::new(Structure::SingularValues, 20, 15).unwrap();
        problem.set_observations(&case.observations()).unwrap();
        let sum_above = |s: &[f64], level: f64| s.iter().map(|s| (s.abs() - level).max(0.0)).sum::<f64>();
        problem.set_h(
            move |s| Ok(if sum_above(s, 0.0) < radius + 1e-5 { 0.0 } else { f64::INFINITY }),
            move |s, _, out| {
                let (mut low, mut high) = (0.0, sum_above(s, 0.0));
                while high - low > 1e-8 {
                    let middle = 0.5 * (low + high);
                    (low, high) = if sum_above(s, middle) > radius { (middle, high) } else { (low, middle) };
                }
                out.iter_mut().zip(s).for_each(|(out, s)| *out = (s.abs() - low).max(0.0).copysign(*s));
                Ok(())
            },
        );
        problem.check(&options(&[])).unwrap();
        assert_solved(&solve(&problem, &[("solver", solver), ("path", path)]), &wanted, 1e-4, path);
    }
}

#[test]
fn every_outcome_but_convergence_says_what_to_try() {
    let (case, terms) = crate::faults::example();
    let problem = case.problem(terms);
    for (setting, words) in [
        (("iteration_limit", "1"), "raise iteration_limit"),
        (("time_limit", "0"), "raise time_limit"),
        (("tol", "1e-30"), "raise tol"),
    ] {
        let warnings = solve(&problem, &[setting]).warnings;
        assert!(matches!(&warnings[..], [sentence] if sentence.contains(words)), "{setting:?}: {warnings:?}");
    }
}

#[test]
fn after_a_stop_the_certificate_is_true_and_takes_less_work_than_an_iteration() {
    let case = Case::new((300, 260), 4, 0.15, 0.3, 8);
    let terms = Terms::new(PenaltyKind::Nuclear, 3.0, 1.0);
    let columns = std::cell::Cell::new(0);
    let gradient = std::cell::RefCell::new(Mat::<f64>::zeros(300, 260));
    let mut problem = case.problem(terms);
    problem.set_f1_operator(
        |x| {
            let u = Mat::from_fn(300, x.s.len(), |i, k| x.u[i + 300 * k] * x.s[k]);
            let (value, slope) =
                case.loss((u * MatRef::from_column_major_slice(x.v, 260, x.s.len()).transpose()).as_ref());
            gradient.replace(slope);
            Ok(value)
        },
        |product, out| {
            columns.set(columns.get() + product.width);
            let gradient = gradient.borrow();
            let matrix = if product.transposed { gradient.transpose() } else { gradient.as_ref() };
            let block = MatRef::from_column_major_slice(product.block, matrix.ncols(), product.width);
            out.copy_from_slice(&flat((matrix * block).as_ref()));
            Ok(())
        },
    );
    for last in [1, 3] {
        let at_stop = std::cell::Cell::new(0);
        let progress = |record: &Record| {
            at_stop.set(columns.replace(0));
            if record.iteration == last { Err(Error::STOP) } else { Ok(()) }
        };
        let solution = problem.solve(&options(&[]), Monitor { progress: Some(&progress), log: None }).unwrap();
        assert_eq!(solution.outcome, Outcome::Stopped);
        assert!(columns.get() < at_stop.get(), "{} columns after an iteration of {}", columns.get(), at_stop.get());
        let x = x_of(&solution);
        let (_, residual) = terms.judge(x.as_ref(), case.loss(x.as_ref()).1.as_ref());
        assert!(residual <= solution.residual && solution.residual.is_finite());
    }
}
