//! A gradient that is stored in full.

use std::sync::Arc;

use faer::MatRef;

use crate::error::Result;
use crate::linalg::dense::product::product;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::{Panel, panel_product};
use crate::linalg::partial_sums::{parts_for, sum_parts};
use crate::linalg::vector;
use crate::loss::complex_gradient::in_field;
use crate::loss::gradient::{Gradient, KeptGradient, ROW_SAMPLE, is_worth_sampling};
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
        let parts = Threads::ranges(self.columns(), parts_for(vector::ENTRY_COST * self.values.len(), length));
        let mut total = vec![0.0; length];
        sum_parts(threads, parts, &mut total, |columns, sum| {
            for column in self.values[columns.start * length..columns.end * length].chunks_exact(length) {
                vector::add_scaled(sum, vector::dot(column, x), column);
            }
        });
        Ok(total)
    }

    fn leading_rows(&self, _: &Threads, orientation: Orientation, block: &Panel) -> Option<Panel> {
        let matrix = self.view(orientation);
        let sample = || panel_product(&Threads::new(1), matrix.subrows(0, matrix.nrows().div_ceil(ROW_SAMPLE)), block);
        is_worth_sampling(self.values.len() * block.cols()).then(sample)
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        Some(vector::norm_on(threads, &self.values))
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        Some(Box::new(self.clone()))
    }
}

/// A gradient that is stored as X is.
pub fn in_full(geometry: &Geometry, values: Arc<Buffer>) -> KeptGradient {
    let stored = DenseGradient { values, column_length: geometry.stored_rows(), stored: Orientation::Plain };
    in_field(geometry.field(), stored)
}
