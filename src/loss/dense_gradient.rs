//! A gradient that is stored in full.

use std::sync::Arc;

use faer::{Accum, MatRef, c64};

use crate::error::Result;
use crate::linalg::dense::complex;
use crate::linalg::dense::product::product;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, ROW_SAMPLE, is_worth_sampling};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A real G or Gᵀ, column by column.
#[derive(Clone)]
pub struct DenseGradient {
    /// The entries.
    pub values: Arc<Buffer>,
    /// The length of a stored column.
    pub column_length: usize,
    /// Which of G and Gᵀ is stored.
    pub stored: Orientation,
}

impl DenseGradient {
    fn view(&self, orientation: Orientation) -> MatRef<'_, f64> {
        let stored = MatRef::from_column_major_slice(&self.values, self.column_length, self.columns());
        if orientation == self.stored { stored } else { stored.transpose() }
    }

    fn columns(&self) -> usize {
        self.values.len() / self.column_length
    }
}

/// matrix·block.
fn panel_product(threads: &Threads, matrix: MatRef<'_, f64>, block: &Panel) -> Panel {
    if matrix.nrows() <= matrix.ncols() {
        return Panel::copy_of(product(threads, matrix, block.view()).as_ref());
    }
    let mut image = Panel::dirty(matrix.nrows(), block.cols());
    image.multiply(threads, Accum::Replace, matrix, block.view());
    image
}

impl Gradient for DenseGradient {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        Ok(panel_product(threads, self.view(orientation), block))
    }

    fn times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        let image = product(threads, self.view(orientation), MatRef::from_column_major_slice(x, x.len(), 1));
        Ok(image.col_as_slice(0).to_vec())
    }

    fn gram_times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        if orientation != self.stored {
            return self.times_vector(threads, orientation, &self.times_vector(threads, self.stored, x)?);
        }
        // Each column is used twice while it is in the cache.
        let length = self.column_length;
        let parts = Threads::ranges(self.columns(), threads.useful(vector::ENTRY_COST * self.values.len()));
        Ok(vector::total(threads.map(parts, |columns| {
            let mut sum = vec![0.0; length];
            for column in self.values[columns.start * length..columns.end * length].chunks_exact(length) {
                vector::add_scaled(&mut sum, vector::dot(column, x), column);
            }
            sum
        })))
    }

    fn leading_rows(&self, _: &Threads, orientation: Orientation, block: &Panel) -> Option<Panel> {
        let matrix = self.view(orientation);
        let sample = || panel_product(&Threads::new(1), matrix.subrows(0, matrix.nrows().div_ceil(ROW_SAMPLE)), block);
        is_worth_sampling(self.values.len() * block.cols()).then(sample)
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        Some(vector::norm_on(threads, &self.values))
    }

    fn detached(&self, _: &Threads) -> Option<Box<dyn Gradient + Send + Sync>> {
        Some(Box::new(self.clone()))
    }
}

/// A Hermitian G, column by column, as (real, imaginary) pairs.
#[derive(Clone)]
pub struct HermitianGradient(pub Arc<Buffer>);

impl Gradient for HermitianGradient {
    fn times(&self, _: &Threads, _: Orientation, block: &Panel) -> Result<Panel> {
        let n = block.rows() / 2;
        let matrix = MatRef::<c64>::from_column_major_slice(bytemuck::cast_slice(&self.0), n, n);
        let image = complex::times(matrix, Field::Complex.unpack(block.view()).as_ref());
        Ok(Panel::copy_of(Field::Complex.pack(image.as_ref()).as_ref()))
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        Some(vector::norm_on(threads, &self.0))
    }

    fn detached(&self, _: &Threads) -> Option<Box<dyn Gradient + Send + Sync>> {
        Some(Box::new(self.clone()))
    }
}
