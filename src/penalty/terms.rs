//! The built-in spectral terms: a penalty, the paper's τ, a ridge and constraints.

use crate::linalg::vector;
use crate::penalty::built_in::Penalty;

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
    /// Only so many entries of each block may differ from zero.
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

fn magnitudes(u: &[f64]) -> Vec<f64> {
    u.iter().map(|u| u.abs()).collect()
}

impl Terms {
    /// p′(0), or 0 without a penalty.
    pub fn steepest(&self) -> f64 {
        self.penalty.map_or(0.0, |penalty| penalty.steepest())
    }

    /// The penalty, if it is itself a constraint.
    pub fn constraining_penalty(&self) -> Option<Penalty> {
        self.penalty.filter(Penalty::is_constraint)
    }

    /// Whether the built-in hⱽ is infinite anywhere.
    pub fn has_constraint(&self) -> bool {
        self.radius.is_finite() || self.nonnegative || self.constraining_penalty().is_some()
    }

    /// Whether they grow without bound in every direction.
    pub fn is_coercive(&self) -> bool {
        let holds_back = |penalty: Penalty| {
            penalty.is_constraint() || (penalty.weight() > 0.0 && penalty.kind().definition().is_coercive())
        };
        self.ridge > 0.0 || self.radius.is_finite() || self.penalty.is_some_and(holds_back)
    }

    /// The penalty's value on one block, without its constraint.
    pub fn penalty_value(&self, u: &[f64]) -> f64 {
        self.penalty.map_or(0.0, |penalty| penalty.total(&magnitudes(u)))
    }

    /// The penalty's gradient on one block, with zeros where u is zero.
    pub fn penalty_slopes(&self, u: &[f64]) -> Vec<f64> {
        let Some(penalty) = self.penalty else { return vec![0.0; u.len()] };
        let mut slopes = penalty.slopes(&magnitudes(u));
        slopes.iter_mut().zip(u).for_each(|(slope, &u)| *slope *= vector::sign(u));
        slopes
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
        let outside_ball = length > self.radius * (1.0 + ON_THE_BOUNDARY);
        let outside_penalty = self.constraining_penalty().is_some_and(|penalty| {
            let given = magnitudes(u);
            let mut projected = given.clone();
            penalty.project(&mut projected);
            vector::distance(&projected, &given) > ON_THE_BOUNDARY * given.iter().sum::<f64>()
        });
        if negative || outside_ball || outside_penalty { f64::INFINITY } else { 0.0 }
    }

    /// Whether the ball's constraint is active.
    pub fn touches_ball(&self, u: &[f64]) -> bool {
        vector::norm(u) >= self.radius * (1.0 - ON_THE_BOUNDARY)
    }

    /// Applies `shrink` to the magnitudes of c that the sign constraint allows, and keeps the signs.
    pub(super) fn shrink(&self, c: &[f64], shrink: impl FnOnce(&mut [f64])) -> Vec<f64> {
        let allowed = |&c: &f64| if self.nonnegative { c.max(0.0) } else { c.abs() };
        let mut u: Vec<f64> = c.iter().map(allowed).collect();
        shrink(&mut u);
        u.iter_mut().zip(c).for_each(|(u, &c)| *u = if *u > 0.0 { u.copysign(c) } else { 0.0 });
        u
    }

    /// Projects onto the penalty's constraint and the ball, of which a problem has at most one.
    pub(super) fn constrain(&self, u: &mut Vec<f64>) {
        if let Some(penalty) = self.constraining_penalty() {
            *u = self.shrink(u, |magnitudes| penalty.project(magnitudes));
        }
        let length = vector::norm(u);
        if length > self.radius {
            vector::scale(u, self.radius / length);
        }
    }
}
