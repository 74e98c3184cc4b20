//! Callbacks that stop, give NaN or Inf, or are wrong, under every solver.

use std::cell::Cell;

use faer::MatRef;
use specopt::{Curvature, Error, Monitor, Outcome, PenaltyKind, Problem, Record, Result, Solution, Structure};

use crate::cases::{Case, flat, options};
use crate::forms::Hook;
use crate::judge::Terms;
use crate::methods::SOLVERS;

const CURVATURE: Curvature = Curvature { lower1: Some(0.0), upper1: Some(1.0), lower2: Some(0.25), upper2: Some(0.0) };

pub fn example() -> (Case, Terms) {
    (Case::new((5, 6), 2, 0.8, 0.2, 1), Terms::new(PenaltyKind::LogSum, 1.0, 2.0))
}

pub fn hooked<'a>(case: &'a Case, terms: Terms, hook: Hook<'a>) -> Problem<'a> {
    let (mut problem, steepest) = (Problem::new(Structure::SingularValues, 5, 6).unwrap(), terms.slope(0.0));
    let value = move |name: &str, value: f64| {
        let mut value = [value];
        hook(name, &mut value).map(|()| value[0])
    };
    let array = move |name: &str, out: Option<&mut [f64]>, values: Vec<f64>| {
        out.map_or(Ok(()), |out| {
            out.copy_from_slice(&values);
            hook(name, out)
        })
    };
    problem.set_f1(move |x, gradient| {
        let (loss, slope) = case.loss(MatRef::from_column_major_slice(x, 5, 6));
        array("f1 gradient", gradient, flat(slope.as_ref())).and_then(|()| value("f1 value", loss))
    });
    problem.set_f2(move |s, gradient| {
        array("f2 gradient", gradient, s.iter().map(|s| (terms.slope(s.abs()) - steepest) * s.signum()).collect())?;
        value("f2 value", s.iter().map(|s| terms.p(s.abs()) - steepest * s.abs()).sum())
    });
    problem.set_h(
        move |s| value("h value", steepest * s.iter().map(|s| s.abs()).sum::<f64>()),
        move |s, t, out| {
            array("prox", Some(out), s.iter().map(|s| (s.abs() - t * steepest).max(0.0).copysign(*s)).collect())
        },
    );
    problem.set_projection(move |x, out| array("projection", Some(out), x.to_vec()));
    problem.set_curvature(CURVATURE).unwrap();
    problem
}

fn methods() -> impl Iterator<Item = (&'static str, &'static str)> {
    SOLVERS.into_iter().chain([("da-icg", "static"), ("ia-icg", "static")])
}

fn attempt(problem: &Problem<'_>, method: (&str, &str), limit: &str, hook: Hook<'_>) -> Result<Solution> {
    let (progress, log) = (|_: &Record| hook("progress", &mut []), |_: &str| hook("log", &mut []));
    let settings = options(&[("solver", method.0), ("variant", method.1), ("iteration_limit", limit)]);
    let solution = problem.solve(&settings, Monitor { progress: Some(&progress), log: Some(&log) })?;
    let sound =
        solution.residual <= solution.tolerance && solution.residual.is_finite() && solution.objective.is_finite();
    assert!(solution.outcome != Outcome::Converged || sound, "{method:?} converged at {}", solution.residual);
    Ok(solution)
}

/// What must hold of a result after a term's callback stopped the solve, or gave this `fault`. Beside a
/// callback h, a NaN may only mark the edge of a domain, so the solve may go on.
pub fn assert_ended_well(solution: &Solution, fault: Option<f64>, label: &str, assert_true: impl Fn()) {
    // A stop that comes while the last point is being certified is too late to be the outcome.
    let late = solution.outcome == Outcome::IterationLimit;
    assert!(late || (solution.outcome == Outcome::Stopped) == fault.is_none(), "{label}: {:?}", solution.outcome);
    if solution.residual.is_finite() && solution.objective.is_finite() {
        assert_true();
    }
}

#[test]
fn a_stop_nan_or_inf_at_any_call_ends_well() {
    let (case, terms) = example();
    let callbacks =
        ["f1 value", "f1 gradient", "f2 value", "f2 gradient", "h value", "prox", "projection", "progress", "log"];
    for (method, culprit) in methods().flat_map(|method| callbacks.map(|culprit| (method, culprit))) {
        let faults = [None, Some(f64::NAN), Some(f64::INFINITY), Some(f64::NEG_INFINITY)];
        for (fault, nth) in faults.into_iter().flat_map(|fault| (1..=25).map(move |nth| (fault, nth))) {
            let (calls, label) = (Cell::new(0), format!("{method:?}, {culprit} gives {fault:?} at call {nth}"));
            let hook = |name: &str, out: &mut [f64]| {
                assert!(fault.is_some() || calls.get() < nth, "{label}: {name} was called after the stop");
                calls.set(calls.get() + usize::from(name == culprit));
                if name == culprit && calls.get() == nth {
                    let bad = fault.ok_or(Error::STOP)?;
                    out.iter_mut().take(1).for_each(|value| *value = bad);
                }
                Ok(())
            };
            match attempt(&hooked(&case, terms, &hook), method, "6", &hook) {
                Ok(solution) => {
                    let (struck, watcher) = (calls.get() >= nth, ["progress", "log"].contains(&culprit));
                    // A watcher's stop after the last iteration comes too late to matter.
                    let late = watcher && solution.outcome == Outcome::Converged;
                    assert!(late || (solution.outcome == Outcome::Stopped) == (struck && fault.is_none()), "{label}");
                    if solution.residual.is_finite() && solution.objective.is_finite() {
                        case.assert_true(terms, &solution, &label);
                    }
                }
                Err(error) => {
                    let named = error.to_string().contains(culprit.split(' ').next().unwrap());
                    assert!(fault.is_some() && named, "{label}: {error}");
                }
            }
        }
    }
}

#[test]
fn a_nan_that_no_domain_explains_is_an_error_at_first_and_later_ends_the_solve_with_its_progress() {
    let (case, terms) = example();
    // Beside a built-in h one NaN is enough. Beside a callback, it must outlast every shorter step.
    for (method, own_h) in SOLVERS.into_iter().flat_map(|method| [(method, false), (method, true)]) {
        for nth in [1, 25] {
            let calls = Cell::new(0);
            let mut problem = case.with_callbacks(terms, [false, own_h, own_h]);
            problem.set_curvature(CURVATURE).unwrap();
            problem.set_f1(|x, gradient| {
                calls.set(calls.get() + 1);
                let (loss, slope) = case.loss(MatRef::from_column_major_slice(x, 5, 6));
                gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&flat(slope.as_ref())));
                Ok(if calls.get() == nth || (own_h && calls.get() > nth) { f64::NAN } else { loss })
            });
            let label = format!("{method:?}, {own_h}, {nth}");
            match attempt(&problem, method, "inf", &|_, _| Ok(())) {
                Err(error) => assert!(nth == 1 && matches!(error, Error::Callback(_)), "{label}: {error:?}"),
                Ok(solution) => {
                    assert!(nth > 1 && solution.outcome == Outcome::Failed, "{label}: {:?}", solution.outcome);
                    assert!(solution.warnings[0].contains("callback f1 gave the value NaN"), "{label}");
                    assert!(solution.objective < solution.initial_objective, "{label}");
                    case.assert_true(terms, &solution, &label);
                }
            }
        }
    }
}

type Spoil = fn(&mut [f64]);

const MISTAKES: [(&str, &str, Spoil); 6] = [
    ("f1 gradient", "callback f1", |out| out.iter_mut().for_each(|slope| *slope = -*slope)),
    ("f1 gradient", "callback f1", |out| out.iter_mut().for_each(|slope| *slope *= 2.0)),
    ("f1 gradient", "callback f1", |out| out.reverse()),
    ("f2 gradient", "callback f2", |out| out.iter_mut().for_each(|slope| *slope *= -3.0)),
    ("prox", "callback prox", |out| out.iter_mut().for_each(|value| *value *= 1.5)),
    ("prox", "callback prox", |out| out.iter_mut().for_each(|value| *value = value.abs())),
];

#[test]
fn the_check_names_a_wrong_callback_and_no_solver_hangs_on_it() {
    let (case, terms) = example();
    hooked(&case, terms, &|_, _| Ok(())).check(&options(&[])).unwrap();
    for (culprit, words, spoil) in MISTAKES {
        let hook = |name: &str, out: &mut [f64]| {
            if name == culprit {
                spoil(out);
            }
            Ok(())
        };
        let problem = hooked(&case, terms, &hook);
        assert!(
            matches!(problem.check(&options(&[])), Err(Error::Callback(message)) if message.contains(words)),
            "{culprit}"
        );
        for method in methods() {
            let outcome = attempt(&problem, method, "300", &hook).map(|solution| solution.outcome);
            assert!(matches!(outcome, Ok(_) | Err(Error::Overflow(_))), "{method:?}, {culprit}: {outcome:?}");
        }
    }
}

#[test]
fn the_check_names_a_function_that_is_not_symmetric() {
    let (case, terms) = example();
    let mut problem = case.problem(terms);
    problem.set_f2(|s, gradient| {
        gradient.into_iter().for_each(|gradient| gradient[0] = 2.0 * s[0]);
        Ok(s[0] * s[0])
    });
    assert!(problem.check(&options(&[])).unwrap_err().to_string().contains("f2 gave"));
}

#[test]
fn constants_that_are_too_small_never_give_a_false_residual() {
    let (case, terms) = example();
    let mut problem = case.with_callbacks(terms, [true; 3]);
    for share in [0.3, 1e-3, 1e-9] {
        let (upper1, lower2) = (Some(share), Some(0.25 * share));
        problem.set_curvature(Curvature { upper1, lower2, ..CURVATURE }).unwrap();
        for method in methods() {
            match attempt(&problem, method, "1000", &|_, _| Ok(())) {
                Ok(solution) if solution.residual < 1e3 => case.assert_true(terms, &solution, method.0),
                Ok(_) | Err(Error::Overflow(_)) => assert!(method != SOLVERS[0], "the default method must adapt"),
                Err(error) => panic!("{method:?}: {error}"),
            }
        }
    }
}

#[test]
fn an_objective_that_is_unbounded_below_never_converges() {
    for bend in [0.0, 1.0] {
        let mut problem = example().0.problem(Terms::new(PenaltyKind::Nuclear, 0.5, 1.0));
        problem.set_f1(move |x, gradient| {
            gradient.into_iter().flatten().zip(x).for_each(|(slope, x)| *slope = -1.0 - bend * x);
            Ok(x.iter().map(|x| -x - 0.5 * bend * x * x).sum())
        });
        problem.set_curvature(Curvature { lower1: Some(1.0), ..CURVATURE }).unwrap();
        for method in methods() {
            let outcome = attempt(&problem, method, "2000", &|_, _| Ok(())).map(|solution| solution.outcome);
            let fine = matches!(outcome, Ok(_) | Err(Error::Overflow(_))) && !matches!(outcome, Ok(Outcome::Converged));
            assert!(fine, "{method:?}, {bend}: {outcome:?}");
        }
    }
}
