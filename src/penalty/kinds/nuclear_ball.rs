//! The constraint Σ s ≤ w.

use crate::penalty::convex::simplex::level_for_sum;
use crate::penalty::definition::{Definition, Shape};

pub(crate) struct NuclearBall;

impl Definition for NuclearBall {
    fn shape(&self) -> Shape {
        Shape::Ignored
    }

    fn total(&self, _w: f64, _a: f64, _s: &[f64]) -> f64 {
        0.0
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

    fn shrink(&self, _w: f64, _a: f64, _c: &mut [f64], _t: f64) {}

    fn is_constraint(&self) -> bool {
        true
    }

    fn project(&self, w: f64, _a: f64, s: &mut [f64]) {
        let level = level_for_sum(s, w).max(0.0);
        s.iter_mut().for_each(|s| *s = (*s - level).max(0.0));
        // Where w is small beside the values, the subtraction's rounding is not small beside w. The residual
        // takes the result to lie on the sphere.
        let left: f64 = s.iter().sum();
        if left > w || (level > 0.0 && left > 0.0) {
            s.iter_mut().for_each(|s| *s *= w / left);
        }
    }
}
