//! Sums of arrays, where each part of the work adds to an array of its own.

use std::ops::AddAssign;

use bytemuck::{Pod, cast_slice_mut};

use crate::linalg::vector;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The parts run in waves, whose arrays hold this many doubles for each thread, or one array if that is more.
const HELD_BY_A_THREAD: usize = 1 << 15;

/// How many parts `work` multiply-adds are worth, if each needs its own array of so many doubles.
pub fn parts_for(work: usize, doubles: usize) -> usize {
    Threads::parts_with_overhead(work, vector::ENTRY_COST * doubles)
}

/// Writes to `total` the sum of what `add` adds to an array of zeros for each part. The sum is taken in their order,
/// so the size of a wave does not change it.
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
    let doubles = size_of_val(total) / size_of::<f64>();
    let at_once =
        if parts.len() == 1 { 1 } else { threads.count() * (HELD_BY_A_THREAD / doubles).max(1) }.min(parts.len());
    // The first part adds to `total` itself.
    let mut storage = Buffer::dirty(at_once.min(parts.len() - 1) * doubles);
    let others: &mut [T] = cast_slice_mut(&mut storage);
    let mut parts = parts.into_iter();
    let mut is_first_wave = true;
    while parts.len() > 0 {
        let count = at_once.min(parts.len());
        let others = &mut others[..(count - usize::from(is_first_wave)) * length];
        let sums = is_first_wave.then_some(&mut *total).into_iter().chain(others.chunks_exact_mut(length));
        threads.map(sums.zip(parts.by_ref()), |(sum, part)| {
            sum.fill(T::zeroed());
            add(part, sum);
        });
        add_in_order(threads, total, others);
        is_first_wave = false;
    }
}

/// Adds to `total` each of the arrays that lie one after another in `others`.
fn add_in_order<T: Copy + Send + Sync + AddAssign>(threads: &Threads, total: &mut [T], others: &[T]) {
    if others.is_empty() {
        return;
    }
    let length = total.len();
    vector::fill_runs(threads, total, |run, total| {
        for other in others.chunks_exact(length) {
            total.iter_mut().zip(&other[run.clone()]).for_each(|(total, &part)| *total += part);
        }
        []
    });
}
