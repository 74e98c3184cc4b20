//! A first guess at M₁ from one more gradient, a short way down the slope, so that any scale starts well.

/// The probe goes this share of the point's size.
const SHARE: f64 = 1e-4;

/// How far to go from a point of this norm, where f1 has this value and a gradient of this norm.
pub(super) fn probe_distance(norm: f64, value: f64, gradient_norm: f64) -> f64 {
    SHARE * [norm, value.abs() / gradient_norm].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}

/// The first step goes at most this many times the point's size, which it would otherwise swamp in rounding.
const LONGEST_STEP: f64 = 1e3;

/// The guess, from what the probe measured at this distance. Where it left the domain, the first step is as short.
pub(super) fn curvature_guess(measured: Option<f64>, distance: f64, gradient_norm: f64) -> f64 {
    let for_step = |length: f64| gradient_norm / length;
    let size = distance / SHARE;
    let guess = match measured {
        Some(curvature) if curvature >= for_step(LONGEST_STEP * size) => curvature,
        Some(_) => for_step(size),
        None => for_step(distance),
    };
    if guess.is_normal() { guess } else { 1.0 }
}
