//! One small ridge regression for each place of a sparse matrix, without a copy that is grouped by places.
//!
//! Each place has conjugate gradients of its own, but all step together, so that a step is one pass over the lines.

use std::ops::{AddAssign, Range};

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::linalg::panel::Panel;
use crate::linalg::partial_sums::sum_parts;
use crate::linalg::single::{Single, column_units};
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::simd::{Kernel, Real, Table, dispatch, fetch_ahead, spread};
use crate::linalg::sparse::targets::Targets;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// For each place, lowers ½ Σ weight·(⟨x, long[line]⟩ − value)² + ½ Σₖ ridge[k]·xₖ² over x.
pub struct RidgePlaces<'a> {
    /// The places and weights of the entries.
    pub sparse: &'a Sparse,
    /// The value of each entry.
    pub targets: Targets<'a>,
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
    /// The first entries of x move by these multiples of what the steps found.
    pub relaxation: &'a [f64],
    /// Whether seven digits are enough.
    pub rough: bool,
}

/// The long panel in single precision, and the factors for its columns and for the weights that bring them into range.
struct Rounded {
    long: Single,
    columns: Vec<f64>,
    weight: f64,
}

/// What one pass over the lines sums at each place, for a given x.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// The gradient of the loss at x.
    Gradient,
    /// Its Hessian times x.
    Product,
    /// Its curvature along x, which takes half the time.
    Curvature,
}

impl RidgePlaces<'_> {
    /// The improved x of every place, starting from the rows of `x`.
    pub fn solve(&self, threads: &Threads, mut x: Panel) -> Panel {
        let squares = self.mean_squares();
        let rounded = self.rounded(threads, &squares);
        let sums = |pass: Pass, x: &Panel| {
            let in_single = rounded.as_ref().and_then(|rounded| self.rough_sums(threads, rounded, pass, x));
            in_single.unwrap_or_else(|| self.sums::<f64>(threads, pass, [x, self.long], [1.0, 1.0]))
        };
        let with_ridge = |pass: Pass, x: &Panel| {
            let mut image = sums(pass, x);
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
        let mut gradient = with_ridge(Pass::Gradient, &x);
        let mut advance = |lengths: &[f64], direction: &Panel| {
            let relaxed = direction.scaled(self.relaxation);
            x.for_each_row(threads, |i, row| vector::add_scaled(row, -lengths[i], relaxed.row(i)));
        };
        let mut direction = preconditioned(&gradient);
        let mut progress = row_products(&gradient, &direction);
        let enough = self.reduction.powi(2) * vector::sum(&progress);
        for steps_left in (0..self.steps).rev() {
            if vector::sum(&progress) <= enough {
                break;
            }
            if steps_left == 0 {
                let of_loss = sums(Pass::Curvature, &direction);
                let mut curvatures = row_products(&direction, &direction.scaled(self.ridge));
                curvatures.iter_mut().enumerate().for_each(|(i, curvature)| *curvature += of_loss.row(i)[0]);
                advance(&quotients(&progress, &curvatures), &direction);
                break;
            }
            let image = with_ridge(Pass::Product, &direction);
            let lengths = quotients(&progress, &row_products(&direction, &image));
            advance(&lengths, &direction);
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

    /// About the mean square of each column of the long panel, over the entries.
    fn mean_squares(&self) -> Vec<f64> {
        self.long.mean_squares(self.sparse.sample().map(|entry| (self.sparse.line_of(entry), 1.0)))
    }

    fn rounded(&self, threads: &Threads, squares: &[f64]) -> Option<Rounded> {
        let columns = column_units(squares);
        let weight = if self.sparse.weights.is_empty() { 1.0 } else { vector::largest(&self.sparse.weights).recip() };
        let is_usable = columns.iter().chain([&weight]).all(|unit| unit.is_normal());
        let pays = self.rough && columns.len() > Panel::padded(1);
        (pays && is_usable).then(|| Rounded { long: Single::rounded(threads, self.long, &columns), columns, weight })
    }

    /// One pass, for panels that hold numbers of type `T`, with these factors for the targets and the weights.
    fn sums<T: Real + AddAssign>(
        &self,
        threads: &Threads,
        pass: Pass,
        [short, long]: [&Panel; 2],
        units: [f64; 2],
    ) -> Panel {
        let Self { sparse, targets, .. } = *self;
        let mut sums = Panel::dirty(short.rows(), if pass == Pass::Curvature { 1 } else { short.cols() });
        let runs = sparse.summands(2 * sparse.work(short.stride()), sums.stride());
        sum_parts(threads, runs, cast_slice_mut::<_, T>(sums.data_mut()), |lines, out| {
            dispatch(Task { sparse, targets, pass, lines, short, long, units, out });
        });
        sums
    }

    /// The pass in single precision, unless x is out of its range.
    fn rough_sums(&self, threads: &Threads, rounded: &Rounded, pass: Pass, x: &Panel) -> Option<Panel> {
        let mut scales: Vec<f64> = rounded.columns.iter().map(|unit| unit.recip()).collect();
        let of_targets = if pass == Pass::Gradient { self.targets.size(self.sparse) } else { 0.0 };
        let unit = vector::largest(x.scaled(&scales).data()).max(of_targets).recip();
        if !unit.is_normal() {
            return None;
        }
        vector::scale(&mut scales, unit);
        let short = Single::rounded(threads, x, &scales);
        let sums = self.sums::<f32>(threads, pass, [short.storage(), rounded.long.storage()], [unit, rounded.weight]);
        let inward = if pass == Pass::Curvature { &[unit][..] } else { &rounded.columns };
        let outward: Vec<f64> = inward.iter().map(|column| (column * unit * rounded.weight).recip()).collect();
        let mut image = Panel::zeros(x.rows(), outward.len());
        image.for_each_row(threads, |i, row| {
            for ((entry, &sum), outward) in row.iter_mut().zip(cast_slice::<_, f32>(sums.row(i))).zip(&outward) {
                *entry = outward * f64::from(sum);
            }
        });
        Some(image)
    }
}

/// Adds some lines' share of a pass to `out`. The panels hold numbers of type `T`.
struct Task<'a, T> {
    sparse: &'a Sparse,
    targets: Targets<'a>,
    pass: Pass,
    lines: Range<usize>,
    short: &'a Panel,
    long: &'a Panel,
    /// Factors for the targets and for the weights.
    units: [f64; 2],
    out: &'a mut [T],
}

impl<T: Real + AddAssign> Kernel for Task<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        /// Entries whose rows are used again while they are still in the nearest cache.
        const RUN: usize = 32;
        let Self { sparse, targets, pass, units: [target_unit, weight_unit], out, .. } = self;
        let (short, long) = (Table::<T, S>::new(simd, self.short), Table::<T, S>::new(simd, self.long));
        let stride = out.len() / sparse.extent;
        let mut errors = [T::zeroed(); RUN];
        for j in self.lines {
            let entries = sparse.line(j);
            fetch_ahead(long.row(j));
            for first in entries.clone().step_by(RUN) {
                let run = first..entries.end.min(first + RUN);
                let (places, errors) = (&sparse.places[run.clone()], &mut errors[..run.len()]);
                fetch_ahead(places);
                short.dots(long.row(j), places, errors);
                if pass == Pass::Gradient {
                    targets.subtract(sparse, (j, run.clone()), target_unit, errors);
                }
                if pass == Pass::Curvature {
                    errors.iter_mut().for_each(|error| *error = *error * *error);
                }
                for (error, weight) in errors.iter_mut().zip(sparse.weights.get(run).unwrap_or(&[])) {
                    *error = *error * T::rounded(weight_unit * weight);
                }
                if pass == Pass::Curvature {
                    places.iter().zip(&*errors).for_each(|(&place, &square)| out[place as usize * stride] += square);
                } else {
                    spread(simd, cast_slice_mut(out), long.row(j), places, errors);
                }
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
