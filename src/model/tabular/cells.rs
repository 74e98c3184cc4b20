//! A table's numbers, row by row.

use crate::data::observations::Observations;
use crate::error::Result;
use crate::model::statistics::scattered;
use crate::runtime::memory::filled;

/// A gap is NaN.
#[derive(Clone)]
pub struct Cells {
    pub cols: usize,
    pub values: Vec<f64>,
}

impl Cells {
    /// Nothing but gaps.
    pub fn empty(rows: usize, cols: usize) -> Result<Self> {
        Ok(Self { cols, values: filled(f64::NAN, rows.saturating_mul(cols), "the table's cells")? })
    }

    pub fn of(observations: &Observations) -> Result<Self> {
        let mut cells = Self::empty(observations.shape().0, observations.shape().1)?;
        observations.iter().for_each(|o| cells.row_mut(o.row)[o.col] = o.value);
        Ok(cells)
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.cols
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.cols..][..self.cols]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.cols..][..self.cols]
    }

    pub fn at(&self, row: usize, col: usize) -> f64 {
        self.values[row * self.cols + col]
    }

    /// The values of a column that are no gaps.
    pub fn known(&self, col: usize) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().skip(col).step_by(self.cols).copied().filter(|value| !value.is_nan())
    }

    /// The rows that have a value in a column, rising.
    pub fn rows_with(&self, col: usize) -> Vec<usize> {
        (0..self.rows()).filter(|&row| !self.at(row, col).is_nan()).collect()
    }

    /// These rows, in this order.
    pub fn chosen(&self, rows: &[usize]) -> Result<Self> {
        let mut chosen = Self::empty(rows.len(), self.cols)?;
        rows.iter().enumerate().for_each(|(k, &row)| chosen.row_mut(k).copy_from_slice(self.row(row)));
        Ok(chosen)
    }
}

/// Up to `most` of the indices below `count`, rising.
pub fn spread(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    let mut indices: Vec<usize> = (0..most).map(|k| scattered(k, count)).collect();
    indices.sort_unstable();
    indices.dedup();
    indices
}
