//! One small ridge regression for each line of a sparse matrix, by a few conjugate gradient steps.

use std::ops::Range;

use pulp::Simd;

use super::kernels::LINE_COST;
use super::simd::{Kernel, add_rows, dispatch, dots, for_rows, row, row_mut, take, vectors, vectors_mut};
use super::{Panel, Sparse, Threads, split_at_ranges};

/// For each line, lowers ½ Σ weight·(⟨x, table[place]⟩ − value)² + ½ Σₖ ridge[k]·xₖ² over x.
#[derive(Clone, Copy)]
pub struct RidgeLines<'a> {
    /// The entries.
    pub sparse: &'a Sparse,
    /// One row for each place.
    pub table: &'a Panel,
    /// One coefficient, 0 or more, for each column of the table.
    pub ridge: &'a [f64],
    /// The most steps for one line.
    pub steps: usize,
    /// A line stops once its gradient has shrunk by this factor.
    pub reduction: f64,
}

impl RidgeLines<'_> {
    /// The improved x of every line, starting from the rows of start·diag(scales).
    pub fn solve(self, threads: &Threads, start: &Panel, scales: &[f64]) -> Panel {
        let stride = start.stride();
        // In the padding, a ridge of 1 keeps the preconditioner finite and x at zero.
        let mut constants = Panel::zeros(2, stride);
        constants.data_mut()[..stride].fill(1.0);
        constants.data_mut()[..self.ridge.len()].copy_from_slice(self.ridge);
        constants.data_mut()[stride..][..scales.len()].copy_from_slice(scales);
        let mut solution = Panel::dirty(start.rows(), start.cols());
        let tasks = self.sparse.balanced(threads.tasks(3 * self.sparse.work(stride)), 2 * LINE_COST);
        threads.map(split_at_ranges(solution.data_mut(), tasks, |j| j * stride), |(lines, out)| {
            dispatch(stride, Task { problem: self, constants: &constants, start, lines, out });
        });
        solution
    }
}

struct Task<'a> {
    problem: RidgeLines<'a>,
    /// The ridge, then the scales.
    constants: &'a Panel,
    start: &'a Panel,
    lines: Range<usize>,
    out: &'a mut [f64],
}

impl Kernel for Task<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, width: usize) {
        let RidgeLines { sparse, table, steps, reduction, .. } = self.problem;
        let (rank, table) = (table.cols(), vectors::<S>(table.data()));
        let (start, out) = (vectors::<S>(self.start.data()), vectors_mut::<S>(self.out));
        let constants = vectors::<S>(self.constants.data());
        let (ridge, scales) = (row(constants, width, 0), row(constants, width, 1));
        let zero = simd.splat_f64s(0.0);
        let mut scratch = vec![zero; 4 * width];
        let (gradient, rest) = scratch.split_at_mut(width);
        let (inverse, rest) = rest.split_at_mut(width);
        let (direction, image) = rest.split_at_mut(width);
        let image = &mut image[..width];

        for (n, j) in self.lines.enumerate() {
            let (places, values) = (&sparse.places[sparse.line(j)], &sparse.values[sparse.line(j)]);
            let weights = sparse.weights.get(sparse.line(j));
            let (x, start) = (row_mut(out, width, n), row(start, width, j));
            for v in 0..width {
                x[v] = simd.mul_f64s(start[v], scales[v]);
                gradient[v] = simd.mul_f64s(ridge[v], x[v]);
                inverse[v] = zero;
            }
            for_rows!(table, width, places, |first, rows| {
                let (mut errors, observed) = (dots(simd, x, rows), take(values, first, &rows));
                for n in 0..rows.len() {
                    errors[n] -= observed[n];
                }
                add_rows(simd, gradient, weighted(errors, weights, first), rows);
                for v in 0..width {
                    for row in rows {
                        inverse[v] = simd.mul_add_e_f64s(row[v], row[v], inverse[v]);
                    }
                }
            });

            // With fewer entries than unknowns the Hessian is the ridge plus a matrix of low rank, which the
            // ridge alone preconditions best; with many, its whole diagonal does.
            let mean_weight = weights.map_or(1.0, |weights| weights.iter().sum::<f64>() / weights.len().max(1) as f64);
            let share = simd.splat_f64s(mean_weight * (places.len() as f64 / rank as f64).min(1.0).powi(2));
            for v in 0..width {
                let diagonal = simd.mul_add_e_f64s(share, inverse[v], ridge[v]);
                inverse[v] = simd.div_f64s(simd.splat_f64s(1.0), simd.add_f64s(diagonal, simd.splat_f64s(1e-300)));
                direction[v] = simd.mul_f64s(inverse[v], gradient[v]);
            }
            let [mut progress] = dots(simd, gradient, [direction]);
            let enough = progress * reduction * reduction;

            for _ in 0..steps {
                for v in 0..width {
                    image[v] = simd.mul_f64s(ridge[v], direction[v]);
                }
                for_rows!(table, width, places, |first, rows| {
                    add_rows(simd, image, weighted(dots(simd, direction, rows), weights, first), rows);
                });
                let length = progress / dots(simd, direction, [image])[0];
                if !(length > 0.0 && length.is_finite()) {
                    break;
                }
                add_rows(simd, x, [-length], [direction]);
                add_rows(simd, gradient, [-length], [image]);
                for v in 0..width {
                    image[v] = simd.mul_f64s(inverse[v], gradient[v]);
                }
                let [remaining] = dots(simd, gradient, [image]);
                if remaining <= enough {
                    break;
                }
                for v in 0..width {
                    direction[v] = simd.mul_add_e_f64s(simd.splat_f64s(remaining / progress), direction[v], image[v]);
                }
                progress = remaining;
            }
        }
    }
}

#[inline(always)]
fn weighted<const N: usize>(mut values: [f64; N], weights: Option<&[f64]>, first: usize) -> [f64; N] {
    if let Some(weights) = weights {
        let weights = take(weights, first, &values);
        for n in 0..N {
            values[n] *= weights[n];
        }
    }
    values
}
