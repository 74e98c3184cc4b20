//! S·Sᵀ in full, from the pairs of entries that share a line of the sparse matrix S.

use std::ops::Range;

use faer::Mat;

use crate::linalg::sparse::matrix::Sparse;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::{Threads, split_at_ranges};

/// Columns that are filled together. With a side of some hundreds they stay in the second-level cache.
const BAND: usize = 64;
/// Columns that one pass along a line adds to.
const AT_ONCE: usize = 4;
/// One multiply-add at a random place costs about as much as this many in a matrix product.
const PAIR_COST: usize = 10;

impl Sparse {
    /// The pairs of entries that share a line, each entry with itself too.
    pub fn pairs(&self) -> usize {
        self.starts.windows(2).map(|ends| ends[1] - ends[0]).map(|length| length * (length + 1) / 2).sum()
    }

    /// S·Sᵀ, where S has the given values times `scale`. It takes one multiply-add for each of [`Self::pairs`].
    pub fn gram(&self, threads: &Threads, values: &[f64], scale: f64) -> Mat<f64> {
        let side = self.extent;
        let mut lower = Buffer::zeros(side * side);
        let parts = if Threads::parts(PAIR_COST * self.pairs()) > 1 { side.div_ceil(BAND) } else { 1 };
        threads.map(split_at_ranges(&mut lower, Threads::ranges(side, parts), |j| j * side), |(columns, band)| {
            for line in (0..self.lines()).map(|j| self.line(j)) {
                add_line(&self.places[line.clone()], &values[line], scale, &columns, band);
            }
        });
        Mat::from_fn(side, side, |i, j| lower[i.min(j) * side + i.max(j)])
    }
}

/// Adds one line's products to these columns, on the diagonal and below it. What it leaves above is of no use.
fn add_line(places: &[u32], values: &[f64], scale: f64, columns: &Range<usize>, band: &mut [f64]) {
    let side = band.len() / columns.len();
    // Places rise along a line.
    let position = |column: usize| places.partition_point(|&place| (place as usize) < column);
    let (mut first, end) = (position(columns.start), position(columns.end));
    let column = |k: usize| (places[k] as usize - columns.start) * side;
    while first + AT_ONCE <= end {
        let targets: [_; AT_ONCE] = std::array::from_fn(|n| (column(first + n), scale * values[first + n] * scale));
        add_multiples(band, targets, &places[first..], &values[first..]);
        first += AT_ONCE;
    }
    for k in first..end {
        add_multiples(band, [(column(k), scale * values[k] * scale)], &places[k..], &values[k..]);
    }
}

/// Adds a multiple of a sparse vector to each of some columns, which are given by where they start.
#[inline(always)]
fn add_multiples<const N: usize>(band: &mut [f64], targets: [(usize, f64); N], places: &[u32], values: &[f64]) {
    for (&place, value) in places.iter().zip(values) {
        for (start, multiple) in targets {
            band[start + place as usize] += multiple * value;
        }
    }
}
