//! Certificates where the tail crowds at the threshold, on matrices too large to decompose.

use specopt::{Observations, Outcome, Penalty, PenaltyKind, Problem, Structure};

use crate::cases::{options, solve};

const N: usize = 2500;

fn value(k: usize, edge: f64) -> f64 {
    if k == 0 { 10.0 } else { 0.01 + (edge - 0.01) * k as f64 / (N - 1) as f64 }
}

/// A diagonal of 10, and 0.01 up to `edge`, under a nuclear norm of weight 1.
fn diagonal(structure: Structure, edge: f64) -> Problem<'static> {
    let entries: Vec<_> = (0..N).map(|k| (k, k, value(k, edge))).collect();
    let mut problem = Problem::new(structure, N, N).unwrap();
    problem.set_observations(&Observations::new(N, N, &entries, &options(&[])).unwrap()).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 1.0, 1.0).unwrap());
    problem
}

#[test]
fn a_tail_just_below_at_or_just_above_the_threshold_is_certified() {
    for structure in [Structure::SingularValues, Structure::Symmetric] {
        for edge in [0.9999, 1.0, 1.00002, 1.0002] {
            let solution = solve(&diagonal(structure, edge), &[("iteration_limit", "200")]);
            assert_eq!(solution.outcome, Outcome::Converged, "{structure:?} {edge}");
            // The gradient is diagonal, and within the residual of a subgradient, whose entries are at most 1.
            let steepest = (0..N).map(|k| (value(k, edge) - solution.estimate.entry(k, k)).abs()).fold(0.0, f64::max);
            assert!(steepest <= 1.0 + solution.residual + 1e-12, "{structure:?} {edge}: {steepest}");
        }
    }
}

#[test]
fn where_only_the_proof_is_lacking_the_solve_stops_and_says_so() {
    // X = 0 is the answer, and the spectrum of the gradient grows ever denser towards the threshold.
    let n = 2001;
    let slope = move |k: usize| 1.0 - (k as f64 / n as f64).powi(6);
    let mut problem = Problem::new(Structure::SingularValues, n, n).unwrap();
    let places: Vec<_> = (0..n).map(|k| (k, k)).collect();
    problem.set_linear_sparse(&places, &(0..n).map(slope).collect::<Vec<f64>>()).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 1.0 + 1e-15, 1.0).unwrap());
    let solution = solve(&problem, &[("tol", "1e-13"), ("iteration_limit", "50")]);
    assert_eq!((solution.outcome, solution.counts.iterations), (Outcome::Stalled, 1));
    assert!(solution.warnings[0].contains("Only the proof is lacking") && solution.residual.is_finite());
}
