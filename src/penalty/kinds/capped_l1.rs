//! p(s) = w·min(s, a).

use crate::penalty::kinds::profile::Profile;

pub(crate) struct CappedL1;

impl Profile for CappedL1 {
    fn value(&self, w: f64, a: f64, s: f64) -> f64 {
        w * s.min(a)
    }

    fn slope(&self, w: f64, a: f64, s: f64) -> f64 {
        if s < a { w } else { 0.0 }
    }

    fn concavity(&self, _w: f64, _a: f64) -> f64 {
        f64::INFINITY
    }

    fn candidates(&self, w: f64, _a: f64, c: f64, t: f64) -> [f64; 3] {
        [c - t * w, c, 0.0]
    }
}
