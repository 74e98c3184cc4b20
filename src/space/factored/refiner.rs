//! The refinement between steps: a cheaper way to lower φ at the rank that a step has left.

use crate::error::Result;
use crate::linalg::factorise::factorise;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::FactorProblem;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::point::FactoredPoint;
use crate::space::factored::quasi_newton::minimise;
use crate::space::interface::Step;

/// While steps are longer than this share of ‖X‖, single precision loses nothing. No residual depends on it.
const ROUGH: f64 = 1e-5;
/// The rest after a failure doubles at most this often.
const MOST_DOUBLINGS: u32 = 6;
/// An estimated curvature is multiplied by the first after a failure, and by the second after a success.
const DAMPING_FACTORS: (f64, f64) = (4.0, 0.5);
const MOST_DAMPING: f64 = 1e6;

/// Refines, and rests for ever longer while that does not help, as when the ball binds.
pub(super) struct Refiner {
    failures: u32,
    /// Steps until the next refinement.
    rest: u32,
    damping: f64,
}

impl Default for Refiner {
    fn default() -> Self {
        Self { failures: 0, rest: 0, damping: 1.0 }
    }
}

impl Refiner {
    /// Whether this step is to be followed by a refinement.
    pub fn is_due(&mut self) -> bool {
        let is_due = self.rest == 0;
        self.rest = self.rest.saturating_sub(1);
        is_due
    }

    /// The refined X, from the point that a step of length t gave and the slopes of g there.
    pub fn refine(
        &self,
        evaluator: &Evaluator<'_>,
        step: &Step<FactoredPoint<'_>>,
        t: f64,
        slopes: &[f64],
    ) -> Result<Spectral> {
        let threads = &evaluator.context.threads;
        let point = &step.point;
        let by_magnitude: Vec<f64> = slopes.iter().zip(&point.x.s).map(|(slope, s)| slope * s.signum()).collect();
        let problem = FactorProblem {
            x: &point.x,
            at: &point.at.f1,
            slopes: &by_magnitude,
            curvature: t.recip(),
            rough: step.length > ROUGH * vector::norm(&point.x.s),
            damping: self.damping,
        };
        let factors = match evaluator.loss.sweeper() {
            Some(sweeper) => sweeper.sweep(threads, &problem)?,
            None => minimise(evaluator, &problem, point.summary.noise)?,
        };
        factorise(threads, evaluator.geometry, factors)
    }

    /// Notes whether the last refinement lowered φ.
    pub fn record(&mut self, fell: bool) {
        self.failures = if fell { 0 } else { (self.failures + 1).min(MOST_DOUBLINGS) };
        self.rest = (1 << self.failures) / 2;
        let factor = if fell { DAMPING_FACTORS.1 } else { DAMPING_FACTORS.0 };
        self.damping = (factor * self.damping).clamp(1.0, MOST_DAMPING);
    }
}
