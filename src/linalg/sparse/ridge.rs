//! One small ridge regression for each line of a sparse matrix, by a few conjugate gradient steps.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::linalg::panel::Panel;
use crate::linalg::single::{Single, column_units};
use crate::linalg::sparse::kernels::LINE_COST;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::simd::{Kernel, Real, Table, dispatch, dot, fetch_ahead};
use crate::linalg::sparse::targets::Targets;
use crate::runtime::threads::{Threads, split_at_ranges};

/// Entries whose rows are used twice while they are still in the nearest cache.
const RUN: usize = 32;

/// For each line, lowers ½ Σ weight·(⟨x, table[place]⟩ − value)² + ½ Σₖ ridge[k]·xₖ² over x.
#[derive(Clone, Copy)]
pub struct RidgeLines<'a> {
    /// The places of the entries.
    pub sparse: &'a Sparse,
    /// The value of each entry.
    pub targets: Targets<'a>,
    /// The weight of each entry; empty when all are 1.
    pub weights: &'a [f64],
    /// One row for each place.
    pub table: &'a Panel,
    /// One coefficient, 0 or more, for each column of the table.
    pub ridge: &'a [f64],
    /// The most steps for one line.
    pub steps: usize,
    /// A line stops once its gradient has shrunk by this factor.
    pub reduction: f64,
    /// The first entries of x move by these multiples of what the steps found.
    pub relaxation: &'a [f64],
    /// Whether seven digits are enough. They halve the traffic from the table, which is what the time goes on.
    pub rough: bool,
}

/// What brings the problem into the range of `f32`: a factor for the values, the weights, and each column.
struct Units {
    value: f64,
    weight: f64,
    columns: Vec<f64>,
}

impl RidgeLines<'_> {
    /// The improved x of every line, starting from the rows of start·diag(scales).
    pub fn solve(self, threads: &Threads, start: &Panel, scales: &[f64]) -> Panel {
        let (sparse, rank) = (self.sparse, self.table.cols());
        let squares = self.table.mean_squares(sparse.sample().map(|entry| (sparse.places[entry] as usize, 1.0)));
        let weight = sparse.sample().map(|entry| self.weights.get(entry).copied().unwrap_or(1.0)).fold(0.0, f64::max);
        let columns = column_units(&squares);
        let units = Units { value: self.targets.size(sparse).recip(), weight: weight.recip(), columns };
        let usable = units.columns.iter().chain([&units.value, &units.weight]).all(|unit| unit.is_normal());
        if self.rough && usable && rank > Panel::padded(1) {
            let table = Single::rounded(threads, self.table, &units.columns);
            return RidgeLines { table: table.storage(), ..self }
                .solve_in::<f32>(threads, &units, &squares, start, scales);
        }
        let units = Units { value: 1.0, weight: 1.0, columns: vec![1.0; rank] };
        self.solve_in::<f64>(threads, &units, &squares, start, scales)
    }

    /// The same, for a table that is already in these units and of this type. `squares` are not.
    fn solve_in<T: Real>(
        self,
        threads: &Threads,
        units: &Units,
        squares: &[f64],
        start: &Panel,
        scales: &[f64],
    ) -> Panel {
        let mut constants = Panel::zeros(3, self.table.stride());
        let length = cast_slice::<_, T>(constants.row(0)).len();
        let (ridge, rest) = cast_slice_mut::<_, T>(constants.data_mut()).split_at_mut(length);
        let (diagonal, relaxation) = rest.split_at_mut(length);
        // In the padding, a ridge of 1 keeps the preconditioner finite and x at zero.
        ridge.fill(T::rounded(1.0));
        for (k, unit) in units.columns.iter().enumerate() {
            ridge[k] = T::rounded(self.ridge[k] * unit * unit * units.weight);
            diagonal[k] = T::rounded(squares[k] * unit * unit);
            relaxation[k] = T::rounded(self.relaxation.get(k).copied().unwrap_or(1.0));
        }
        let outward: &Vec<f64> = &units.columns.iter().map(|unit| unit / units.value).collect();
        let inward: &Vec<f64> = &scales.iter().zip(outward).map(|(scale, unit)| scale / unit).collect();
        let (mut solution, stride) = (Panel::dirty(start.rows(), start.cols()), start.stride());
        let tasks = self.sparse.balanced(Threads::parts(3 * self.sparse.work(stride)), 2 * LINE_COST);
        threads.map(split_at_ranges(solution.data_mut(), tasks, |j| j * stride), |(lines, out)| {
            let (constants, real) = (&constants, PhantomData::<T>);
            dispatch(Task { problem: self, units, constants, start, inward, outward, lines, out, real });
        });
        solution
    }
}

struct Task<'a, T> {
    problem: RidgeLines<'a>,
    units: &'a Units,
    /// The ridge, the mean square of each column of the table, and the relaxation.
    constants: &'a Panel,
    start: &'a Panel,
    /// From a row of `start` to x, and from x to a row of `out`.
    inward: &'a [f64],
    outward: &'a [f64],
    lines: Range<usize>,
    out: &'a mut [f64],
    real: PhantomData<T>,
}

impl<T: Real> Kernel for Task<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (RidgeLines { sparse, targets, weights, table, steps, reduction, .. }, units) = (self.problem, self.units);
        let (table, constants) = (Table::<T, S>::new(simd, table), Table::<T, S>::new(simd, self.constants));
        let (rank, width, ridge, squares) = (self.start.cols(), table.width, constants.row(0), constants.row(1));
        let relaxation = constants.row(2);
        let mut scratch = vec![T::zeroed().splat(simd); 5 * width];
        let (x, rest) = scratch.split_at_mut(width);
        let (gradient, rest) = rest.split_at_mut(width);
        let (inverse, rest) = rest.split_at_mut(width);
        let (direction, image) = rest.split_at_mut(width);
        let (image, mut errors) = (&mut image[..width], [T::zeroed(); RUN]);
        let (one, tiny) = (T::rounded(1.0).splat(simd), if size_of::<T>() == 8 { 1e-300 } else { 1e-30 });

        for (j, out) in self.lines.zip(self.out.chunks_exact_mut(self.start.stride())) {
            let entries = sparse.line(j);
            fetch_ahead(self.start.row(j));
            fetch_ahead(out);
            for (x, (start, scale)) in
                cast_slice_mut::<_, T>(x).iter_mut().zip(self.start.row(j).iter().zip(self.inward))
            {
                *x = T::rounded(start * scale);
            }
            // With fewer entries than unknowns the Hessian is the ridge plus a matrix of low rank, which the
            // ridge alone preconditions best; with many, its whole diagonal does.
            let mass = weights.get(entries.clone()).map_or(entries.len() as f64, |weights| weights.iter().sum());
            let share = T::rounded(units.weight * mass * (entries.len() as f64 / rank as f64).min(1.0).powi(2));
            for v in 0..width {
                let diagonal = T::fused(simd, share.splat(simd), squares[v], ridge[v]);
                inverse[v] = T::over(simd, one, T::plus(simd, diagonal, T::rounded(tiny).splat(simd)));
            }
            let (mut progress, mut enough) = (T::zeroed(), T::zeroed());
            // Pass 0 finds the gradient at x, and each later one the Hessian times the direction.
            for pass in 0..=steps {
                let (input, output) = if pass == 0 { (&*x, &mut *gradient) } else { (&*direction, &mut *image) };
                for v in 0..width {
                    output[v] = T::times(simd, ridge[v], input[v]);
                }
                // The last step needs only the curvature along its direction, which takes half a pass.
                let is_last = pass == steps;
                let mut bend = T::zeroed();
                for first in entries.clone().step_by(RUN) {
                    let run = first..entries.end.min(first + RUN);
                    let (places, errors) = (&sparse.places[run.clone()], &mut errors[..run.len()]);
                    table.dots(input, places, errors);
                    if pass == 0 {
                        fetch_ahead(places);
                        targets.subtract(sparse, (j, run.clone()), units.value, errors);
                    }
                    let weights = weights.get(run).unwrap_or(&[]);
                    if is_last {
                        bend = bend + weighted_square(errors, weights, units.weight);
                        continue;
                    }
                    for (error, weight) in errors.iter_mut().zip(weights) {
                        *error = *error * T::rounded(units.weight * weight);
                    }
                    table.add_rows(output, places, errors);
                }
                if pass > 0 {
                    let length = progress / (bend + dot::<T, S>(simd, direction, image));
                    if !(length > T::zeroed() && length.into().is_finite()) {
                        break;
                    }
                    for v in 0..width {
                        x[v] = T::fused(simd, (-length).splat(simd), T::times(simd, relaxation[v], direction[v]), x[v]);
                        gradient[v] = T::fused(simd, (-length).splat(simd), image[v], gradient[v]);
                    }
                }
                if is_last {
                    break;
                }
                for v in 0..width {
                    image[v] = T::times(simd, inverse[v], gradient[v]);
                }
                let remaining = dot::<T, S>(simd, gradient, image);
                if remaining <= enough {
                    break;
                }
                if pass == 0 {
                    enough = remaining * T::rounded(reduction * reduction);
                    direction.copy_from_slice(image);
                } else {
                    for v in 0..width {
                        direction[v] = T::fused(simd, (remaining / progress).splat(simd), direction[v], image[v]);
                    }
                }
                progress = remaining;
            }
            for (out, (&x, scale)) in out.iter_mut().zip(cast_slice::<_, T>(x).iter().zip(self.outward)) {
                *out = x.into() * scale;
            }
            out[rank..].fill(0.0);
        }
    }
}

/// Σ weight·unit·value², where empty weights count as 1 without the unit.
#[inline(always)]
fn weighted_square<T: Real>(values: &[T], weights: &[f64], unit: f64) -> T {
    let weight = |k: usize| weights.get(k).map_or(T::rounded(1.0), |weight| T::rounded(unit * weight));
    values.iter().enumerate().fold(T::zeroed(), |sum, (k, &value)| sum + weight(k) * value * value)
}
