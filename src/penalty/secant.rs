//! The curvature of a smooth function between two points, for line searches.

use std::convert::Infallible;

use crate::linalg::vector::{RUN, dot, sum_over_runs};
use crate::runtime::threads::Threads;

/// A step shorter than this share of the point is rounding.
pub const LOST_STEP: f64 = 1e-13;
/// The values give the curvature over a step longer than this share of the point, if the gap between the function and
/// its linearisation is above this share of them.
const LONG_STEP: f64 = 1e-5;
const CLEAR_GAP: f64 = 1e-12;

/// A smooth function along one step, from x to y.
pub struct Chord {
    /// ‖y − x‖.
    pub length: f64,
    /// The larger of ‖x‖ and ‖y‖.
    pub size: f64,
    /// f(x) and f(y). If one is NaN, the slopes alone give the curvature.
    pub values: [f64; 2],
    /// ⟨∇f(x), y − x⟩.
    pub slope: f64,
    /// ‖∇f(x)‖.
    pub gradient_norm: f64,
}

impl Chord {
    /// The M for which f(y) = f(x) + ⟨∇f(x), y − x⟩ + ½M‖y − x‖², or `None` if rounding hides it.
    ///
    /// Over a short step the values cancel, and a line search that believed them would shrink the step without end.
    /// `end_slope`, which is ⟨∇f(y), y − x⟩, then gives the same figure to second order.
    pub fn curvature<E>(
        &self,
        end_slope: impl FnOnce() -> std::result::Result<f64, E>,
    ) -> std::result::Result<Option<f64>, E> {
        let Self { length, size, values: [from, to], slope, gradient_norm } = *self;
        if length <= LOST_STEP * size || length * length == 0.0 {
            return Ok(None);
        }
        let gap = to - from - slope;
        if length > LONG_STEP * size && gap.abs() > CLEAR_GAP * (to.abs() + from.abs()) {
            return Ok(Some(2.0 * gap / length / length));
        }
        let rise = end_slope()? - slope;
        let lost = rise.abs() <= 16.0 * f64::EPSILON * gradient_norm * length;
        Ok(Some(if lost { 0.0 } else { rise / length / length }))
    }
}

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

/// [`Chord::curvature`] between two samples.
pub fn secant_curvature(from: Sample<'_>, to: Sample<'_>) -> Option<f64> {
    secant(&Threads::new(1), from, to).1
}

/// ‖y − x‖ and [`secant_curvature`], in one pass.
pub fn secant(threads: &Threads, from: Sample<'_>, to: Sample<'_>) -> (f64, Option<f64>) {
    let [square, from_square, to_square, slope, end_slope, steepness] = sum_over_runs(threads, to.x.len(), |run| {
        let (x, y, at_x, at_y) =
            (&from.x[run.clone()], &to.x[run.clone()], &from.gradient[run.clone()], &to.gradient[run]);
        let step = &mut [0.0; RUN][..x.len()];
        step.iter_mut().zip(y.iter().zip(x)).for_each(|(step, (y, x))| *step = y - x);
        [dot(step, step), dot(x, x), dot(y, y), dot(step, at_x), dot(step, at_y), dot(at_x, at_x)]
    });
    let chord = Chord {
        length: square.sqrt(),
        size: from_square.max(to_square).sqrt(),
        values: [from.value, to.value],
        slope,
        gradient_norm: steepness.sqrt(),
    };
    let Ok(curvature) = chord.curvature::<Infallible>(|| Ok(end_slope));
    (chord.length, curvature)
}
