//! The intensities that a fit uses.

use crate::error::{Result, require};
use crate::linalg::vector;
use crate::loss::phase::sensing::Sensing;
use crate::model::phase_retrieval::defaults::require_range;

/// The intensities, without those that are missing or were found to be outliers.
pub(super) struct Readings<'a> {
    /// As the caller gave them, with NaN for missing.
    pub given: &'a [f64],
    /// The same, with zero for each that is left out. [`Self::sensing`] predicts zero there, so no loss sees them.
    pub values: Vec<f64>,
    /// The positions of the outliers, rising.
    pub outliers: Vec<usize>,
    /// Σ|b| over those that are used.
    pub energy: f64,
    left_out: Vec<usize>,
}

impl<'a> Readings<'a> {
    /// Fails unless there is one intensity for each of `count` measurements, and each is finite or missing.
    pub fn new(given: &'a [f64], count: usize) -> Result<Self> {
        let length = given.len();
        require!(length == count, "there are {length} intensities; give one for each of {count} measurements");
        for (k, b) in given.iter().enumerate() {
            require!(!b.is_infinite(), "element {k} of intensities is {b}; it must be finite, or NaN if it is missing");
        }
        let readings = Self::without(given, Vec::new());
        require!(readings.count() > 0, "all the intensities are NaN, which means missing; give some finite ones");
        require_range("the largest intensity", vector::largest(&readings.values))?;
        Ok(readings)
    }

    /// All the given intensities but these outliers.
    pub fn without(given: &'a [f64], outliers: Vec<usize>) -> Self {
        let missing = (0..given.len()).filter(|&k| given[k].is_nan());
        let left_out: Vec<usize> = missing.chain(outliers.iter().copied()).collect();
        let mut values = given.to_vec();
        left_out.iter().for_each(|&k| values[k] = 0.0);
        let energy = values.iter().map(|b| b.abs()).sum();
        Self { given, values, outliers, energy, left_out }
    }

    /// How many are used.
    pub fn count(&self) -> usize {
        self.values.len() - self.left_out.len()
    }

    /// The mean magnitude of those that are used, or 1 if they are all zero.
    pub fn mean(&self) -> f64 {
        if self.energy > 0.0 { self.energy / self.count() as f64 } else { 1.0 }
    }

    /// A, with zeros for the rows that are left out.
    pub fn sensing<'s>(&'s self, whole: Sensing<'s>) -> Sensing<'s> {
        Sensing { left_out: &self.left_out, ..whole }
    }

    /// The pairs (z, b) that are used, from a prediction of all the intensities.
    pub fn pairs<'s>(&'s self, predicted: &'s [f64]) -> impl Iterator<Item = (f64, f64)> + 's {
        let is_used = |&k: &usize| !self.given[k].is_nan() && self.outliers.binary_search(&k).is_err();
        (0..self.given.len()).filter(is_used).map(|k| (predicted[k], self.given[k]))
    }

    /// ‖√z − √b‖/‖√b‖, in which a negative b counts as zero.
    pub fn misfit(&self, predicted: &[f64]) -> f64 {
        let square: f64 = self.pairs(predicted).map(|(z, b)| (z.sqrt() - b.max(0.0).sqrt()).powi(2)).sum();
        (square / (self.mean() * self.count() as f64)).sqrt()
    }
}
