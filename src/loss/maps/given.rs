//! The dense matrices that a caller hands in. Their type, and not their length, says whether they are complex.

use crate::error::{Result, require};
use crate::linalg::field::Field;

/// A real matrix.
#[derive(Debug, Clone, Copy)]
pub struct DenseMatrix<'m> {
    /// Its rows and columns.
    pub shape: (usize, usize),
    /// Its entries, column by column.
    pub values: &'m [f64],
}

/// A real or a complex matrix. `from` makes one of a [`DenseMatrix`].
#[derive(Debug, Clone, Copy)]
pub struct AnyMatrix<'m> {
    pub(crate) shape: (usize, usize),
    pub(crate) field: Field,
    pub(crate) values: &'m [f64],
}

impl<'m> From<DenseMatrix<'m>> for AnyMatrix<'m> {
    fn from(DenseMatrix { shape, values }: DenseMatrix<'m>) -> Self {
        Self { shape, field: Field::Real, values }
    }
}

impl<'m> AnyMatrix<'m> {
    /// A complex matrix: a real and an imaginary part for each entry, column by column.
    pub fn complex(shape: (usize, usize), values: &'m [f64]) -> Self {
        Self { shape, field: Field::Complex, values }
    }

    /// Fails unless the values fill the shape.
    pub(crate) fn require_length(&self, name: &str) -> Result<()> {
        let ((rows, cols), length) = (self.shape, self.values.len());
        let needed = rows.saturating_mul(cols).saturating_mul(self.field.doubles());
        let kind = if self.field == Field::Real { "real" } else { "complex" };
        require!(length == needed, "{name} has {length} doubles, but a {kind} {rows} x {cols} matrix takes {needed}");
        Ok(())
    }
}
