//! Products of a sparse matrix and panels.
//!
//! S is the `extent` x `lines` matrix whose columns are the lines. Every kernel streams the entries once and
//! reads or writes only the shorter panel at random, so one copy of S serves both S and Sᵀ.

use std::ops::Range;

use pulp::Simd;

use super::simd::{Kernel, add_rows, dispatch, dots, for_rows, row, row_mut, take, vectors, vectors_mut};
use super::{Buffer, Panel, Sparse, Threads, split_at_ranges, vector};

/// A line costs about as much as this many entries.
pub(super) const LINE_COST: usize = 4;

impl Sparse {
    /// The work of one pass with rows of `stride`, in the units of [`Threads`].
    pub(super) fn work(&self, stride: usize) -> usize {
        (self.count() + LINE_COST * self.lines()) * (stride + 8) * 3
    }

    fn tasks(&self, threads: &Threads, stride: usize) -> Vec<Range<usize>> {
        self.balanced(threads.tasks(self.work(stride)), LINE_COST)
    }

    /// weight·(X − value) at each entry, for X = short·longᵀ; and Σ weight·(X − value)².
    pub fn errors(&self, threads: &Threads, short: &Panel, long: &Panel) -> (Buffer, f64) {
        let mut errors = Buffer::dirty(self.count());
        let tasks = split_at_ranges(&mut errors, self.tasks(threads, short.stride()), |j| self.starts[j]);
        let sums = threads.map(tasks, |(lines, out)| {
            let entries = self.starts[lines.start]..self.starts[lines.end];
            dispatch(short.stride(), Errors { sparse: self, lines, short, long, out: &mut *out });
            let Some(weights) = self.weights.get(entries) else { return vector::dot(out, out) };
            let sum = vector::sum_pairs(out, weights, |error, weight| weight * error * error);
            out.iter_mut().zip(weights).for_each(|(error, weight)| *error *= weight);
            sum
        });
        (errors, sums.iter().sum())
    }

    /// Sᵀ·short, where S has the given values.
    pub fn gather(&self, threads: &Threads, values: &[f64], short: &Panel) -> Panel {
        let (mut long, stride) = (Panel::dirty(self.lines(), short.cols()), short.stride());
        threads.map(split_at_ranges(long.data_mut(), self.tasks(threads, stride), |j| j * stride), |(lines, out)| {
            dispatch(stride, Gather { sparse: self, lines, values, short, out });
        });
        long
    }

    /// S·long, where S has the given values.
    pub fn scatter(&self, threads: &Threads, values: &[f64], long: &Panel) -> Panel {
        let parts = self.balanced(threads.useful(self.work(long.stride())), LINE_COST);
        let mut sums: Vec<Panel> = parts.iter().map(|_| Panel::dirty(self.extent, long.cols())).collect();
        threads.map(parts.into_iter().zip(&mut sums), |(lines, sum)| {
            sum.data_mut().fill(0.0);
            dispatch(long.stride(), Scatter { sparse: self, lines, values, long, out: sum.data_mut() });
        });
        let mut total = sums.swap_remove(0);
        sums.iter().for_each(|sum| vector::add_scaled(total.data_mut(), 1.0, sum.data()));
        total
    }

    /// S·Sᵀ·x, where S has the given values.
    pub fn gram_times(&self, threads: &Threads, values: &[f64], x: &[f64]) -> Vec<f64> {
        let sums = threads.map(self.balanced(threads.useful(self.work(8)), LINE_COST), |lines| {
            let mut sum = vec![0.0; self.extent];
            for j in lines {
                let entries = self.places[self.line(j)].iter().zip(&values[self.line(j)]);
                let along: f64 = entries.clone().map(|(&i, value)| value * x[i as usize]).sum();
                entries.for_each(|(&i, value)| sum[i as usize] += along * value);
            }
            sum
        });
        vector::total(sums)
    }
}

struct Errors<'a> {
    sparse: &'a Sparse,
    lines: Range<usize>,
    short: &'a Panel,
    long: &'a Panel,
    out: &'a mut [f64],
}

impl Kernel for Errors<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, width: usize) {
        let (short, long) = (vectors::<S>(self.short.data()), vectors::<S>(self.long.data()));
        let base = self.sparse.starts[self.lines.start];
        for j in self.lines {
            let (entries, x) = (self.sparse.line(j), row(long, width, j));
            let out = &mut self.out[entries.start - base..entries.end - base];
            let values = &self.sparse.values[entries.clone()];
            for_rows!(short, width, self.sparse.places[entries], |first, rows| {
                let (fitted, observed) = (dots(simd, x, rows), take(values, first, &rows));
                for (n, out) in out[first..][..rows.len()].iter_mut().enumerate() {
                    *out = fitted[n] - observed[n];
                }
            });
        }
    }
}

struct Gather<'a> {
    sparse: &'a Sparse,
    lines: Range<usize>,
    values: &'a [f64],
    short: &'a Panel,
    out: &'a mut [f64],
}

impl Kernel for Gather<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, width: usize) {
        let (short, out) = (vectors::<S>(self.short.data()), vectors_mut::<S>(self.out));
        for (n, j) in self.lines.enumerate() {
            let (values, sum) = (&self.values[self.sparse.line(j)], row_mut(out, width, n));
            sum.fill(simd.splat_f64s(0.0));
            for_rows!(short, width, self.sparse.places[self.sparse.line(j)], |first, rows| {
                add_rows(simd, sum, take(values, first, &rows), rows);
            });
        }
    }
}

struct Scatter<'a> {
    sparse: &'a Sparse,
    lines: Range<usize>,
    values: &'a [f64],
    long: &'a Panel,
    out: &'a mut [f64],
}

impl Kernel for Scatter<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, width: usize) {
        let (long, out) = (vectors::<S>(self.long.data()), vectors_mut::<S>(self.out));
        for j in self.lines {
            let (entries, x) = (self.sparse.line(j), row(long, width, j));
            for (&i, &value) in self.sparse.places[entries.clone()].iter().zip(&self.values[entries]) {
                add_rows(simd, row_mut(out, width, i as usize), [value], [x]);
            }
        }
    }
}
