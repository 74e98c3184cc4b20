//! What a certificate needs to know of ∂g at a spectrum that is mostly zeros.
//!
//! The nonzero values are the spectrum's head, and the zeros its tail.

use crate::linalg::vector;

/// Each value of the tail may have any slope from `low` to `high`, whatever the others have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tail {
    /// −p′(0) for a built-in penalty, and −∞ for a semidefinite problem.
    pub low: f64,
    /// p′(0) for a built-in penalty.
    pub high: f64,
}

impl Tail {
    /// Where the rank cannot grow, any slope will do.
    pub const ANY: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// How far `slope` lies outside the range. Inside it, minus the distance to the nearer end.
    pub fn overshoot(&self, slope: f64) -> f64 {
        (slope - self.high).max(self.low - slope)
    }

    /// The same range, moved up by `shift`.
    pub fn shifted(self, shift: f64) -> Self {
        Self { low: self.low + shift, high: self.high + shift }
    }
}

/// Members of ∇f2ⱽ + ∂hⱽ at one spectrum s.
#[derive(Debug, Clone)]
pub struct Subgradient {
    /// One slope for each value of the head.
    pub slopes: Vec<f64>,
    /// The slopes that the zeros may have with them.
    pub tail: Tail,
    /// Whether the ball is active, so that any positive multiple of s may be added to the slopes.
    pub on_ball: bool,
    /// The rounding error in the slopes.
    pub rounding: f64,
}

impl Subgradient {
    /// The slopes, with the multiplier of an active ball that makes the residual least. `along` is diag(UᵀGV).
    pub fn best_slopes(&self, s: &[f64], along: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut slopes = self.slopes.clone();
        if self.on_ball && !s.is_empty() {
            let outward: f64 = (0..s.len()).map(|k| (along(k) + slopes[k]) * s[k]).sum();
            vector::add_scaled(&mut slopes, (-outward / vector::dot(s, s)).max(0.0), s);
        }
        slopes
    }
}
