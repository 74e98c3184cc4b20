//! What the regressions of a sweep are fitted to. Nothing of the entries' length is stored for it.

use std::ops::Range;

use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::simd::{Real, fetch_ahead};

/// Each entry's value, less a level and the offsets of its line and its place.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    /// One for each entry.
    pub values: &'a [f64],
    /// What is taken off every value.
    pub level: f64,
    /// One for each line; empty when all are 0.
    pub by_line: &'a [f64],
    /// One for each place; likewise.
    pub by_place: &'a [f64],
}

impl<'a> Targets<'a> {
    /// The values as they are.
    pub fn plain(values: &'a [f64]) -> Self {
        Self { values, level: 0.0, by_line: &[], by_place: &[] }
    }

    #[inline(always)]
    fn of_line(&self, line: usize) -> f64 {
        self.level + self.by_line.get(line).unwrap_or(&0.0)
    }

    #[inline(always)]
    fn of_place(&self, place: u32) -> f64 {
        self.by_place.get(place as usize).copied().unwrap_or(0.0)
    }

    /// The largest magnitude in a sample.
    pub(super) fn size(&self, sparse: &Sparse) -> f64 {
        let target = |k: usize| self.values[k] - self.of_line(sparse.line_of(k)) - self.of_place(sparse.places[k]);
        sparse.sample().map(target).fold(0.0, |largest, target| target.abs().max(largest))
    }

    /// Takes `unit` times the targets off the predictions of a run of entries in one line.
    #[inline(always)]
    pub(super) fn subtract<T: Real>(
        &self,
        sparse: &Sparse,
        (line, run): (usize, Range<usize>),
        unit: f64,
        predictions: &mut [T],
    ) {
        let values = &self.values[run.clone()];
        fetch_ahead(values);
        let of_line = self.of_line(line);
        for ((prediction, value), &place) in predictions.iter_mut().zip(values).zip(&sparse.places[run]) {
            *prediction = *prediction - T::rounded(unit * (value - of_line - self.of_place(place)));
        }
    }
}
