//! What a solver asks of a linear map.

use crate::error::Result;
use crate::linalg::dense::factorise::trivial_factors;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::loss::gradient::{KeptGradient, write_gradient};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A linear map from the matrices of one geometry to arrays of doubles. A complex image is (real, imaginary) pairs.
///
/// Its adjoint is that on those matrices: for a symmetric or Hermitian X, it gives symmetric or Hermitian ones.
pub trait Action {
    /// The image of U diag(s) V*, for any factors.
    fn apply(&self, threads: &Threads, x: &Spectral) -> Result<Buffer>;

    /// The adjoint's image of y.
    fn adjoint(&self, threads: &Threads, y: &[f64]) -> Result<KeptGradient>;

    /// The image of a matrix that is stored in full.
    fn apply_dense(&self, threads: &Threads, geometry: &Geometry, x: &[f64]) -> Result<Buffer> {
        self.apply(threads, &trivial_factors(geometry, x))
    }

    /// Writes the adjoint's image of y into an array of zeros.
    fn write_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        write_gradient(threads, geometry, &*self.adjoint(threads, y)?, out)
    }

    /// The doubles that one image of the adjoint holds.
    fn adjoint_size(&self) -> usize;

    /// Whether it forms X.
    fn forms_x(&self) -> bool {
        false
    }
}
