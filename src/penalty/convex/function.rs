//! What these functions share.

use crate::penalty::definition::{Convex, Definition, Shape, WholeH};

/// A point on a constraint's boundary can lie this far off it, relatively, by the rounding of a decomposition.
pub(crate) const ON_THE_BOUNDARY: f64 = 1e-11;

/// Such a function as a penalty. It has no ℓ1 part and no concave one.
pub(crate) struct Whole<F>(pub F);

impl<F: Convex> Definition for Whole<F> {
    fn shape(&self) -> Shape {
        Shape::Ignored
    }

    fn total(&self, w: f64, _a: f64, s: &[f64]) -> f64 {
        self.0.value(w, s)
    }

    fn steepest(&self, _w: f64, _a: f64) -> f64 {
        0.0
    }

    fn slopes(&self, _w: f64, _a: f64, s: &[f64]) -> Vec<f64> {
        vec![0.0; s.len()]
    }

    fn lower_curvature(&self, _w: f64, _a: f64) -> f64 {
        0.0
    }

    fn shrink(&self, w: f64, _a: f64, c: &mut [f64], t: f64) {
        self.0.prox(w, c, t);
    }

    fn as_whole(&self) -> Option<&dyn WholeH> {
        Some(&self.0)
    }
}

/// 0 if a constraint holds, and otherwise infinity.
pub(crate) fn indicator(holds: bool) -> f64 {
    if holds { 0.0 } else { f64::INFINITY }
}
