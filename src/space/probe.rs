//! A first guess at M₁ from one more gradient, a short way down the slope, so that any scale starts well.

/// The probe goes this share of the point's size.
const SHARE: f64 = 1e-4;

/// How far to go from a point of this norm, where f1 has this value and a gradient of this norm.
pub(crate) fn probe_distance(norm: f64, value: f64, gradient_norm: f64) -> f64 {
    SHARE * [norm, value.abs() / gradient_norm].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}

/// The first step goes at most this many times the point's size, which it would otherwise swamp in rounding.
const LONGEST_STEP: f64 = 1e3;

/// M₁.
#[derive(Debug, Clone, Copy)]
pub enum UpperCurvature {
    /// A bound.
    Known(f64),
    /// A measurement at the start, which says little of other points.
    Estimated(f64),
    /// None was seen. This only sets the length of the first step.
    Unseen(f64),
}

impl UpperCurvature {
    /// The number.
    pub fn value(self) -> f64 {
        let (Self::Known(value) | Self::Estimated(value) | Self::Unseen(value)) = self;
        value
    }
}

/// What one more gradient showed, at some distance from a point.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    /// The curvature, unless the probe left the domain.
    pub measured: Option<f64>,
    /// How far it went.
    pub distance: f64,
    /// ‖∇f1‖ at the point.
    pub gradient_norm: f64,
}

impl Probe {
    /// The curvature, if it changed the gradient by clearly more than rounding does; and otherwise 0.
    pub fn clear_curvature(self) -> f64 {
        let is_clear = |curvature: &f64| curvature * self.distance > f64::EPSILON / SHARE * self.gradient_norm;
        self.measured.filter(is_clear).unwrap_or(0.0)
    }

    /// The guess at M₁, where the curvature has been measured with more care than one probe takes.
    pub fn trusting_guess(self) -> UpperCurvature {
        match (self.guess(), self.measured) {
            (UpperCurvature::Unseen(value), Some(measured)) if measured > 0.0 => {
                UpperCurvature::Unseen(measured.max(value / LONGEST_STEP))
            }
            (guess, _) => guess,
        }
    }

    /// The guess at M₁. Where the probe left the domain, the first step is as short.
    pub fn guess(self) -> UpperCurvature {
        let Self { measured, distance, gradient_norm } = self;
        let for_step = |length: f64| gradient_norm / length;
        let size = distance / SHARE;
        let guess = match measured {
            Some(curvature) if curvature >= for_step(LONGEST_STEP * size) => UpperCurvature::Estimated(curvature),
            Some(_) => UpperCurvature::Unseen(for_step(size)),
            None => UpperCurvature::Unseen(for_step(distance)),
        };
        if guess.value().is_normal() { guess } else { UpperCurvature::Unseen(1.0) }
    }
}
