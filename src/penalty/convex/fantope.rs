//! The constraint 0 ≤ u ≤ 1, Σu = w: the convex hull of the projections of rank w.

use crate::error::{Result, require};
use crate::linalg::vector;
use crate::penalty::convex::function::{ON_THE_BOUNDARY, indicator};
use crate::penalty::definition::{Convex, WholeH};

pub(crate) struct Fantope;

impl Convex for Fantope {
    fn value(&self, w: f64, u: &[f64]) -> f64 {
        let slack = ON_THE_BOUNDARY * w;
        indicator(u.iter().all(|u| (-slack..=1.0 + slack).contains(u)) && (vector::sum(u) - w).abs() <= slack)
    }

    fn prox(&self, w: f64, c: &mut [f64], _t: f64) {
        // The level lies within 1 below the ⌈w⌉-th largest value. Taken from there, w is not lost beside the values.
        let mut falling = c.to_vec();
        falling.sort_by(|a, b| b.total_cmp(a));
        let anchor = falling[(w.ceil() as usize).clamp(1, c.len()) - 1];
        c.iter_mut().for_each(|c| *c -= anchor);

        // The sum is linear in the level between the points at which a value meets 0 or 1.
        let sum_at = |level: f64| c.iter().map(|c| (c - level).clamp(0.0, 1.0)).sum::<f64>();
        let mut kinks: Vec<f64> =
            c.iter().flat_map(|&c| [c, c - 1.0]).filter(|kink| (-1.0..=0.0).contains(kink)).collect();
        kinks.sort_by(f64::total_cmp);
        let next = kinks.partition_point(|&kink| sum_at(kink) > w).clamp(1, kinks.len() - 1);
        let (low, high) = (kinks[next - 1], kinks[next]);
        let drop = sum_at(low) - sum_at(high);
        let level = if drop > 0.0 { high - (high - low) * (w - sum_at(high)) / drop } else { high };
        c.iter_mut().for_each(|c| *c = (*c - level).clamp(0.0, 1.0));
    }
}

impl WholeH for Fantope {
    fn makes_zeros(&self, _a: f64) -> bool {
        true
    }

    fn require_weight(&self, w: f64, length: usize) -> Result<()> {
        require!(
            w <= length as f64,
            "the weight of fantope is {w}, but {length} eigenvalues of at most 1 cannot sum to it"
        );
        Ok(())
    }
}
