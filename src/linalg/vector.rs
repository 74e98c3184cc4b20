//! Arithmetic on flat arrays.

use std::ops::Range;

use crate::runtime::buffer::Buffer;
use crate::runtime::threads::{Threads, split_at_ranges};

/// Entries that several passes can share within the nearest cache.
pub const RUN: usize = 512;
/// Reading one entry from memory costs about as much as this many multiply-adds.
pub const ENTRY_COST: usize = 16;

/// Σ term(aᵢ, bᵢ), in eight running sums so that it vectorises, and pairwise so that rounding grows slowly.
#[inline]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64 + Copy) -> f64 {
    assert_eq!(a.len(), b.len());
    if a.len() > 1024 {
        let half = (a.len() / 2).next_multiple_of(8);
        return sum_pairs(&a[..half], &b[..half], term) + sum_pairs(&a[half..], &b[half..], term);
    }
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..8 {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum::<f64>()
}

/// ⟨a, b⟩.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// Σ aᵢ.
pub fn sum(a: &[f64]) -> f64 {
    sum_pairs(a, a, |a, _| a)
}

/// ‖a‖.
pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// ‖a − b‖, with a weight on each square.
pub fn weighted_distance(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let [(weights, w_rest), (a, a_rest), (b, b_rest)] = [weights, a, b].map(<[f64]>::as_chunks::<8>);
    let mut sums = [0.0; 8];
    for ((weights, a), b) in weights.iter().zip(a).zip(b) {
        (0..8).for_each(|lane| sums[lane] += weights[lane] * (a[lane] - b[lane]).powi(2));
    }
    let rest = w_rest.iter().zip(a_rest).zip(b_rest).map(|((weight, a), b)| weight * (a - b).powi(2));
    (sum(&sums) + rest.sum::<f64>()).sqrt()
}

/// ‖a − b‖.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| (a - b) * (a - b)).sqrt()
}

/// y += αx.
pub fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    assert_eq!(x.len(), y.len());
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// x *= α.
pub fn scale(x: &mut [f64], alpha: f64) {
    x.iter_mut().for_each(|x| *x *= alpha);
}

/// Σ αₖxₖ, in one pass.
pub fn combine<const N: usize>(terms: [(f64, &[f64]); N]) -> Buffer {
    combine_on(&Threads::new(1), terms)
}

/// [`combine`], shared between threads.
pub fn combine_on<const N: usize>(threads: &Threads, terms: [(f64, &[f64]); N]) -> Buffer {
    let mut sum = Buffer::dirty(terms[0].1.len());
    fill_runs(threads, &mut sum, |run, sum| {
        let (alpha, first) = terms[0];
        sum.iter_mut().zip(&first[run.clone()]).for_each(|(sum, x)| *sum = alpha * x);
        terms[1..].iter().for_each(|&(alpha, x)| add_scaled(sum, alpha, &x[run.clone()]));
        []
    });
    sum
}

/// An array of zeros, written by several threads.
pub fn zeros_on(threads: &Threads, length: usize) -> Buffer {
    let mut zeros = Buffer::snug(length);
    fill_runs(threads, &mut zeros, |_, run| {
        run.fill(0.0);
        []
    });
    zeros
}

/// [`norm`], shared between threads.
pub fn norm_on(threads: &Threads, a: &[f64]) -> f64 {
    sum_over_runs(threads, a.len(), |run| [dot(&a[run.clone()], &a[run])])[0].sqrt()
}

/// Whether there is no NaN or Inf.
pub fn is_finite_on(threads: &Threads, a: &[f64]) -> bool {
    sum_over_runs(threads, a.len(), |run| [sum_pairs(&a[run.clone()], &a[run], |a, _| a * 0.0)])[0] == 0.0
}

/// The sums of what `task` gives on short runs of `0..length`.
pub fn sum_over_runs<const N: usize>(
    threads: &Threads,
    length: usize,
    task: impl Fn(Range<usize>) -> [f64; N] + Sync,
) -> [f64; N] {
    fill_runs(threads, &mut vec![(); length], |run, _| task(run))
}

/// The same, where `task` also writes its run of `out`.
pub fn fill_runs<T: Send, const N: usize>(
    threads: &Threads,
    out: &mut [T],
    task: impl Fn(Range<usize>, &mut [T]) -> [f64; N] + Sync,
) -> [f64; N] {
    fn add<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
        std::array::from_fn(|k| a[k] + b[k])
    }
    fn halving<T, const N: usize>(
        first: usize,
        out: &mut [T],
        task: &impl Fn(Range<usize>, &mut [T]) -> [f64; N],
    ) -> [f64; N] {
        if out.len() <= RUN {
            return task(first..first + out.len(), out);
        }
        let half = (out.len() / 2).next_multiple_of(8);
        add(halving(first, &mut out[..half], task), halving(first + half, &mut out[half..], task))
    }
    match Threads::parts(ENTRY_COST * out.len()) {
        1 => halving(0, out, &task),
        parts => {
            let ranges = Threads::ranges(out.len(), parts);
            let parts = split_at_ranges(out, ranges, |k| k);
            threads.map(parts, |(run, out)| halving(run.start, out, &task)).into_iter().fold([0.0; N], add)
        }
    }
}

/// −1, 0 or 1.
pub fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

/// The largest magnitude, or 0.
pub fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The position of the first NaN or Inf.
pub fn first_not_finite(a: &[f64]) -> Option<usize> {
    // x·0 is NaN exactly when x is not finite, and this form vectorises.
    sum_pairs(a, a, |a, _| a * 0.0).is_nan().then(|| a.iter().position(|value| !value.is_finite()))?
}
