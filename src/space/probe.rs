//! A first guess at M₁ from one more gradient, a short way down the slope, so that any scale starts well.

use crate::error::{Error, Result};

/// The probe goes this share of the point's size.
const SHARE: f64 = 1e-4;

/// How far to go from a point of this norm, where f1 has this value and a gradient of this norm.
pub(super) fn probe_distance(norm: f64, value: f64, gradient_norm: f64) -> f64 {
    SHARE * [norm, value.abs() / gradient_norm].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}

/// The curvature that the probe measured, or 1 if it told nothing.
pub(super) fn curvature_guess(measured: Result<f64>) -> Result<f64> {
    match measured {
        Ok(curvature) if curvature.is_normal() => Ok(curvature),
        Ok(_) | Err(Error::Overflow(_)) => Ok(1.0),
        Err(error) => Err(error),
    }
}
