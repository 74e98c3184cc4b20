//! The entries at which a callback's gradient has ever been nonzero, while they are few, as for a loss on some of the entries.

use std::sync::Arc;

use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// They are few if they are at most one in this many.
const SPARSE_ONE_IN: usize = 8;

/// The entries. They only ever grow, so two sets of the same size are the same.
pub(super) struct Support {
    /// In lines by column.
    pub pattern: Arc<Sparse>,
    /// Their positions in the array, rising.
    positions: Vec<usize>,
}

impl Support {
    /// These positions, in an array with so many columns of this length.
    pub fn new(positions: Vec<usize>, (extent, cols): (usize, usize)) -> Self {
        let starts = (0..=cols).map(|col| positions.partition_point(|&position| position < col * extent)).collect();
        let places = positions.iter().map(|position| (position % extent) as u32).collect();
        let pattern = Sparse { extent, starts, places, values: vec![0.0; positions.len()], weights: Vec::new() };
        Self { pattern: Arc::new(pattern), positions }
    }

    /// An array's values there.
    pub fn gather(&self, array: &[f64]) -> Buffer {
        let mut values = Buffer::dirty(self.positions.len());
        values.iter_mut().zip(&self.positions).for_each(|(value, &position)| *value = array[position]);
        values
    }

    /// Takes a gradient's values there, after adding any new nonzeros, and leaves zeros. If they would be too many, it gives
    /// none, and leaves the gradient as it is.
    pub fn take(&mut self, threads: &Threads, gradient: &mut [f64]) -> Option<Buffer> {
        let nonzeros = |values: &[f64]| values.iter().map(|&value| u32::from(value != 0.0)).sum::<u32>() as f64;
        let mut values = self.gather(gradient);
        let [count] = vector::sum_over_runs(threads, gradient.len(), |run| [nonzeros(&gradient[run])]);
        let added = count - values.chunks(vector::RUN).map(nonzeros).sum::<f64>();
        if self.positions.len() + added as usize > gradient.len() / SPARSE_ONE_IN {
            return None;
        }
        if added > 0.0 {
            let mut positions = std::mem::take(&mut self.positions);
            positions.extend((0..gradient.len()).filter(|&position| gradient[position] != 0.0));
            positions.sort();
            positions.dedup();
            *self = Self::new(positions, (self.pattern.extent, self.pattern.lines()));
            values = self.gather(gradient);
        }
        self.positions.iter().for_each(|&position| gradient[position] = 0.0);
        Some(values)
    }
}
