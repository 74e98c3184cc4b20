//! The factored sweep: one round of alternating ridge regressions that lowers φ between steps.
//!
//! With X = ABᵀ, A = U√s, B = V√s and wⱼ = p′(sⱼ), ½‖P(ABᵀ − D)‖² + ½ Σ wⱼ(‖aⱼ‖² + ‖bⱼ‖²) majorises φ for a
//! concave p, up to a constant, and touches it at X. The sweep lowers it over each factor in turn, row by row.
//! It works on U and V·diag(s), which only rescales the ridge.

use super::Context;
use super::factored::refactorise;
use crate::linalg::RidgeLines;
use crate::loss::{FactoredLoss, Factors};
use crate::penalty::Terms;
use crate::{Error, Result};

/// A row takes at most this many conjugate gradient steps, and stops once its gradient has shrunk by this factor.
/// Solving rows more exactly saves hardly any sweeps.
const STEPS: usize = 3;
const REDUCTION: f64 = 0.2;
/// While steps are longer than this share of ‖X‖, single precision loses nothing. No residual depends on it.
const ROUGH: f64 = 1e-5;

/// Sweeps, and rests for ever longer while they do not help, as when the ball binds.
#[derive(Default)]
pub(super) struct Sweeper {
    failures: u32,
    rest: u32,
}

impl Sweeper {
    /// The swept point, or `None` if no sweep is due.
    pub fn sweep(
        &mut self,
        context: &Context,
        loss: &dyn FactoredLoss,
        terms: &Terms,
        (x, last_step): (&Factors, f64),
    ) -> Result<Option<Factors>> {
        if self.rest > 0 || x.s.is_empty() {
            self.rest = self.rest.saturating_sub(1);
            return Ok(None);
        }
        let Some([by_long, by_short]) = loss.least_squares()? else { return Ok(None) };
        context.count(|counts| counts.sweeps += 1);
        let (threads, radial) = (&context.threads, terms.radial(&x.s).1);
        let slopes: Vec<f64> = x.s.iter().map(|&s| terms.slope(s) + radial * s).collect();
        let rough = last_step > ROUGH * crate::linalg::vector::norm(&x.s);
        let lines =
            |sparse, table, ridge| RidgeLines { sparse, table, ridge, steps: STEPS, reduction: REDUCTION, rough };

        let ridge: Vec<f64> = slopes.iter().zip(&x.s).map(|(w, s)| w / s).collect();
        let long = lines(by_long, &x.short, &ridge).solve(threads, &x.long, &x.s);
        let ridge: Vec<f64> = slopes.iter().zip(&x.s).map(|(w, s)| w * s).collect();
        let short = lines(by_short, &long, &ridge).solve(threads, &x.short, &vec![1.0; x.s.len()]);
        match refactorise(threads, short, long) {
            Err(Error::Overflow(_)) => Ok(None),
            swept => swept.map(Some),
        }
    }

    /// Notes whether the last sweep lowered φ.
    pub fn record(&mut self, fell: bool) {
        self.failures = if fell { 0 } else { (self.failures + 1).min(6) };
        self.rest = (1 << self.failures) / 2;
    }
}
