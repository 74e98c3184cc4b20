//! Callbacks that stop, give NaN or Inf, or are wrong, in every form of f1 on the low-rank path.

use std::cell::Cell;

use specopt::{Error, Monitor, Outcome, PenaltyKind, Problem};

use crate::cases::{Case, options, solve};
use crate::faults::{example, hooked};
use crate::forms::{FORMS, Form, Hook, SQUARED, assert_true, set_loss};
use crate::judge::Terms;

fn in_form<'a>(case: &'a Case, terms: Terms, form: Form, hook: Hook<'a>) -> Problem<'a> {
    let mut problem = hooked(case, terms, hook);
    problem.set_curvature(Default::default()).unwrap();
    set_loss(&mut problem, case, SQUARED, form, hook);
    problem
}

fn callbacks_of(form: Form) -> Vec<&'static str> {
    let own: &[&str] = match form {
        Form::Dense => &["f1 value", "f1 gradient"],
        Form::Entrywise => &["entry values", "entry derivatives"],
        Form::Operator => &["f1 value", "product plain", "product transposed"],
    };
    [own, &["f2 value", "f2 gradient", "h value", "prox"]].concat()
}

#[test]
fn a_stop_nan_or_inf_at_every_call_ends_well() {
    let (case, terms) = example();
    let faults = [None, Some(f64::NAN), Some(f64::INFINITY), Some(f64::NEG_INFINITY)];
    for (form, path) in FORMS.into_iter().flat_map(|form| [(form, "low-rank"), (form, "svd")]) {
        for (culprit, fault) in callbacks_of(form).into_iter().flat_map(|culprit| faults.map(|fault| (culprit, fault)))
        {
            for nth in 1.. {
                let calls = Cell::new(0);
                let label = format!("{form:?}, {path}, {culprit} gives {fault:?} at call {nth}");
                let hook = |name: &str, out: &mut [f64]| {
                    assert!(fault.is_some() || calls.get() < nth, "{label}: {name} was called after the stop");
                    calls.set(calls.get() + usize::from(name == culprit));
                    if name == culprit && calls.get() == nth {
                        out[0] = fault.ok_or(Error::STOP)?;
                    }
                    Ok(())
                };
                let settings = options(&[("path", path), ("iteration_limit", "3"), ("tol", "0")]);
                let solved = in_form(&case, terms, form, &hook).solve(&settings, Monitor::default());
                if calls.get() < nth {
                    break;
                }
                match solved {
                    Ok(solution) => crate::faults::assert_ended_well(&solution, fault, &label, || {
                        assert_true(&case, SQUARED, terms, &solution, &label);
                    }),
                    Err(error) => {
                        let named = error.to_string().contains(culprit.split(' ').next().unwrap());
                        assert!(fault.is_some() && named, "{label}: {error}");
                    }
                }
            }
        }
    }
}

#[test]
fn the_check_names_a_wrong_derivative_or_product() {
    let case = Case::new((5, 6), 2, 0.8, 0.2, 1);
    let terms = Terms::new(PenaltyKind::LogSum, 1.0, 2.0);
    let mistakes = [
        (Form::Entrywise, "entry derivatives", "entry loss"),
        (Form::Operator, "product plain", "its product"),
        (Form::Operator, "product transposed", "its transposed product"),
    ];
    for (form, culprit, words) in mistakes {
        let hook = |name: &str, out: &mut [f64]| {
            out.iter_mut().filter(|_| name == culprit).for_each(|value| *value *= 1.01);
            Ok(())
        };
        let refusal = in_form(&case, terms, form, &hook).check(&options(&[]));
        assert!(matches!(&refusal, Err(Error::Callback(message)) if message.contains(words)), "{refusal:?}");
    }
}

#[test]
fn a_stop_in_the_first_call_returns_a_factored_start_as_factors() {
    let n = 200_000;
    let observations = specopt::Observations::new(n, n, &[(0, 0, 1.0)], &specopt::Options::default()).unwrap();
    let mut problem = Problem::new(specopt::Structure::SingularValues, n, n).unwrap();
    problem.set_entry_loss(&observations, |_, _, _, _| Err(specopt::Error::STOP)).unwrap();
    problem.set_penalty(specopt::Penalty::new(PenaltyKind::Nuclear, 1.0, 1.0).unwrap());
    problem.set_start_factors(&vec![1.0; n], &[2.0], &vec![3.0; n]).unwrap();
    let solution = solve(&problem, &[]);
    assert_eq!(solution.outcome, Outcome::Stopped);
    assert!(solution.estimate.dense().is_none());
    assert!((solution.estimate.entry(5, 7) - 6.0).abs() < 1e-9);
}
