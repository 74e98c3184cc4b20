//! A Hessian that is about the map X ↦ scale·H X K, as that of a loss on A X Bᵀ is, with H = A*A and K = BᵀB̄.

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::linalg::dense::decompose::{Eigen, eigen, thin_svd};
use crate::linalg::dense::product::scaled_columns;
use crate::linalg::field::Field;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// A singular value below this share of the largest is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// An eigenvalue below this share of the largest has few correct digits. It is raised to that, which only damps the sweeps.
const UNRELIABLE: f64 = 1e-11;

/// H or K, by its eigenvectors. Outside their span it is zero.
pub struct Eigenbasis {
    /// The eigenvectors, as a block of the field of X.
    pub vectors: Mat<f64>,
    /// The eigenvalues, falling and positive.
    pub values: Vec<f64>,
    /// The diagonal of the matrix.
    diagonal: Vec<f64>,
}

impl Eigenbasis {
    /// That of a Gram matrix.
    pub fn of_gram(field: Field, gram: MatRef<'_, f64>) -> Result<Self> {
        let gram = field.unpack(gram);
        let diagonal: Vec<f64> = (0..gram.nrows()).map(|k| gram[(k, k)].re).collect();
        let Eigen { values, vectors } = field.eigen(&gram)?;
        let least = (UNRELIABLE * values[0]).max(f64::MIN_POSITIVE);
        if field == Field::Real && values[0] > 0.0 && values[values.len() - 1] < least {
            return Self::of_graded_gram(field.pack(gram.as_ref()).as_ref(), diagonal);
        }
        let values = values.iter().map(|value| value.max(least)).collect();
        Ok(Self { vectors: field.pack(vectors.as_ref()), values, diagonal })
    }

    /// That of a real one whose variables may differ widely in size. A square root is found with them standardised, and
    /// its SVD has twice the correct digits.
    fn of_graded_gram(gram: MatRef<'_, f64>, diagonal: Vec<f64>) -> Result<Self> {
        let n = diagonal.len();
        let largest = vector::largest(&diagonal);
        let sizes: Vec<f64> =
            diagonal.iter().map(|&square| if square > 0.0 { square } else { largest }.sqrt()).collect();
        let standard = eigen(Mat::from_fn(n, n, |i, j| gram[(i, j)] / sizes[i] / sizes[j]).as_ref())?;
        let roots: Vec<f64> =
            standard.values.iter().map(|value| value.max(UNRELIABLE * standard.values[0]).sqrt()).collect();
        let root = thin_svd(Mat::from_fn(n, n, |i, j| sizes[i] * standard.vectors[(i, j)] * roots[j]).as_ref())?;
        let values = root.s.iter().map(|s| s.max(ROUNDING * root.s[0]).powi(2)).collect();
        Ok(Self { vectors: root.u, values, diagonal })
    }

    /// That of A*A, through the smaller of it and AA*.
    pub fn of_product(threads: &Threads, field: Field, a: MatRef<'_, f64>) -> Result<Self> {
        if a.nrows() >= field.doubles() * a.ncols() {
            return Self::of_gram(field, field.gram(threads, a).as_ref());
        }
        let adjoint = field.adjoint(a);
        let Self { vectors, mut values, .. } = Self::of_gram(field, field.gram(threads, adjoint.as_ref()).as_ref())?;
        let least = 2.0 * UNRELIABLE * values[0];
        values.retain(|&value| value > least);
        let scales: Vec<f64> = values.iter().map(|value| value.sqrt().recip()).collect();
        let mix = field.unpack(scaled_columns(vectors.as_ref(), &scales).as_ref());
        Ok(Self {
            vectors: field.times(threads, adjoint.as_ref(), mix.as_ref()),
            values,
            diagonal: a.col_iter().map(|column| column.squared_norm_l2()).collect(),
        })
    }

    /// Whether the eigenvectors span everything.
    pub fn is_complete(&self) -> bool {
        self.values.len() == self.diagonal.len()
    }

    /// √(‖H‖·Σᵢ Hᵢᵢ|uᵢ|²), for each column u of a factor.
    fn gains(&self, factor: &Panel) -> Vec<f64> {
        let doubles = factor.rows() / self.diagonal.len();
        let masses: Vec<f64> = (0..factor.rows()).map(|i| self.diagonal[i / doubles]).collect();
        let total = vector::sum(&masses);
        let gain = |mean: f64| if total > 0.0 { self.values[0].sqrt() * (total * mean).sqrt() } else { 0.0 };
        factor.mean_squares(masses.iter().copied().enumerate()).into_iter().map(gain).collect()
    }
}

/// The Hessian.
pub struct Metric {
    /// H and K. `None` is the identity.
    pub sides: (Option<Eigenbasis>, Option<Eigenbasis>),
    /// The mean curvature of the loss over the entries of A X Bᵀ.
    pub scale: f64,
    /// Its largest curvature at any of them.
    pub largest: f64,
}

impl Metric {
    /// The error in ∇f1 that a relative error in the entries of the factors causes, over that error.
    ///
    /// A variable in large units has small coefficients, so this can be far below M₁‖X‖.
    pub fn sensitivity(&self, x: &Spectral) -> f64 {
        let gains = |side: &Option<Eigenbasis>, factor: &Panel| match side {
            Some(side) => side.gains(factor),
            None => vec![1.0; x.s.len()],
        };
        let left = gains(&self.sides.0, &x.u);
        let right = gains(&self.sides.1, &x.v);
        self.largest * (0..x.s.len()).map(|k| x.s[k].abs() * left[k] * right[k]).sum::<f64>()
    }
}
