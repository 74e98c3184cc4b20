//! Products of a sparse matrix and panels.
//!
//! S is the `extent` x `lines` matrix whose columns are the lines. Every kernel streams the entries once and
//! reads or writes only the shorter panel at random, so one copy of S serves both S and Sᵀ.

use std::ops::Range;

use pulp::Simd;

use crate::linalg::panel::Panel;
use crate::linalg::partial_sums::{parts_for, sum_parts};
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::simd::{Kernel, Table, dispatch, fetch_ahead, spread, vectors_mut};
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::{Threads, split_at_ranges};

/// A line costs about as much as this many entries.
pub(crate) const LINE_COST: usize = 4;

impl Sparse {
    /// The work of one pass with rows of `stride`, in the units of [`Threads`].
    pub(crate) fn work(&self, stride: usize) -> usize {
        (self.count() + LINE_COST * self.lines()) * (stride + 8) * 3
    }

    /// The places and the given values of one line, for a kernel that goes through the lines in order.
    #[inline(always)]
    fn fetched<'a>(&'a self, values: &'a [f64], j: usize) -> (&'a [u32], &'a [f64]) {
        let (places, values) = (&self.places[self.line(j)], &values[self.line(j)]);
        fetch_ahead(places);
        fetch_ahead(values);
        (places, values)
    }

    fn tasks(&self, stride: usize) -> Vec<Range<usize>> {
        self.balanced(Threads::parts(self.work(stride)), LINE_COST)
    }

    /// weight·(X − value) at each entry, for X = short·longᵀ; and Σ weight·(X − value)².
    pub fn errors(&self, threads: &Threads, short: &Panel, long: &Panel) -> (Buffer, f64) {
        let mut errors = Buffer::dirty(self.count());
        let tasks = split_at_ranges(&mut errors, self.tasks(short.stride()), |j| self.starts[j]);
        let sums = threads.map(tasks, |(lines, out)| {
            let entries = self.starts[lines.start]..self.starts[lines.end];
            dispatch(Entries { sparse: self, lines, short, long, less_values: true, out: &mut *out });
            let Some(weights) = self.weights.get(entries) else { return vector::dot(out, out) };
            let sum = vector::sum_pairs(out, weights, |error, weight| weight * error * error);
            out.iter_mut().zip(weights).for_each(|(error, weight)| *error *= weight);
            sum
        });
        (errors, sums.iter().sum())
    }

    /// X − value for X = short·longᵀ, a run of entries at a time, with no array to hold it all. `task` gets each run's lines, its
    /// misfits and its part of `stored`. Gives the sums of what `task` returns.
    pub fn with_misfits<const N: usize>(
        &self,
        threads: &Threads,
        (short, long): (&Panel, &Panel),
        stored: &mut [f64],
        task: impl Fn(Range<usize>, &mut [f64], &mut [f64]) -> [f64; N] + Sync,
    ) -> [f64; N] {
        let tasks = split_at_ranges(stored, self.tasks(short.stride()), |j| self.starts[j]);
        let sums = threads.map(tasks, |(lines, stored)| {
            let mut misfits = Vec::new();
            let runs = split_at_ranges(stored, self.runs(lines), |j| self.starts[j]);
            let sums = runs.into_iter().map(|(lines, stored)| {
                let entries = self.starts[lines.start]..self.starts[lines.end];
                misfits.resize(entries.len(), 0.0);
                let out = &mut misfits;
                dispatch(Entries { sparse: self, lines: lines.clone(), short, long, less_values: true, out });
                task(lines, &mut misfits, stored)
            });
            sums.collect::<Vec<_>>()
        });
        let sums = sums.concat();
        std::array::from_fn(|k| vector::sum(&sums.iter().map(|sums| sums[k]).collect::<Vec<_>>()))
    }

    /// Cuts some lines into runs whose entries about fill the nearest cache.
    fn runs(&self, lines: Range<usize>) -> Vec<Range<usize>> {
        const ENTRIES: usize = 2048;
        let mut runs = Vec::new();
        let mut first = lines.start;
        for end in lines.start + 1..=lines.end {
            if end == lines.end || self.starts[end] - self.starts[first] >= ENTRIES {
                runs.push(first..end);
                first = end;
            }
        }
        runs
    }

    /// Calls `task` with each entry's index, line and place, and its element of `out`.
    pub fn update(&self, threads: &Threads, out: &mut [f64], task: impl Fn(usize, usize, usize, &mut f64) + Sync) {
        let runs = self.balanced(Threads::parts(self.work(Panel::padded(1))), 1);
        threads.map(split_at_ranges(out, runs, |line| self.starts[line]), |(lines, out)| {
            let first = self.starts[lines.start];
            for line in lines {
                self.line(line).for_each(|k| task(k, line, self.places[k] as usize, &mut out[k - first]));
            }
        });
    }

    /// X at each entry, for X = short·longᵀ.
    pub fn predictions(&self, threads: &Threads, short: &Panel, long: &Panel) -> Buffer {
        let mut predictions = Buffer::dirty(self.count());
        let tasks = split_at_ranges(&mut predictions, self.tasks(short.stride()), |j| self.starts[j]);
        threads.map(tasks, |(lines, out)| {
            dispatch(Entries { sparse: self, lines, short, long, less_values: false, out });
        });
        predictions
    }

    /// Sᵀ·short, where S has the given values.
    pub fn gather(&self, threads: &Threads, values: &[f64], short: &Panel) -> Panel {
        let (mut long, stride) = (Panel::dirty(self.lines(), short.cols()), short.stride());
        threads.map(split_at_ranges(long.data_mut(), self.tasks(stride), |j| j * stride), |(lines, out)| {
            dispatch(Gather { sparse: self, lines, values, short, out });
        });
        long
    }

    /// The rows `lines` of the same, on the calling thread.
    pub fn gather_some(&self, values: &[f64], short: &Panel, lines: Range<usize>) -> Panel {
        let mut long = Panel::dirty(lines.len(), short.cols());
        dispatch(Gather { sparse: self, lines, values, short, out: long.data_mut() });
        long
    }

    /// The sum of what `add` writes for each run of lines into a short panel of zeros.
    pub(super) fn sum_over_lines(
        &self,
        threads: &Threads,
        cols: usize,
        add: impl Fn(Range<usize>, &mut [f64]) + Sync,
    ) -> Panel {
        let mut total = Panel::dirty(self.extent, cols);
        sum_parts(threads, self.summands(self.work(total.stride()), total.stride()), total.data_mut(), add);
        total
    }

    /// Cuts the lines into runs that each add to rows of their own, of so many doubles, for every place.
    pub(super) fn summands(&self, work: usize, doubles: usize) -> Vec<Range<usize>> {
        self.balanced(parts_for(work, self.extent * doubles), LINE_COST)
    }

    /// S·long, where S has the given values.
    pub fn scatter(&self, threads: &Threads, values: &[f64], long: &Panel) -> Panel {
        self.sum_over_lines(threads, long.cols(), |lines, out| {
            dispatch(Scatter { sparse: self, lines, values, long, out });
        })
    }

    /// S·Sᵀ·short in one pass, where S has the given values.
    pub fn gram_times_panel(&self, threads: &Threads, values: &[f64], short: &Panel) -> Panel {
        self.sum_over_lines(threads, short.cols(), |lines, out| {
            dispatch(GramTimes(Gather { sparse: self, lines, values, short, out }));
        })
    }

    /// S·Sᵀ·x, where S has the given values.
    pub fn gram_times(&self, threads: &Threads, values: &[f64], x: &[f64]) -> Vec<f64> {
        let mut total = vec![0.0; self.extent];
        sum_parts(threads, self.summands(self.work(Panel::padded(1)), 1), &mut total, |lines, sum| {
            for j in lines {
                let (places, values) = self.fetched(values, j);
                // Two running sums, since one would wait on each addition.
                let add = |(a, b): (f64, f64), (&i, value): (&u32, &f64)| (b, a + value * x[i as usize]);
                let (even, odd) = places.iter().zip(values).fold((0.0, 0.0), add);
                let along = even + odd;
                places.iter().zip(values).for_each(|(&i, value)| sum[i as usize] += along * value);
            }
        });
        total
    }
}

/// The entries of short·longᵀ at the sparse matrix's places.
struct Entries<'a> {
    sparse: &'a Sparse,
    lines: Range<usize>,
    short: &'a Panel,
    long: &'a Panel,
    less_values: bool,
    out: &'a mut [f64],
}

impl Kernel for Entries<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (sparse, lines, short, long) =
            (self.sparse, self.lines, Table::<f64, S>::new(simd, self.short), Table::<f64, S>::new(simd, self.long));
        let base = sparse.starts[lines.start];
        for j in lines {
            let entries = sparse.line(j);
            let out = &mut self.out[entries.start - base..entries.end - base];
            let (places, values) = sparse.fetched(&sparse.values, j);
            fetch_ahead(out);
            fetch_ahead(long.row(j));
            short.dots(long.row(j), places, out);
            if self.less_values {
                out.iter_mut().zip(values).for_each(|(out, value)| *out -= value);
            }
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
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (sparse, short) = (self.sparse, Table::<f64, S>::new(simd, self.short));
        for (j, sum) in self.lines.zip(vectors_mut::<S>(self.out).chunks_exact_mut(short.width)) {
            sum.fill(simd.splat_f64s(0.0));
            let (places, values) = sparse.fetched(self.values, j);
            fetch_ahead(sum);
            short.add_rows(sum, places, values);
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
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (sparse, long, out) = (self.sparse, Table::<f64, S>::new(simd, self.long), vectors_mut::<S>(self.out));
        for j in self.lines {
            let (places, values) = sparse.fetched(self.values, j);
            fetch_ahead(long.row(j));
            spread(simd, out, long.row(j), places, values);
        }
    }
}

struct GramTimes<'a>(Gather<'a>);

impl Kernel for GramTimes<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Gather { sparse, lines, values, short, out } = self.0;
        let (short, out) = (Table::<f64, S>::new(simd, short), vectors_mut::<S>(out));
        let mut sum = vec![simd.splat_f64s(0.0); short.width];
        for j in lines {
            let (places, values) = sparse.fetched(values, j);
            sum.fill(simd.splat_f64s(0.0));
            short.add_rows(&mut sum, places, values);
            spread(simd, out, &sum, places, values);
        }
    }
}
