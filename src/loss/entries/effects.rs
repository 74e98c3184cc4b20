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

    /// These, plus β times their change from earlier ones.
    pub fn extrapolated(&self, beta: f64, previous: &Self) -> Self {
        let side = |now: &[f64], before: &[f64]| vector::combine([(1.0 + beta, now), (-beta, before)]).to_vec();
        let mean = self.mean + beta * (self.mean - previous.mean);
        Self { mean, short: side(&self.short, &previous.short), long: side(&self.long, &previous.long) }
    }

    /// One effect for each index of a square matrix: the mean of its row's and its column's.
    pub fn symmetrised(&self) -> Self {
        let both = vector::combine([(0.5, &self.short), (0.5, &self.long)]).to_vec();
        Self { mean: self.mean, short: both.clone(), long: both }
    }

    /// The norm of the gradient by those that are fitted, given the loss's derivative at each entry.
    ///
    /// An effect on n cells is a matrix of √n times its size. Measured as that matrix, it has the units of X.
    pub fn gradient_norm(&self, entries: &Sparse, derivatives: &[f64], shrinkage: Shrinkage) -> f64 {
        let side = |mut sums: Vec<f64>, effects: &[f64], ridge: f64, cells: usize| {
            if ridge.is_infinite() {
                return 0.0;
            }
            vector::add_scaled(&mut sums, ridge, effects);
            vector::norm(&sums) / (cells as f64).sqrt()
        };
        let by_line = entries.line_masses(derivatives);
        let mean = vector::sum(&by_line) / (entries.lines() as f64 * entries.extent as f64).sqrt();
        let long = side(by_line, &self.long, shrinkage.long, entries.extent);
        let short = side(entries.place_masses(derivatives), &self.short, shrinkage.short, entries.lines());
        vector::norm(&[mean, short, long])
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
