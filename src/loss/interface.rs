//! What the solvers ask of a loss: its value at factors, and its gradient there as an operator.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::dense::factorise::trivial_factors;
use crate::linalg::geometry::Geometry;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::gradient::{Gradient, write_gradient};
use crate::loss::metric::Metric;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// Columns that a product with a stored gradient handles in about the time of one.
const BLOCK_WIDTH: usize = 8;

/// f1 at a point.
pub struct Evaluation<'a> {
    /// The value.
    pub value: f64,
    /// The gradient.
    pub gradient: Box<dyn Gradient + 'a>,
    /// Whatever the loss's own accelerators want to remember of the point.
    pub memo: Vec<Arc<Buffer>>,
    /// The point itself, for a loss that keeps nothing else of it.
    pub x: Option<Rc<Spectral>>,
    /// The rounding errors of the value and of the gradient, where they exceed what their own sizes suggest.
    pub rounding: (f64, f64),
    /// For a sum of which another loss is a part, the evaluation of that loss.
    pub part: Option<Rc<Evaluation<'a>>>,
    /// The effects at the point, for a loss that has them as a second variable.
    pub effects: Option<Rc<Effects>>,
}

impl<'a> Evaluation<'a> {
    /// The effects of a [`Joint`] loss.
    pub fn effects(&self) -> &Rc<Effects> {
        self.effects.as_ref().expect("a joint loss's evaluations keep their effects")
    }

    /// An evaluation with nothing more to it.
    pub fn new(value: f64, gradient: impl Gradient + 'a) -> Self {
        Self::boxed(value, Box::new(gradient))
    }

    /// The same, for a gradient of any type.
    pub fn boxed(value: f64, gradient: Box<dyn Gradient + 'a>) -> Self {
        Self { value, gradient, memo: Vec::new(), x: None, rounding: (0.0, 0.0), part: None, effects: None }
    }
}

/// f1. Only [`Self::evaluate`] is required; the rest makes a solve faster. It runs on the calling thread, and may fail.
pub trait Loss {
    /// f1 at U diag(s) V*. The factors need not be orthonormal, nor s positive. For eigenvalues, the product is
    /// symmetric or Hermitian, and so must the gradient be. An infinite value is [`Error::Overflow`].
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's;

    /// f1 at a matrix stored in full. The gradient, if it is wanted, arrives as zeros.
    fn evaluate_dense(
        &self,
        threads: &Threads,
        geometry: &Geometry,
        x: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        let at = self.evaluate(threads, &Rc::new(trivial_factors(geometry, x)))?;
        gradient.map_or(Ok(()), |out| write_gradient(threads, geometry, &*at.gradient, out))?;
        Ok(at.value)
    }

    /// M₁, if it is known. It is positive.
    fn upper_curvature(&self) -> Option<f64> {
        None
    }

    /// The doubles that one evaluation holds.
    fn evaluation_size(&self) -> usize {
        0
    }

    /// The doubles that all its evaluations share.
    fn shared_size(&self) -> usize {
        0
    }

    /// How many columns a product with the gradient handles in about the time of one.
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    /// The shortcuts of a loss that sees X only through linear measurements that it remembers.
    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        None
    }

    /// Whether an evaluation forms X, so that a refinement's evaluations cost as much as steps do.
    fn forms_x(&self) -> bool {
        false
    }

    /// Whether it curves in few directions, as a linear one does beside its constraints. Its gradient is then what bends the
    /// factors, and a step from far away would raise the rank far beyond the answer's.
    fn is_mostly_flat(&self) -> bool {
        false
    }

    /// The shape of its Hessian, if that is far from a multiple of the identity and is known.
    fn metric(&self) -> Option<&Metric> {
        None
    }

    /// Whether it has a link, and so flattens as its predictions grow.
    fn has_link(&self) -> bool {
        false
    }

    /// For such a loss, the largest magnitude of a prediction at X.
    fn largest_prediction(&self, _threads: &Threads, _x: &Spectral) -> Result<f64> {
        Ok(0.0)
    }

    /// Whether a refinement between steps saves more than it costs.
    fn is_worth_refining(&self) -> bool {
        true
    }

    /// The loss's own way to improve the factors, in place of L-BFGS.
    fn sweeper(&self) -> Option<&dyn Sweeper> {
        None
    }

    /// Its second variable, if it has one.
    fn joint<'s>(&self) -> Option<&(dyn Joint + 's)>
    where
        Self: 's,
    {
        None
    }

    /// What Newton's method needs of the loss, when sweeps are slow.
    fn hessian(&self) -> Option<&dyn Hessian> {
        None
    }
}

/// What two evaluations tell of the step between their points, W and Y.
#[derive(Clone, Copy)]
pub enum Comparison {
    /// From measurements that do not show the step's length.
    Partial {
        /// Twice the gap at Y between f1 and its linearisation at W.
        bend: f64,
        /// ⟨∇f1(W), Y⟩.
        alignment: f64,
    },
    /// From both points in full.
    Exact {
        /// ‖Y − W‖.
        length: f64,
        /// The curvature of f1 along the step, unless rounding hides it.
        curvature: Option<f64>,
    },
}

/// A loss whose evaluations remember linear measurements of X, so that it can combine them without the factors.
pub trait CachedImage {
    /// f1 at Y + β(Y − Y_prev). A callback is not called: its gradient is extrapolated, and its value is NaN.
    fn extrapolate<'s>(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's;

    /// What f1 does from W to Y.
    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison;
}

/// What a refinement is to lower: f1(ABᵀ) + ½ Σ slopeⱼ(‖aⱼ‖² + ‖bⱼ‖²), from A = U√s and B = V√s.
///
/// For a concave g that majorises φ, up to a constant, and touches it at the start.
#[derive(Clone, Copy)]
pub struct FactorProblem<'a> {
    /// The start, with orthonormal factors.
    pub x: &'a Spectral,
    /// f1 there.
    pub at: &'a Evaluation<'a>,
    /// The slope of g by the magnitude of each value.
    pub slopes: &'a [f64],
    /// The curvature of f1 that the last step allowed for.
    pub curvature: f64,
    /// Whether single precision is enough.
    pub rough: bool,
    /// 1, or more after refinements that overshot: a factor for any curvature that is only an estimate.
    pub damping: f64,
}

/// A loss that can lower a [`FactorProblem`] by its own means.
pub trait Sweeper {
    /// Better factors, which need not be orthonormal.
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral>;

    /// The same after as many sweeps as pay between two steps.
    fn sweep_repeatedly(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        _rebalance: &Rebalance<'_>,
    ) -> Result<Spectral> {
        self.sweep(threads, problem)
    }
}

/// Given any factors, gives orthonormal ones and the slopes of g there.
pub type Rebalance<'a> = dyn Fn(Spectral) -> Result<(Spectral, Vec<f64>)> + 'a;

/// A loss of X and of row and column effects. A step holds the effects at its anchor's, and a sweep moves both.
pub trait Joint {
    /// The loss of X, beside these effects.
    fn beside<'s>(&self, effects: Rc<Effects>) -> Rc<dyn Loss + 's>
    where
        Self: 's;

    /// The ridge on the effects.
    fn shrinkage(&self) -> Shrinkage;

    /// The norm of the gradient by the effects, taken as the matrix that they add to X.
    fn effects_gradient_norm(&self, threads: &Threads, at: &Evaluation<'_>) -> f64;

    /// Better factors, which need not be orthonormal, and the effects that go with them.
    fn sweep_jointly(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        rebalance: &Rebalance<'_>,
    ) -> Result<(Spectral, Effects)>;
}

/// A sum over entries, for which Newton's method can be used on the factors.
pub trait Hessian {
    /// The loss to second order at the problem's start.
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>>;
}

/// A loss on entries, to second order.
pub struct Expansion<'a> {
    /// The entries, in lines across the shorter side.
    pub entries: &'a Sparse,
    /// The derivative at each.
    pub derivatives: Arc<Buffer>,
    /// The curvature at each, 0 or more, if it is not the entry's weight.
    pub curvatures: Option<Buffer>,
}

impl Expansion<'_> {
    /// The curvature at each entry; empty when all are 1.
    pub fn curvatures(&self) -> &[f64] {
        self.curvatures.as_deref().unwrap_or(&self.entries.weights)
    }
}
