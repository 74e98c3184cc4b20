//! One side of the product A X Bᵀ.

use std::sync::Arc;

use faer::Mat;

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::panel::Panel;
use crate::loss::metric::Eigenbasis;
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
