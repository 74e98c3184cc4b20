//! Sums of arrays, where each part of the work adds to an array of its own.

use std::ops::AddAssign;

use bytemuck::{Pod, cast_slice_mut};

use crate::linalg::vector;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// How many parts `work` multiply-adds are worth, if each needs its own array of so many doubles.
pub fn parts_for(work: usize, doubles: usize) -> usize {
    Threads::parts_with_overhead(work, vector::ENTRY_COST * doubles)
}

/// Writes to `total` the sum of what `add` adds to an array of zeros for each part. The sum is taken in their order.
pub fn sum_parts<T: Pod + Send + Sync + AddAssign, P: Send>(
    threads: &Threads,
    parts: Vec<P>,
    total: &mut [T],
    add: impl Fn(P, &mut [T]) + Sync,
) {
    let length = total.len();
    if length == 0 {
        return;
    }
    let mut storage = Buffer::dirty((parts.len() - 1) * size_of_val(total) / size_of::<f64>());
    let others: &mut [T] = cast_slice_mut(&mut storage);
    let sums = std::iter::once(&mut *total).chain(others.chunks_exact_mut(length));
    threads.map(parts.into_iter().zip(sums), |(part, sum)| {
        sum.fill(T::zeroed());
        add(part, sum);
    });
    if others.is_empty() {
        return;
    }
    vector::fill_runs(threads, total, |run, total| {
        for other in others.chunks_exact(length) {
            total.iter_mut().zip(&other[run.clone()]).for_each(|(total, &part)| *total += part);
        }
        []
    });
}
