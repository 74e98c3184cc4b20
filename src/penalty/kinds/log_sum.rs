//! p(s) = w·log(1 + s/a).

use crate::penalty::kinds::profile::{Profile, largest_root};

pub(crate) struct LogSum;

impl Profile for LogSum {
    const IS_COERCIVE: bool = true;

    fn value(&self, w: f64, a: f64, s: f64) -> f64 {
        w * (s / a).ln_1p()
    }

    fn slope(&self, w: f64, a: f64, s: f64) -> f64 {
        w / (a + s)
    }

    fn concavity(&self, w: f64, a: f64) -> f64 {
        w / a / a
    }

    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3] {
        [largest_root(c, t, |u| (w / (a + u), w / (a + u) / (a + u))), 0.0, 0.0]
    }
}
