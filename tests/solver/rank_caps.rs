//! `max_rank`, with every penalty, path and structure.

use faer::{Mat, Side};
use specopt::runtime::random::Random;
use specopt::{Outcome, Penalty, PenaltyKind, Problem, Structure};

use crate::cases::{Case, gaussian, solve, x_of};

const PATHS: [&str; 4] = ["auto", "svd", "gram", "low-rank"];

#[test]
fn every_penalty_under_a_cap_gives_the_truncated_prox_on_every_path() {
    let case = Case::new((40, 30), 6, 1.0, 0.3, 1);
    let values = case.data.singular_values().unwrap();
    let names = ["nuclear", "log-sum", "mcp", "scad", "geman", "laplace", "capped-l1", "truncated-nuclear"];
    let mut cases: Vec<_> = names.map(|name| (name, 2.0)).into();
    cases.extend([("nuclear-ball", 1000.0), ("nuclear-ball", 60.0)]);
    for (name, weight) in cases {
        let penalty = Penalty::new(PenaltyKind::parse(name).unwrap(), weight, 3.0).unwrap();
        let beyond_ball = ((values[0] + values[1] - weight) / 2.0).max(0.0);
        let expected = |k: usize| match name {
            "nuclear-ball" => values[k] - beyond_ball,
            "truncated-nuclear" => values[k],
            _ => penalty.prox(values[k], 1.0),
        };
        let mut problem = Problem::new(Structure::SingularValues, 40, 30).unwrap();
        problem.set_observations(&case.observations()).unwrap();
        problem.set_penalty(penalty);
        for path in PATHS {
            let solution = solve(&problem, &[("path", path), ("max_rank", "2")]);
            assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 2), "{name} {path}");
            let found = x_of(&solution).singular_values().unwrap();
            assert!((0..2).all(|k| (found[k] - expected(k)).abs() < 1e-3), "{name} {path}: {found:?}");
        }
    }
}

#[test]
fn a_symmetric_matrix_keeps_its_largest_allowed_eigenvalues() {
    let n = 20;
    let half = gaussian(n, n, &mut Random::new(2));
    let data = &half + half.transpose();
    let eigen = data.self_adjoint_eigen(Side::Lower).unwrap();
    let values: Vec<f64> = eigen.S().column_vector().iter().copied().collect();
    let case = Case { data, weights: Mat::full(n, n, 1.0) };
    for semidefinite in [false, true] {
        let merit = |k: usize| if semidefinite { values[k] } else { values[k].abs() };
        let kept = |k: usize| (0..n).filter(|&other| merit(other) > merit(k)).count() < 3;
        let spectrum = Mat::from_fn(n, n, |i, j| if i == j && kept(i) { values[i] } else { 0.0 });
        let expected = eigen.U() * spectrum * eigen.U().transpose();
        let mut problem = Problem::new(Structure::Symmetric, n, n).unwrap();
        problem.set_observations(&case.observations()).unwrap();
        problem.set_semidefinite(semidefinite).unwrap();
        for path in PATHS {
            let solution = solve(&problem, &[("path", path), ("max_rank", "3"), ("tol", "1e-9")]);
            assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 3), "{semidefinite} {path}");
            assert!((x_of(&solution) - &expected).norm_l2() < 1e-5, "{semidefinite} {path}");
        }
    }
}
