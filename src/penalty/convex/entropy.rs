//! w·Σ u log u, which is −w times the von Neumann entropy of X.

use crate::error::{Result, require};
use crate::linalg::vector;
use crate::penalty::convex::function::{ON_THE_BOUNDARY, indicator};
use crate::penalty::definition::{Convex, WholeH};

/// Newton's method converges in far fewer steps.
const MOST_STEPS: usize = 100;

pub(crate) struct Entropy;

impl Convex for Entropy {
    fn value(&self, w: f64, u: &[f64]) -> f64 {
        let slack = ON_THE_BOUNDARY * vector::largest(u);
        let sum: f64 = u.iter().filter(|&&u| u > 0.0).map(|u| u * u.ln()).sum();
        w * sum + indicator(u.iter().all(|&u| u >= -slack))
    }

    fn prox(&self, w: f64, c: &mut [f64], t: f64) {
        // u + t·w·(1 + log u) = c. With u = t·w·v, that is v + log v = c/(t·w) − 1 − log(t·w).
        let unit = t * w;
        c.iter_mut().for_each(|c| *c = unit * wright_omega(*c / unit - 1.0 - unit.ln()));
    }
}

impl WholeH for Entropy {
    fn is_separable(&self) -> bool {
        true
    }

    fn require_weight(&self, w: f64, _length: usize) -> Result<()> {
        require!(w > 0.0, "the weight of entropy is 0; give one above 0, or make the problem semidefinite");
        Ok(())
    }
}

/// The v for which v + log v = z. The left side is concave, so from below Newton's method rises to it.
fn wright_omega(z: f64) -> f64 {
    let mut v = if z > 1.0 { z - z.ln() } else { z.exp() / (1.0 + z.exp()) };
    for _ in 0..MOST_STEPS {
        let next = v + (z - v - v.ln()) * (v / (1.0 + v));
        if next.is_nan() || next <= v {
            break;
        }
        v = next;
    }
    v
}
