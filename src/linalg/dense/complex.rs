//! Thin complex matrices, stored column by column.

use faer::traits::Conjugate;
use faer::{Accum, Mat, MatRef, Par, c64};

use crate::error::Result;
use crate::linalg::dense::decompose::{Eigen, eigen};
use crate::linalg::vector;
use crate::runtime::registers::clear_upper_halves;

/// Column j as (real, imaginary) pairs.
pub fn pairs(a: &Mat<c64>, j: usize) -> &[f64] {
    bytemuck::cast_slice(a.col_as_slice(j))
}

/// Column j as (real, imaginary) pairs.
pub fn pairs_mut(a: &mut Mat<c64>, j: usize) -> &mut [f64] {
    bytemuck::cast_slice_mut(a.col_as_slice_mut(j))
}

/// AB, where either may be an adjoint.
pub fn times<A: Conjugate<Canonical = c64>, B: Conjugate<Canonical = c64>>(
    a: MatRef<'_, A>,
    b: MatRef<'_, B>,
) -> Mat<c64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    if a.ncols() > 0 {
        faer::linalg::matmul::matmul(out.as_mut(), Accum::Replace, a, b, c64::ONE, Par::Seq);
        clear_upper_halves();
    }
    out
}

/// A·diag(scales).
pub fn scaled_columns(a: &Mat<c64>, scales: &[f64]) -> Mat<c64> {
    let mut out = a.clone();
    scales.iter().enumerate().for_each(|(j, &scale)| vector::scale(pairs_mut(&mut out, j), scale));
    out
}

/// A = diag(scales)·A.
pub fn scale_rows(scales: &[f64], a: &mut Mat<c64>) {
    for j in 0..a.ncols() {
        a.col_as_slice_mut(j).iter_mut().zip(scales).for_each(|(entry, scale)| *entry *= scale);
    }
}

/// A diag(s) A*.
pub fn outer(a: &Mat<c64>, s: &[f64]) -> Mat<c64> {
    times(scaled_columns(a, s).as_ref(), a.adjoint())
}

/// A += αB.
pub fn add_scaled(a: &mut Mat<c64>, alpha: f64, b: &Mat<c64>) {
    (0..a.ncols()).for_each(|j| vector::add_scaled(pairs_mut(a, j), alpha, pairs(b, j)));
}

/// Re⟨A, B⟩.
pub fn dot(a: &Mat<c64>, b: &Mat<c64>) -> f64 {
    (0..a.ncols()).map(|j| vector::dot(pairs(a, j), pairs(b, j))).sum()
}

/// sums += α·Re(diag(AB*)) over column j alone.
pub fn add_row_products(sums: &mut [f64], alpha: f64, a: &Mat<c64>, b: &Mat<c64>, j: usize) {
    for (sum, (a, b)) in sums.iter_mut().zip(a.col_as_slice(j).iter().zip(b.col_as_slice(j))) {
        *sum += alpha * (a.re * b.re + a.im * b.im);
    }
}

/// The eigendecomposition of the Hermitian part of A or, if `real`, of its real part, with real vectors.
pub fn hermitian_eigen(a: &Mat<c64>, real: bool) -> Result<Eigen<c64>> {
    let (n, entry) = (a.nrows(), |i: usize, j: usize| (a[(i, j)] + a[(j, i)].conj()) * 0.5);
    if !real {
        return eigen(Mat::from_fn(n, n, entry).as_ref());
    }
    let Eigen { values, vectors } = eigen(Mat::from_fn(n, n, |i, j| entry(i, j).re).as_ref())?;
    Ok(Eigen { values, vectors: Mat::from_fn(n, n, |i, j| vectors[(i, j)].into()) })
}
