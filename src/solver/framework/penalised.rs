//! What the frameworks share: the smooth term (c/2)·dist²(g(X) + p/c, S) − ‖p‖²/(2c), for a multiplier p and a weight c. It is
//! the [`Split`] of S's indicator at g(X).

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::linalg::vector::{combine, distance, norm};
use crate::loss::terms::split::{Offset, Proximal, Split};
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::solver::framework::function::{ConstraintBounds, ConstraintFunction};
use crate::solver::method::Iteration;
use crate::solver::paper::r_acg::Moduli;
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};

/// The term. A change of p or c changes f1, and earlier points must then be evaluated anew.
pub(super) struct Penalised<'a> {
    function: &'a ConstraintFunction<'a>,
    pub multiplier: RefCell<Buffer>,
    pub weight: Cell<f64>,
    /// m and M of f1 + f2, or a guess at either.
    pub lower: f64,
    pub upper: f64,
}

/// The term at one point.
pub(super) struct Violation {
    /// g(X).
    image: Buffer,
    /// g(X) − z, for z the point of S nearest to g(X) + p/c.
    pub residual: Buffer,
    /// p + c·residual, which is normal to S at z. The term's gradient is ∇g(X) times this.
    pub multiplier: Buffer,
    pub value: f64,
    weight: f64,
}

impl<'a> Penalised<'a> {
    pub fn new(function: &'a ConstraintFunction<'a>) -> Self {
        Self {
            function,
            multiplier: RefCell::new(Buffer::zeros(function.count)),
            weight: Cell::new(0.0),
            lower: 0.0,
            upper: 0.0,
        }
    }

    fn projected(&self, image: &[f64]) -> Result<Buffer> {
        let mut nearest = Buffer::zeros(image.len());
        (self.function.project)(image, &mut nearest).map(|()| nearest)
    }

    pub fn at(&self, x: &[f64]) -> Result<Violation> {
        let (p, weight) = (self.multiplier.borrow(), self.weight.get());
        let mut image = Buffer::zeros(p.len());
        (self.function.value)(x, &mut image)?;
        let project = |shifted: &[f64]| Ok(Proximal { point: self.projected(shifted)?, value: 0.0, shift: None });
        let Split { image, nearest, multiplier, value, .. } =
            Split::new((image, Offset(None)), &p, |_| weight, project)?;
        Ok(Violation { residual: combine([(1.0, &image), (-1.0, &nearest)]), image, multiplier, value, weight })
    }

    /// The term's value, with its gradient added to `gradient`.
    pub fn add_to(&self, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let violation = self.at(x)?;
        if !violation.value.is_finite() {
            return Err(Error::Overflow("the constraint's penalty overflows; scale the problem down".into()));
        }
        if let Some(gradient) = gradient {
            let mut adjoint = Buffer::zeros(x.len());
            (self.function.pull_back)(x, &violation.multiplier, &mut adjoint)?;
            vector::add_scaled(gradient, 1.0, &adjoint);
        }
        Ok(violation.value)
    }

    /// The lower and upper curvature that the term adds, unless g is convex with respect to S, when the first is 0.
    pub fn added_curvature(&self) -> (f64, f64) {
        let ConstraintBounds { lipschitz, curvature, size } = self.function.bounds;
        let of_bending = curvature * (norm(&self.multiplier.borrow()) + self.weight.get() * size);
        (of_bending, of_bending + self.weight.get() * lipschitz * lipschitz)
    }

    /// M of f1 + f2 with the term.
    pub fn total_upper(&self) -> f64 {
        self.upper + self.added_curvature().1
    }

    /// R-ACG's inputs for a proximal subproblem: a line search from `estimate`, or without one the bound on the curvature.
    pub fn moduli(&self, lambda: f64, estimate: f64, line_search: bool) -> Moduli {
        let m = if line_search { estimate } else { 1.0 + lambda * self.total_upper() };
        Moduli { mu: 0.5, m, line_search }
    }

    /// The λ = 1/(2m) that makes a proximal subproblem strongly convex. For a convex f any will do.
    pub fn proximal_stepsize(&self) -> f64 {
        0.5 / if self.lower > 0.0 { self.lower } else { self.upper.max(1.0) }
    }

    /// The first weight that the papers take.
    pub fn usual_weight(&self) -> f64 {
        (self.upper.max(self.lower) / self.function.bounds.lipschitz.powi(2)).max(1.0)
    }

    pub fn duals(&self, violation: &Violation) -> Result<Duals> {
        Ok(Duals {
            images: Vec::new(),
            multipliers: vec![Multipliers { shape: (self.function.count, 1), values: violation.multiplier.to_vec() }],
            violation: distance(&violation.image, &self.projected(&violation.image)?),
            primal_residual: norm(&violation.residual),
            rho: violation.weight,
        })
    }
}

/// The last iterate, as a framework's next step sees it.
pub(super) struct Last<'l> {
    pub point: &'l Rc<DensePoint>,
    /// Its violation; `None` before the first step.
    pub violation: Option<&'l Violation>,
    /// The tolerance on the residual.
    pub tolerance: f64,
}

impl Last<'_> {
    pub fn is_stationary(&self) -> bool {
        self.point.residual <= self.tolerance
    }
}

/// A framework: its state, and its step.
pub(super) trait Scheme<'d> {
    /// Updates p and c from the last iterate, and finds the next. The point's certificate is for the p and c that it leaves.
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, last: Last<'_>) -> Result<Iteration<DensePoint>>;
}
