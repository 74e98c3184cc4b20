//! What to try after a solve that did not converge.

use crate::outcome::Outcome;

/// One sentence on an outcome other than convergence, given the residual and the tolerance that it missed.
pub(super) fn advice(outcome: Outcome, residual: f64, tolerance: f64) -> Option<String> {
    let (what_happened, remedy) = match outcome {
        Outcome::Converged | Outcome::Uncertified | Outcome::Infeasible => return None,
        Outcome::IterationLimit => (
            "reached its iteration limit",
            "raise iteration_limit or start again from this result, and if progress is slow, bring the variables to \
             similar scales",
        ),
        Outcome::TimeLimit => (
            "reached its time limit",
            "raise time_limit or start again from this result, and if progress is slow, bring the variables to similar \
             scales",
        ),
        Outcome::Stopped => ("was stopped by a callback", "start again from this result to go on"),
        Outcome::Failed => (
            "could not go on",
            "check the callbacks and any curvature constants, or use the default solver and variant, which need none",
        ),
        Outcome::Stalled => (
            "stopped making progress",
            "check the callbacks, raise tol if it is near their rounding error, and if the answer lies on the edge of a \
             function's domain, put that bound in h",
        ),
        Outcome::Diverged => (
            "grew without bound",
            "make sure that the objective is bounded below, as a ridge or a ball does, and that no curvature constant \
             is too small",
        ),
    };
    let distance = match residual.is_finite() && tolerance.is_finite() {
        true => format!("at a residual of {residual:.2e}, against a tolerance of {tolerance:.2e}"),
        false => "before it had a certified point".to_owned(),
    };
    Some(format!("The solve {what_happened} {distance}; {remedy}."))
}
