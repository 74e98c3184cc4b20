//! The built-in spectral terms: a penalty, the paper's τ, a ridge and constraints.

use super::Penalty;
use crate::linalg::vector;

/// A point on a constraint's boundary can lie this far off it, relatively, by rounding.
const ON_THE_BOUNDARY: f64 = 1e-13;

/// The paper's τ(u) = weight·(1 − exp(−‖u‖²/(2·width))), with weight αβ and width θ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tau {
    /// αβ.
    pub weight: f64,
    /// θ.
    pub width: f64,
}

/// Σ p(|uᵢ|) + τ(u) + ½·ridge·‖u‖², under constraints.
///
/// hⱽ is p′(0)‖u‖₁ plus the constraints, and f2ⱽ is the rest. τ is taken block by block; the ball couples blocks.
#[derive(Debug, Clone, PartialEq)]
pub struct Terms {
    /// p.
    pub penalty: Option<Penalty>,
    /// τ.
    pub tau: Option<Tau>,
    /// The ridge coefficient.
    pub ridge: f64,
    /// ‖u‖ is at most this.
    pub radius: f64,
    /// Whether u ≥ 0, which for eigenvalues means a positive semidefinite matrix.
    pub nonnegative: bool,
    /// Only the first so many entries may differ from zero. It is a rank cap for one block of falling values.
    pub max_rank: usize,
}

impl Default for Terms {
    fn default() -> Self {
        Self { penalty: None, tau: None, ridge: 0.0, radius: f64::INFINITY, nonnegative: false, max_rank: usize::MAX }
    }
}

impl From<Penalty> for Terms {
    fn from(penalty: Penalty) -> Self {
        Self { penalty: Some(penalty), ..Self::default() }
    }
}

impl Terms {
    /// p′(s), or 0 without a penalty.
    pub fn slope(&self, s: f64) -> f64 {
        self.penalty.map_or(0.0, |p| p.slope(s))
    }

    /// Σ p(|uᵢ|).
    pub fn penalty_value(&self, u: &[f64]) -> f64 {
        self.penalty.map_or(0.0, |p| u.iter().filter(|&&u| u != 0.0).map(|u| p.value(u.abs())).sum())
    }

    /// τ + ridge on one block, and the ρ for which their gradient is ρu.
    pub fn radial(&self, u: &[f64]) -> (f64, f64) {
        let half_square = 0.5 * vector::dot(u, u);
        let (value, coefficient) = self.tau.map_or((0.0, 0.0), |Tau { weight, width }| {
            (-weight * (-half_square / width).exp_m1(), weight / width * (-half_square / width).exp())
        });
        (value + self.ridge * half_square, coefficient + self.ridge)
    }

    /// 0 if the constraints hold, otherwise infinity.
    pub fn indicator(&self, u: &[f64]) -> f64 {
        let length = vector::norm(u);
        let negative = self.nonnegative && u.iter().any(|&u| u < -ON_THE_BOUNDARY * length);
        if negative || length > self.radius * (1.0 + ON_THE_BOUNDARY) { f64::INFINITY } else { 0.0 }
    }

    /// Whether the ball's constraint is active.
    pub fn touches_ball(&self, u: &[f64]) -> bool {
        vector::norm(u) >= self.radius * (1.0 - ON_THE_BOUNDARY)
    }

    /// The whole value on a spectrum of one block.
    pub fn value(&self, u: &[f64]) -> f64 {
        self.penalty_value(u) + self.radial(u).0 + self.indicator(u)
    }

    /// Applies `shrink` to each magnitude, keeping signs, and then the constraints. `out` starts as zeros.
    pub(super) fn shrink(&self, c: &[f64], out: &mut [f64], shrink: impl Fn(f64) -> f64) {
        for (out, &c) in out.iter_mut().zip(c).take(self.max_rank) {
            let kept = if self.nonnegative && c < 0.0 { 0.0 } else { shrink(c.abs()) };
            *out = if kept > 0.0 { kept.copysign(c) } else { 0.0 };
        }
        let length = vector::norm(out);
        if length > self.radius {
            vector::scale(out, self.radius / length);
        }
    }
}
