//! −w·Σ log u, which is −w·log det X.

use crate::error::{Result, require};
use crate::penalty::definition::{Convex, WholeH};

pub(crate) struct LogDet;

impl Convex for LogDet {
    fn value(&self, w: f64, u: &[f64]) -> f64 {
        u.iter().map(|&u| if u > 0.0 { -w * u.ln() } else { f64::INFINITY }).sum()
    }

    fn prox(&self, w: f64, c: &mut [f64], t: f64) {
        // The positive root of u² − c·u − t·w, in the form that does not cancel.
        for c in c {
            let root = c.hypot(2.0 * (t * w).sqrt());
            *c = if *c > 0.0 { 0.5 * (*c + root) } else { 2.0 * t * w / (root - *c) };
        }
    }
}

impl WholeH for LogDet {
    fn is_separable(&self) -> bool {
        true
    }

    fn require_weight(&self, w: f64, _length: usize) -> Result<()> {
        require!(w > 0.0, "the weight of log-det is 0; give one above 0, or make the problem semidefinite");
        Ok(())
    }
}
