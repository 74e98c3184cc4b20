//! The points of the low-rank path.

use std::rc::Rc;

use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::Evaluation;
use crate::penalty::subgradient::Subgradient;
use crate::space::summary::{Iterate, Summary};

/// f1 at a point, with the size of its gradient.
pub struct Linearisation<'a> {
    /// The value and the gradient.
    pub f1: Evaluation<'a>,
    /// ‖∇f1‖.
    pub gradient_norm: f64,
    /// Whether that is exact. Otherwise it is an estimate, on which no bound may rest.
    pub norm_is_exact: bool,
}

/// An iterate.
pub struct FactoredPoint<'a> {
    /// X, with orthonormal factors.
    pub x: Rc<Spectral>,
    /// f1 there.
    pub at: Rc<Linearisation<'a>>,
    /// ∂g there. A callback's h tells it only at a spectrum that its prox returned.
    pub subgradient: Option<Subgradient>,
    pub(super) summary: Summary,
}

impl Iterate for FactoredPoint<'_> {
    fn summary(&self) -> &Summary {
        &self.summary
    }
}

/// The point W that a step starts from: Y, or Y + β(Y − Y_prev).
pub struct Anchor<'a> {
    pub(in crate::space) y: Rc<FactoredPoint<'a>>,
    pub(in crate::space) extrapolation: Option<Extrapolation<'a>>,
}

pub(in crate::space) struct Extrapolation<'a> {
    pub beta: f64,
    pub previous: Rc<Spectral>,
    /// f1 at W.
    pub f1: Evaluation<'a>,
    /// About ‖∇f1(W)‖.
    pub gradient_norm: f64,
}

impl<'a> Anchor<'a> {
    /// f1 at W.
    pub(in crate::space) fn f1(&self) -> &Evaluation<'a> {
        self.extrapolation.as_ref().map_or(&self.y.at.f1, |extrapolation| &extrapolation.f1)
    }

    /// About ‖∇f1(W)‖.
    pub(in crate::space) fn gradient_norm(&self) -> f64 {
        self.extrapolation.as_ref().map_or(self.y.at.gradient_norm, |extrapolation| extrapolation.gradient_norm)
    }

    /// W as a weighted sum of iterates, of which Y is the first.
    pub fn terms(&self) -> Vec<(f64, &Spectral)> {
        match &self.extrapolation {
            Some(Extrapolation { beta, previous, .. }) => vec![(1.0 + beta, &self.y.x), (-beta, previous)],
            None => vec![(1.0, &self.y.x)],
        }
    }

    /// ‖W‖², given ⟨W, Y⟩.
    pub(super) fn square(&self, along_y: f64) -> f64 {
        let square = |x: &Spectral| vector::dot(&x.s, &x.s);
        let Some(Extrapolation { beta, previous, .. }) = &self.extrapolation else { return square(&self.y.x) };
        // βY_prev = (1 + β)Y − W.
        2.0 * (1.0 + beta) * along_y - (1.0 + beta).powi(2) * square(&self.y.x) + beta * beta * square(previous)
    }
}
