//! The eigenvalues of a stored symmetric matrix that lie above a level, without their vectors.
//!
//! Householder reflections make the matrix tridiagonal. The signs of the pivots of T − xI then count the eigenvalues
//! above x (Sturm), and bisection closes in on each. Neither stage iterates to convergence, so neither can fail to.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::tridiag;
use faer::linalg::qr::no_pivoting::factor::recommended_block_size;
use faer::{Mat, MatRef, Par};

use crate::error::Result;
use crate::linalg::dense::decompose::{eigen, normalised};
use crate::linalg::vector;

/// These bring an interval of the matrix's norm down to its rounding error.
const BISECTIONS: usize = 56;
/// The tridiagonal form must keep the trace and the Frobenius norm to within this share of that norm.
const VERIFIED: f64 = 1e-12;
/// A smaller pivot is replaced, as in LAPACK. That perturbs the matrix by far less than rounding.
const LEAST_PIVOT: f64 = 1e-150;

/// The eigenvalues above `level`, falling. Bisection errs upwards.
pub fn values_above(a: MatRef<'_, f64>, level: f64) -> Result<Vec<f64>> {
    let (unit, scale) = normalised(a)?;
    let Some(tridiagonal) = Tridiagonal::of(unit) else {
        return Ok(eigen(a)?.values.into_iter().take_while(|&value| value > level).collect());
    };
    let mut values = tridiagonal.values_above(level / scale);
    vector::scale(&mut values, scale);
    Ok(values)
}

struct Tridiagonal {
    diagonal: Vec<f64>,
    /// The square of the entry to the left of each diagonal one, and 0 for the first.
    couplings: Vec<f64>,
    /// The Frobenius norm.
    norm: f64,
}

impl Tridiagonal {
    /// `None` unless it verifies.
    fn of(mut a: Mat<f64>) -> Option<Self> {
        let n = Some(a.nrows()).filter(|&n| n >= 2)?;
        let trace = a.diagonal().column_vector().sum();
        let norm = a.norm_l2();
        let mut scratch =
            MemBuffer::try_new(tridiag::tridiag_in_place_scratch::<f64>(n, Par::Seq, Default::default())).ok()?;
        let mut factors = Mat::zeros(recommended_block_size::<f64>(n, n), n - 1);
        let stack = MemStack::new(&mut scratch);
        tridiag::tridiag_in_place(a.as_mut(), factors.as_mut(), Par::Seq, stack, Default::default());

        let diagonal: Vec<f64> = (0..n).map(|k| a[(k, k)]).collect();
        let couplings: Vec<f64> = (0..n).map(|k| if k > 0 { a[(k, k - 1)].powi(2) } else { 0.0 }).collect();
        let own_norm = (vector::dot(&diagonal, &diagonal) + 2.0 * vector::sum(&couplings)).sqrt();
        let drift = (vector::sum(&diagonal) - trace).hypot(own_norm - norm);
        (drift <= VERIFIED * norm).then_some(Self { diagonal, couplings, norm })
    }

    /// How many eigenvalues lie above each of these points. They are taken together, so that the divisions overlap.
    fn counts_above(&self, points: &[f64]) -> Vec<f64> {
        let mut pivots = vec![1.0f64; points.len()];
        let mut counts = vec![0.0; points.len()];
        for (entry, coupling) in self.diagonal.iter().zip(&self.couplings) {
            for ((pivot, count), point) in pivots.iter_mut().zip(&mut counts).zip(points) {
                let next = entry - point - coupling / *pivot;
                *pivot = if next.abs() < LEAST_PIVOT { -LEAST_PIVOT } else { next };
                *count += if *pivot > 0.0 { 1.0 } else { 0.0 };
            }
        }
        counts
    }

    fn values_above(&self, level: f64) -> Vec<f64> {
        let bound = 2.0 * self.norm + LEAST_PIVOT;
        let level = level.clamp(-bound, bound);
        let count = self.counts_above(&[level])[0] as usize;
        let mut lows = vec![level; count];
        let mut highs = vec![bound; count];
        for _ in 0..BISECTIONS {
            let middles: Vec<f64> = lows.iter().zip(&highs).map(|(low, high)| 0.5 * (low + high)).collect();
            for (k, above) in self.counts_above(&middles).into_iter().enumerate() {
                let end = if above as usize > k { &mut lows[k] } else { &mut highs[k] };
                *end = middles[k];
            }
        }
        highs
    }
}
