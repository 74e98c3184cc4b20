//! Notices when a solve has stalled.

use crate::solver::standing::Standing;
use crate::space::summary::Summary;

/// The fewest iterations without progress after which a solve has stalled.
const PATIENCE: u64 = 200;
/// A change of the objective is progress if it is this many times its rounding error.
const CLEAR_CHANGE: f64 = 100.0;
/// A fall of a residual by this share is progress.
const CLEAR_FALL: f64 = 0.01;

/// The least value so far.
struct Least(f64);

impl Least {
    /// Whether a value beats it by the margin, and so takes its place.
    fn falls_to(&mut self, value: f64, margin: f64) -> bool {
        let has_fallen = value + margin < self.0;
        if has_fallen {
            self.0 = value;
        }
        has_fallen
    }
}

/// The best figures so far.
pub(super) struct Progress {
    objective: Least,
    residual: Least,
    /// Under constraints the objective may rise as X becomes feasible.
    negated_objective: Least,
    infeasibility: Least,
    improved_at: u64,
}

impl Progress {
    /// With no figures, at this step.
    pub fn new(step: u64) -> Self {
        let none = || Least(f64::INFINITY);
        Self {
            objective: none(),
            residual: none(),
            negated_objective: none(),
            infeasibility: none(),
            improved_at: step,
        }
    }

    /// Notes an iterate, and says whether nothing has improved for long.
    pub fn has_stalled(&mut self, step: u64, summary: &Summary, residual: f64, standing: Option<&Standing>) -> bool {
        let margin = CLEAR_CHANGE * summary.noise;
        let mut has_improved = self.objective.falls_to(summary.objective, margin);
        has_improved |= self.residual.falls_to(residual, CLEAR_FALL * residual);
        if let Some(&Standing { infeasibility, .. }) = standing.filter(|standing| standing.infeasibility > 0.0) {
            has_improved |= self.negated_objective.falls_to(-summary.objective, margin);
            has_improved |= self.infeasibility.falls_to(infeasibility, CLEAR_FALL * infeasibility);
        }
        if has_improved {
            self.improved_at = step;
        }
        // Momentum makes a slow solve swing with a period that grows with its length.
        step - self.improved_at > PATIENCE + step / 3
    }
}
