//! Seeded random numbers, the same on every platform.

use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A seeded generator.
#[derive(Debug, Clone)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// A generator whose whole output depends on `seed` alone.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Gamma, with a positive shape and rate.
    pub fn gamma(&mut self, shape: f64, rate: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| self.0.sample(gamma) / rate)
    }

    /// Standard normal, given that it is above `bound`. Beyond the mean it is by Robert's exponential proposals.
    pub fn normal_above(&mut self, bound: f64) -> f64 {
        let rate = 0.5 * (bound + bound.hypot(2.0));
        loop {
            let is_in_tail = bound > 0.0;
            let value = if is_in_tail { bound - (1.0 - self.uniform()).ln() / rate } else { self.normal() };
            let is_refused =
                if is_in_tail { self.uniform() > (-0.5 * (value - rate).powi(2)).exp() } else { value <= bound };
            if !is_refused {
                return value;
            }
        }
    }

    /// `count` standard normal numbers.
    pub fn normals(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| self.normal()).collect()
    }
}
