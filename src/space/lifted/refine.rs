//! Conjugate gradients on the factor L = U√s, between steps.
//!
//! They lower ½‖diag(ALL*A*) − b‖² + Σ p′(sⱼ)‖lⱼ‖², which majorises φ up to a constant since p is concave. Along a
//! line that is a quartic, so the line search is exact and needs no further product with A.

use faer::{Mat, c64};

use super::LiftedPoint;
use crate::Result;
use crate::linalg::complex::{add_row_products, add_scaled, dot, scaled_columns};
use crate::linalg::vector;
use crate::loss::Sensing;
use crate::penalty::Terms;

const MOST_STEPS: usize = 20;
/// The share of the first squared gradient at which the next ICG step is worth more than going on.
const ENOUGH: f64 = 1e-8;

/// A better factor of the point. `curvature` is that of f1 along a typical matrix of rank one.
pub(super) fn refine(sensing: &Sensing<'_>, terms: &Terms, curvature: f64, point: &LiftedPoint) -> Result<Mat<c64>> {
    let roots: Vec<f64> = point.s().iter().map(|s| s.sqrt()).collect();
    let slopes: Vec<f64> = point.s().iter().map(|&s| terms.slope(s)).collect();
    let [mut factor, mut image, mut gradient] =
        [&point.u, &point.image, &point.pulled].map(|x| scaled_columns(x, &roots));
    let (mut misfit, size) = (point.misfit.clone(), vector::norm(&roots));
    // Each column's own curvature, so that small eigenvalues move as fast as large ones.
    let shared = curvature.sqrt() * vector::norm(&misfit);
    let ease: Vec<f64> =
        point.s().iter().zip(&slopes).map(|(s, slope)| (curvature * s + slope + shared).recip()).collect();
    let mut direction = Mat::zeros(factor.nrows(), factor.ncols());
    let (mut last, mut first): (Option<(Mat<c64>, f64)>, _) = (None, None);
    for step in 0..MOST_STEPS {
        if step > 0 {
            gradient = sensing.pull_back(&misfit, &image)?;
        }
        add_scaled(&mut gradient, 1.0, &scaled_columns(&factor, &slopes));
        let eased = scaled_columns(&gradient, &ease);
        let square = dot(&gradient, &eased);
        if square <= ENOUGH * *first.get_or_insert(square) {
            break;
        }
        let beta = last.map_or(0.0, |(before, old)| ((square - dot(&gradient, &before)) / old).max(0.0));
        direction = scaled_columns(&direction, &vec![beta; roots.len()]);
        add_scaled(&mut direction, -1.0, &eased);
        last = Some((eased, square));

        // At the factor's own length, all the quartic's coefficients have the scale of f1.
        let stretch = size / direction.norm_l2();
        if !stretch.is_normal() {
            break;
        }
        let line = scaled_columns(&direction, &vec![stretch; roots.len()]);
        let moved = sensing.forward(&line)?;
        let (mut linear, mut quadratic) = (vec![0.0; misfit.len()], vec![0.0; misfit.len()]);
        for j in 0..roots.len() {
            add_row_products(&mut linear, 2.0, &image, &moved, j);
            add_row_products(&mut quadratic, 1.0, &moved, &moved, j);
        }
        let penalised = dot(&line, &scaled_columns(&line, &slopes));
        let Some(alpha) = rising_root([
            2.0 * dot(&gradient, &line),
            vector::dot(&linear, &linear) + 2.0 * (vector::dot(&misfit, &quadratic) + penalised),
            3.0 * vector::dot(&linear, &quadratic),
            2.0 * vector::dot(&quadratic, &quadratic),
        ]) else {
            break;
        };
        add_scaled(&mut factor, alpha, &line);
        add_scaled(&mut image, alpha, &moved);
        misfit.iter_mut().zip(linear.iter().zip(&quadratic)).for_each(|(r, (p, q))| *r += alpha * (p + alpha * q));
    }
    Ok(factor)
}

/// A near positive point where the cubic with these rising coefficients turns from negative to positive.
fn rising_root(c: [f64; 4]) -> Option<f64> {
    let value = |x: f64| c[0] + x * (c[1] + x * (c[2] + x * c[3]));
    let (mut low, mut high) = (0.0, Some(-c[0] / vector::largest(&c)).filter(|&start| start > 0.0)?);
    while value(high) < 0.0 {
        (low, high) = (high, Some(2.0 * high).filter(|&high| high < 1e6)?);
    }
    for _ in 0..55 {
        let middle = 0.5 * (low + high);
        (low, high) = if value(middle) < 0.0 { (middle, high) } else { (low, middle) };
    }
    Some(high)
}
