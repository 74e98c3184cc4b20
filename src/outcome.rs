//! How a solve ended.

/// How a solve ended. With any outcome the result holds the best certified pair so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The residual is within the tolerance.
    Converged,
    /// An iteration limit was reached.
    IterationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// A callback asked to stop.
    Stopped,
    /// A static method's test failed.
    Failed,
    /// Neither the objective nor the residual improves any more.
    Stalled,
    /// The objective falls for ever along a ray of feasible points.
    Diverged,
    /// No solve is known for this X: it has new rows, or was saved without its outcome. It has no residual.
    Uncertified,
    /// No point meets the constraints. A warning names them.
    Infeasible,
}

impl Outcome {
    /// The name that the example programs print.
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Converged => "converged",
            Outcome::IterationLimit => "iteration-limit",
            Outcome::TimeLimit => "time-limit",
            Outcome::Stopped => "stopped",
            Outcome::Failed => "failed",
            Outcome::Stalled => "stalled",
            Outcome::Diverged => "diverged",
            Outcome::Uncertified => "uncertified",
            Outcome::Infeasible => "infeasible",
        }
    }

    /// The outcome with this name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        use Outcome::{
            Converged, Diverged, Failed, Infeasible, IterationLimit, Stalled, Stopped, TimeLimit, Uncertified,
        };
        let all = [Converged, IterationLimit, TimeLimit, Stopped, Failed, Stalled, Diverged, Uncertified, Infeasible];
        all.into_iter().find(|outcome| outcome.name() == name)
    }
}
