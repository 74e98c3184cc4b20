//! Leading singular triplets from the eigendecomposition of the smaller Gram matrix.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, tridiag};
use faer::linalg::{householder, qr};
use faer::{Conj, Mat, MatRef, Par};

use crate::linalg::dense::decompose::{normalised, verified};
use crate::linalg::dense::product::{PACKING_COST, chosen_columns, column_runs, gram, product, scaled_columns};
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// The singular values of a matrix Z, and what is needed to find the vectors of any of them.
///
/// Squaring costs accuracy: a triplet with value c is off by about ε·c₁²/c. Vectors are therefore given only for
/// values of at least [`GramSvd::RELIABLE`]·c₁, and only on request, since most are thresholded away.
pub struct GramSvd {
    /// Falling. A value too small to be reliable is replaced by an upper bound, so that no threshold drops it wrongly.
    pub values: Vec<f64>,
    gram: Mat<f64>,
    /// Of `gram`, falling.
    eigenvalues: Vec<f64>,
    /// Of the tridiagonal form, rising.
    eigenvectors: Mat<f64>,
    reflectors: Mat<f64>,
    factors: Mat<f64>,
}

impl GramSvd {
    /// The smallest usable value, as a share of the largest. It keeps the error below 1e-12·c₁.
    pub const RELIABLE: f64 = 3e-4;

    /// `None` if the Gram matrix leaves the range of doubles or its decomposition fails: take the SVD then.
    pub fn new(threads: &Threads, z: MatRef<'_, f64>) -> Option<Self> {
        let wide = if z.nrows() <= z.ncols() { z } else { z.transpose() };
        let n = wide.nrows();
        let gram = gram(threads, wide);
        if n < 2 || gram.norm_max() < 1e-280 {
            return None;
        }
        let (gram, scale) = normalised(gram.as_ref()).ok()?;

        let needed = evd::self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
        let mut scratch = MemBuffer::try_new(needed).ok()?;
        let stack = MemStack::new(&mut scratch);
        let mut reflectors = gram.clone();
        let mut factors = Mat::zeros(qr::no_pivoting::factor::recommended_block_size::<f64>(n, n), n - 1);
        tridiag::tridiag_in_place(reflectors.as_mut(), factors.as_mut(), Par::Seq, stack, Default::default());
        let (mut rising, mut eigenvectors) = (Diag::zeros(n), Mat::zeros(n, n));
        let (diagonal, below) = (reflectors.diagonal(), reflectors.subrows(1, n - 1).diagonal());
        let vectors = Some(eigenvectors.as_mut());
        evd::tridiagonal_self_adjoint_evd(
            diagonal,
            below,
            rising.as_mut(),
            vectors,
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;

        let eigenvalues: Vec<f64> = (0..n).rev().map(|k| rising[k]).collect();
        let noise = f64::EPSILON * n as f64 * eigenvalues[0];
        let raised =
            |value: f64| if value < Self::RELIABLE.powi(2) * eigenvalues[0] { value.max(0.0) + noise } else { value };
        let mut values: Vec<f64> = eigenvalues.iter().map(|&value| raised(value).sqrt() * scale.sqrt()).collect();
        // Raising must not break the order.
        (1..n).for_each(|k| values[k] = values[k].min(values[k - 1]));
        let sound = vector::first_not_finite(&eigenvalues).is_none();
        sound.then_some(Self { values, gram, eigenvalues, eigenvectors, reflectors, factors })
    }

    /// The left and right vectors of the `chosen` values of the same `z`; `None` if they would not be accurate.
    pub fn vectors(&self, threads: &Threads, z: MatRef<'_, f64>, chosen: &[usize]) -> Option<(Mat<f64>, Mat<f64>)> {
        if chosen.iter().any(|&k| self.values[k] < Self::RELIABLE * self.values[0]) {
            return None;
        }
        let n = self.values.len();
        let mut short = chosen_columns(self.eigenvectors.reverse_cols(), chosen);
        let parts = Threads::parts_with_overhead(n * n * chosen.len(), PACKING_COST * n * n);
        threads.map(column_runs(short.subrows_mut(1, n - 1), parts), |(_, run)| {
            let needed = householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
                n - 1,
                self.factors.nrows(),
                run.ncols(),
            );
            householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
                self.reflectors.submatrix(1, 0, n - 1, n - 1),
                self.factors.as_ref(),
                Conj::No,
                run,
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(needed)),
            );
        });
        let eigenvalues: Vec<f64> = chosen.iter().map(|&k| self.eigenvalues[k]).collect();
        if !verified(self.gram.as_ref(), short.as_ref(), &eigenvalues, short.as_ref()) {
            return None;
        }
        let inverses: Vec<f64> = chosen.iter().map(|&k| self.values[k].recip()).collect();
        let scaled = scaled_columns(short.as_ref(), &inverses);
        Some(if z.nrows() <= z.ncols() {
            (short, product(threads, z.transpose(), scaled.as_ref()))
        } else {
            (product(threads, z, scaled.as_ref()), short)
        })
    }
}
