//! The curvature of a smooth function between two points, for line searches.

use crate::linalg::vector::{distance, dot, norm};

/// A point, with a function's value and gradient there.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// The point.
    pub x: &'a [f64],
    /// The value.
    pub value: f64,
    /// The gradient.
    pub gradient: &'a [f64],
}

/// The M for which f(y) = f(x) + ⟨∇f(x), y − x⟩ + ½M‖y − x‖², or `None` if rounding hides it.
///
/// Over a short step the values cancel, and a line search that believed them would shrink the step without end.
/// The gradients then give the same figure to second order.
pub fn secant_curvature(from: Sample<'_>, to: Sample<'_>) -> Option<f64> {
    let (length, size) = (distance(to.x, from.x), norm(to.x).max(norm(from.x)));
    if length <= 1e-13 * size || length * length == 0.0 {
        return None;
    }
    let along = |gradient: &[f64]| {
        let mut step = [0.0; 256];
        let chunks = to.x.chunks(256).zip(from.x.chunks(256)).zip(gradient.chunks(256));
        let part = |((to, from), gradient): ((&[f64], &[f64]), &[f64])| {
            step.iter_mut().zip(to.iter().zip(from)).for_each(|(step, (to, from))| *step = to - from);
            dot(&step[..gradient.len()], gradient)
        };
        chunks.map(part).sum::<f64>()
    };
    let slope = along(from.gradient);
    let gap = to.value - from.value - slope;
    if length > 1e-5 * size && gap.abs() > 1e-12 * (to.value.abs() + from.value.abs()) {
        return Some(2.0 * gap / length / length);
    }
    let bend = along(to.gradient) - slope;
    let lost = bend.abs() <= 16.0 * f64::EPSILON * norm(from.gradient) * length;
    Some(if lost { 0.0 } else { bend / length / length })
}
