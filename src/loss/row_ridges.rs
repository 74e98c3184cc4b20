//! The ridge regressions of one factor's rows, in the eigenbasis of its side of a [`crate::loss::metric::Metric`].
//!
//! With the other factor F held fixed, row i has the Hessian λᵢ·scale·F*KF + diag(ridge). One small eigendecomposition
//! makes all of them diagonal.

use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par, Side, c64};

use crate::error::{Error, Result};
use crate::linalg::dense::complex;
use crate::linalg::dense::decompose::Eigen;
use crate::linalg::field::Field;
use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// The Hessian of a typical row is raised by this share of its diagonal, in case the columns of F are dependent.
const SHIFT: f64 = 1e-13;

/// The eigenvalues of a side. An empty list stands for those of the identity.
pub type Eigenvalues<'a> = &'a [f64];

/// The Hessians of all the rows.
pub struct RowRidges<'a> {
    field: Field,
    own: Eigenvalues<'a>,
    /// A typical λ.
    typical: f64,
    /// In these coordinates the Hessian for that λ is the identity, of which the ridge has these shares.
    coordinates: Mat<c64>,
    shares: Vec<f64>,
}

/// The factor with each row multiplied by a function of its eigenvalue.
pub fn scale_rows(
    threads: &Threads,
    field: Field,
    factor: &mut Panel,
    eigenvalues: Eigenvalues<'_>,
    by: fn(f64) -> f64,
) {
    if !eigenvalues.is_empty() {
        factor.for_each_row(threads, |i, row| vector::scale(row, by(eigenvalues[i / field.doubles()])));
    }
}

impl<'a> RowRidges<'a> {
    /// For the side with the eigenvalues `own`, given the other side's factor and eigenvalues.
    pub fn new(
        threads: &Threads,
        field: Field,
        own: Eigenvalues<'a>,
        (mut factor, other): (Panel, Eigenvalues<'_>),
        scale: f64,
        ridge: &[f64],
    ) -> Result<Self> {
        scale_rows(threads, field, &mut factor, other, f64::sqrt);
        let gram = field.unpack(field.gram(threads, factor.view()).as_ref());
        // The error in a row's Hessian grows with its λ's distance from this one.
        let typical = own.first().zip(own.last()).map_or(1.0, |(largest, least)| largest.sqrt() * least.sqrt());
        let rank = ridge.len();
        let diagonal = |k: usize| (typical * scale * gram[(k, k)].re + ridge[k]).max(f64::MIN_POSITIVE);
        let units: Vec<f64> = (0..rank).map(|k| diagonal(k).sqrt().recip()).collect();
        let entry = |k: usize, l: usize| match k == l {
            true => c64::from(1.0 + SHIFT),
            false => gram[(k, l)] * (typical * scale * units[k]) * units[l],
        };
        let failure = |_| Error::Overflow("a factor overflowed; scale the problem down".into());
        let cholesky = Mat::from_fn(rank, rank, entry).llt(Side::Lower).map_err(failure)?;
        let mut inverse = Mat::zeros(rank, rank);
        invert_lower_triangular(inverse.as_mut(), cholesky.L(), Par::Seq);
        let inverse = complex::scaled_columns(&inverse, &units);
        let Eigen { values, vectors } = field.eigen(&complex::outer(&inverse, ridge))?;
        let shares = values.iter().map(|share| share.clamp(0.0, 1.0)).collect();
        Ok(Self { field, own, typical, coordinates: complex::times(inverse.adjoint(), vectors.as_ref()), shares })
    }

    /// Each row times the inverse of its Hessian.
    pub fn solve(&self, threads: &Threads, rows: &Panel) -> Panel {
        let Self { field, own, typical, coordinates, shares } = self;
        let mut diagonal = field.mixed(threads, rows, coordinates.as_ref());
        diagonal.for_each_row(threads, |i, row| {
            let ratio = own.get(i / field.doubles()).unwrap_or(&1.0) / typical;
            row.iter_mut().zip(shares).for_each(|(entry, share)| *entry /= ratio * (1.0 - share) + share);
        });
        field.mixed(threads, &diagonal, coordinates.adjoint().to_owned().as_ref())
    }
}
