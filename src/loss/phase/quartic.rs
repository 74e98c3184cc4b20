//! Conjugate gradients on the factor L = U√s of a semidefinite X, for the squared loss on intensities.
//!
//! They lower ½‖diag(ALL*A*) − b‖² + Σ slopeⱼ‖lⱼ‖². Along a line that is a quartic, so the line search is exact and
//! needs no further product with A.

use faer::{Mat, c64};

use crate::error::Result;
use crate::linalg::dense::complex::{add_row_products, add_scaled, dot, scaled_columns};
use crate::linalg::vector;
use crate::loss::interface::FactorProblem;
use crate::loss::phase::sensing::Sensing;

const MOST_STEPS: usize = 20;
/// The share of the first squared gradient at which the next ICG step is worth more than going on.
const ENOUGH: f64 = 1e-8;
/// A line's minimum lies within this many lengths of the factor, and this many halvings find it.
const FARTHEST_ROOT: f64 = 1e6;
const BISECTIONS: usize = 55;

/// A better factor. `curvature` is that of f1 along a typical matrix of rank one.
pub(crate) fn conjugate_gradients(
    sensing: &Sensing<'_>,
    problem: &FactorProblem<'_>,
    misfit: &[f64],
    curvature: f64,
) -> Result<Mat<c64>> {
    let FactorProblem { x, slopes, .. } = *problem;
    let rank = x.s.len();
    let roots: Vec<f64> = x.s.iter().map(|s| s.sqrt()).collect();
    let mut factor = scaled_columns(&sensing.field.unpack(x.u.view()), &roots);
    let mut image = sensing.forward(&factor)?;
    let mut misfit = misfit.to_vec();
    // Each column's own curvature, so that small eigenvalues move as fast as large ones.
    let shared = curvature.sqrt() * vector::norm(&misfit);
    let preconditioner: Vec<f64> =
        x.s.iter().zip(slopes).map(|(s, slope)| (curvature * s + slope + shared).recip()).collect();

    let mut direction = Mat::zeros(factor.nrows(), rank);
    let mut last: Option<(Mat<c64>, f64)> = None;
    let mut first_square = None;
    for _ in 0..MOST_STEPS {
        let mut gradient = sensing.pull_back(&misfit, &image)?;
        add_scaled(&mut gradient, 1.0, &scaled_columns(&factor, slopes));
        let preconditioned = scaled_columns(&gradient, &preconditioner);
        let square = dot(&gradient, &preconditioned);
        if square <= ENOUGH * *first_square.get_or_insert(square) {
            break;
        }
        let polak_ribiere = last.map_or(0.0, |(before, old)| ((square - dot(&gradient, &before)) / old).max(0.0));
        direction = scaled_columns(&direction, &vec![polak_ribiere; rank]);
        add_scaled(&mut direction, -1.0, &preconditioned);
        last = Some((preconditioned, square));

        // At the factor's own length, all the quartic's coefficients have the scale of f1.
        let stretch = vector::norm(&roots) / direction.norm_l2();
        if !stretch.is_normal() {
            break;
        }
        let line = scaled_columns(&direction, &vec![stretch; rank]);
        let moved = sensing.forward(&line)?;
        let mut linear = vec![0.0; misfit.len()];
        let mut quadratic = vec![0.0; misfit.len()];
        for j in 0..rank {
            add_row_products(&mut linear, 2.0, &image, &moved, j);
            add_row_products(&mut quadratic, 1.0, &moved, &moved, j);
        }
        let penalised = dot(&line, &scaled_columns(&line, slopes));
        let derivative = [
            2.0 * dot(&gradient, &line),
            vector::dot(&linear, &linear) + 2.0 * (vector::dot(&misfit, &quadratic) + penalised),
            3.0 * vector::dot(&linear, &quadratic),
            2.0 * vector::dot(&quadratic, &quadratic),
        ];
        let Some(alpha) = rising_root(derivative) else { break };
        add_scaled(&mut factor, alpha, &line);
        add_scaled(&mut image, alpha, &moved);
        misfit.iter_mut().zip(linear.iter().zip(&quadratic)).for_each(|(r, (p, q))| *r += alpha * (p + alpha * q));
    }
    Ok(factor)
}

/// A near positive point where the cubic with these rising coefficients turns from negative to positive.
fn rising_root(c: [f64; 4]) -> Option<f64> {
    let value = |x: f64| c[0] + x * (c[1] + x * (c[2] + x * c[3]));
    let mut low = 0.0;
    let mut high = Some(-c[0] / vector::largest(&c)).filter(|&start| start > 0.0)?;
    while value(high) < 0.0 {
        low = high;
        high = Some(2.0 * high).filter(|&high| high < FARTHEST_ROOT)?;
    }
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if value(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some(high)
}
