//! A mean, and an effect for each row and each column, which are added to X before a loss sees it.
//!
//! As in the observations, the two sides are the matrix's shorter and its longer one.

use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::runtime::memory::filled;

/// The effects.
#[derive(Debug, Clone)]
pub struct Effects {
    /// What every entry gets.
    pub mean: f64,
    /// One for each place in a line of the observations.
    pub short: Vec<f64>,
    /// One for each line.
    pub long: Vec<f64>,
}

/// The ridge on each side's effects. Where it is infinite they stay as they are.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shrinkage {
    /// On the shorter side.
    pub short: f64,
    /// On the longer side.
    pub long: f64,
}

impl Shrinkage {
    /// No effect is fitted.
    pub const FIXED: Self = Self { short: f64::INFINITY, long: f64::INFINITY };

    /// The ridge's value.
    pub fn cost(self, effects: &Effects) -> f64 {
        let side =
            |ridge: f64, values: &[f64]| if ridge.is_finite() { ridge * vector::dot(values, values) } else { 0.0 };
        0.5 * (side(self.short, &effects.short) + side(self.long, &effects.long))
    }
}

impl Effects {
    /// Zeros, for these entries.
    pub fn zero(entries: &Sparse) -> Result<Self> {
        let zeros = |length: usize| filled(0.0, length, "the row and column effects");
        Ok(Self { mean: 0.0, short: zeros(entries.extent)?, long: zeros(entries.lines())? })
    }

    /// Their sum at one entry.
    #[inline(always)]
    pub fn at(&self, line: usize, place: usize) -> f64 {
        self.mean + self.long[line] + self.short[place]
    }
}

/// Takes out of one side's effects their average, which the mean carries at no cost, and returns it. An effect that no
/// entry has moved from zero stays there.
pub fn centre(effects: &mut [f64]) -> f64 {
    let count = effects.iter().filter(|&&effect| effect != 0.0).count();
    let average = vector::sum(effects) / count.max(1) as f64;
    effects.iter_mut().filter(|effect| **effect != 0.0).for_each(|effect| *effect -= average);
    average
}
