//! The mean and the row and column biases of observed entries.

use crate::data::observations::Observations;
use crate::error::Result;
use crate::loss::entries::effects::Effects;
use crate::options::values::Center;
use crate::runtime::memory::filled;

/// Under a given weight, each bias is fitted before X, and shrunk as if its row or column had this many more
/// observations, all at the mean. That is the problem of version 1.0.
pub(crate) const SHRINKAGE: f64 = 5.0;
const ROUNDS: usize = 20;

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
    fn zero((rows, cols): (usize, usize)) -> Result<Self> {
        Ok(Self { mean: 0.0, rows: filled(0.0, rows, "the biases")?, cols: filled(0.0, cols, "the biases")? })
    }

    /// The effects that were fitted to these observations.
    pub(super) fn of(effects: &Effects, observations: &Observations) -> Self {
        let (short, long) = (effects.short.clone(), effects.long.clone());
        let (rows, cols) = if observations.is_tall() { (long, short) } else { (short, long) };
        Self { mean: effects.mean, rows, cols }
    }

    /// Ridge regression, by alternating between the columns and the rows.
    pub(super) fn fit(observations: &Observations, center: Center) -> Result<Self> {
        let (sparse, mut biases) = (observations.sparse(), Self::zero(observations.shape())?);
        let total: f64 = (0..sparse.count()).map(|k| sparse.weight(k)).sum();
        if total == 0.0 || center == Center::None {
            return Ok(biases);
        }
        let mean_above =
            |base: f64| (0..sparse.count()).map(|k| sparse.weight(k) / total * (sparse.values[k] - base)).sum::<f64>();
        let rough = mean_above(0.0);
        let mean = rough + mean_above(rough);
        let prior = SHRINKAGE * total / sparse.count() as f64;
        let Self { rows, cols, .. } = &mut biases;
        let (long, short) = if observations.is_tall() { (rows, cols) } else { (cols, rows) };
        let mut sums = filled((0.0, 0.0), short.len(), "the biases")?;
        for _ in 0..ROUNDS {
            sums.fill((0.0, prior));
            for (j, bias) in long.iter_mut().enumerate() {
                let entries =
                    || sparse.line(j).map(|k| (sparse.places[k] as usize, sparse.values[k] - mean, sparse.weight(k)));
                let (sum, mass) =
                    entries().fold((0.0, prior), |(sum, mass), (i, value, w)| (sum + w * (value - short[i]), mass + w));
                *bias = sum / mass;
                entries().for_each(|(i, value, w)| sums[i] = (sums[i].0 + w * (value - *bias), sums[i].1 + w));
            }
            short.iter_mut().zip(&sums).for_each(|(bias, (sum, mass))| *bias = sum / mass);
        }
        Ok(Self { mean, ..biases })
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
