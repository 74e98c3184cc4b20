//! Singular value and eigenvalue decompositions that can be trusted.
//!
//! faer's routines assume a finite matrix of about unit norm, and can fail to converge. So each matrix is checked
//! and scaled, each answer is verified on a random vector, and a bad one is recomputed another way.

use faer::diag::{Diag, DiagRef};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, SelfAdjointEvdParams};
use faer::linalg::svd::{self, ComputeSvdVectors, SvdParams};
use faer::traits::ComplexField;
use faer::traits::math_utils::{from_f64, mul_real, real};
use faer::{Auto, Col, Mat, MatRef, Par};

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::runtime::random::Random;
use crate::runtime::registers::clear_upper_halves;

/// The largest relative error that verification accepts. Good decompositions are a thousand times better.
const VERIFIED: f64 = 1e-11;
/// The same for an SVD that began with a QR factorisation, as a share of ‖A‖. faer's QR drops what is left of a
/// column once that is below 16·rows·ε of it, which on a tall matrix is far more than rounding.
const VERIFIED_AFTER_QR: f64 = 32.0 * f64::EPSILON;

/// A = U diag(s) Vᵀ, with s falling.
pub struct Svd<T = f64> {
    /// Left singular vectors.
    pub u: Mat<T>,
    /// Singular values.
    pub s: Vec<f64>,
    /// Right singular vectors.
    pub v: Mat<T>,
}

/// A = Q diag(values) Q*, with the values falling.
pub struct Eigen<T> {
    /// Eigenvalues.
    pub values: Vec<f64>,
    /// Eigenvectors.
    pub vectors: Mat<T>,
}

/// `f64` or `faer::c64`.
pub trait Scalar: ComplexField<Real = f64> + Copy + Send + Sync + bytemuck::Pod {}
impl Scalar for f64 {}
impl Scalar for faer::c64 {}

/// One way to ask faer for a decomposition.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Attempt {
    /// The fast way.
    DivideAndConquer,
    /// The QR algorithm throughout.
    Iteration,
    /// The QR algorithm with the rows and columns in reverse order, which changes every rounding.
    Reversed,
}

/// The first verified answer that `run` gives.
pub fn with_fallbacks<R>(what: &str, run: impl FnMut(Attempt) -> Option<R>) -> Result<R> {
    [Attempt::DivideAndConquer, Attempt::Iteration, Attempt::Reversed].into_iter().find_map(run).ok_or_else(|| {
        Error::Numerical(format!("{what} did not converge by any of three methods; try another start or path"))
    })
}

/// A/scale, and the scale: its largest entry, or 1 for a zero matrix.
pub(crate) fn normalised<T: Scalar>(a: MatRef<'_, T>) -> Result<(Mat<T>, f64)> {
    if !a.is_all_finite() {
        return Err(Error::Overflow("a matrix to decompose holds Inf or NaN; scale the data down".into()));
    }
    let scale = Some(a.norm_max()).filter(|scale| scale.is_normal()).unwrap_or(1.0);
    Ok((Mat::from_fn(a.nrows(), a.ncols(), |i, j| mul_real(&a[(i, j)], &scale.recip())), scale))
}

/// Whether AV = U diag(s) with orthonormal U and V, judged on one random vector.
pub(crate) fn verified<T: Scalar>(a: MatRef<'_, T>, u: MatRef<'_, T>, s: &[f64], v: MatRef<'_, T>) -> bool {
    verified_error(a, u, s, v).is_some()
}

/// If so, an estimate of ‖AV − U diag(s)‖.
fn verified_error<T: Scalar>(a: MatRef<'_, T>, u: MatRef<'_, T>, s: &[f64], v: MatRef<'_, T>) -> Option<f64> {
    let times = |matrix: MatRef<'_, T>, x: &Col<T>| {
        let mut out = Col::zeros(matrix.nrows());
        faer::linalg::matmul::matmul(&mut out, faer::Accum::Replace, matrix, x, from_f64::<T>(1.0), Par::Seq);
        out
    };
    let mut random = Random::new(0);
    let x = Col::from_fn(s.len(), |_| from_f64::<T>(random.normal()));
    let allowed = VERIFIED * x.norm_l2();
    let orthonormal = |basis: MatRef<'_, T>| {
        let (mut back, image) = (x.clone(), times(basis, &x));
        faer::linalg::matmul::matmul(&mut back, faer::Accum::Add, basis.adjoint(), image, from_f64(-1.0), Par::Seq);
        back.norm_l2() <= allowed
    };
    let error = times(a, &times(v, &x)) - times(u, &Col::from_fn(s.len(), |k| mul_real(&x[k], &s[k])));
    let is_small = |&error: &f64| error <= allowed * vector::largest(s).max(1.0) && orthonormal(u) && orthonormal(v);
    let error = Some(error.norm_l2()).filter(is_small);
    clear_upper_halves();
    error
}

fn reals<T: Scalar>(values: DiagRef<'_, T>) -> Vec<f64> {
    values.column_vector().iter().map(real).collect()
}

/// The thin SVD.
pub fn thin_svd<T: Scalar>(a: MatRef<'_, T>) -> Result<Svd<T>> {
    if a.col_iter().all(|column| column.iter().all(|&entry| entry == from_f64(0.0))) {
        // The empty blocks of a block-diagonal problem.
        let r = a.nrows().min(a.ncols());
        return Ok(Svd { u: Mat::identity(a.nrows(), r), s: vec![0.0; r], v: Mat::identity(a.ncols(), r) });
    }
    let (a, scale) = normalised(a)?;
    let mut svd = with_fallbacks("a singular value decomposition", |attempt| svd_by(a.as_ref(), attempt))?;
    vector::scale(&mut svd.s, scale);
    Ok(svd)
}

/// One attempt at the thin SVD of a matrix of about unit norm; `None` unless it verifies.
pub fn svd_by<T: Scalar>(a: MatRef<'_, T>, attempt: Attempt) -> Option<Svd<T>> {
    let oblong = a.nrows().max(a.ncols()) >= 2 * a.nrows().min(a.ncols());
    (oblong && attempt == Attempt::DivideAndConquer)
        .then(|| svd_from(a, attempt, true))
        .flatten()
        .or_else(|| svd_from(a, attempt, false))
}

fn svd_from<T: Scalar>(a: MatRef<'_, T>, attempt: Attempt, qr_first: bool) -> Option<Svd<T>> {
    let ((m, n), r) = (a.shape(), a.nrows().min(a.ncols()));
    let (mut u, mut s, mut v) = (Mat::zeros(m, r), Diag::zeros(r), Mat::zeros(n, r));
    let mut params: SvdParams = Auto::<T>::auto();
    if !qr_first {
        params.qr_ratio_threshold = f64::INFINITY;
    }
    if attempt != Attempt::DivideAndConquer {
        params.recursion_threshold = r.max(params.recursion_threshold) + 1;
    }
    if r > 0 {
        let thin = ComputeSvdVectors::Thin;
        let mut scratch = MemBuffer::try_new(svd::svd_scratch::<T>(m, n, thin, thin, Par::Seq, params.into())).ok()?;
        let (input, left, right) = match attempt {
            Attempt::Reversed => (a.reverse_rows_and_cols(), u.reverse_rows_mut(), v.reverse_rows_mut()),
            _ => (a, u.as_mut(), v.as_mut()),
        };
        svd::svd(input, s.as_mut(), Some(left), Some(right), Par::Seq, MemStack::new(&mut scratch), params.into())
            .ok()?;
    }
    let s = reals(s.as_ref());
    let conjugated = |vectors: &Mat<T>| vectors.conjugate().to_owned();
    let error = match m < n {
        true if T::IS_REAL => verified_error(a.transpose(), v.as_ref(), &s, u.as_ref())?,
        true => verified_error(a.transpose(), conjugated(&v).as_ref(), &s, conjugated(&u).as_ref())?,
        false => verified_error(a, u.as_ref(), &s, v.as_ref())?,
    };
    (!qr_first || error <= VERIFIED_AFTER_QR * vector::norm(&s)).then_some(Svd { u, s, v })
}

/// The eigendecomposition of a symmetric or Hermitian matrix, given whole.
pub fn eigen<T: Scalar>(a: MatRef<'_, T>) -> Result<Eigen<T>> {
    let (a, scale) = normalised(a)?;
    let mut eigen = with_fallbacks("an eigendecomposition", |attempt| eigen_by(a.as_ref(), attempt))?;
    vector::scale(&mut eigen.values, scale);
    Ok(eigen)
}

/// One attempt at [`eigen`] for a matrix of about unit norm; `None` unless it verifies.
pub fn eigen_by<T: Scalar>(a: MatRef<'_, T>, attempt: Attempt) -> Option<Eigen<T>> {
    let n = a.nrows();
    let (mut values, mut vectors) = (Diag::<T>::zeros(n), Mat::<T>::zeros(n, n));
    let mut params: SelfAdjointEvdParams = Auto::<T>::auto();
    if attempt != Attempt::DivideAndConquer {
        params.recursion_threshold = n.max(params.recursion_threshold) + 1;
    }
    if n > 0 {
        let needed = evd::self_adjoint_evd_scratch::<T>(n, ComputeEigenvectors::Yes, Par::Seq, params.into());
        let mut scratch = MemBuffer::try_new(needed).ok()?;
        let input = if attempt == Attempt::Reversed { a.reverse_rows_and_cols() } else { a };
        let stack = MemStack::new(&mut scratch);
        evd::self_adjoint_evd(input, values.as_mut(), Some(vectors.as_mut()), Par::Seq, stack, params.into()).ok()?;
    }
    let falling = vectors.reverse_cols();
    let vectors = if attempt == Attempt::Reversed { falling.reverse_rows() } else { falling }.cloned();
    let mut values = reals(values.as_ref());
    values.reverse();
    verified(a, vectors.as_ref(), &values, vectors.as_ref()).then_some(Eigen { values, vectors })
}
