//! An entry of weight 0 is an absent one, whatever it holds.

use faer::Mat;
use specopt::{Completion, Error, Monitor, Observation, Observations, Penalty, PenaltyKind, complete};
use specopt::{paper_problem, paper_start};

use crate::cases::{Case, flat, mapped, options, solve, x_of};
use crate::completion::{fit, predictions};

const MARKS: [f64; 5] = [-1.0, 1e300, f64::NAN, f64::INFINITY, 0.0];

/// Values from 0 to 1, which every loss takes, with an empty row.
fn shares(weight: impl Fn(usize) -> f64) -> Case {
    let case = Case::new((24, 12), 2, 0.7, 0.2, 1);
    Case {
        data: mapped(&case.data, |_, _, value| 1.0 / (1.0 + (-value).exp())),
        weights: mapped(&case.weights, |i, j, seen| if i == 3 { 0.0 } else { seen * weight(i + j) }),
    }
}

fn collected(shape: (usize, usize), list: &[Observation], duplicates: &str) -> specopt::Result<Observations> {
    let options = options(&[("duplicates", duplicates)]);
    Observations::collect(shape, || list.iter().copied(), |k| format!("entry {k}"), &options)
}

/// The case with a mark of weight 0 in each gap.
fn marked(case: &Case) -> Observations {
    let (rows, cols) = case.data.shape();
    let entry = |k: usize| {
        let (row, col) = (k % rows, k / rows);
        let weight = case.weights[(row, col)];
        let value = if weight > 0.0 { case.data[(row, col)] } else { MARKS[k % MARKS.len()] };
        Observation { row, col, value, weight }
    };
    collected((rows, cols), &(0..rows * cols).map(entry).collect::<Vec<_>>(), "error").unwrap()
}

#[test]
fn a_completion_has_the_same_bits_with_marks_as_with_gaps() {
    let settings: [&[(&str, &str)]; 6] = [
        &[("clip", "true")],
        &[("clip", "true"), ("weight", "0.3")],
        &[("scale", "rows")],
        &[("loss", "huber")],
        &[("loss", "poisson")],
        &[("loss", "logistic")],
    ];
    for case in [shares(|_| 1.0), shares(|k| 1.0 + (k % 3) as f64)] {
        for settings in settings {
            let report = |observations: Observations| {
                let model: Completion = fit(&observations, settings);
                let best: Vec<_> = (0..24).map(|row| model.best_columns(row, 12).unwrap()).collect();
                let larger = model.fold_in(&observations).unwrap();
                let new_rows = model.predict_new_rows(&observations).unwrap();
                (predictions(&larger), larger.observations(), new_rows, best, model.range, model.solution.warnings)
            };
            assert!(report(marked(&case)) == report(case.observations()), "{settings:?}");
        }
    }
}

#[test]
fn so_have_a_solve_and_the_papers_instance() {
    let case = shares(|_| 1.0);
    let report = |observations: Observations| {
        let mut problem = paper_problem(&observations, 1.0, 1.0, 0.1, 1.0).unwrap();
        problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 0.3, 1.0).unwrap());
        (x_of(&solve(&problem, &[])), paper_start(&observations, 0).unwrap())
    };
    assert!(report(marked(&case)) == report(case.observations()));
}

#[test]
fn a_dense_matrix_may_hold_anything_under_a_weight_of_zero() {
    let case = shares(|_| 2.0);
    let values = mapped(&case.data, |i, j, value| if case.weights[(i, j)] > 0.0 { value } else { MARKS[j % 5] });
    let given = Observations::from_dense(24, 12, &flat(values.as_ref()), Some(&flat(case.weights.as_ref())));
    assert!(given.unwrap() == case.observations());
}

#[test]
fn a_repeat_of_weight_zero_is_no_repeat() {
    let entry = |value: f64, weight: f64| Observation { row: 0, col: 1, value, weight };
    let list = [entry(f64::NAN, 0.0), entry(1.0, 1.0), entry(5.0, 3.0), entry(99.0, 0.0)];
    for (rule, merged) in [("mean", entry(4.0, 2.0)), ("sum", entry(6.0, 2.0)), ("last", entry(5.0, 3.0))] {
        assert_eq!(collected((2, 2), &list, rule).unwrap().iter().collect::<Vec<_>>(), [merged]);
    }
    assert_eq!(collected((2, 2), &list[..2], "error").unwrap().count(), 1);
    assert!(collected((2, 2), &list, "error").unwrap_err().to_string().contains("entry 1 and entry 2"));
}

#[test]
fn weights_that_are_all_zero_leave_nothing_to_complete() {
    let nothing = marked(&Case { data: Mat::ones(3, 3), weights: Mat::zeros(3, 3) });
    assert!(matches!(complete(&nothing, &options(&[]), Monitor::default()), Err(Error::Invalid(_))));
}
