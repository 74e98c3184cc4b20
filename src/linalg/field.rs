//! Blocks of real or complex columns behind one interface.
//!
//! A complex column is stored as (real, imaginary) pairs of rows, so a block is always a real matrix. The small
//! matrices that mix its columns are always complex.

use std::borrow::Cow;

use faer::{Accum, Mat, MatRef, c64};

use crate::error::Result;
use crate::linalg::dense::complex;
use crate::linalg::dense::complex::hermitian_eigen;
use crate::linalg::dense::decompose::{Eigen, Svd, thin_svd};
use crate::linalg::dense::product::{gram, product, small};
use crate::linalg::panel::{Panel, panel_product};
use crate::linalg::{paired, vector};
use crate::runtime::threads::Threads;

/// Of unit columns, a combination with a squared length below this is taken to be rounding.
const DEPENDENT: f64 = 1e-13;
/// A column that keeps less than this share of its length outside a basis is taken to lie in its span.
const INSIDE: f64 = 1e-14;
/// Both limits, for columns that should already be orthonormal.
pub(crate) const SOUND: f64 = 0.25;

/// Whether numbers are real or complex.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    /// One double each.
    Real,
    /// Two doubles each.
    Complex,
}

/// i·A, for complex columns.
pub fn times_i(a: MatRef<'_, f64>) -> Mat<f64> {
    let mut turned = a.to_owned();
    for j in 0..a.ncols() {
        for pair in turned.col_as_slice_mut(j).as_chunks_mut::<2>().0 {
            *pair = [-pair[1], pair[0]];
        }
    }
    turned
}

impl Field {
    /// The doubles in one number.
    pub fn doubles(self) -> usize {
        match self {
            Self::Real => 1,
            Self::Complex => 2,
        }
    }

    /// The block as complex numbers.
    pub fn unpack(self, a: MatRef<'_, f64>) -> Mat<c64> {
        match self {
            Self::Real => Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].into()),
            Self::Complex => Mat::from_fn(a.nrows() / 2, a.ncols(), |i, j| c64::new(a[(2 * i, j)], a[(2 * i + 1, j)])),
        }
    }

    /// Complex numbers as a block. In the real field, their real parts.
    pub fn pack(self, a: MatRef<'_, c64>) -> Mat<f64> {
        let part = |entry: c64, row: usize| if row.is_multiple_of(2) { entry.re } else { entry.im };
        match self {
            Self::Real => Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].re),
            Self::Complex => Mat::from_fn(2 * a.nrows(), a.ncols(), |i, j| part(a[(i / 2, j)], i)),
        }
    }

    /// A*B.
    pub fn inner(self, threads: &Threads, a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<c64> {
        if self == Self::Real {
            return self.unpack(product(threads, a.transpose(), b).as_ref());
        }
        // Im(A*B) = −Re(A*·iB).
        let real = product(threads, a.transpose(), b);
        let turned = product(threads, a.transpose(), times_i(b).as_ref());
        Mat::from_fn(a.ncols(), b.ncols(), |i, j| c64::new(real[(i, j)], -turned[(i, j)]))
    }

    /// A·mix.
    pub fn times(self, threads: &Threads, a: MatRef<'_, f64>, mix: MatRef<'_, c64>) -> Mat<f64> {
        let mut out = product(threads, a, Self::Real.pack(mix).as_ref());
        if self == Self::Complex {
            let imaginary = Mat::from_fn(mix.nrows(), mix.ncols(), |i, j| mix[(i, j)].im);
            let other = product(threads, a, imaginary.as_ref());
            for j in 0..out.ncols() {
                let pairs = out.col_as_slice_mut(j).as_chunks_mut::<2>().0.iter_mut();
                for (sum, other) in pairs.zip(other.col_as_slice(j).as_chunks::<2>().0) {
                    *sum = [sum[0] - other[1], sum[1] + other[0]];
                }
            }
        }
        out
    }

    /// A·mix, for a panel.
    pub fn mixed(self, threads: &Threads, a: &Panel, mix: MatRef<'_, c64>) -> Panel {
        match self {
            Self::Real => a.times(threads, self.pack(mix).as_ref()),
            Self::Complex => Panel::copy_of(self.times(threads, a.view(), mix).as_ref()),
        }
    }

    /// sum += A·mix.
    pub fn add_mixed(self, threads: &Threads, sum: &mut Panel, a: &Panel, mix: MatRef<'_, c64>) {
        match self {
            Self::Real => sum.multiply(threads, Accum::Add, a.view(), self.pack(mix).as_ref()),
            Self::Complex => vector::add_scaled(sum.data_mut(), 1.0, self.mixed(threads, a, mix).data()),
        }
    }

    /// A*, as a block.
    pub fn adjoint(self, a: MatRef<'_, f64>) -> Mat<f64> {
        match self {
            Self::Real => a.transpose().to_owned(),
            Self::Complex => self.pack(self.unpack(a).adjoint().to_owned().as_ref()),
        }
    }

    /// The identity, as a panel.
    pub fn identity(self, n: usize) -> Panel {
        Panel::copy_of(Mat::from_fn(self.doubles() * n, n, |i, j| f64::from(i == self.doubles() * j)).as_ref())
    }

    /// Columns whose span over the reals is that of these over the field.
    pub fn real_span<'p>(self, threads: &Threads, a: &'p Panel) -> Cow<'p, Panel> {
        match self {
            Self::Real => Cow::Borrowed(a),
            Self::Complex => Cow::Owned(paired::with_turned(threads, a)),
        }
    }

    /// A·B*, for small matrices of this field.
    pub fn small_product(self, a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
        match self {
            Self::Real => {
                self.unpack(small(self.pack(a.as_ref()).as_ref(), self.pack(b.as_ref()).transpose()).as_ref())
            }
            Self::Complex => complex::times(a.as_ref(), b.adjoint()),
        }
    }

    /// The thin SVD of a small matrix of this field.
    pub fn svd(self, a: &Mat<c64>) -> Result<Svd<c64>> {
        if self == Self::Complex {
            return thin_svd(a.as_ref());
        }
        let Svd { u, s, v } = thin_svd(self.pack(a.as_ref()).as_ref())?;
        Ok(Svd { u: self.unpack(u.as_ref()), s, v: self.unpack(v.as_ref()) })
    }

    /// A·block, for two blocks of this field.
    pub fn apply(self, threads: &Threads, a: MatRef<'_, f64>, block: &Panel) -> Panel {
        match self {
            Self::Real => panel_product(threads, a, block),
            Self::Complex => paired::folded(threads, &panel_product(threads, a, &paired::parts(threads, block))),
        }
    }

    /// A*·block, for two blocks of this field.
    pub fn apply_adjoint(self, threads: &Threads, a: MatRef<'_, f64>, block: &Panel) -> Panel {
        let times = |block: &Panel| panel_product(threads, a.transpose(), block);
        match self {
            Self::Real => times(block),
            Self::Complex => paired::from_parts(threads, &times(&paired::with_turned(threads, block))),
        }
    }

    /// A*A, as a block.
    pub fn gram(self, threads: &Threads, a: MatRef<'_, f64>) -> Mat<f64> {
        match self {
            Self::Real => gram(threads, a.transpose()),
            Self::Complex => self.pack(self.inner(threads, a, a).as_ref()),
        }
    }

    /// (I − QQ*)A, for orthonormal Q.
    pub fn project_out(self, threads: &Threads, a: MatRef<'_, f64>, q: MatRef<'_, f64>) -> Mat<f64> {
        a - self.times(threads, q, self.inner(threads, q, a).as_ref())
    }

    /// The eigendecomposition of a small matrix's Hermitian part, with vectors in this field.
    pub fn eigen(self, a: &Mat<c64>) -> Result<Eigen<c64>> {
        hermitian_eigen(a, self == Self::Real)
    }

    /// The partial isometry that a small matrix is close to: its singular values become 1 or, if they are small, 0.
    pub fn nearest_isometry(self, a: &Mat<c64>) -> Result<Mat<c64>> {
        let Eigen { values, vectors } = self.eigen(&complex::times(a.adjoint(), a.as_ref()))?;
        let inverse_root = |&value: &f64| if value > SOUND { value.sqrt().recip() } else { 0.0 };
        let inverse_roots: Vec<f64> = values.iter().map(inverse_root).collect();
        Ok(complex::times(a.as_ref(), complex::outer(&vectors, &inverse_roots).as_ref()))
    }

    /// Orthonormal Q, followed by orthonormal columns for whatever the finite A has outside it.
    pub fn extended_basis(self, threads: &Threads, q: MatRef<'_, f64>, a: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let mut rest = unit_columns(a, 0.0);
        rest = self.project_out(threads, rest.as_ref(), q);
        // The first pass magnifies rounding. The second removes it, and keeps only what it hardly has to change.
        for limits in [(INSIDE, DEPENDENT), (SOUND, SOUND)] {
            rest = self.orthonormalised(threads, q, rest.as_ref(), limits)?;
        }
        Ok(faer::concat![[q, rest]])
    }

    /// One pass of that. It drops columns that are no longer than `inside` outside Q, and then `dependent` combinations.
    pub(crate) fn orthonormalised(
        self,
        threads: &Threads,
        q: MatRef<'_, f64>,
        a: MatRef<'_, f64>,
        (inside, dependent): (f64, f64),
    ) -> Result<Mat<f64>> {
        let rest = if q.ncols() == 0 {
            unit_columns(a, inside)
        } else {
            unit_columns(self.project_out(threads, a, q).as_ref(), inside)
        };
        let gram = self.eigen(&self.inner(threads, rest.as_ref(), rest.as_ref()))?;
        let independent = gram.values.iter().take_while(|&&value| value > dependent);
        let scales: Vec<f64> = independent.map(|value| value.sqrt().recip()).collect();
        let mix = complex::scaled_columns(&gram.vectors.subcols(0, scales.len()).to_owned(), &scales);
        Ok(self.times(threads, rest.as_ref(), mix.as_ref()))
    }
}

/// The columns that are longer than `least`, scaled to unit length.
pub(crate) fn unit_columns(a: MatRef<'_, f64>, least: f64) -> Mat<f64> {
    let lengths = a.col_iter().map(|column| column.norm_l2()).enumerate();
    let kept: Vec<(usize, f64)> = lengths.filter(|&(_, length)| length > least && length.is_normal()).collect();
    Mat::from_fn(a.nrows(), kept.len(), |i, j| a[(i, kept[j].0)] / kept[j].1)
}
