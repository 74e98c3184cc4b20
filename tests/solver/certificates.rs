//! Every reported residual is true.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Outcome, PenaltyKind};

use crate::cases::{Case, assert_monotone, flat, gaussian, solve, x_of};
use crate::judge::{KINDS, Terms};

const PATHS: [(&str, &str); 4] = [("svd", "true"), ("gram", "true"), ("low-rank", "true"), ("low-rank", "false")];

/// Solves by both methods on every path, to the end and cut short, and returns the converged objectives.
fn solve_every_way(case: &Case, terms: Terms) -> Vec<f64> {
    let (problem, mut objectives) = (case.problem(terms), Vec::new());
    for (solver, (path, sweeps)) in ["ia-icg", "da-icg"].into_iter().flat_map(|s| PATHS.map(|path| (s, path))) {
        for limit in ["1", "4", "100000"] {
            let settings =
                [("solver", solver), ("path", path), ("sweeps", sweeps), ("iteration_limit", limit), ("tol", "1e-8")];
            let (solution, label) =
                (solve(&problem, &settings), format!("{:?} {terms:?} {settings:?}", case.data.shape()));
            case.assert_true(terms, &solution, &label);
            assert_monotone(&solution, &label);
            if limit == "100000" {
                assert_eq!(solution.outcome, Outcome::Converged, "{label}");
                assert!(solution.residual <= solution.tolerance, "{label}");
                objectives.push(solution.objective);
            }
        }
    }
    objectives
}

fn assert_all_equal(objectives: &[f64]) {
    assert!(objectives.iter().all(|value| (value - objectives[0]).abs() <= 1e-9 * objectives[0]), "{objectives:?}");
}

#[test]
fn every_solver_path_and_penalty_reports_a_true_residual_on_every_shape() {
    for case in Case::shapes() {
        for kind in KINDS {
            let objectives = solve_every_way(&case, Terms::with_slope(kind, 2.5, 3.7));
            if kind == PenaltyKind::Nuclear {
                assert_all_equal(&objectives);
            }
        }
    }
}

#[test]
fn tau_ridge_and_an_active_ball_keep_the_residual_true() {
    for case in Case::shapes() {
        let (radius, base) = (0.4 * case.data.norm_l2(), Terms::new(PenaltyKind::LogSum, 4.0, 2.0));
        solve_every_way(&case, Terms { tau: (30.0, radius * radius), ..base });
        solve_every_way(&case, Terms { ridge: 0.7, ..base });
        solve_every_way(&case, Terms { radius, tau: (5.0, 100.0), ..base });
        assert_all_equal(&solve_every_way(
            &case,
            Terms { radius, ridge: 0.1, ..Terms::new(PenaltyKind::Nuclear, 1.0, 1.0) },
        ));
    }
}

#[test]
fn a_steep_penalty_leaves_zero_although_zero_is_stationary() {
    let (case, terms) = (Case::new((40, 80), 3, 0.5, 0.1, 8), Terms::new(PenaltyKind::LogSum, 4.0, 0.01));
    let at_zero = case.loss(faer::Mat::zeros(40, 80).as_ref()).0;
    for path in ["svd", "low-rank"] {
        let solution = solve(&case.problem(terms), &[("path", path)]);
        assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 3));
        assert!(solution.objective < 0.1 * at_zero);
    }
    assert_eq!(solve(&case.with_callbacks(terms, [true; 3]), &[]).rank, 3);
}

#[test]
fn callbacks_in_any_mix_agree_with_the_built_in_penalty() {
    for (case, kind) in Case::shapes().iter().flat_map(|case| KINDS.map(|kind| (case, kind))) {
        let terms = Terms::with_slope(kind, 3.0, 20.0);
        let built_in = solve(&case.problem(terms), &[("tol", "1e-9")]);
        for mix in [[true, true, true], [true, false, false], [false, true, false], [false, false, true]] {
            let (solution, label) =
                (solve(&case.with_callbacks(terms, mix), &[("tol", "1e-9")]), format!("{kind:?} {mix:?}"));
            case.assert_true(terms, &solution, &label);
            assert_monotone(&solution, &label);
            assert_eq!(solution.outcome, Outcome::Converged, "{label}");
            assert!((x_of(&solution) - x_of(&built_in)).norm_l2() < 1e-5 * case.data.norm_l2(), "{label}");
        }
    }
}

#[test]
fn a_fully_observed_matrix_gets_its_singular_values_thresholded() {
    let case = Case::new((30, 20), 4, 1.0, 0.5, 9);
    let expected: Vec<f64> =
        case.data.singular_values().unwrap().iter().map(|s| s - 3.0).filter(|&s| s > 0.0).collect();
    for (path, sweeps) in PATHS {
        let problem = case.problem(Terms::new(PenaltyKind::Nuclear, 3.0, 1.0));
        let solution = solve(&problem, &[("path", path), ("sweeps", sweeps), ("tol", "1e-11")]);
        let found = &solution.estimate.factors().unwrap().s;
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8), "{path}");
    }
}

#[test]
fn the_gram_path_falls_back_when_small_values_survive() {
    let random = &mut Random::new(10);
    let (u, v) = (gaussian(20, 20, random).qr().compute_Q(), gaussian(30, 30, random).qr().compute_Q());
    let data = &u * faer::Mat::from_fn(20, 30, |i, j| f64::from(i == j) * 0.2f64.powi(i as i32)) * &v;
    let (case, terms) = (Case { data, weights: faer::Mat::ones(20, 30) }, Terms::new(PenaltyKind::Nuclear, 1e-10, 1.0));
    let solution = solve(&case.problem(terms), &[("path", "gram"), ("tol", "1e-13")]);
    assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 15));
    assert!((solution.estimate.factors().unwrap().s[14] - (0.2f64.powi(14) - 1e-10)).abs() < 1e-13);
}

#[test]
fn a_full_rank_start_is_taken_on_every_path() {
    let (case, terms) = (Case::new((40, 70), 3, 0.4, 0.2, 11), Terms::new(PenaltyKind::LogSum, 10.0, 1.0));
    let mut problem = case.problem(terms);
    problem.set_start(&flat(gaussian(40, 70, &mut Random::new(1)).as_ref())).unwrap();
    let solutions =
        ["auto", "svd", "gram", "low-rank"].map(|path| solve(&problem, &[("path", path), ("tol_type", "relative")]));
    for solution in &solutions {
        assert_eq!(solution.outcome, Outcome::Converged);
        assert!((solution.tolerance / solutions[1].tolerance - 1.0).abs() < 1e-9);
        assert!((solution.initial_objective / solutions[1].initial_objective - 1.0).abs() < 1e-12);
        case.assert_true(terms, solution, "dense start");
        assert_monotone(solution, "dense start");
    }
}

#[test]
fn threads_and_lanczos_keep_the_residual_true_on_a_larger_problem() {
    let (case, terms) = (Case::new((500, 260), 6, 0.3, 0.5, 12), Terms::new(PenaltyKind::Nuclear, 9.0, 1.0));
    let problem = case.problem(terms);
    for (path, limit) in [("low-rank", "2"), ("low-rank", "8"), ("low-rank", "1000"), ("gram", "3")] {
        let settings = [("path", path), ("threads", "3"), ("iteration_limit", limit)];
        let solution = solve(&problem, &settings);
        case.assert_true(terms, &solution, limit);
        assert_eq!(x_of(&solution), x_of(&solve(&problem, &settings)), "the same input gave another result");
    }
}

#[test]
fn a_tall_matrix_keeps_its_tiny_components_on_the_svd_path() {
    let random = &mut Random::new(8);
    for (rows, size) in [(2000, 3e-12), (20000, 5e-11)] {
        let data = gaussian(rows, 1, random) * Mat::full(1, 4, 1.0) + gaussian(rows, 4, random) * size;
        let case = Case { data, weights: Mat::full(rows, 4, 1.0) };
        // Without a penalty the gradient X − D is the whole certificate.
        let problem = case.problem(Terms::new(PenaltyKind::Nuclear, 0.0, 1.0));
        let solution = solve(&problem, &[("path", "svd"), ("tol", "1e-13")]);
        assert!((x_of(&solution) - &case.data).norm_l2() <= solution.residual, "{rows} rows");
    }
}

#[test]
fn the_gram_path_does_not_drop_a_value_just_above_the_threshold() {
    let terms = Terms::new(PenaltyKind::Nuclear, 4e-8, 1.0);
    for seed in 0..100 {
        let random = &mut Random::new(seed);
        let [u, v] = [(); 2].map(|()| gaussian(3, 3, random).qr().compute_Q());
        let data = u.col(0) * v.col(0).transpose() + u.col(1) * v.col(1).transpose() * 4.02e-8;
        let case = Case { data, weights: Mat::full(3, 3, 1.0) };
        let solution = solve(&case.problem(terms), &[("path", "gram"), ("tol", "1e-11"), ("tol_type", "absolute")]);
        assert!(solution.outcome == Outcome::Converged && solution.rank == 2, "seed {seed}");
    }
}

#[test]
fn a_problem_large_enough_for_every_shortcut_keeps_the_residual_true() {
    let (case, terms) = (Case::new((150, 400), 20, 0.6, 1.0, 9), Terms::new(PenaltyKind::Nuclear, 22.0, 1.0));
    for limit in ["3", "1000"] {
        let solution = solve(&case.problem(terms), &[("iteration_limit", limit), ("tol", "1e-10")]);
        case.assert_true(terms, &solution, limit);
        assert_monotone(&solution, limit);
        assert!(solution.rank >= 20 && (solution.outcome == Outcome::Converged) == (limit == "1000"));
        assert!(solution.history.last().unwrap().residual_estimate <= solution.residual);
    }
}
