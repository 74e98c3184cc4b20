//! What a model keeps of its training, so that it can rank unseen columns and fit new rows.

use faer::Mat;

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::model::completion::scaling::Scaling;
use crate::runtime::memory::{filled, make_room};
use crate::runtime::threads::Threads;
use crate::space::estimate::Estimate;

const PURPOSE: &str = "recording which entries were observed";

/// For each row, the columns in which it has an observation, rising.
pub(crate) struct Seen {
    starts: Vec<usize>,
    cols: Vec<u32>,
    /// A hash of each value, by which a row is known again. A model that version 1.1 saved has none.
    pub checks: Vec<u16>,
}

/// It ignores the digits beyond single precision, which files and their readers change.
fn check(value: f64) -> u16 {
    let bits = (value as f32 + 0.0).to_bits();
    (bits ^ (bits >> u16::BITS)) as u16
}

impl Seen {
    /// No rows yet.
    pub fn new() -> Self {
        Self { starts: vec![0], cols: Vec::new(), checks: Vec::new() }
    }

    pub fn of(observations: &Observations) -> Result<Self> {
        let rows = observations.shape().0;
        // While columns are placed, `starts[i + 1]` is the next free slot of row `i`.
        let mut starts = filled(0, rows + 2, PURPOSE)?;
        observations.iter().for_each(|o| starts[o.row + 2] += 1);
        for i in 2..starts.len() {
            starts[i] += starts[i - 1];
        }
        starts.pop();
        let mut cols = filled(0, observations.count(), PURPOSE)?;
        let mut checks = filled(0, observations.count(), PURPOSE)?;
        observations.iter().for_each(|o| {
            checks[starts[o.row + 1]] = check(o.value);
            cols[starts[o.row + 1]] = o.col as u32;
            starts[o.row + 1] += 1;
        });
        Ok(Self { starts, cols, checks })
    }

    pub fn push_row(&mut self, cols: &[u32]) -> Result<()> {
        make_room(&mut self.cols, cols.len(), PURPOSE)?;
        make_room(&mut self.starts, 1, PURPOSE)?;
        self.cols.extend_from_slice(cols);
        self.starts.push(self.cols.len());
        Ok(())
    }

    /// Appends a row of another record.
    pub fn copy_row(&mut self, other: &Self, row: usize) -> Result<()> {
        make_room(&mut self.checks, other.checks_of(row).len(), PURPOSE)?;
        self.checks.extend_from_slice(other.checks_of(row));
        self.push_row(other.row(row))
    }

    pub fn checks_of(&self, row: usize) -> &[u16] {
        self.checks.get(self.starts[row]..self.starts[row + 1]).unwrap_or_default()
    }

    /// Whether `other_row` repeats all that this row has in the given columns. It may have as many entries again, such as
    /// those that had a weight of 0.
    pub fn agrees(&self, row: usize, other: &Self, other_row: usize, is_given: &[bool]) -> bool {
        let mut repeated = 0;
        for (k, col) in self.row(row).iter().enumerate().filter(|&(_, &col)| is_given[col as usize]) {
            let Ok(at) = other.row(other_row).binary_search(col) else { return false };
            if self.checks_of(row).get(k).is_some_and(|&own| own != other.checks_of(other_row)[at]) {
                return false;
            }
            repeated += 1;
        }
        other.row(other_row).len() <= if self.checks.is_empty() { repeated } else { 2 * repeated }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn count(&self) -> usize {
        self.cols.len()
    }

    pub fn row(&self, row: usize) -> &[u32] {
        &self.cols[self.starts[row]..self.starts[row + 1]]
    }
}

/// What is kept of the training.
pub(crate) struct Training {
    pub seen: Seen,
    /// R, where ½·uᵀRu is what a row u of U costs in standard units.
    pub row_ridge: Mat<f64>,
}

/// The ridge at which each row of a stationary X is the best for its own entries: diag(p′(s)·s) on the rows of the
/// standardised X's left factor, carried over to those of U. `slopes` gives p′ at that X's singular values.
pub(crate) fn row_ridge(
    estimate: &Estimate,
    scaling: Option<&Scaling>,
    slopes: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<Mat<f64>> {
    let x = factors(estimate);
    let rank = x.s.len();
    let Some(scaling) = scaling.filter(|_| rank > 0) else {
        let magnitudes: Vec<f64> = x.s.iter().map(|s| s.abs()).collect();
        let slopes = slopes(&magnitudes);
        return Ok(Mat::from_fn(rank, rank, |k, l| if k == l { slopes[k] * magnitudes[k] } else { 0.0 }));
    };
    let threads = &Threads::new(1);
    let standard = scaling.rescaled(estimate.geometry(), x, |unit| if unit > 0.0 { unit.recip() } else { 0.0 })?;
    // The side that was not scaled spans the same space in both.
    let change = if scaling.by_rows {
        let overlap = x.v.inner(threads, &standard.v);
        Mat::from_fn(rank, standard.s.len(), |k, j| x.s[k] * overlap[(k, j)] / standard.s[j])
    } else {
        x.u.inner(threads, &standard.u)
    };
    let slopes = slopes(&standard.s);
    let term = |k: usize, l: usize, j: usize| change[(k, j)] * change[(l, j)] * slopes[j] * standard.s[j];
    Ok(Mat::from_fn(rank, rank, |k, l| (0..slopes.len()).map(|j| term(k, l, j)).sum()))
}

pub(crate) fn factors(estimate: &Estimate) -> &Spectral {
    estimate.factors().expect("a completion has singular values")
}
