//! w·max|u|: the spectral norm.

use crate::linalg::vector;
use crate::penalty::convex::simplex::level_for_sum;
use crate::penalty::definition::{Convex, WholeH};

pub(crate) struct SpectralNorm;

impl Convex for SpectralNorm {
    fn value(&self, w: f64, u: &[f64]) -> f64 {
        w * vector::largest(u)
    }

    fn prox(&self, w: f64, c: &mut [f64], t: f64) {
        // The largest magnitudes are cut to one level, and lose t·w between them.
        let magnitudes: Vec<f64> = c.iter().map(|c| c.abs()).collect();
        let level = level_for_sum(&magnitudes, t * w).max(0.0);
        c.iter_mut().for_each(|c| *c = c.clamp(-level, level));
    }
}

impl WholeH for SpectralNorm {
    fn ignores_signs(&self) -> bool {
        true
    }
}
