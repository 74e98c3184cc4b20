//! Limits, stops, warm starts, history and the table.

use std::cell::RefCell;

use specopt::{Error, Monitor, Options, Outcome, PenaltyKind, Problem, Record};

use crate::cases::{Case, options, solve};
use crate::judge::Terms;

fn example() -> (Case, Terms, Problem<'static>) {
    let (case, terms) = (Case::new((40, 50), 3, 0.4, 0.3, 1), Terms::new(PenaltyKind::Nuclear, 1.5, 1.0));
    let problem = case.problem(terms);
    (case, terms, problem)
}

#[test]
fn the_relative_tolerance_is_the_papers() {
    let (case, _, problem) = example();
    let gradient = case.loss(faer::Mat::zeros(40, 50).as_ref()).1.norm_l2();
    assert!(
        (solve(&problem, &[("tol", "1e-3"), ("tol_type", "relative")]).tolerance / (1e-3 * (1.0 + gradient)) - 1.0)
            .abs()
            < 1e-12
    );
    assert_eq!(solve(&problem, &[("tol", "1e-3"), ("tol_type", "absolute")]).tolerance, 1e-3);
}

#[test]
fn a_limit_returns_a_pair_that_no_iterate_beats_on_both_counts_and_can_be_resumed() {
    for path in ["gram", "low-rank"] {
        let (_, _, mut problem) = example();
        let whole = solve(&problem, &[("path", path)]);
        let part = solve(&problem, &[("path", path), ("iteration_limit", "8"), ("certify_every", "1")]);
        assert_eq!((part.outcome, part.counts.iterations, part.history.len()), (Outcome::IterationLimit, 8, 8));
        assert!(
            part.history.iter().any(|record| (record.objective, record.residual) == (part.objective, part.residual))
        );
        assert!(
            part.history.iter().all(|record| record.objective >= part.objective || record.residual >= part.residual)
        );
        assert!(part.objective <= 1.001 * part.history[7].objective);
        problem.set_start_estimate(&part.estimate).unwrap();
        let rest = solve(&problem, &[("path", path)]);
        assert!((rest.initial_objective / part.objective - 1.0).abs() < 1e-12);
        assert!((rest.objective / whole.objective - 1.0).abs() < 1e-8);
    }
}

#[test]
fn a_time_limit_of_zero_takes_no_step() {
    let (case, terms, problem) = example();
    let solution = solve(&problem, &[("time_limit", "0")]);
    assert_eq!((solution.outcome, solution.counts.iterations), (Outcome::TimeLimit, 0));
    case.assert_true(terms, &solution, "the start");
    assert_eq!(solve(&problem, &[("time_limit", "0"), ("path", "svd")]).residual, f64::INFINITY);
}

#[test]
fn the_progress_callback_sees_the_history_and_can_stop_the_solve() {
    let (case, terms, problem) = example();
    let (seen, lines) = (RefCell::new(Vec::new()), RefCell::new(Vec::new()));
    let progress = |record: &Record| {
        seen.borrow_mut().push(record.objective);
        if record.iteration == 3 { Err(Error::STOP) } else { Ok(()) }
    };
    let log = |line: &str| {
        lines.borrow_mut().push(line.to_owned());
        Ok(())
    };
    let solution = problem.solve(&options(&[]), Monitor { progress: Some(&progress), log: Some(&log) }).unwrap();
    assert_eq!(solution.outcome, Outcome::Stopped);
    assert_eq!(*seen.borrow(), solution.history.iter().map(|record| record.objective).collect::<Vec<_>>());
    assert_eq!(lines.borrow().len(), 4);
    let printed: f64 = lines.borrow()[3].split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!((printed / solution.objective - 1.0).abs() < 1e-9);
    case.assert_true(terms, &solution, "stopped");
}

#[test]
fn sweeps_are_counted_apart_and_can_be_turned_off() {
    let problem = example().2;
    let (with, without) = (solve(&problem, &[]).counts, solve(&problem, &[("sweeps", "off")]).counts);
    assert!(with.sweeps > 0 && without.sweeps == 0 && with.iterations < without.iterations);
}

#[test]
fn a_misspelt_option_suggests_the_nearest_and_a_bad_value_names_the_good_ones() {
    let message = |name, value| Options::default().set(name, value).unwrap_err().to_string();
    assert!(message("timelimit", "1").ends_with("did you mean 'time_limit'?"));
    assert!(message("tolerance", "1").contains("'tol"));
    assert!(message("solver", "newton").contains("da-icg"));
    assert!(message("tol", "-1").contains("'-1'"));
}

#[test]
fn the_status_line_gives_the_stage_the_best_error_and_the_time_and_is_cleared() {
    let lines = std::cell::RefCell::new(Vec::new());
    let log = |line: &str| {
        lines.borrow_mut().push(line.to_owned());
        Ok(())
    };
    // A slow first iteration makes the next line due.
    let progress = |record: &specopt::Record| {
        std::thread::sleep(std::time::Duration::from_millis(if record.iteration == 1 { 110 } else { 0 }));
        Ok(())
    };
    let monitor = specopt::Monitor { progress: Some(&progress), log: Some(&log) };
    specopt::complete(&example().0.observations(), &options(&[("log_style", "status")]), monitor).unwrap();
    let lines = lines.take();
    assert!(lines[0].starts_with("trying an exact fit: ") && lines[0].ends_with(" s"), "{lines:?}");
    assert!(lines.iter().all(|line| !line.contains("weight")) && lines.last().unwrap().is_empty(), "{lines:?}");
}
