//! How a point is stored, decomposed and certified. The solvers are written once, against [`Space`].

mod certificate;
mod dense;
mod estimate;
mod factored;
mod frame;
mod geometry;
mod lifted;
mod spare;
mod sweep;

pub use dense::{Dense, DensePoint, Linearised};
pub use estimate::{Estimate, Spectral};
pub use factored::{Factored, FactoredPoint};
pub use frame::{Basis, Frame};
pub use geometry::{Geometry, Structure};
pub use lifted::{Lifted, LiftedPoint, Scales, leading_vectors};

use std::cell::Cell;
use std::rc::Rc;

use crate::Result;
use crate::linalg::Threads;
use crate::penalty::{Inner, Regulariser};

/// The work done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Outer iterations.
    pub iterations: u64,
    /// Iterations of inner solvers and line searches.
    pub inner_iterations: u64,
    /// Evaluations of f1 with its gradient.
    pub evaluations: u64,
    /// Decompositions, whole or partial.
    pub decompositions: u64,
    /// Factored sweeps, kept or not.
    pub sweeps: u64,
}

/// What the spaces of one solve share.
pub struct Context {
    /// The threads.
    pub threads: Threads,
    /// The seed of every random choice.
    pub seed: u64,
    /// The work done so far.
    pub counts: Cell<Counts>,
}

impl Context {
    /// A context in which no work has been done.
    pub fn new(threads: usize, seed: u64) -> Self {
        Self { threads: Threads::new(threads), seed, counts: Cell::default() }
    }

    /// Updates the counts.
    pub fn count(&self, update: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        update(&mut counts);
        self.counts.set(counts);
    }
}

/// What a solver needs to know of a point.
#[derive(Debug, Clone)]
pub struct Summary {
    /// φ.
    pub objective: f64,
    /// A bound on the rounding error in φ.
    pub noise: f64,
    /// The spectrum, in the order that a decomposition gives; trailing zeros may be left out.
    pub spectrum: Vec<f64>,
    /// ‖∇f1‖.
    pub gradient_norm: f64,
}

impl Summary {
    /// From f1, ‖∇f1‖, the spectrum, and g with the size of its terms.
    pub fn new(f1: f64, gradient_norm: f64, spectrum: Vec<f64>, (g, size): (f64, f64)) -> Self {
        // Rounding X moves f1 by about ε‖∇f1‖‖X‖.
        let noise = 8.0 * f64::EPSILON * (f1.abs() + size + gradient_norm * crate::linalg::vector::norm(&spectrum));
        Self { objective: f1 + g, noise, spectrum, gradient_norm }
    }

    /// The number of nonzeros in the spectrum.
    pub fn rank(&self) -> usize {
        self.spectrum.iter().filter(|&&value| value != 0.0).count()
    }
}

/// Refuses a gradient that is not zero, if the `size` of its terms is so small that squares would underflow.
fn require_scale(size: f64, gradient: &[f64]) -> Result<()> {
    match size < 1e-135 && crate::linalg::vector::largest(gradient) > 0.0 {
        true => Err(crate::Error::Numerical("the squares in f1 underflow; scale the data or the weights up".into())),
        false => Ok(()),
    }
}

/// What is known of a point's residual.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Residual {
    /// Some member of ∇f1 + ∇f2 + ∂h is no longer than this.
    Certified(f64),
    /// No member is shorter than this.
    AtLeast(f64),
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

/// Given g and the spectrum c of W − t∇f1(W), solves the vector subproblem.
pub type InnerSolver<'a> = dyn FnMut(&Regulariser<'_>, &[f64]) -> Result<Inner> + 'a;

/// A way to store and decompose points.
pub trait Space {
    /// An iterate, with f1 evaluated there.
    type Point: AsRef<Summary>;
    /// A point W to step from, with ∇f1(W).
    type Anchor;

    /// f2ⱽ + hⱽ.
    fn regulariser(&self) -> &Regulariser<'_>;

    /// W = Y, or W = Y + β(Y − Y_prev) when given β and Y_prev.
    fn anchor(&mut self, y: &Rc<Self::Point>, momentum: Option<(f64, Rc<Self::Point>)>) -> Result<Self::Anchor>;

    /// Decomposes W − t∇f1(W), lets `inner` replace its spectrum, and composes the result.
    fn step(&mut self, w: &Self::Anchor, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<Self::Point>>;

    /// A point no worse than `point`, by any cheaper means than a step.
    fn polish(&mut self, point: Rc<Self::Point>) -> Result<Rc<Self::Point>> {
        Ok(point)
    }

    /// The point's residual.
    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Residual>;

    /// The point, in the form that results hold.
    fn export(&self, point: Rc<Self::Point>) -> Estimate;
}
