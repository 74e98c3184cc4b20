//! The default variant's stepsize, which follows the curvature of f1 that its steps measure.

use crate::linalg::vector;
use crate::space::probe::UpperCurvature;
use crate::space::summary::Summary;

/// t·M₁ is kept below this, and a step stands up to halfway from there to 1.
const MARGIN: f64 = 0.99;
/// A step that curves too much is shortened to between these shares of its t.
const SHORTENING: (f64, f64) = (1e-3, 0.5);
/// The factor for t after a step to where f1 is infinite, and after one that raised φ.
const AFTER_OVERFLOW: f64 = 0.1 * MARGIN;
const AFTER_RISE: f64 = 0.25;
/// While t times the curvature is below the first number of a pair, t grows by the second.
const GROWTH: [(f64, f64); 2] = [(0.01, 2.0), (0.5, 1.2)];
/// t stops growing where t∇f1 is this many times the iterate, which it would swamp in rounding.
const LONGEST_STEP: f64 = 1e3;
/// An estimate of M₁ gives way until it allows this share of any t that has stood.
const LEAST_SAFE_SHARE: f64 = 1.0 / 16.0;

/// After a refinement, t∇f1 is at least this share of its move.
const LEAST_SHARE_OF_MOVE: f64 = 1e-4;

/// t.
#[derive(Clone, Copy)]
pub(super) struct Stepsize {
    pub t: f64,
    /// The t that the known or estimated M₁ allows.
    pub safe: f64,
    is_estimated: bool,
    /// The greatest curvature that was known, estimated or met along a step that stood.
    greatest: f64,
}

impl Stepsize {
    pub fn new(upper_curvature: UpperCurvature) -> Self {
        let safe = MARGIN / upper_curvature.value();
        Self {
            t: safe,
            safe,
            is_estimated: !matches!(upper_curvature, UpperCurvature::Known(_)),
            greatest: upper_curvature.value(),
        }
    }

    /// Whether a step along which f1 had this curvature was short enough.
    pub fn suits(&self, curvature: Option<f64>) -> bool {
        curvature.is_none_or(|curvature| self.t * curvature <= 0.5 * (1.0 + MARGIN))
    }

    /// Whether a curvature is far from any so far.
    pub fn is_surprised_by(&self, curvature: Option<f64>) -> bool {
        curvature.is_some_and(|curvature| curvature.abs() > 2.0 * self.greatest.max(self.t.recip()))
    }

    /// After a step whose curvature noise hides. Nothing would show that a long step has become unstable.
    pub fn keep_safe(&mut self) {
        self.t = self.t.min(MARGIN / self.greatest);
    }

    /// After a step along which f1 had this curvature, or at whose end it was infinite.
    pub fn shorten(&mut self, curvature: Option<f64>) {
        let wanted = curvature.map_or(AFTER_OVERFLOW * self.t, |curvature| MARGIN / curvature);
        let shorter = wanted.min(SHORTENING.1 * self.t).max(SHORTENING.0 * self.t);
        if self.is_estimated && curvature.is_some() {
            self.safe = self.safe.min(shorter);
        }
        self.t = if self.t > self.safe { shorter.max(self.safe) } else { shorter };
    }

    /// After a refinement that moved the spectrum this far. The curvature may be quite another there, and a step that is
    /// lost in rounding would never measure it.
    pub fn keep_up(&mut self, moved: f64, reached: &Summary) {
        let least = LEAST_SHARE_OF_MOVE * moved / reached.gradient_norm;
        if self.is_estimated && least.is_finite() {
            self.t = self.t.max(least);
        }
    }

    /// After a step that raised φ.
    pub fn retreat(&mut self) {
        self.t *= AFTER_RISE;
    }

    /// After a step that stands: t grows while f1 is flat along the steps.
    pub fn adapt(&mut self, curvature: Option<f64>, reached: &Summary) {
        let has_room = self.t * reached.gradient_norm < LONGEST_STEP * vector::norm(&reached.spectrum);
        let Some(curvature) = curvature else {
            // The step was lost in rounding. A known M₁ says that no longer one is stable. An estimate may be far too
            // high, and only a longer step can tell.
            if self.is_estimated && has_room && reached.gradient_norm > 0.0 {
                self.safe = self.safe.max(GROWTH[0].1 * self.t);
                self.t *= GROWTH[0].1;
            }
            self.t = self.t.min(self.safe);
            return;
        };
        self.greatest = self.greatest.max(curvature);
        if self.is_estimated {
            self.safe = self.safe.max(LEAST_SAFE_SHARE * self.t);
        }
        if let Some((_, factor)) = GROWTH.iter().find(|(below, _)| has_room && self.t * curvature < *below) {
            self.t *= factor;
        }
    }
}
