//! The rounding error of a callback that is less accurate than a double, as one in single precision is.
//!
//! J. J. Moré and S. M. Wild, Estimating computational noise, 2011. Over points that lie close together, the third
//! difference of a smooth function is nothing but its noise.

use crate::error::Result;
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;

/// The points differ by this share of X: several units of single precision, whose cube is below double precision.
const SPACING: f64 = 1e-6;
/// Noise below this share of the function's own size is that of doubles, which is allowed for everywhere.
const DOUBLE_PRECISION: f64 = 1e-11;
/// A third difference is √20 times the usual error of one value, and so about bounds any.
const WEIGHTS: [f64; 4] = [1.0, -3.0, 3.0, -1.0];

/// Bounds on the errors of f1, beyond those of double precision.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Noise {
    /// In its value.
    pub value: f64,
    /// In its gradient.
    pub gradient: f64,
}

impl Noise {
    /// Measures it round X. Given a factor, `at` gives f1 at that multiple of X, and its gradient or an image of it that has
    /// about the same norm.
    pub(super) fn measure(mut at: impl FnMut(f64) -> Result<(f64, Buffer)>) -> Result<Self> {
        let (above, size) = Self::on_one_side(SPACING, &mut at)?;
        if above == Self::default() {
            return Ok(above);
        }
        // A kink looks like noise, but only from one side.
        let (below, _) = Self::on_one_side(-SPACING, &mut at)?;
        let gradient = above.gradient.min(below.gradient);
        // One rounded value may by chance show no error.
        let is_noisy = gradient > 0.0 || above.value.min(below.value) > 0.0;
        let value = above.value.max(below.value).max(f64::from(f32::EPSILON) * size);
        Ok(if is_noisy { Self { value, gradient } } else { Self::default() })
    }

    /// The noise, and the magnitude of f1.
    fn on_one_side(spacing: f64, at: &mut impl FnMut(f64) -> Result<(f64, Buffer)>) -> Result<(Self, f64)> {
        let (first_value, first_gradient) = at(1.0)?;
        let mut value = first_value;
        let mut gradient = first_gradient.clone();
        let mut sensitivity = 0.0;
        let mut value_sensitivity = 0.0;
        for (k, weight) in WEIGHTS.into_iter().enumerate().skip(1) {
            let distance = spacing * k as f64;
            let (next_value, next_gradient) = at(1.0 + distance)?;
            value += weight * next_value;
            vector::add_scaled(&mut gradient, weight, &next_gradient);
            sensitivity = vector::distance(&next_gradient, &first_gradient) / distance.abs();
            value_sensitivity = ((next_value - first_value) / distance).abs();
        }
        let beyond = |error: f64, size: f64| if error > DOUBLE_PRECISION * size { error } else { 0.0 };
        let noise = Self {
            value: beyond(value.abs(), first_value.abs() + value_sensitivity),
            gradient: beyond(vector::norm(&gradient), vector::norm(&first_gradient) + sensitivity),
        };
        Ok((noise, first_value.abs()))
    }
}
