//! The weights with which hints best explain a variable's misfits: least squares with a ridge, and no negative weight.
//!
//! A negative weight could only learn what is no hint: that the other cells' misfits and one's own sum to zero.

use crate::linalg::vector;
use crate::model::rules::MOST_ROUNDS;
use crate::model::statistics::NEGLIGIBLE;
use crate::model::tabular::hints::OF_MEAN;

/// The prior's deviation of a weight. That of the mean is 1, since a variable may be all noise.
const USUAL_WEIGHT: f64 = 0.2;

/// The normal equations.
pub struct Blend {
    count: usize,
    gram: Vec<f64>,
    products: Vec<f64>,
    squares: f64,
    cases: f64,
}

impl Blend {
    /// For so many hints.
    pub fn new(count: usize) -> Self {
        Self { count, gram: vec![0.0; count * count], products: vec![0.0; count], squares: 0.0, cases: 0.0 }
    }

    /// Takes in one cell. Each hint is as long as its misfits.
    pub fn add(&mut self, hints: &[f64], misfits: &[f64]) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let each = || hints.chunks_exact(misfits.len());
        for (i, hint) in each().enumerate() {
            self.products[i] += dot(hint, misfits);
            self.gram[i * self.count..].iter_mut().zip(each()).for_each(|(sum, other)| *sum += dot(hint, other));
        }
        self.squares += dot(misfits, misfits);
        self.cases += 1.0;
    }

    /// The weights, of which only those of the hints that are `allowed` are not zero.
    pub fn weights(&self, allowed: impl Fn(usize) -> bool) -> Vec<f64> {
        let mut weights = vec![0.0; self.count];
        let row = |i: usize| &self.gram[i * self.count..][..self.count];
        for _ in 0..MOST_ROUNDS {
            // The prior counts against the noise that the hints leave.
            let gain = |i: usize| weights[i] * (2.0 * self.products[i] - vector::dot(row(i), &weights));
            let left = self.squares - (0..self.count).map(gain).sum::<f64>();
            let variance = left.max(0.0) / self.cases.max(1.0) * self.optimism(&weights).powi(2) + f64::MIN_POSITIVE;
            let before = weights.clone();
            for i in (0..self.count).filter(|&i| allowed(i)) {
                let ridge = if i == OF_MEAN { variance } else { variance / USUAL_WEIGHT.powi(2) };
                let slope = self.products[i] - vector::dot(row(i), &weights) - ridge * weights[i];
                weights[i] = (weights[i] + slope / (row(i)[i] + ridge)).max(0.0);
            }
            if weights.iter().zip(before).all(|(weight, before)| (weight - before).abs() < NEGLIGIBLE) {
                break;
            }
        }
        weights
    }

    /// The share of the squared misfits that a hint with this weight explains.
    pub fn explained(&self, hint: usize, weight: f64) -> f64 {
        weight * self.products[hint] / self.squares
    }

    /// How much larger the misfits of other cells are than those that chose these weights, by Akaike's final prediction error.
    pub fn optimism(&self, weights: &[f64]) -> f64 {
        let used = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
        (1.0 + 2.0 * used / self.cases.max(1.0)).sqrt()
    }
}
