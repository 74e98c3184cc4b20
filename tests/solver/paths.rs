//! The library's own choice of path, on problems large enough to have one.

use specopt::runtime::random::Random;
use specopt::{Outcome, PenaltyKind, Solution};

use crate::cases::{Case, assert_monotone, flat, gaussian, solve, x_of};
use crate::forms::{FORMS, Form, SQUARED, UNHOOKED, assert_true, set_loss};
use crate::judge::Terms;

const SHAPE: (usize, usize) = (170, 130);

fn ended_on_the_dense_path(solution: &Solution) -> bool {
    solution.estimate.dense().is_some()
}

#[test]
fn callbacks_stay_on_the_low_rank_path_while_the_rank_is_low() {
    let case = Case::new(SHAPE, 3, 0.3, 0.3, 1);
    let terms = Terms::with_slope(PenaltyKind::LogSum, 6.0, 200.0);
    for form in FORMS {
        let mut problem = case.with_callbacks(terms, [false, true, true]);
        set_loss(&mut problem, &case, SQUARED, form, UNHOOKED);
        let solution = solve(&problem, &[]);
        assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 3), "{form:?}");
        assert!(!ended_on_the_dense_path(&solution), "{form:?}");
        // An f1 that takes X in full is refined only while steps are slow.
        assert!(solution.counts.sweeps > 0 || matches!(form, Form::Dense), "{form:?}");
        assert_true(&case, SQUARED, terms, &solution, "auto");
    }
}

#[test]
fn an_answer_of_high_rank_is_handed_to_the_dense_path_whole() {
    let case = Case::new(SHAPE, 3, 1.0, 1.0, 2);
    let terms = Terms::new(PenaltyKind::Nuclear, 3.0, 1.0);
    let expected: Vec<f64> = case.data.singular_values().unwrap().iter().map(|s| (s - 3.0).max(0.0)).collect();
    for mix in [[false; 3], [false, false, true], [true; 3]] {
        let solution = solve(&case.with_callbacks(terms, mix), &[("tol", "1e-10")]);
        assert!(solution.history[0].rank < 65 && solution.rank > 110 && ended_on_the_dense_path(&solution), "{mix:?}");
        let found = x_of(&solution).singular_values().unwrap();
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-7), "{mix:?}");
        case.assert_true(terms, &solution, "high rank");
    }
}

#[test]
fn a_start_of_full_rank_takes_the_dense_paths_first_step_and_then_leaves_it() {
    let case = Case::new(SHAPE, 3, 0.3, 0.3, 3);
    let terms = Terms::new(PenaltyKind::Nuclear, 6.0, 1.0);
    let start = flat((gaussian(SHAPE.0, SHAPE.1, &mut Random::new(1)) * 5.0).as_ref());
    for mix in [[false; 3], [false, true, true], [true; 3]] {
        let mut problem = case.with_callbacks(terms, mix);
        problem.set_start(&start).unwrap();
        let [own, dense] = ["auto", "gram"].map(|path| solve(&problem, &[("path", path), ("iteration_limit", "1")]));
        assert_eq!((x_of(&own), own.counts), (x_of(&dense), dense.counts), "{mix:?}");
        for limit in ["2", "3", "5", "10000"] {
            let solution = solve(&problem, &[("iteration_limit", limit)]);
            case.assert_true(terms, &solution, limit);
            assert_monotone(&solution, limit);
            let settled = solution.outcome == Outcome::Converged && !ended_on_the_dense_path(&solution);
            assert_eq!(settled, limit == "10000", "{mix:?} {limit}");
        }
    }
}

#[test]
fn a_dense_start_of_low_rank_is_never_decomposed_in_full() {
    let case = Case::new(SHAPE, 3, 0.3, 0.3, 4);
    let terms = Terms::new(PenaltyKind::Nuclear, 6.0, 1.0);
    let mut problem = case.with_callbacks(terms, [true; 3]);
    let first = solve(&problem, &[]);
    problem.set_start(&flat(x_of(&first).as_ref())).unwrap();
    let again = solve(&problem, &[("iteration_limit", "1")]);
    assert!((again.initial_objective / first.objective - 1.0).abs() < 1e-12);
    assert!(again.counts.decompositions <= 3 && !ended_on_the_dense_path(&again));
}

#[test]
fn a_steep_callback_penalty_leaves_zero_on_the_low_rank_path() {
    let case = Case::new(SHAPE, 12, 0.7, 0.1, 8);
    let terms = Terms::new(PenaltyKind::LogSum, 4.0, 0.01);
    let solution = solve(&case.with_callbacks(terms, [false, true, true]), &[]);
    assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 12));
}
