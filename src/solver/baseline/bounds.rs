//! The curvature constants that the baselines work with.

use crate::error::{Error, Result};

/// The curvature of f: m = m₁ + m₂ and M = M₁ + M₂.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    /// L = max(m, M), or else a guess, for the methods that can correct it.
    pub lipschitz: f64,
}

impl Bounds {
    /// The modulus of strong convexity, which a negative m gives.
    pub fn convexity(&self) -> f64 {
        self.lower.map_or(0.0, |lower| (-lower).max(0.0))
    }

    /// M, which must be known. For a concave f any positive number will do.
    pub fn upper(&self, method: &str) -> Result<f64> {
        required(self.upper, method, "M1 and M2").map(|upper| if upper > 0.0 { upper } else { self.lipschitz })
    }
}

pub(super) fn required(constant: Option<f64>, method: &str, names: &str) -> Result<f64> {
    constant.ok_or_else(|| Error::Invalid(format!("{method} needs the curvatures {names}; set them on the problem")))
}
