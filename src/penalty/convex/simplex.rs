//! The constraint u ≥ 0, Σu = w. With w = 1, X is a density matrix.

use crate::linalg::vector;
use crate::penalty::convex::function::{ON_THE_BOUNDARY, indicator};
use crate::penalty::definition::{Convex, WholeH};

pub(crate) struct Simplex;

impl Convex for Simplex {
    fn value(&self, w: f64, u: &[f64]) -> f64 {
        let slack = ON_THE_BOUNDARY * w;
        indicator(u.iter().all(|&u| u >= -slack) && (vector::sum(u) - w).abs() <= slack)
    }

    fn prox(&self, w: f64, c: &mut [f64], _t: f64) {
        // Taken from the largest value, so that w is not lost beside it.
        let largest = c.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        c.iter_mut().for_each(|c| *c -= largest);
        let level = level_for_sum(c, w);
        c.iter_mut().for_each(|c| *c = (*c - level).max(0.0));
    }
}

impl WholeH for Simplex {
    fn makes_zeros(&self, _a: f64) -> bool {
        true
    }
}

/// The level above which the values have this sum.
pub(crate) fn level_for_sum(values: &[f64], wanted: f64) -> f64 {
    let mut falling = values.to_vec();
    falling.sort_by(|a, b| b.total_cmp(a));
    let mut level = f64::NEG_INFINITY;
    let mut sum = 0.0;
    for (k, value) in falling.iter().enumerate() {
        sum += value;
        level = level.max((sum - wanted) / (k + 1) as f64);
    }
    level
}
