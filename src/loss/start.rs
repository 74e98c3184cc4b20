//! Where a variable starts.

use crate::error::{Result, require, require_finite};
use crate::linalg::dense::factorise::trivial_factors;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;

/// A start, as it was given.
#[derive(Clone)]
pub(crate) enum Start {
    Zero,
    Dense(Buffer),
    /// The panels need not be orthonormal.
    Factors(Spectral),
}

impl From<Stored<'_>> for Start {
    fn from(x: Stored<'_>) -> Self {
        match x {
            Stored::Dense(x) => Self::Dense(Buffer::copy_of(x)),
            Stored::Factored(x) => Self::Factors(x.clone()),
        }
    }
}

impl Start {
    /// From X, column by column. Of a square X with eigenvalues, its symmetric part is taken.
    pub fn of_matrix(geometry: &Geometry, x: &[f64]) -> Result<Self> {
        let length = geometry.length();
        require!(x.len() == length, "the start has {} elements, but X has {length}", x.len());
        require_finite("start", x)?;
        require_memory(8.0 * length as f64, || "a copy of the start".into())?;
        let mut x = Buffer::copy_of(x);
        geometry.symmetrise(&mut x);
        Ok(if vector::largest(&x) == 0.0 { Start::Zero } else { Start::Dense(x) })
    }

    /// X, in full.
    pub fn in_full(&self, geometry: &Geometry) -> Buffer {
        match self {
            Start::Zero => Buffer::zeros(geometry.length()),
            Start::Dense(x) => x.clone(),
            Start::Factors(factors) => {
                let mut x = Buffer::dirty(geometry.length());
                factors.write(geometry, &mut x);
                geometry.symmetrise(&mut x);
                x
            }
        }
    }

    /// Each of some starts, given a zero for each.
    pub fn all_stored<'s>(starts: &[&'s Self], zeros: &'s [Spectral]) -> Vec<Stored<'s>> {
        let stored = |(start, zero): (&&'s Self, &'s Spectral)| match start {
            Start::Zero => Stored::Factored(zero),
            Start::Dense(x) => Stored::Dense(x),
            Start::Factors(x) => Stored::Factored(x),
        };
        starts.iter().zip(zeros).map(stored).collect()
    }

    /// X, as factors.
    pub fn in_factors(&self, geometry: &Geometry) -> Spectral {
        match self {
            Start::Zero => Spectral::zero(geometry),
            Start::Dense(x) => trivial_factors(geometry, x),
            Start::Factors(x) => x.clone(),
        }
    }
}
