//! The one interface that the solvers are written against.

use std::rc::Rc;

use crate::error::Result;
use crate::penalty::descent::InnerSolver;
use crate::penalty::regulariser::Regulariser;
use crate::space::estimate::Estimate;
use crate::space::summary::Iterate;

/// What is known of a point's residual.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Residual {
    /// Some member of ∇f1 + ∇f2 + ∂h is no longer than this.
    Certified(f64),
    /// The certificate, which was not worked out, would be no shorter than this.
    AtLeast(f64),
}

impl Residual {
    /// The residual, if it is certified.
    pub fn certified(self) -> Option<f64> {
        match self {
            Residual::Certified(value) => Some(value),
            Residual::AtLeast(_) => None,
        }
    }

    /// The residual, or else its lower bound.
    pub fn estimate(self) -> f64 {
        let (Residual::Certified(value) | Residual::AtLeast(value)) = self;
        value
    }
}

/// How much a caller wants to know of a residual.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Demand {
    /// Whether the solve may end here, with this tolerance. Otherwise, whatever is cheap.
    Within(f64),
    /// A fair estimate, which is a lower bound.
    Estimate,
    /// A certificate, whatever it costs.
    Certificate,
}

/// The outcome of one composite gradient step from W.
pub struct Step<P> {
    /// Y₊.
    pub point: Rc<P>,
    /// ‖Y₊ − W‖, or 0 if it could not be measured.
    pub length: f64,
    /// The curvature of f1 from W to Y₊, if it could be measured.
    pub curvature: Option<f64>,
}

impl<P> Step<P> {
    /// The same step, with its point wrapped in another type.
    pub fn map<Q>(self, wrap: impl FnOnce(Rc<P>) -> Q) -> Step<Q> {
        Step { point: Rc::new(wrap(self.point)), length: self.length, curvature: self.curvature }
    }
}

/// A way to store and decompose points.
pub trait Space {
    /// An iterate, with f1 evaluated there.
    type Point: Iterate;
    /// A point W to step from, with ∇f1(W).
    type Anchor;

    /// f2ⱽ + hⱽ.
    fn regulariser(&self) -> &Regulariser<'_>;

    /// W = Y, or W = Y + β(Y − Y_prev) when given β and Y_prev.
    fn anchor(&mut self, y: &Rc<Self::Point>, momentum: Option<(f64, Rc<Self::Point>)>) -> Result<Self::Anchor>;

    /// Decomposes W − t∇f1(W), lets `inner` replace its spectrum, and composes the result.
    fn step(&mut self, w: &Self::Anchor, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<Self::Point>>;

    /// A point no worse than the one that a step of length t gave, by any cheaper means than another step.
    fn refine(&mut self, step: Step<Self::Point>, _t: f64) -> Result<Rc<Self::Point>> {
        Ok(step.point)
    }

    /// The point's residual.
    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Residual>;

    /// The point, in the form that results hold.
    fn export(&self, point: Rc<Self::Point>) -> Estimate;
}
