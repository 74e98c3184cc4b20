//! The constraint Σ s ≤ w.

use crate::linalg::vector;
use crate::penalty::convex::simplex::Simplex;
use crate::penalty::definition::Convex;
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
        if vector::sum(s) <= w {
            return;
        }
        Simplex.prox(w, s, 0.0);
        // The residual takes the result to lie on the sphere, whatever the rounding.
        let left: f64 = s.iter().sum();
        if left > 0.0 {
            s.iter_mut().for_each(|s| *s *= w / left);
        }
    }
}
