//! One small ridge regression for each place of a sparse matrix, without a copy that is grouped by places.
//!
//! Each place has conjugate gradients of its own, but all step together, so that a step is one pass over the lines.

use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// For each place, lowers ½ Σ weight·(⟨x, long[line]⟩ − value)² + ½ Σₖ ridge[k]·xₖ² over x.
pub struct RidgePlaces<'a> {
    /// The entries.
    pub sparse: &'a Sparse,
    /// The sum of the weights at each place.
    pub masses: &'a [f64],
    /// One row for each line.
    pub long: &'a Panel,
    /// One coefficient, 0 or more, for each of its columns.
    pub ridge: &'a [f64],
    /// The most steps.
    pub steps: usize,
    /// The steps end once the whole gradient has shrunk by this factor.
    pub reduction: f64,
}

impl RidgePlaces<'_> {
    /// The improved x of every place, starting from the rows of `x`.
    pub fn solve(&self, threads: &Threads, mut x: Panel) -> Panel {
        let squares = self.long.mean_squares(&self.sparse.line_masses(&[]));
        let preconditioned = |gradient: &Panel| {
            let mut scaled = gradient.clone();
            scaled.for_each_row(threads, |i, row| {
                for ((entry, square), ridge) in row.iter_mut().zip(&squares).zip(self.ridge) {
                    let diagonal = self.masses[i] * square + ridge;
                    *entry = if diagonal > 0.0 { *entry / diagonal } else { 0.0 };
                }
            });
            scaled
        };
        let mut gradient = self.times(threads, &x, true);
        let mut direction = preconditioned(&gradient);
        let mut progress = row_products(&gradient, &direction);
        let enough = self.reduction.powi(2) * vector::sum(&progress);
        for _ in 0..self.steps {
            if vector::sum(&progress) <= enough {
                break;
            }
            let image = self.times(threads, &direction, false);
            let lengths = quotients(&progress, &row_products(&direction, &image));
            x.for_each_row(threads, |i, row| vector::add_scaled(row, -lengths[i], direction.row(i)));
            gradient.for_each_row(threads, |i, row| vector::add_scaled(row, -lengths[i], image.row(i)));

            let mut next = preconditioned(&gradient);
            let remaining = row_products(&gradient, &next);
            let kept = quotients(&remaining, &progress);
            next.for_each_row(threads, |i, row| vector::add_scaled(row, kept[i], direction.row(i)));
            direction = next;
            progress = remaining;
        }
        x
    }

    /// The Hessian times x or, if `less_values`, the gradient at x.
    fn times(&self, threads: &Threads, x: &Panel, less_values: bool) -> Panel {
        let mut image = self.sparse.scatter_errors(threads, x, self.long, less_values);
        vector::add_scaled(image.data_mut(), 1.0, x.scaled(self.ridge).data());
        image
    }
}

fn row_products(a: &Panel, b: &Panel) -> Vec<f64> {
    (0..a.rows()).map(|i| vector::dot(a.row(i), b.row(i))).collect()
}

/// a/b, or 0 for a place that has nothing left to gain.
fn quotients(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| Some(a / b).filter(|q| q.is_finite() && *q > 0.0).unwrap_or(0.0)).collect()
}
