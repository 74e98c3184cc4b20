//! Panels in single precision, for work whose result is checked in double precision.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// A row-major matrix of `f32`, whose rows are padded to whole cache lines.
#[derive(Clone)]
pub struct Single {
    /// Two entries to each of its own.
    storage: Panel,
}

impl Single {
    /// The matrix whose rows `write` fills in. It is given each row's index, and the padding is zero.
    pub fn from_rows(threads: &Threads, rows: usize, cols: usize, write: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut storage = Panel::dirty(rows, cols.div_ceil(2));
        storage.for_each_row(threads, |i, row| {
            let (used, padding) = cast_slice_mut::<_, f32>(row).split_at_mut(cols);
            write(i, used);
            padding.fill(0.0);
        });
        Self { storage }
    }

    /// panel·diag(scales).
    pub fn rounded(threads: &Threads, panel: &Panel, scales: &[f64]) -> Self {
        Self::from_rows(threads, panel.rows(), panel.cols(), |i, row| write_rounded(row, panel.row(i), scales))
    }

    /// Zeros, in the same shape.
    pub fn zeroed(&self) -> Self {
        Self { storage: Panel::zeros(self.storage.rows(), self.storage.cols()) }
    }

    /// The distance between rows.
    pub fn stride(&self) -> usize {
        2 * self.storage.stride()
    }

    /// One row, with its padding.
    pub fn row(&self, i: usize) -> &[f32] {
        cast_slice(self.storage.row(i))
    }

    /// All rows, with their padding.
    pub fn data(&self) -> &[f32] {
        cast_slice(self.storage.data())
    }

    /// All rows, with their padding, which must stay zero.
    pub fn data_mut(&mut self) -> &mut [f32] {
        cast_slice_mut(self.storage.data_mut())
    }

    /// Calls `task` with the index of each row and the row, padding included.
    pub fn for_each_row(&mut self, threads: &Threads, task: impl Fn(usize, &mut [f32]) + Sync) {
        self.storage.for_each_row(threads, |i, row| task(i, cast_slice_mut(row)));
    }

    /// The rows as a kernel's table reads them.
    pub(super) fn storage(&self) -> &Panel {
        &self.storage
    }
}

/// out = values·diag(scales).
pub fn write_rounded(out: &mut [f32], values: &[f64], scales: &[f64]) {
    out.iter_mut().zip(values.iter().zip(scales)).for_each(|(out, (value, scale))| *out = (value * scale) as f32);
}

/// Factors that give columns with about these mean squares a size of 1.
pub fn column_units(squares: &[f64]) -> Vec<f64> {
    /// A column that a sample all but missed must not be blown up.
    const LEAST_SHARE: f64 = 1e-20;
    let floor = LEAST_SHARE * vector::largest(squares);
    squares.iter().map(|square| square.max(floor).sqrt().recip()).collect()
}
