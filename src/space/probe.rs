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

/// The guess, from what the probe measured at this distance. Where it left the domain, the first step is as short.
pub(crate) fn curvature_guess(measured: Option<f64>, distance: f64, gradient_norm: f64) -> UpperCurvature {
    let for_step = |length: f64| gradient_norm / length;
    let size = distance / SHARE;
    let guess = match measured {
        Some(curvature) if curvature >= for_step(LONGEST_STEP * size) => UpperCurvature::Estimated(curvature),
        Some(_) => UpperCurvature::Unseen(for_step(size)),
        None => UpperCurvature::Unseen(for_step(distance)),
    };
    if guess.value().is_normal() { guess } else { UpperCurvature::Unseen(1.0) }
}
