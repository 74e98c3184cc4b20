//! The minimax concave penalty: p(s) = w·s − s²/(2a) up to s = a·w, then constant.

use crate::penalty::definition::Shape;
use crate::penalty::kinds::profile::Profile;

pub(crate) struct Mcp;

impl Profile for Mcp {
    const SHAPE: Shape = Shape::Concavity { least: 0.0, customary: 3.0, for_size: |slope, size| size / slope };

    fn value(&self, w: f64, a: f64, s: f64) -> f64 {
        let s = s.min(a * w);
        s * (w - 0.5 * s / a)
    }

    fn slope(&self, w: f64, a: f64, s: f64) -> f64 {
        (w - s / a).max(0.0)
    }

    fn concavity(&self, _w: f64, a: f64) -> f64 {
        a.recip()
    }

    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3] {
        let curved = if t < a { ((c - t * w) / (1.0 - t / a)).min(a * w) } else { 0.0 };
        [curved, c.max(a * w), 0.0]
    }
}
