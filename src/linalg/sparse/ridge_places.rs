//! One small ridge regression for each place of a sparse matrix, without a copy that is grouped by places.
//!
//! Each place has conjugate gradients of its own, but all step together, so that a step is one pass over the lines.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::linalg::panel::Panel;
use crate::linalg::single::Single;
use crate::linalg::partial_sums::sum_parts;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::simd::{Kernel, Real, Table, dispatch, fetch_ahead, spread};
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// For each place, lowers ½ Σ weight·(⟨x, long[line]⟩ − value)² + ½ Σₖ ridge[k]·xₖ² over x.
pub struct RidgePlaces<'a> {
    /// The places and weights of the entries.
    pub sparse: &'a Sparse,
    /// The value of each entry.
    pub values: &'a [f64],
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
    /// Whether seven digits are enough.
    pub rough: bool,
}

/// The long panel in single precision, and the factors for its columns and for the weights that bring them into range.
struct Rounded {
    long: Single,
    columns: Vec<f64>,
    weight: f64,
}

impl RidgePlaces<'_> {
    /// The improved x of every place, starting from the rows of `x`.
    pub fn solve(&self, threads: &Threads, mut x: Panel) -> Panel {
        let squares = self.long.mean_squares(&self.sparse.line_masses(&[]));
        let rounded = self.rounded(threads, &squares);
        let times = |x: &Panel, less_values: bool| {
            let in_single = rounded.as_ref().and_then(|rounded| self.rough_errors(threads, rounded, x, less_values));
            let mut image = in_single.unwrap_or_else(|| self.errors(threads, x, less_values));
            vector::add_scaled(image.data_mut(), 1.0, x.scaled(self.ridge).data());
            image
        };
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
        let mut gradient = times(&x, true);
        let mut direction = preconditioned(&gradient);
        let mut progress = row_products(&gradient, &direction);
        let enough = self.reduction.powi(2) * vector::sum(&progress);
        for _ in 0..self.steps {
            if vector::sum(&progress) <= enough {
                break;
            }
            let image = times(&direction, false);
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

    fn rounded(&self, threads: &Threads, squares: &[f64]) -> Option<Rounded> {
        let columns: Vec<f64> = squares.iter().map(|square| square.sqrt().recip()).collect();
        let weight = if self.sparse.weights.is_empty() { 1.0 } else { vector::largest(&self.sparse.weights).recip() };
        let is_usable = columns.iter().chain([&weight]).all(|unit| unit.is_normal());
        let pays = self.rough && columns.len() > Panel::padded(1);
        (pays && is_usable).then(|| Rounded { long: Single::rounded(threads, self.long, &columns), columns, weight })
    }

    /// The loss's Hessian times x or, if `less_values`, its gradient at x.
    fn errors(&self, threads: &Threads, x: &Panel, less_values: bool) -> Panel {
        let values = less_values.then_some((self.values, 1.0));
        self.sparse.sum_over_lines(threads, x.cols(), |lines, out| {
            let (short, long, real) = (x, self.long, PhantomData::<f64>);
            dispatch(Errors { sparse: self.sparse, lines, short, long, values, weight: 1.0, out, real });
        })
    }

    /// The same in single precision, unless x is out of its range.
    fn rough_errors(&self, threads: &Threads, rounded: &Rounded, x: &Panel, less_values: bool) -> Option<Panel> {
        let sparse = self.sparse;
        let mut scales: Vec<f64> = rounded.columns.iter().map(|unit| unit.recip()).collect();
        let of_values = if less_values { vector::largest(self.values) } else { 0.0 };
        let unit = vector::largest(x.scaled(&scales).data()).max(of_values).recip();
        if !unit.is_normal() {
            return None;
        }
        vector::scale(&mut scales, unit);
        let short = Single::rounded(threads, x, &scales);
        let (short, long) = (short.storage(), rounded.long.storage());
        let values = less_values.then_some((self.values, unit));
        let mut sums = Panel::dirty(short.rows(), short.cols());
        let runs = sparse.summands(2 * sparse.work(short.stride()), short.stride());
        sum_parts(threads, runs, cast_slice_mut::<_, f32>(sums.data_mut()), |lines, out| {
            let (out, real) = (cast_slice_mut(out), PhantomData::<f32>);
            dispatch(Errors { sparse, lines, short, long, values, weight: rounded.weight, out, real });
        });
        let back: Vec<f64> = rounded.columns.iter().map(|column| (column * unit * rounded.weight).recip()).collect();
        let mut image = Panel::zeros(x.rows(), x.cols());
        image.for_each_row(threads, |i, row| {
            for ((entry, &sum), back) in row.iter_mut().zip(cast_slice::<_, f32>(sums.row(i))).zip(&back) {
                *entry = back * f64::from(sum);
            }
        });
        Some(image)
    }
}

/// Adds S·long to `out`, where S holds weight·(X − value) for X = short·longᵀ. The panels hold numbers of type `T`.
struct Errors<'a, T> {
    sparse: &'a Sparse,
    lines: Range<usize>,
    short: &'a Panel,
    long: &'a Panel,
    /// The values, unless they count as zero, and a factor for them.
    values: Option<(&'a [f64], f64)>,
    /// A factor for the weights.
    weight: f64,
    out: &'a mut [f64],
    real: PhantomData<T>,
}

impl<T: Real> Kernel for Errors<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        /// Entries whose rows are used again while they are still in the nearest cache.
        const RUN: usize = 32;
        let sparse = self.sparse;
        let (short, long) = (Table::<T, S>::new(simd, self.short), Table::<T, S>::new(simd, self.long));
        let out: &mut [T::Vector<S>] = cast_slice_mut(self.out);
        let mut errors = [T::zeroed(); RUN];
        for j in self.lines {
            let entries = sparse.line(j);
            fetch_ahead(long.row(j));
            for first in entries.clone().step_by(RUN) {
                let run = first..entries.end.min(first + RUN);
                let (places, errors) = (&sparse.places[run.clone()], &mut errors[..run.len()]);
                fetch_ahead(places);
                short.dots(long.row(j), places, errors);
                if let Some((values, unit)) = self.values {
                    fetch_ahead(&values[run.clone()]);
                    for (error, value) in errors.iter_mut().zip(&values[run.clone()]) {
                        *error = *error - T::rounded(unit * value);
                    }
                }
                for (error, weight) in errors.iter_mut().zip(sparse.weights.get(run).unwrap_or(&[])) {
                    *error = *error * T::rounded(self.weight * weight);
                }
                spread(simd, out, long.row(j), places, errors);
            }
        }
    }
}

fn row_products(a: &Panel, b: &Panel) -> Vec<f64> {
    (0..a.rows()).map(|i| vector::dot(a.row(i), b.row(i))).collect()
}

/// a/b, or 0 for a place that has nothing left to gain.
fn quotients(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| Some(a / b).filter(|q| q.is_finite() && *q > 0.0).unwrap_or(0.0)).collect()
}
