//! f1(X) = ⟨C, X⟩, which for complex matrices is the real part of the trace of C*X.

use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::loss::maps::action::Action;
use crate::loss::maps::full::{FullMap, Operation};
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::map::{field_of, require_inside};
use crate::loss::maps::sparse::{Coefficient, SparseMap};
use crate::loss::misfit::mapped::{Mapped, Outer};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// C.
pub enum Linear {
    /// Stored as X is.
    Dense(Arc<Buffer>),
    /// Its nonzero doubles, as the terms of one element.
    Sparse(Vec<Coefficient>),
}

impl Linear {
    /// From a dense C, which may be real though X is complex.
    pub fn dense(geometry: &Geometry, c: AnyMatrix<'_>) -> Result<Self> {
        let (given, wanted) = (c.shape, geometry.shape());
        require!(given == wanted, "C is {} x {}, but X is {} x {}", given.0, given.1, wanted.0, wanted.1);
        c.require_length("C")?;
        let parts = parts_of(geometry, wanted.0 * wanted.1, c.values)?;
        require_memory(8.0 * geometry.length() as f64, || "a copy of C".into())?;
        let mut stored = Buffer::zeros(geometry.length());
        for (entry, given) in stored.chunks_exact_mut(geometry.field().doubles()).zip(c.values.chunks_exact(parts)) {
            entry[..parts].copy_from_slice(given);
        }
        Ok(Self::Dense(Arc::new(stored)))
    }

    /// From a value for each of some places. Repeated places add up.
    pub fn sparse(geometry: &Geometry, places: &[(usize, usize)], values: &[f64]) -> Result<Self> {
        require_inside(places, geometry.shape())?;
        let parts = parts_of(geometry, places.len(), values)?;
        let term = |(k, &value): (usize, &f64)| {
            let (row, col) = places[k / parts];
            Coefficient { element: 0, row: geometry.field().doubles() * row + k % parts, col, value }
        };
        Ok(Self::Sparse(values.iter().enumerate().map(term).collect()))
    }

    /// The doubles of C that are stored.
    pub fn count(&self) -> usize {
        match self {
            Self::Dense(c) => c.len(),
            Self::Sparse(terms) => terms.len(),
        }
    }

    /// The norm of the least row or column of C that is not zero, or infinity.
    pub fn least_line(&self, geometry: &Geometry) -> f64 {
        let (rows, cols) = geometry.shape();
        let doubles = geometry.field().doubles();
        // In a symmetric X, a row and its column are one.
        let first_col = if geometry.has_eigenvalues() { 0 } else { rows };
        let mut squares = vec![0.0; first_col + cols];
        let mut add = |row: usize, col: usize, value: f64| {
            squares[row / doubles] += value * value;
            squares[first_col + col] += value * value;
        };
        match self {
            Self::Dense(c) => {
                for (col, column) in c.chunks_exact(geometry.stored_rows()).enumerate() {
                    column.iter().enumerate().for_each(|(row, &value)| add(row, col, value));
                }
            }
            Self::Sparse(terms) => terms.iter().for_each(|term| add(term.row, term.col, term.value)),
        }
        squares.into_iter().filter(|&square| square > 0.0).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The map from X to ⟨C, X⟩.
    pub fn action(&self, geometry: &Geometry) -> Result<Box<dyn Action>> {
        Ok(match self {
            Self::Dense(c) => Box::new(FullMap { geometry: geometry.clone(), operation: Operation::Inner(c.clone()) }),
            Self::Sparse(terms) => Box::new(SparseMap::new(geometry, 1, terms.iter().copied())?),
        })
    }

    /// f1.
    pub fn loss(&self, geometry: &Geometry) -> Result<Mapped<'static>> {
        Ok(Mapped { map: self.action(geometry)?, length: 1, outer: Box::new(Itself), metric: None })
    }
}

/// The doubles that each of `count` values of C takes.
fn parts_of(geometry: &Geometry, count: usize, values: &[f64]) -> Result<usize> {
    let field = field_of("C", count, values)?;
    require!(field == Field::Real || geometry.field() == Field::Complex, "C is complex, but X is real");
    Ok(field.doubles())
}

/// ψ(z) = z.
pub struct Itself;

impl Outer for Itself {
    fn is_linear(&self) -> bool {
        true
    }

    fn evaluate(&self, _: &Threads, image: &[f64]) -> Result<(f64, Buffer)> {
        match image[0].is_finite() {
            true => Ok((image[0], Buffer::copy_of(&[1.0]))),
            false => Err(Error::Overflow("the product with C overflows; scale C down".into())),
        }
    }
}
