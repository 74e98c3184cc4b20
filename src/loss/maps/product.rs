//! The map A X Bᵀ, which acts on the factors of X: its image is (AU) diag(s) (B̄V)*.

use std::sync::Arc;

use faer::{Accum, Mat, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::dense::factorise::trivial_factors;
use crate::linalg::dense::product::{multiply, product};
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::gradient::{Gradient, KeptGradient, symmetric_part, write_gradient};
use crate::loss::maps::action::{Action, add_written_adjoint};
use crate::loss::maps::multiplier::Multiplier;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A map of A X Bᵀ.
pub struct ProductMap {
    /// A and B̄.
    pub sides: (Multiplier, Multiplier),
    /// What is taken of the product: all of it, or some entries.
    pub outer: Box<dyn Action>,
    /// Whether X is symmetric or Hermitian.
    pub is_self_adjoint: bool,
    /// The size of the whole product.
    pub product: Geometry,
}

impl ProductMap {
    fn matrices(&self) -> (Option<MatRef<'_, f64>>, Option<MatRef<'_, f64>>) {
        (self.sides.0.matrix.as_deref().map(Mat::as_ref), self.sides.1.matrix.as_deref().map(Mat::as_ref))
    }
}

/// out = or += left·X·rightᵀ, for a real X of this shape. An absent side is the identity.
fn write_between(
    threads: &Threads,
    sides: [Option<MatRef<'_, f64>>; 2],
    (x, (rows, cols)): (&[f64], (usize, usize)),
    (accumulate, out): (Accum, &mut [f64]),
) {
    let x = MatRef::from_column_major_slice(x, rows, cols);
    let height = sides[0].map_or(rows, |left| left.nrows());
    let out = MatMut::from_column_major_slice_mut(out, height, sides[1].map_or(cols, |right| right.nrows()));
    match sides {
        [Some(left), Some(right)] => {
            multiply(threads, out, accumulate, product(threads, left, x).as_ref(), right.transpose())
        }
        [Some(left), None] => multiply(threads, out, accumulate, left, x),
        [None, Some(right)] => multiply(threads, out, accumulate, x, right.transpose()),
        [None, None] => unreachable!("a product has a side"),
    }
}

impl Action for ProductMap {
    fn apply(&self, threads: &Threads, x: &Spectral) -> Result<Buffer> {
        let (left, right) = &self.sides;
        let product = Spectral { u: left.times(threads, &x.u), s: x.s.clone(), v: right.times(threads, &x.v) };
        self.outer.apply(threads, &product)
    }

    fn adjoint(&self, threads: &Threads, y: &[f64]) -> Result<KeptGradient> {
        let middle = self.outer.adjoint(threads, y)?.into();
        Ok(Box::new(ProductGradient { sides: self.sides.clone(), middle, is_self_adjoint: self.is_self_adjoint }))
    }

    fn apply_dense(&self, threads: &Threads, geometry: &Geometry, x: &[f64]) -> Result<Buffer> {
        if geometry.is_complex() {
            return self.apply(threads, &trivial_factors(geometry, x));
        }
        let (left, right) = self.matrices();
        let mut whole = Buffer::dirty(self.product.length());
        write_between(threads, [left, right], (x, geometry.shape()), (Accum::Replace, &mut whole));
        if self.outer.is_identity() {
            return Ok(whole);
        }
        self.outer.apply_dense(threads, &self.product, &whole)
    }

    fn write_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        if geometry.is_complex() {
            return write_gradient(threads, geometry, &*self.adjoint(threads, y)?, out);
        }
        self.add_adjoint(threads, geometry, y, out).map(|()| geometry.symmetrise(out))
    }

    fn add_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], sum: &mut [f64]) -> Result<()> {
        if geometry.is_complex() {
            return add_written_adjoint(self, threads, geometry, y, sum);
        }
        let mut middle = None;
        if !self.outer.is_identity() {
            self.outer.write_adjoint(threads, &self.product, y, middle.insert(Buffer::zeros(self.product.length())))?;
        }
        let (left, right) = self.matrices();
        let transposed = [left, right].map(|side| side.map(MatRef::transpose));
        write_between(threads, transposed, (middle.as_deref().unwrap_or(y), self.product.shape()), (Accum::Add, sum));
        Ok(())
    }

    fn sides(&self) -> Option<(f64, &(Multiplier, Multiplier))> {
        self.outer.is_identity().then_some((1.0, &self.sides))
    }

    fn adjoint_size(&self) -> usize {
        self.outer.adjoint_size()
    }
}

/// A*·middle·B̄, or its symmetric or Hermitian part.
#[derive(Clone)]
struct ProductGradient {
    sides: (Multiplier, Multiplier),
    middle: Arc<dyn Gradient + Send + Sync>,
    is_self_adjoint: bool,
}

impl Gradient for ProductGradient {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        let times = |orientation: Orientation| {
            let (left, right) = orientation.order((&self.sides.0, &self.sides.1));
            let image = self.middle.times(threads, orientation, &right.times(threads, block))?;
            Ok(left.adjoint_times(threads, &image))
        };
        if self.is_self_adjoint { symmetric_part(times) } else { times(orientation) }
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        Some(Box::new(self.clone()))
    }
}
