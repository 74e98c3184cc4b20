//! The mean and the row and column biases of observed entries.

use crate::data::observations::Observations;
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
}
