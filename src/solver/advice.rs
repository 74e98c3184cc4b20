//! What to try after a solve that did not converge.

use crate::outcome::Outcome;
use crate::solver::standing::Shortfall;

/// How near the returned iterate came.
#[derive(Debug, Clone, Copy)]
pub(super) struct Miss {
    /// Its certified residual, or infinity.
    pub residual: f64,
    /// What that was held to.
    pub tolerance: f64,
    /// The first test that it fails.
    pub shortfall: Option<Shortfall>,
}

const RESCALE: &str = "bring the rows and columns of X to similar scales";

/// One sentence on an outcome other than convergence: what happened, the test that failed, and a cure.
pub(super) fn advice(outcome: Outcome, miss: Miss, has_callbacks: bool) -> Option<String> {
    let if_callbacks = |text: &'static str| if has_callbacks { text } else { "" };
    let (what_happened, remedy) = match outcome {
        Outcome::Converged | Outcome::Uncertified | Outcome::Infeasible => return None,
        Outcome::IterationLimit => ("reached its iteration limit", after_limit("iteration_limit", miss)),
        Outcome::TimeLimit => ("reached its time limit", after_limit("time_limit", miss)),
        Outcome::Stopped => ("was stopped by a callback", "start again from this result to go on".into()),
        Outcome::Failed => (
            "could not go on",
            format!(
                "check {}any curvature constants, or use the default solver and variant, which need none",
                if_callbacks("the callbacks and ")
            ),
        ),
        Outcome::Stalled => (
            "stopped making progress",
            format!(
                "{}, or raise tol if it is near the rounding error{}",
                cure(miss.shortfall),
                if_callbacks(
                    "; check the callbacks, and if the answer lies on the edge of a function's domain, put that bound in h"
                )
            ),
        ),
        Outcome::Diverged => {
            let remedy = "check its signs, or bound X by a constraint, a ridge or a ball";
            return Some(format!("X grew without bound while the objective fell, so there is no minimiser; {remedy}."));
        }
    };
    Some(format!("The solve {what_happened} {}; {remedy}.", failed_test(miss)))
}

fn after_limit(option: &str, miss: Miss) -> String {
    format!("raise {option} or start again from this result, and if progress is slow, {}", cure(miss.shortfall))
}

fn cure(shortfall: Option<Shortfall>) -> String {
    match shortfall {
        None | Some(Shortfall::Residual | Shortfall::Objective) => RESCALE.into(),
        Some(Shortfall::Term { is_constraint: false, .. }) => RESCALE.into(),
        Some(_) => format!("{RESCALE}, and see that the constraints are not nearly dependent and leave some room"),
    }
}

fn failed_test(Miss { residual, tolerance, shortfall }: Miss) -> String {
    if !(residual.is_finite() && tolerance.is_finite()) {
        return "before it had a certified point".into();
    }
    let reached = format!("at a residual of {residual:.2e}, against a tolerance of {tolerance:.2e}");
    let test = match shortfall {
        None | Some(Shortfall::Residual) => return reached,
        Some(Shortfall::Objective) => {
            "the residual is small beside the gradient, but the objective may still fall".into()
        }
        Some(Shortfall::Complementarity) => {
            "the terms are nearly met, but not closely enough to trust the objective".into()
        }
        Some(Shortfall::Term { term, is_constraint: true, distance }) => {
            format!("X is not yet feasible, since the image of term {} is {distance:.2e} off", term + 1)
        }
        Some(Shortfall::Term { term, .. }) => format!("the multiplier of term {} has not settled", term + 1),
        Some(Shortfall::Element { term, element, distance }) => format!(
            "X is not yet feasible, since element {element} (counting from 0) of term {} is {distance:.2e} off, which is \
             much for its size",
            term + 1
        ),
    };
    format!("{reached}: {test}")
}
