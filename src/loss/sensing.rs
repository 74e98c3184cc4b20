//! The measurements of phase retrieval, as they act on real or on complex signals.

use faer::{Mat, MatRef, c64};

use crate::error::{Error, Result};
use crate::linalg::complex::{dot, scaled_rows};
use crate::linalg::field::Field;
use crate::linalg::random::Random;
use crate::linalg::threads::Threads;
use crate::loss::measurements::Measurements;

/// A, for one solve.
#[derive(Clone, Copy)]
pub struct Sensing<'a> {
    /// A.
    pub measurements: &'a Measurements<'a>,
    /// Whether signals are real, so that only the real part of A*y counts.
    pub field: Field,
    /// The threads.
    pub threads: &'a Threads,
}

impl Sensing<'_> {
    /// AX.
    pub fn forward(&self, x: &Mat<c64>) -> Result<Mat<c64>> {
        self.measurements.forward(self.threads, x)
    }

    /// A* diag(weights) Y.
    pub fn pull_back(&self, weights: &[f64], y: &Mat<c64>) -> Result<Mat<c64>> {
        let mut x = self.measurements.adjoint(self.threads, scaled_rows(weights, y))?;
        if self.field == Field::Real {
            (0..x.ncols()).for_each(|j| x.col_as_slice_mut(j).iter_mut().for_each(|entry| entry.im = 0.0));
        }
        Ok(x)
    }

    /// A* diag(weights) AX, where the columns of X and of the result are the doubles of signals.
    pub fn weighted(&self, weights: &[f64], x: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let image = self.pull_back(weights, &self.forward(&self.field.unpack(x))?)?;
        Ok(self.field.pack(image.as_ref()))
    }

    /// The same for one signal.
    pub fn weighted_vector(&self, weights: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        Ok(self.weighted(weights, MatRef::from_column_major_slice(x, x.len(), 1))?.col_as_slice(0).to_vec())
    }

    /// The doubles in a signal.
    pub fn doubles(&self) -> usize {
        self.measurements.length() * self.field.doubles()
    }

    /// The signal with these doubles.
    pub fn signal(&self, x: &[f64]) -> Mat<c64> {
        self.field.unpack(MatRef::from_column_major_slice(x, x.len(), 1))
    }

    /// Fails unless ⟨Ax, y⟩ = ⟨x, A*y⟩ on a random pair. With a wrong adjoint no residual would be true.
    pub fn check_adjoint(&self, random: &mut Random) -> Result<()> {
        let x = self.signal(&random.normals(self.doubles()));
        let m = self.measurements.count();
        let y = Mat::from_fn(m, 1, |_, _| c64::new(random.normal(), random.normal()));
        let (image, back) = (self.forward(&x)?, self.pull_back(&vec![1.0; m], &y)?);
        let (left, right) = (dot(&image, &y), dot(&x, &back));
        // Either product is typically the length of its mapped vector. The margin admits single precision.
        if (left - right).abs() > 1e-4 * (image.norm_l2() + back.norm_l2()) {
            return Err(Error::Callback(format!(
                "the callback adjoint is not the adjoint of forward: <Ax, y> is {left:e}, but <x, A*y> is {right:e}; \
                 check its conjugation and its scale"
            )));
        }
        Ok(())
    }
}
