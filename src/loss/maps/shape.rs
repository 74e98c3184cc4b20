//! The shape of a map's image, and of the arrays that go with it.

use crate::error::{Result, require};
use crate::linalg::field::Field;

/// What a map gives, with the field of its elements.
#[derive(Debug, Clone, Copy)]
pub enum ImageShape {
    /// A matrix of this shape.
    Matrix((usize, usize), Field),
    /// So many elements, in a row or a column.
    Vector(usize, Field),
    /// So many elements, in any shape.
    Array(usize, Field),
}

impl ImageShape {
    /// The field of its elements.
    pub fn field(self) -> Field {
        let (Self::Matrix(_, field) | Self::Vector(_, field) | Self::Array(_, field)) = self;
        field
    }

    /// Its rows and columns. Elements in any other order are one column.
    pub fn shape(self) -> (usize, usize) {
        if let Self::Matrix(shape, _) = self { shape } else { (self.count(), 1) }
    }

    /// The number of its elements.
    pub fn count(self) -> usize {
        match self {
            Self::Matrix((rows, cols), _) => rows * cols,
            Self::Vector(count, _) | Self::Array(count, _) => count,
        }
    }

    /// The shape of the sum of two images. It is complex if either is.
    pub fn of_sum(self, other: Self) -> Result<Self> {
        let (firm, loose) = if self.freedom() <= other.freedom() { (self, other) } else { (other, self) };
        let ((rows, cols), (other_rows, other_cols)) = (self.shape(), other.shape());
        require!(
            loose.require_shape("", firm.shape()).is_ok(),
            "images of different sizes are added: one is {rows} x {cols}, and the other {other_rows} x {other_cols}"
        );
        Ok(firm.in_field(if other.field() == Field::Complex { Field::Complex } else { self.field() }))
    }

    /// The more arrangements it allows, the higher.
    fn freedom(self) -> u8 {
        match self {
            Self::Matrix(..) => 0,
            Self::Vector(..) => 1,
            Self::Array(..) => 2,
        }
    }

    /// The same, with elements of this field.
    pub fn in_field(self, field: Field) -> Self {
        match self {
            Self::Matrix(shape, _) => Self::Matrix(shape, field),
            Self::Vector(count, _) => Self::Vector(count, field),
            Self::Array(count, _) => Self::Array(count, field),
        }
    }

    /// The doubles that it takes.
    pub fn length(self) -> usize {
        self.count() * self.field().doubles()
    }

    /// Fails unless an array of this shape has one number for each element.
    pub fn require_shape(self, name: &str, (rows, cols): (usize, usize)) -> Result<()> {
        let has_count = rows.checked_mul(cols) == Some(self.count());
        let (fits, wanted) = match self {
            Self::Matrix(shape, _) => (shape == (rows, cols), format!("a {} x {} matrix", shape.0, shape.1)),
            Self::Vector(count, _) => (has_count && rows.min(cols) <= 1, format!("a vector of {count}")),
            Self::Array(count, _) => (has_count, format!("{count} elements")),
        };
        require!(fits, "{name} is {rows} x {cols}, but the map gives {wanted}");
        Ok(())
    }
}
