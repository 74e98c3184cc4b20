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
    pub(super) fn of(effects: &Effects, observations: &Observations) -> Self {
        let (short, long) = (effects.short.clone(), effects.long.clone());
        let (rows, cols) = if observations.is_tall() { (long, short) } else { (short, long) };
        Self { mean: effects.mean, rows, cols }
    }

    /// The baseline at an entry. A row or column that was never seen adds nothing.
    pub fn at(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        self.mean + row.map_or(0.0, |i| self.rows[i]) + col.map_or(0.0, |j| self.cols[j])
    }

    /// The observations less the baseline.
    pub(super) fn remove_from(&self, observations: &Observations) -> Result<Observations> {
        if self.mean == 0.0 && self.rows.iter().chain(&self.cols).all(|&bias| bias == 0.0) {
            return Ok(observations.clone());
        }
        // What rounding leaves of a constant matrix is not worth fitting.
        let significant = |rest: f64| if rest.abs() > 1e-14 * self.mean.abs() { rest } else { 0.0 };
        observations.filter_map(|_, o| Some(significant(o.value - self.at(Some(o.row), Some(o.col)))))
    }
}
