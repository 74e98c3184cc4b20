//! The one interface that the solvers are written against.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::loss::interface::Evaluation;
use crate::loss::maps::action::Stored;
use crate::penalty::descent::InnerSolver;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::subgradient::Tail;
use crate::space::estimate::Estimate;
use crate::space::noise::Noise;
use crate::space::summary::{Iterate, Summary};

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

/// What has been found out about one point's stationarity.
#[derive(Debug, Clone)]
pub struct Verdict {
    /// The residual.
    pub residual: Residual,
    /// On the low-rank path, the slopes on the zeros that a certified residual rests on.
    pub tail: Option<Tail>,
    /// Where the rank should grow.
    pub growth: Growth,
}

impl Verdict {
    /// The verdict on one variable, with the residual of another.
    pub(in crate::space) fn plus(self, other: f64) -> Self {
        let residual = match self.residual {
            Residual::Certified(own) => Residual::Certified(own.hypot(other)),
            Residual::AtLeast(own) => Residual::AtLeast(own.hypot(other)),
        };
        Self { residual, ..self }
    }
}

impl Demand {
    /// What is left to ask of one variable, when another has this residual.
    pub(in crate::space) fn less(self, other: f64) -> Self {
        match self {
            Demand::Within(tolerance) if other > tolerance => Demand::Estimate,
            Demand::Within(tolerance) => Demand::Within((tolerance - other).sqrt() * (tolerance + other).sqrt()),
            demand => demand,
        }
    }
}

impl From<Residual> for Verdict {
    fn from(residual: Residual) -> Self {
        Self { residual, tail: None, growth: Growth::None }
    }
}

/// Directions outside a point that its next step should try.
#[derive(Debug, Clone)]
pub enum Growth {
    /// None was found.
    None,
    /// None was found, and the rest of the residual is within the tolerance, but the proof that there is none was cut short.
    Unproved,
    /// The point is stationary without them, but a step may take them up.
    Possible(Vec<Vec<f64>>),
    /// They alone keep the residual above the tolerance.
    Needed(Vec<Vec<f64>>),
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

/// The point after a refinement.
pub struct Refinement<P> {
    /// The point.
    pub point: Rc<P>,
    /// Whether momentum may carry on from it. A Newton step has gone as far as its direction is good for.
    pub allows_momentum: bool,
}

impl<P> From<Rc<P>> for Refinement<P> {
    fn from(point: Rc<P>) -> Self {
        Self { point, allows_momentum: true }
    }
}

/// One variable and ∇f1 by it at a point, as its space stores them.
#[derive(Clone, Copy)]
pub enum View<'p> {
    /// In full.
    Dense {
        /// X.
        x: &'p [f64],
        /// ∇f1.
        gradient: &'p [f64],
    },
    /// As factors, and an evaluation.
    Factored(&'p Spectral, &'p Evaluation<'p>),
}

impl<'p> View<'p> {
    /// The variable.
    pub fn x(self) -> Stored<'p> {
        match self {
            Self::Dense { x, .. } => Stored::Dense(x),
            Self::Factored(x, _) => Stored::Factored(x),
        }
    }
}

/// The variables of some views.
pub fn values<'p>(views: &[View<'p>]) -> Vec<Stored<'p>> {
    views.iter().map(|view| view.x()).collect()
}

/// A way to store and decompose points.
pub trait Space {
    /// An iterate, with f1 evaluated there.
    type Point: Iterate;
    /// A point W to step from, with ∇f1(W).
    type Anchor;

    /// f2ⱽ + hⱽ. Of several variables', one that has a callback h or a domain, if any has.
    fn regulariser(&self) -> &Regulariser<'_>;

    /// Those of each variable.
    fn regularisers(&self) -> Vec<&Regulariser<'_>> {
        vec![self.regulariser()]
    }

    /// What a point holds of each variable.
    fn views<'p>(&self, point: &'p Self::Point) -> Vec<View<'p>>;

    /// What is known of each variable at a point, in its own units.
    fn summaries<'p>(&self, point: &'p Self::Point) -> Vec<&'p Summary> {
        vec![point.summary()]
    }

    /// The same X as an iterate, after f1 has changed.
    fn relinearise(&mut self, point: &Self::Point) -> Result<Rc<Self::Point>>;

    /// Measures the noise of f1 round a point.
    fn noise(&self, point: &Self::Point) -> Result<Noise>;

    /// Sets aside what it has learnt of f1, which is to be quite another for a while.
    fn set_aside(&mut self) {}

    /// Takes that back.
    fn take_back(&mut self) {}

    /// W = Y.
    fn anchor(&mut self, y: &Rc<Self::Point>) -> Result<Self::Anchor>;

    /// W = Y + β(Y − Y_prev); `None` if the two points cannot be combined.
    ///
    /// Its gradient may be extrapolated too, which is exact for a quadratic f1 and saves half of the evaluations. No
    /// certificate rests on it, and the step stands only if φ falls.
    fn extrapolate(
        &mut self,
        y: &Rc<Self::Point>,
        beta: f64,
        previous: Rc<Self::Point>,
    ) -> Result<Option<Self::Anchor>>;

    /// Decomposes W − t∇f1(W), lets `inner` replace its spectrum, and composes the result.
    fn step(&mut self, w: &Self::Anchor, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<Self::Point>>;

    /// A point no worse than the one that a step of length t gave, by any cheaper means than another step.
    /// Long work asks `must_end` as it goes.
    fn refine(
        &mut self,
        step: Step<Self::Point>,
        _t: f64,
        _must_end: &dyn Fn() -> bool,
    ) -> Result<Refinement<Self::Point>> {
        Ok(step.point.into())
    }

    /// The factor by which a relative error in the point enters ∇f1, if f1 knows that better than its curvature tells.
    fn sensitivity(&self, _point: &Self::Point) -> Option<f64> {
        None
    }

    /// The point's residual. It has no effect on later steps, except through the random numbers that it draws.
    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Verdict>;

    /// Makes the next step, which is from a point of this rank, try the directions that a verdict found.
    fn steer(&mut self, _rank: usize, _growth: &Growth) {}

    /// A certified point's residual in the user's units, where those are not the solve's. It is no larger.
    fn residual_in_own_units(&self, _point: &Self::Point) -> Option<f64> {
        None
    }

    /// Each variable in the form that results hold, with the tail that the point's verdict rested on.
    fn export(&self, point: Rc<Self::Point>, tail: Option<Tail>) -> Vec<Estimate>;
}
