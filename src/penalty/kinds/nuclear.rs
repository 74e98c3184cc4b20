//! p(s) = w·s.

use crate::penalty::definition::Shape;
use crate::penalty::kinds::profile::Profile;

pub(crate) struct Nuclear;

impl Profile for Nuclear {
    const IS_COERCIVE: bool = true;
    const SHAPE: Shape = Shape::Ignored;

    fn value(&self, w: f64, _a: f64, s: f64) -> f64 {
        w * s
    }

    fn slope(&self, w: f64, _a: f64, _s: f64) -> f64 {
        w
    }

    fn concavity(&self, _w: f64, _a: f64) -> f64 {
        0.0
    }

    fn candidates(&self, w: f64, _a: f64, c: f64, t: f64) -> [f64; 3] {
        [c - t * w, 0.0, 0.0]
    }
}
