//! The option `low_memory` changes what is stored, and not the answer.

use specopt::{Outcome, PenaltyKind, Problem, Structure};

use crate::cases::{Case, assert_monotone, solve};
use crate::judge::Terms;

#[test]
fn residuals_are_true_and_the_minimum_is_the_same_on_every_shape() {
    let crowded = Case::new((60, 90), 3, 0.3, 0.6, 11);
    for case in Case::shapes().into_iter().chain([crowded]) {
        let nuclear = Terms::new(PenaltyKind::Nuclear, 2.5, 1.0);
        for terms in [nuclear, Terms { radius: 0.4 * case.data.norm_l2(), ..nuclear }] {
            let problem = case.problem(terms);
            let usual = solve(&problem, &[("tol", "1e-8")]);
            for limit in ["1", "3", "100000"] {
                let solution = solve(&problem, &[("low_memory", "true"), ("tol", "1e-8"), ("iteration_limit", limit)]);
                let label = format!("{:?} {terms:?} {limit}", case.data.shape());
                case.assert_true(terms, &solution, &label);
                assert_monotone(&solution, &label);
                if limit == "100000" {
                    assert_eq!(solution.outcome, Outcome::Converged, "{label}");
                    assert!((solution.objective / usual.objective - 1.0).abs() < 1e-9, "{label}");
                }
            }
        }
    }
}

#[test]
fn without_sweeps_the_steps_are_the_same() {
    for case in Case::shapes() {
        let problem = case.problem(Terms::new(PenaltyKind::LogSum, 9.0, 3.0));
        let settings = [("path", "low-rank"), ("sweeps", "false"), ("iteration_limit", "8")];
        let [usual, lean] =
            ["false", "true"].map(|lean| solve(&problem, &[&settings[..], &[("low_memory", lean)]].concat()));
        assert!((lean.objective / usual.objective - 1.0).abs() < 1e-9, "{:?}", case.data.shape());
    }
}

#[test]
fn a_symmetric_problem_has_the_same_minimum() {
    let case = Case::new((130, 130), 2, 0.4, 0.1, 13);
    let mut problem = Problem::new(Structure::Symmetric, 130, 130).unwrap();
    problem.set_observations(&case.observations()).unwrap();
    problem.set_penalty(specopt::Penalty::new(PenaltyKind::Nuclear, 15.0, 1.0).unwrap());
    let [usual, lean] = ["false", "true"].map(|lean| solve(&problem, &[("path", "low-rank"), ("low_memory", lean)]));
    assert_eq!(lean.outcome, Outcome::Converged);
    assert!(usual.rank > 0 && (lean.objective / usual.objective - 1.0).abs() < 1e-9);
}
