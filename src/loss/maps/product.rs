//! The map A X Bᵀ, which acts on the factors of X: its image is (AU) diag(s) (B̄V)*.

use std::sync::Arc;

use faer::Mat;

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::gradient::{Gradient, KeptGradient, symmetric_part};
use crate::loss::maps::action::Action;
use crate::loss::metric::Eigenbasis;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A or B̄, as a block of the field of X. Without a matrix it is the identity.
#[derive(Clone)]
pub struct Multiplier {
    /// The field.
    pub field: Field,
    /// The matrix.
    pub matrix: Option<Arc<Mat<f64>>>,
}

impl Multiplier {
    /// self·block.
    pub fn times(&self, threads: &Threads, block: &Panel) -> Panel {
        let times = |matrix: &Mat<f64>| self.field.apply(threads, matrix.as_ref(), block);
        self.matrix.as_deref().map_or_else(|| block.clone(), times)
    }

    /// self*·block.
    pub fn adjoint_times(&self, threads: &Threads, block: &Panel) -> Panel {
        let times = |matrix: &Mat<f64>| self.field.apply_adjoint(threads, matrix.as_ref(), block);
        self.matrix.as_deref().map_or_else(|| block.clone(), times)
    }

    /// self*·self.
    pub fn gram(&self, threads: &Threads) -> Self {
        let gram = |matrix: &Mat<f64>| Arc::new(self.field.gram(threads, matrix.as_ref()));
        Self { field: self.field, matrix: self.matrix.as_deref().map(gram) }
    }

    /// Whether it has fewer rows than columns, so that its Gram matrix is the larger of the two.
    pub fn is_wide(&self) -> bool {
        self.matrix.as_ref().is_some_and(|matrix| matrix.nrows() < self.field.doubles() * matrix.ncols())
    }

    /// The eigenbasis of self*·self.
    pub fn eigenbasis(&self, threads: &Threads) -> Result<Option<Eigenbasis>> {
        let of_matrix = |matrix: &Mat<f64>| Eigenbasis::of_product(threads, self.field, matrix.as_ref());
        self.matrix.as_deref().map(of_matrix).transpose()
    }
}

/// A map of A X Bᵀ.
pub struct ProductMap {
    /// A and B̄.
    pub sides: (Multiplier, Multiplier),
    /// What is taken of the product: all of it, or some entries.
    pub outer: Box<dyn Action>,
    /// Whether X is symmetric or Hermitian.
    pub is_self_adjoint: bool,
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
