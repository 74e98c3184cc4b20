//! What a solver asks of a linear map.

use std::borrow::Cow;

use crate::error::Result;
use crate::linalg::dense::factorise::trivial_factors;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::{KeptGradient, write_gradient};
use crate::loss::maps::multiplier::Multiplier;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A variable's value, as it is stored.
#[derive(Clone, Copy)]
pub enum Stored<'x> {
    /// In full.
    Dense(&'x [f64]),
    /// As any factors.
    Factored(&'x Spectral),
}

impl<'x> Stored<'x> {
    /// The value as factors, which need not be orthonormal.
    pub fn in_factors(self, geometry: &Geometry) -> Cow<'x, Spectral> {
        match self {
            Self::Dense(x) => Cow::Owned(trivial_factors(geometry, x)),
            Self::Factored(x) => Cow::Borrowed(x),
        }
    }
}

/// What takes the entries of a map's matrix.
pub type Take<'t> = dyn FnMut(usize, usize, f64) + 't;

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

    /// The image of a matrix, however it is stored.
    fn image(&self, threads: &Threads, geometry: &Geometry, x: Stored<'_>) -> Result<Buffer> {
        match x {
            Stored::Dense(x) => self.apply_dense(threads, geometry, x),
            Stored::Factored(x) => self.apply(threads, x),
        }
    }

    /// Adds that image to a sum.
    fn add_image(&self, threads: &Threads, geometry: &Geometry, x: Stored<'_>, sum: &mut [f64]) -> Result<()> {
        match x {
            Stored::Dense(x) if self.is_identity() => vector::add_scaled(sum, 1.0, x),
            _ => vector::add_scaled(sum, 1.0, &self.image(threads, geometry, x)?),
        }
        Ok(())
    }

    /// Writes the adjoint's image of y into an array of zeros.
    fn write_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        write_gradient(threads, geometry, &*self.adjoint(threads, y)?, out)
    }

    /// Adds to a sum the adjoint's image of y or, for a symmetric or Hermitian X, any matrix with that as its symmetric part.
    fn add_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], sum: &mut [f64]) -> Result<()> {
        add_written_adjoint(self, threads, geometry, y, sum)
    }

    /// Whether its image is the array of X itself.
    fn is_identity(&self) -> bool {
        false
    }

    /// α, A and B̄, if its image is the whole of α·A X Bᵀ.
    fn sides(&self) -> Option<(f64, &(Multiplier, Multiplier))> {
        None
    }

    /// Calls `take` with each entry of the map's matrix: a double of the image, one of X, and the factor between them. A pair
    /// may recur. Unless the map knows them, they come from its images of the unit matrices.
    fn coefficients(&self, threads: &Threads, geometry: &Geometry, take: &mut Take<'_>) -> Result<()> {
        probe_coefficients(self, threads, geometry, take)
    }

    /// Whether it knows those entries.
    fn lists_coefficients(&self) -> bool {
        false
    }

    /// The doubles that one image of the adjoint holds.
    fn adjoint_size(&self) -> usize;

    /// About the multiply-adds of one image.
    fn work(&self) -> usize {
        self.adjoint_size()
    }

    /// Whether it forms X.
    fn forms_x(&self) -> bool {
        false
    }
}

/// [`Action::add_adjoint`], by way of an array of its own.
pub(super) fn add_written_adjoint(
    action: &(impl Action + ?Sized),
    threads: &Threads,
    geometry: &Geometry,
    y: &[f64],
    sum: &mut [f64],
) -> Result<()> {
    if action.is_identity() {
        vector::add_scaled(sum, 1.0, y);
        return Ok(());
    }
    let mut adjoint = vector::zeros_on(threads, geometry.length());
    action.write_adjoint(threads, geometry, y, &mut adjoint).map(|()| vector::add_scaled(sum, 1.0, &adjoint))
}

/// [`Action::coefficients`], from the images of the unit matrices.
pub(super) fn probe_coefficients(
    action: &(impl Action + ?Sized),
    threads: &Threads,
    geometry: &Geometry,
    take: &mut Take<'_>,
) -> Result<()> {
    for position in 0..geometry.length() {
        let mut unit = Buffer::zeros(geometry.length());
        unit[position] = 1.0;
        geometry.symmetrise(&mut unit);
        let image = action.apply_dense(threads, geometry, &unit)?;
        image
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0)
            .for_each(|(row, &value)| take(row, position, value));
    }
    Ok(())
}
