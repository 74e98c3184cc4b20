//! The mean and the row and column biases of observed entries.

use crate::data::observations::Observations;
use crate::error::Result;
use crate::loss::entries::effects::Effects;

/// The baseline mean + row bias + column bias.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Biases {
    /// What every entry gets.
    pub mean: f64,
    /// One for each row; zero for an empty one.
    pub rows: Vec<f64>,
    /// One for each column; zero for an empty one.
    pub cols: Vec<f64>,
}

impl Biases {
    /// The effects that were fitted to these observations.
    pub(crate) fn of(effects: &Effects, observations: &Observations) -> Self {
        // Complex entries have no effects, but room for those of each part.
        let short = effects.short[..effects.short.len() / observations.field().doubles()].to_vec();
        let long = effects.long.clone();
        let (rows, cols) = if observations.is_tall() { (long, short) } else { (short, long) };
        Self { mean: effects.mean, rows, cols }
    }

    /// The baseline at an entry. A row or column that was never seen adds nothing.
    pub fn at(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        self.mean + row.map_or(0.0, |i| self.rows[i]) + col.map_or(0.0, |j| self.cols[j])
    }

    /// The same at a seen entry. For a symmetric matrix it is summed in one order for both mirror images.
    pub(crate) fn at_place(&self, is_symmetric: bool, row: usize, col: usize) -> f64 {
        let (row, col) = if is_symmetric { (row.max(col), row.min(col)) } else { (row, col) };
        self.at(Some(row), Some(col))
    }

    /// The observations less the baseline.
    pub(crate) fn remove_from(&self, observations: &Observations) -> Result<Observations> {
        if self.mean == 0.0 && self.rows.iter().chain(&self.cols).all(|&bias| bias == 0.0) {
            return Ok(observations.clone());
        }
        // What rounding leaves of a constant matrix is not worth fitting.
        let significant = |rest: f64| if rest.abs() > 1e-14 * self.mean.abs() { rest } else { 0.0 };
        let rest = observations
            .filter_map(|_, o| Some(significant(o.value - self.at_place(observations.is_mirrored(), o.row, o.col))))?;
        Ok(rest.still_mirrored(observations))
    }
}
