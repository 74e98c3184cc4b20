//! The part of g's curvature that a ridge on the factors leaves out.
//!
//! A concave g at X is the least, over the factorisations X = ABᵀ, of ½‖B‖² + tr h(AᵀA), where h′(s/g′) = g′²/2. The
//! second derivative of that trace holds the divided differences of h′. Carried over to A = U√s and B = V√s, it adds
//! ¼ Σ cₖₗ(AᵀδA + δAᵀA)ₖₗ² to the ridge, with cₖₗ = (g′ₖ² − g′ₗ²)/(sₖg′ₗ − sₗg′ₖ) ≤ 0.

use faer::Mat;

use crate::error::Result;
use crate::penalty::truncated::Truncated;

/// g″ is the change of g′ over this share of each value. Values closer than that count as equal.
const DIFFERENCE_STEP: f64 = 1e-4;

/// g″ at each of the values s, by itself; `None` where g is not concave.
pub(crate) fn second_derivatives(g: &Truncated<'_>, s: &[f64]) -> Result<Option<Vec<f64>>> {
    let nearby: Vec<f64> = s.iter().map(|s| (1.0 - DIFFERENCE_STEP) * s).collect();
    let Some((near, _)) = g.g.if_defined(g.smooth_slopes(&nearby))? else { return Ok(None) };
    let (here, _) = g.smooth_slopes(s)?;
    let seconds: Vec<f64> = (0..s.len()).map(|k| (here[k] - near[k]) / (DIFFERENCE_STEP * s[k])).collect();
    Ok(seconds.iter().any(|&second| second < 0.0).then_some(seconds))
}

/// c, at the falling values s where g has these first and second derivatives.
pub fn concavity(s: &[f64], slopes: &[f64], seconds: &[f64]) -> Mat<f64> {
    let slope = |k: usize| slopes[k].max(0.0);
    let on_diagonal = |k: usize| {
        let second = seconds[k].min(0.0);
        2.0 * second * (slope(k) / (slope(k) - s[k] * second))
    };
    let apart = |larger: usize, smaller: usize| {
        let ratio = (slope(larger) / slope(smaller)).min(1.0);
        slope(smaller) * (ratio * ratio - 1.0) / (s[larger] - ratio * s[smaller])
    };
    let entry = |k: usize, l: usize| {
        let (larger, smaller) = (k.min(l), k.max(l));
        let c = match s[larger] - s[smaller] > DIFFERENCE_STEP * s[larger] {
            true => apart(larger, smaller),
            false => 0.5 * (on_diagonal(k) + on_diagonal(l)),
        };
        // Where g is flat, the quotients are 0/0.
        if c.is_finite() { c } else { 0.0 }
    };
    Mat::from_fn(s.len(), s.len(), entry)
}
