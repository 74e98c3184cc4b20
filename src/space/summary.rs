//! What a solver needs to know of a point, however it is stored.

use crate::error::{Error, Result};
use crate::linalg::vector;

/// What a solver needs to know of a point.
#[derive(Debug, Clone)]
pub struct Summary {
    /// φ.
    pub objective: f64,
    /// f1.
    pub loss: f64,
    /// The rest of φ.
    pub regulariser: f64,
    /// The sum of the magnitudes of the terms of φ.
    pub size: f64,
    /// A bound on the rounding error in φ.
    pub noise: f64,
    /// The spectrum, in the order that a decomposition gives; trailing zeros may be left out.
    pub spectrum: Vec<f64>,
    /// ‖∇f1‖.
    pub gradient_norm: f64,
}

/// A point of some space.
pub trait Iterate {
    /// What a solver needs to know of it.
    fn summary(&self) -> &Summary;
}

impl Summary {
    /// From f1, ‖∇f1‖, the spectrum, and g with the size of its terms.
    pub fn new(f1: f64, gradient_norm: f64, spectrum: Vec<f64>, (g, size): (f64, f64)) -> Self {
        // Rounding X moves f1 by about ε‖∇f1‖‖X‖.
        let noise = 8.0 * f64::EPSILON * (f1.abs() + size + gradient_norm * vector::norm(&spectrum));
        Self { objective: f1 + g, loss: f1, regulariser: g, size: f1.abs() + g.abs(), noise, spectrum, gradient_norm }
    }

    /// The same point under another f1, with this value and ‖∇f1‖.
    pub fn with_loss(&self, f1: f64, gradient_norm: f64) -> Self {
        let g = self.regulariser;
        Self::new(f1, gradient_norm, self.spectrum.clone(), (g, if g.is_finite() { g.abs() } else { 0.0 }))
    }

    /// The number of nonzeros in the spectrum.
    pub fn rank(&self) -> usize {
        self.spectrum.iter().filter(|&&value| value != 0.0).count()
    }
}

/// Refuses a gradient that `is_nonzero`, if the `size` of its terms is so small that squares would underflow.
pub(crate) fn require_scale(size: f64, is_nonzero: impl FnOnce() -> Result<bool>) -> Result<()> {
    const SMALLEST: f64 = 1e-135;
    if size < SMALLEST && is_nonzero()? {
        return Err(Error::Numerical("the squares in f1 underflow; scale the data or the weights up".into()));
    }
    Ok(())
}
