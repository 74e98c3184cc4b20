//! The measurements of phase retrieval, as they act on real or on complex signals.

use faer::{Mat, MatRef, c64};

use crate::data::measurements::Measurements;
use crate::error::{Error, Result};
use crate::linalg::dense::complex::{add_row_products, dot, scale_rows};
use crate::linalg::field::Field;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// A, for one solve.
#[derive(Clone, Copy)]
pub struct Sensing<'a> {
    /// A.
    pub measurements: &'a Measurements<'a>,
    /// Whether signals are real, so that only the real part of A*y counts.
    pub field: Field,
    /// The threads.
    pub threads: &'a Threads,
    /// The rows of A that count as zero, because their intensities are not used.
    pub left_out: &'a [usize],
}

impl Sensing<'_> {
    /// AX.
    pub fn forward(&self, x: &Mat<c64>) -> Result<Mat<c64>> {
        let mut y = self.measurements.forward(self.threads, x)?;
        for j in 0..y.ncols() {
            self.left_out.iter().for_each(|&i| y[(i, j)] = c64::ZERO);
        }
        Ok(y)
    }

    /// |Ax|², from the doubles of a signal.
    pub fn intensities(&self, x: &[f64]) -> Result<Vec<f64>> {
        Ok(self.forward(&self.signal(x))?.col_as_slice(0).iter().map(c64::norm_sqr).collect())
    }

    /// sums += diag(AXA*).
    pub fn add_intensities(&self, x: &Spectral, sums: &mut [f64]) -> Result<()> {
        let left = self.forward(&self.field.unpack(x.u.view()))?;
        let right = if x.v.data() == x.u.data() { None } else { Some(self.forward(&self.field.unpack(x.v.view()))?) };
        for (j, &s) in x.s.iter().enumerate() {
            add_row_products(sums, s, &left, right.as_ref().unwrap_or(&left), j);
        }
        Ok(())
    }

    /// A* diag(weights) Y.
    pub fn pull_back(&self, weights: &[f64], y: &Mat<c64>) -> Result<Mat<c64>> {
        let mut y = y.clone();
        scale_rows(weights, &mut y);
        self.adjoint(y)
    }

    /// A*Y, for a Y that is zero in the rows that are left out.
    pub fn adjoint(&self, y: Mat<c64>) -> Result<Mat<c64>> {
        let mut x = self.measurements.adjoint(self.threads, y)?;
        if self.field == Field::Real {
            (0..x.ncols()).for_each(|j| x.col_as_slice_mut(j).iter_mut().for_each(|entry| entry.im = 0.0));
        }
        Ok(x)
    }

    /// A* diag(weights) AX, where the columns of X and of the result are the doubles of signals.
    pub fn weighted(&self, weights: &[f64], x: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let mut image = self.forward(&self.field.unpack(x))?;
        scale_rows(weights, &mut image);
        Ok(self.field.pack(self.adjoint(image)?.as_ref()))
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

    /// The distance between two signals at the best global phase, as a share of the second's length. It is good to 1e-7.
    pub fn relative_distance(&self, x: &[f64], y: &[f64]) -> f64 {
        let imaginary = match self.field {
            Field::Real => 0.0,
            Field::Complex => x.chunks_exact(2).zip(y.chunks_exact(2)).map(|(x, y)| x[0] * y[1] - x[1] * y[0]).sum(),
        };
        let overlap = vector::dot(x, y).hypot(imaginary);
        (1.0 + (vector::dot(x, x) - 2.0 * overlap) / vector::dot(y, y)).max(0.0).sqrt()
    }

    /// Fails unless ⟨Ax, y⟩ = ⟨x, A*y⟩ on a random pair. With a wrong adjoint no residual would be true.
    pub fn check_adjoint(&self, random: &mut Random) -> Result<()> {
        let x = self.signal(&random.normals(self.doubles()));
        let m = self.measurements.count();
        let y = Mat::from_fn(m, 1, |_, _| c64::new(random.normal(), random.normal()));
        let (image, back) = (self.forward(&x)?, self.adjoint(y.clone())?);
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
