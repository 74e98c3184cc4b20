//! p(s) = w·sᵃ, for any a above 0. Below 1 its slope at zero is infinite, so it cannot be split: it is all of hⱽ.

use crate::penalty::definition::{Definition, Shape, WholeH};
use crate::penalty::kinds::profile::largest_root;

/// Enough halvings of a logarithm to reach the last digit from the least double.
const BISECTIONS: usize = 64;

pub(crate) struct Schatten;

/// The global minimiser of weight·uᵃ + ½(u − c)², for c ≥ 0.
fn prox(weight: f64, a: f64, c: f64) -> f64 {
    let slope = |u: f64| weight * a * u.powf(a - 1.0);
    if a <= 1.0 {
        let u = if c > 0.0 { largest_root(c, 1.0, |u| (slope(u), (1.0 - a) * slope(u) / u)) } else { 0.0 };
        return if weight * u.powf(a) + u * (0.5 * u - c) < 0.0 { u } else { 0.0 };
    }
    // u + slope(u) rises from 0, and either of its terms may be the greater.
    let (mut low, mut high) = (f64::MIN_POSITIVE.min(c), c);
    for _ in 0..BISECTIONS {
        let middle = low.sqrt() * high.sqrt();
        *(if middle + slope(middle) > c { &mut high } else { &mut low }) = middle;
    }
    high
}

impl Definition for Schatten {
    fn shape(&self) -> Shape {
        Shape::Concavity { least: 0.0, customary: 0.5, for_size: |_, _| 0.5 }
    }

    fn total(&self, w: f64, a: f64, s: &[f64]) -> f64 {
        s.iter().map(|s| w * s.abs().powf(a)).sum()
    }

    fn steepest(&self, _w: f64, _a: f64) -> f64 {
        0.0
    }

    fn slopes(&self, w: f64, a: f64, s: &[f64]) -> Vec<f64> {
        s.iter().map(|s| w * a * s.powf(a - 1.0)).collect()
    }

    fn lower_curvature(&self, _w: f64, a: f64) -> f64 {
        if a < 1.0 { f64::INFINITY } else { 0.0 }
    }

    fn shrink(&self, w: f64, a: f64, c: &mut [f64], t: f64) {
        c.iter_mut().for_each(|c| *c = prox(t * w, a, c.abs()).copysign(*c));
    }

    fn as_whole(&self) -> Option<&dyn WholeH> {
        Some(self)
    }

    fn is_coercive(&self) -> bool {
        true
    }
}

impl WholeH for Schatten {
    fn ignores_signs(&self) -> bool {
        true
    }

    fn makes_zeros(&self, a: f64) -> bool {
        a <= 1.0
    }
}
