//! Dense matrix products, shared between threads.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::linalg::partial_sums::parts_for;
use crate::runtime::registers::clear_upper_halves;
use crate::runtime::threads::Threads;

/// Each part of a product copies the factor that all of them share, at this many multiply-adds for an entry.
pub const PACKING_COST: usize = 8;

/// A product on the calling thread. An empty inner dimension gives zero.
pub fn multiply_here(mut out: MatMut<'_, f64>, accumulate: Accum, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    if a.ncols() > 0 {
        faer::linalg::matmul::matmul(out, accumulate, a, b, 1.0, Par::Seq);
        clear_upper_halves();
    } else if accumulate == Accum::Replace {
        out.fill(0.0);
    }
}

/// AB on the calling thread, for small matrices.
pub fn small(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply_here(out.as_mut(), Accum::Replace, a, b);
    out
}

/// Cuts a matrix into runs of columns, each with the index of its first.
pub fn column_runs(mut matrix: MatMut<'_, f64>, parts: usize) -> Vec<(usize, MatMut<'_, f64>)> {
    let mut runs = Vec::new();
    for range in Threads::ranges(matrix.ncols(), parts) {
        let (head, tail) = matrix.split_at_col_mut(range.len());
        runs.push((range.start, head));
        matrix = tail;
    }
    runs
}

/// out = AB or out += AB.
pub fn multiply(threads: &Threads, out: MatMut<'_, f64>, accumulate: Accum, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    if out.nrows() > out.ncols() {
        return multiply(threads, out.transpose_mut(), accumulate, b.transpose(), a.transpose());
    }
    let parts =
        Threads::parts_with_overhead(out.nrows() * out.ncols() * a.ncols(), PACKING_COST * a.nrows() * a.ncols());
    threads.map(column_runs(out, parts), |(first, run)| {
        let width = run.ncols();
        multiply_here(run, accumulate, a, b.subcols(first, width));
    });
}

/// AB, as a new matrix.
pub fn product(threads: &Threads, a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    if a.ncols() > 4 * a.nrows().max(b.ncols()) {
        // A long inner dimension is the one to share, since each thread then reads only its part of A and B.
        let parts = parts_for(a.nrows() * a.ncols() * b.ncols(), a.nrows() * b.ncols());
        let part = |k: std::ops::Range<usize>| small(a.subcols(k.start, k.len()), b.subrows(k.start, k.len()));
        return total(threads.map(Threads::ranges(a.ncols(), parts), part));
    }
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply(threads, out.as_mut(), Accum::Replace, a, b);
    out
}

/// AAᵀ, computed as one triangle and then mirrored.
pub fn gram(threads: &Threads, a: MatRef<'_, f64>) -> Mat<f64> {
    let n = a.nrows();
    // Each part holds an n x n sum of its own: keep them within twice the size of A.
    let parts = parts_for(n * n * a.ncols() / 2, n * n).min((2 * a.ncols() / n.max(1)).max(1));
    let mut sum = total(threads.map(Threads::ranges(a.ncols(), parts), |k| {
        let (part, mut out) = (a.subcols(k.start, k.len()), Mat::zeros(n, n));
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(out.rb_mut(), lower, Accum::Add, part, full, part.transpose(), full, 1.0, Par::Seq);
        clear_upper_halves();
        out
    }));
    for j in 0..n {
        for i in 0..j {
            sum[(i, j)] = sum[(j, i)];
        }
    }
    sum
}

fn total(parts: Vec<Mat<f64>>) -> Mat<f64> {
    parts.into_iter().reduce(|sum, part| sum + part).expect("a range is cut into one part or more")
}

/// A·diag(scales), on as many columns as there are scales.
pub fn scaled_columns(a: MatRef<'_, f64>, scales: &[f64]) -> Mat<f64> {
    Mat::from_fn(a.nrows(), scales.len(), |i, j| a[(i, j)] * scales[j])
}

/// The listed columns of A.
pub fn chosen_columns<T: Copy>(a: MatRef<'_, T>, columns: &[usize]) -> Mat<T> {
    Mat::from_fn(a.nrows(), columns.len(), |i, j| a[(i, columns[j])])
}
