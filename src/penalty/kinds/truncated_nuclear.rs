//! The truncated nuclear norm: w times the sum of all but the a largest values.

use crate::penalty::definition::{Definition, Shape};

pub(crate) struct TruncatedNuclear;

/// The positions of all but the a largest values.
fn penalised(a: f64, s: &[f64]) -> impl Iterator<Item = usize> + use<> {
    let mut falling: Vec<usize> = (0..s.len()).collect();
    falling.sort_by(|&i, &j| s[j].total_cmp(&s[i]));
    falling.into_iter().skip(a as usize)
}

impl Definition for TruncatedNuclear {
    fn shape(&self) -> Shape {
        Shape::Count
    }

    fn total(&self, w: f64, a: f64, s: &[f64]) -> f64 {
        penalised(a, s).map(|k| w * s[k]).sum()
    }

    fn steepest(&self, w: f64, _a: f64) -> f64 {
        w
    }

    fn slopes(&self, w: f64, a: f64, s: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; s.len()];
        penalised(a, s).for_each(|k| slopes[k] = w);
        slopes
    }

    fn lower_curvature(&self, _w: f64, _a: f64) -> f64 {
        f64::INFINITY
    }

    fn shrink(&self, w: f64, a: f64, c: &mut [f64], t: f64) {
        penalised(a, c).for_each(|k| c[k] = (c[k] - t * w).max(0.0));
    }
}
