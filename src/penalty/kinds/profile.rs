//! Penalties that are a sum over the spectrum.

use crate::penalty::definition::{Definition, Shape};

/// A concave, rising function p on s ≥ 0 with p(0) = 0, given its weight w and shape a.
pub(crate) trait Profile: Sync {
    /// What a means.
    const SHAPE: Shape = Shape::SIZE;

    /// Whether p grows without bound.
    const IS_COERCIVE: bool = false;

    fn value(&self, w: f64, a: f64, s: f64) -> f64;

    /// p′(s).
    fn slope(&self, w: f64, a: f64, s: f64) -> f64;

    /// The largest value of −p″.
    fn concavity(&self, w: f64, a: f64) -> f64;

    /// Points that include every positive local minimiser of t·p(u) + ½(u − c)². Others do no harm.
    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3];
}

impl<P: Profile> Definition for P {
    fn shape(&self) -> Shape {
        P::SHAPE
    }

    fn is_coercive(&self) -> bool {
        P::IS_COERCIVE
    }

    fn total(&self, w: f64, a: f64, s: &[f64]) -> f64 {
        s.iter().filter(|&&s| s != 0.0).map(|&s| self.value(w, a, s)).sum()
    }

    fn steepest(&self, w: f64, a: f64) -> f64 {
        self.slope(w, a, 0.0)
    }

    fn slopes(&self, w: f64, a: f64, s: &[f64]) -> Vec<f64> {
        s.iter().map(|&s| self.slope(w, a, s)).collect()
    }

    fn lower_curvature(&self, w: f64, a: f64) -> f64 {
        self.concavity(w, a)
    }

    fn shrink(&self, w: f64, a: f64, c: &mut [f64], t: f64) {
        for c in c {
            let mut best = 0.0;
            let mut least_cost = 0.0;
            for u in self.candidates(w, a, *c, t).into_iter().filter(|&u| u > 0.0) {
                // Measured from the cost at 0, so that a small gain is not lost beside c².
                let cost = t * self.value(w, a, u) + u * (0.5 * u - *c);
                if cost < least_cost {
                    best = u;
                    least_cost = cost;
                }
            }
            *c = best;
        }
    }
}

/// The largest root of u − c + t·p′(u), if there is one, for a convex p′; `derivatives` gives p′ and −p″.
/// The function is convex and positive at c, so Newton's method falls to that root monotonically.
pub(crate) fn largest_root(c: f64, t: f64, derivatives: impl Fn(f64) -> (f64, f64)) -> f64 {
    let mut u = c;
    for _ in 0..100 {
        let (slope, bend) = derivatives(u);
        let next = u - (u - c + t * slope) / (1.0 - t * bend);
        if t * bend >= 1.0 || next <= 0.0 {
            return 0.0;
        }
        if next >= u {
            break;
        }
        u = next;
    }
    u
}
