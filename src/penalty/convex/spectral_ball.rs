//! The constraint max|u| ≤ w: a ball in the spectral norm.

use crate::linalg::vector;
use crate::penalty::convex::function::{ON_THE_BOUNDARY, indicator};
use crate::penalty::definition::{Convex, WholeH};

pub(crate) struct SpectralBall;

impl Convex for SpectralBall {
    fn value(&self, w: f64, u: &[f64]) -> f64 {
        indicator(vector::largest(u) <= w * (1.0 + ON_THE_BOUNDARY))
    }

    fn prox(&self, w: f64, c: &mut [f64], _t: f64) {
        c.iter_mut().for_each(|c| *c = c.clamp(-w, w));
    }
}

impl WholeH for SpectralBall {
    fn ignores_signs(&self) -> bool {
        true
    }

    fn is_separable(&self) -> bool {
        true
    }
}
