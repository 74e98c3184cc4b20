//! p(s) = w·s/(s + a).

use crate::penalty::definition::Shape;
use crate::penalty::kinds::profile::{Profile, largest_root};

pub(crate) struct Geman;

impl Profile for Geman {
    const SHAPE: Shape = Shape::Concavity { least: 0.0, customary: 1.0, for_size: |_, size| 2.0 * size };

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
