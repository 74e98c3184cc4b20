//! The curvature of a smooth function between two points, for line searches.

use crate::linalg::Threads;
use crate::linalg::vector::{RUN, dot, sum_over_runs};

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
pub fn secant_curvature(from: Sample<'_>, to: Sample<'_>) -> Option<f64> {
    secant(&Threads::new(1), from, to).1
}

/// ‖y − x‖ and [`secant_curvature`], in one pass.
///
/// Over a short step the values cancel, and a line search that believed them would shrink the step without end.
/// The gradients then give the same figure to second order.
pub fn secant(threads: &Threads, from: Sample<'_>, to: Sample<'_>) -> (f64, Option<f64>) {
    let [square, from_square, to_square, slope, end_slope, steepness] = sum_over_runs(threads, to.x.len(), |run| {
        let (x, y, at_x, at_y) =
            (&from.x[run.clone()], &to.x[run.clone()], &from.gradient[run.clone()], &to.gradient[run]);
        let step = &mut [0.0; RUN][..x.len()];
        step.iter_mut().zip(y.iter().zip(x)).for_each(|(step, (y, x))| *step = y - x);
        [dot(step, step), dot(x, x), dot(y, y), dot(step, at_x), dot(step, at_y), dot(at_x, at_x)]
    });
    let (length, size) = (square.sqrt(), from_square.max(to_square).sqrt());
    if length <= 1e-13 * size || length * length == 0.0 {
        return (length, None);
    }
    let gap = to.value - from.value - slope;
    if length > 1e-5 * size && gap.abs() > 1e-12 * (to.value.abs() + from.value.abs()) {
        return (length, Some(2.0 * gap / length / length));
    }
    let bend = end_slope - slope;
    let lost = bend.abs() <= 16.0 * f64::EPSILON * steepness.sqrt() * length;
    (length, Some(if lost { 0.0 } else { bend / length / length }))
}
