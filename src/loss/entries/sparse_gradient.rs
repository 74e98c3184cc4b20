//! A gradient that is zero except at some entries.

use std::sync::Arc;

use faer::Mat;

use crate::error::Result;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, KeptGradient, ROW_SAMPLE, gram_by_products, is_worth_sampling, symmetric_part};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// In a product with GGᵀ, an entry takes as long as this many multiply-adds of forming it.
const PAIRS_PER_ENTRY: f64 = 6.0;

/// G, from one value for each entry of a pattern.
#[derive(Clone)]
pub struct SparseGradient {
    /// The places of the entries. Its own values are not used.
    pub pattern: Arc<Sparse>,
    /// The orientation in which the pattern's lines are the columns of G.
    pub stored: Orientation,
    /// The value of each entry.
    pub values: Arc<Buffer>,
    /// Whether G is the symmetric part of that matrix.
    pub symmetrised: bool,
}

impl SparseGradient {
    fn plain_times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Panel {
        if orientation == self.stored {
            self.pattern.scatter(threads, &self.values, block)
        } else {
            self.pattern.gather(threads, &self.values, block)
        }
    }

    /// Whether the kernels that pass over the entries once serve this orientation.
    fn is_stored_as(&self, orientation: Orientation) -> bool {
        orientation == self.stored && !self.symmetrised
    }

    /// Σ Sᵢⱼ·Sⱼᵢ, for the stored square matrix S.
    fn overlap_with_transpose(&self) -> f64 {
        let pattern = &*self.pattern;
        let mirrored = |line: usize, place: usize| {
            let entries = pattern.line(place);
            let found = pattern.places[entries.clone()].binary_search(&(line as u32));
            found.map_or(0.0, |k| self.values[entries.start + k])
        };
        pattern.entries().zip(self.values.iter()).map(|((line, place, ..), value)| value * mirrored(line, place)).sum()
    }
}

impl Gradient for SparseGradient {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        if self.symmetrised {
            return symmetric_part(|orientation| Ok(self.plain_times(threads, orientation, block)));
        }
        Ok(self.plain_times(threads, orientation, block))
    }

    fn gram_times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        if self.is_stored_as(orientation) {
            return Ok(self.pattern.gram_times_panel(threads, &self.values, block));
        }
        self.times(threads, orientation, &self.times(threads, orientation.flipped(), block)?)
    }

    fn gram_times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        if self.is_stored_as(orientation) {
            return Ok(self.pattern.gram_times(threads, &self.values, x));
        }
        self.times_vector(threads, orientation, &self.times_vector(threads, orientation.flipped(), x)?)
    }

    fn gram(&self, threads: &Threads, orientation: Orientation, side: usize, scale: f64) -> Result<Mat<f64>> {
        if self.is_stored_as(orientation) {
            return Ok(self.pattern.gram(threads, &self.values, scale));
        }
        gram_by_products(self, threads, orientation, side, scale)
    }

    fn gram_cost(&self, _: &Threads, orientation: Orientation, more: f64) -> f64 {
        if !self.is_stored_as(orientation) {
            return f64::INFINITY;
        }
        (self.pattern.pairs() as f64 + more) / (PAIRS_PER_ENTRY * self.values.len() as f64)
    }

    fn leading_rows(&self, _: &Threads, orientation: Orientation, block: &Panel) -> Option<Panel> {
        let pays = self.is_stored_as(orientation.flipped()) && is_worth_sampling(self.values.len() * block.cols());
        pays.then(|| self.pattern.gather_some(&self.values, block, self.pattern.balanced(ROW_SAMPLE, 1).swap_remove(0)))
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        let norm = vector::norm_on(threads, &self.values);
        if !self.symmetrised {
            return Some(norm);
        }
        // The two terms cancel for a matrix that is nearly skew, and no bound may rest on what is left.
        let rounding = 8.0 * f64::EPSILON * norm * norm;
        Some((0.5 * (norm * norm + self.overlap_with_transpose())).max(rounding).sqrt())
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        Some(Box::new(self.clone()))
    }
}
