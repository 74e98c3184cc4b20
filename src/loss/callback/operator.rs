//! The user's f1 as an operator: its value at factors, and products with its gradient there. X never exists.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use faer::MatRef;

use crate::error::{Error, Result};
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, symmetric_part};
use crate::loss::interface::{Evaluation, Loss};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// X = U diag(s) Vᵀ, as the operator form of f1 is given it. For a Hermitian X that is U diag(s) V*, and U and V hold
/// (real, imaginary) pairs.
///
/// U and V are stored column by column, with one column for each value of s, which may be empty. They need not be
/// orthonormal, and s may have any order and signs.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Factors<'a> {
    /// U.
    pub u: &'a [f64],
    /// s.
    pub s: &'a [f64],
    /// V.
    pub v: &'a [f64],
}

/// A product with G = ∇f1 that the operator form is asked for. G is taken where the value was last asked for.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct GradientProduct<'a> {
    /// Whether Gᵀ·block is wanted, or for a Hermitian X the conjugate transpose, and not G·block.
    pub transposed: bool,
    /// The block's number of columns, which is 1 or more.
    pub width: usize,
    /// The block, column by column.
    pub block: &'a [f64],
}

type FactorsFn<'a> = dyn Fn(Factors<'_>) -> Result<f64> + 'a;
type ProductFn<'a> = dyn Fn(GradientProduct<'_>, &mut [f64]) -> Result<()> + 'a;

/// The two callbacks of the operator form.
pub struct OperatorCallbacks<'a> {
    /// f1.
    pub value: Box<FactorsFn<'a>>,
    /// Adds the product to an array of zeros.
    pub product: Box<ProductFn<'a>>,
}

/// The operator form, for one solve.
#[derive(Clone)]
pub struct OperatorLoss<'a> {
    callbacks: &'a OperatorCallbacks<'a>,
    geometry: &'a Geometry,
    /// The point whose gradient the callbacks hold.
    current: Rc<RefCell<Weak<Spectral>>>,
}

impl<'a> OperatorLoss<'a> {
    /// A loss that has not been evaluated yet.
    pub fn new(callbacks: &'a OperatorCallbacks<'a>, geometry: &'a Geometry) -> Self {
        Self { callbacks, geometry, current: Rc::default() }
    }

    fn value(&self, x: &Rc<Spectral>) -> Result<f64> {
        let u = x.u.to_column_major();
        let v = x.v.to_column_major();
        if [&*u, &x.s, &v].into_iter().any(|values| vector::first_not_finite(values).is_some()) {
            return Err(Error::Overflow("a factor overflowed; scale the problem down".into()));
        }
        // A call that fails may leave the callbacks between two points.
        self.current.take();
        let value = (self.callbacks.value)(Factors { u: &u, s: &x.s, v: &v })?;
        self.current.replace(Rc::downgrade(x));
        Ok(value)
    }

    fn product(&self, orientation: Orientation, block: &Panel) -> Result<Panel> {
        let (rows, _) = orientation.order(self.geometry.factor_rows());
        let width = block.cols();
        let mut out = Buffer::zeros(rows * width);
        if width > 0 {
            let transposed = orientation == Orientation::Transposed;
            (self.callbacks.product)(GradientProduct { transposed, width, block: &block.to_column_major() }, &mut out)?;
        }
        Ok(Panel::copy_of(MatRef::from_column_major_slice(&out, rows, width)))
    }
}

impl Loss for OperatorLoss<'_> {
    fn evaluate<'s>(&self, _: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        Ok(Evaluation::new(self.value(x)?, OperatorGradient { loss: self.clone(), x: x.clone() }))
    }
}

struct OperatorGradient<'a> {
    loss: OperatorLoss<'a>,
    x: Rc<Spectral>,
}

impl Gradient for OperatorGradient<'_> {
    fn times(&self, _: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        let loss = &self.loss;
        if loss.current.borrow().as_ptr() != Rc::as_ptr(&self.x) {
            loss.value(&self.x)?;
        }
        if loss.geometry.has_eigenvalues() {
            return symmetric_part(|orientation| loss.product(orientation, block));
        }
        loss.product(orientation, block)
    }
}
