//! p(s) = w·s/(s + a).

use super::{Profile, largest_root};

pub(super) struct Geman;

impl Profile for Geman {
    fn value(&self, w: f64, a: f64, s: f64) -> f64 {
        w * (s / (s + a))
    }

    fn slope(&self, w: f64, a: f64, s: f64) -> f64 {
        w / (s + a) * (a / (s + a))
    }

    fn concavity(&self, w: f64, a: f64) -> f64 {
        2.0 * w / a / a
    }

    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3] {
        let derivatives = |u: f64| (self.slope(w, a, u), 2.0 * self.slope(w, a, u) / (u + a));
        [largest_root(c, t, derivatives), 0.0, 0.0]
    }
}
