//! The smoothly clipped absolute deviation: slope w up to s = w, falling linearly to 0 at s = a·w.

use crate::penalty::definition::Shape;
use crate::penalty::kinds::profile::Profile;

pub(crate) struct Scad;

impl Profile for Scad {
    const SHAPE: Shape = Shape::Concavity { least: 1.0, customary: 3.7, for_size: |slope, size| 1.0 + size / slope };

    fn value(&self, w: f64, a: f64, s: f64) -> f64 {
        let s = s.min(a * w);
        w * s - (s - w).max(0.0).powi(2) / (2.0 * (a - 1.0))
    }

    fn slope(&self, w: f64, a: f64, s: f64) -> f64 {
        ((a * w - s) / (a - 1.0)).clamp(0.0, w)
    }

    fn concavity(&self, _w: f64, a: f64) -> f64 {
        (a - 1.0).recip()
    }

    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3] {
        let curved = if t < a - 1.0 { ((a - 1.0) * c - t * a * w) / (a - 1.0 - t) } else { w };
        [(c - t * w).min(w), curved.clamp(w, a * w), c.max(a * w)]
    }
}
