//! Statistics of each row or each column, from a sample of its known entries.

use crate::linalg::geometry::Orientation;
use crate::model::statistics::scattered;

/// A line's statistic comes from about this many of its known entries.
const SAMPLE: usize = 128;
/// The variance of the logarithm of a quantile of n normal magnitudes is about this over n.
const QUANTILE_VARIANCE: f64 = 1.3;

/// The rows of a matrix, or in the transposed orientation its columns.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    orientation: Orientation,
    count: usize,
    length: usize,
    sampled: usize,
    known_share: f64,
}

impl Axis {
    /// The rows and the columns of a matrix of which this share is known.
    pub fn both(shape: (usize, usize), known_share: f64) -> [Self; 2] {
        [Orientation::Plain, Orientation::Transposed].map(|orientation| {
            let (count, length) = orientation.order(shape);
            let sampled = length.min((SAMPLE as f64 / known_share) as usize);
            Self { orientation, count, length, sampled, known_share }
        })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The line that an entry lies in.
    pub fn of(&self, row: usize, col: usize) -> usize {
        self.orientation.order((row, col)).0
    }

    /// A statistic of each line's values, which `value` gives by row and column, with NaN for a gap.
    pub fn each(&self, value: impl Fn(usize, usize) -> f64, statistic: impl Fn(&mut Vec<f64>) -> f64) -> Vec<f64> {
        let place = |k: usize| match self.sampled == self.length {
            true => k,
            false => scattered(k, self.length),
        };
        let places: Vec<usize> = (0..self.sampled).map(place).collect();
        let mut values = Vec::with_capacity(self.sampled);
        let of_line = |line: usize| {
            let entries = places.iter().map(|&place| self.orientation.order((line, place)));
            values.clear();
            values.extend(entries.map(|(row, col)| value(row, col)).filter(|value| !value.is_nan()));
            statistic(&mut values)
        };
        (0..self.count).map(of_line).collect()
    }

    /// The standard deviation of the logarithms of the lines' positive sizes, less what chance gives.
    pub fn spread(&self, sizes: &[f64]) -> f64 {
        let logs: Vec<f64> = sizes.iter().filter(|&&size| size > 0.0).map(|size| size.ln()).collect();
        let count = logs.len().max(1) as f64;
        let mean = logs.iter().sum::<f64>() / count;
        let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / count;
        (variance - QUANTILE_VARIANCE / (self.sampled as f64 * self.known_share)).max(0.0).sqrt()
    }
}
