//! p(s) = w·(1 − exp(−s/a)).

use crate::penalty::kinds::profile::{Profile, largest_root};

pub(crate) struct Laplace;

impl Profile for Laplace {
    fn value(&self, w: f64, a: f64, s: f64) -> f64 {
        -w * (-s / a).exp_m1()
    }

    fn slope(&self, w: f64, a: f64, s: f64) -> f64 {
        w / a * (-s / a).exp()
    }

    fn concavity(&self, w: f64, a: f64) -> f64 {
        w / a / a
    }

    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3] {
        [largest_root(c, t, |u| (self.slope(w, a, u), self.slope(w, a, u) / a)), 0.0, 0.0]
    }
}
