//! The size and structure of X.

use std::ops::Range;

use faer::{MatMut, MatRef};

use crate::error::{Result, require};
use crate::linalg::field::Field;
use crate::linalg::mirror;
use crate::runtime::memory::reserved;

/// Which spectrum f2ⱽ and hⱽ act on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// The singular values of a real matrix, or of each of its blocks.
    SingularValues,
    /// None: f2 and h act on the entries of X themselves.
    General,
    /// The eigenvalues of a real symmetric matrix.
    Symmetric,
    /// The eigenvalues of a complex Hermitian matrix, stored as (real, imaginary) pairs.
    Hermitian,
    /// The singular values of a complex matrix, stored likewise, or of each of its blocks.
    Complex,
}

impl Structure {
    pub(crate) fn rectangular(field: Field) -> Self {
        if field == Field::Complex { Self::Complex } else { Self::SingularValues }
    }
}

/// A matrix as it is, or its transpose. For a complex matrix that is the conjugate transpose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    /// A.
    Plain,
    /// Aᵀ.
    Transposed,
}

impl Orientation {
    /// The one in which a matrix of this shape has no more rows than columns.
    pub fn wide((rows, cols): (usize, usize)) -> Self {
        if rows > cols { Self::Transposed } else { Self::Plain }
    }

    /// The other one.
    pub fn flipped(self) -> Self {
        match self {
            Self::Plain => Self::Transposed,
            Self::Transposed => Self::Plain,
        }
    }

    /// What belongs to the rows and to the columns, swapped for a transpose.
    pub fn order<T>(self, (rows, cols): (T, T)) -> (T, T) {
        match self {
            Self::Plain => (rows, cols),
            Self::Transposed => (cols, rows),
        }
    }

    /// The matrix, or its transpose.
    pub fn apply(self, matrix: MatRef<'_, f64>) -> MatRef<'_, f64> {
        match self {
            Self::Plain => matrix,
            Self::Transposed => matrix.transpose(),
        }
    }
}

/// One block of the stored array.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    pub rows: Range<usize>,
    pub cols: Range<usize>,
    /// Where its values lie in the whole spectrum.
    pub spectrum: Range<usize>,
}

/// The size and structure of X, which is stored column by column.
#[derive(Debug, Clone, PartialEq)]
pub struct Geometry {
    structure: Structure,
    field: Field,
    rows: usize,
    cols: usize,
    pub(crate) blocks: Vec<Block>,
}

impl Geometry {
    /// A matrix of one block.
    pub fn new(structure: Structure, rows: usize, cols: usize) -> Result<Self> {
        let is_complex = matches!(structure, Structure::Hermitian | Structure::Complex);
        let field = if is_complex { Field::Complex } else { Field::Real };
        let extents = 1..=u32::MAX as usize;
        require!(
            extents.contains(&rows)
                && extents.contains(&cols)
                && rows.checked_mul(cols).is_some_and(|n| n < usize::MAX / 32),
            "X is {rows} x {cols}; each side must be from 1 to {}, and their product must be addressable",
            u32::MAX
        );
        let mut geometry = Self { structure, field, rows, cols, blocks: Vec::new() };
        require!(
            !geometry.has_eigenvalues() || rows == cols,
            "X is {rows} x {cols}, but eigenvalues need a square one"
        );
        let values = if structure == Structure::General { rows * cols } else { rows.min(cols) };
        geometry.blocks.push(Block { rows: 0..geometry.stored_rows(), cols: 0..cols, spectrum: 0..values });
        Ok(geometry)
    }

    /// A matrix with no symmetry, in either field.
    pub(crate) fn rectangular(field: Field, rows: usize, cols: usize) -> Result<Self> {
        Self::new(Structure::rectangular(field), rows, cols)
    }

    /// Cuts the matrix into a grid of blocks with these heights and widths. The whole spectrum lists the blocks'
    /// spectra down each column of the grid in turn.
    pub fn set_blocks(&mut self, heights: &[usize], widths: &[usize]) -> Result<()> {
        require!(self.has_singular_values(), "only a problem on singular values can have blocks");
        let cut = |name: &str, sizes: &[usize], total: usize| {
            let sum = sizes.iter().try_fold(0usize, |sum, &size| sum.checked_add(size).filter(|_| size > 0));
            require!(sum == Some(total), "the blocks' {name} must be positive and add up to {total}");
            Ok(sizes.iter().scan(0, |end, &size| Some(std::mem::replace(end, *end + size)..*end)).collect::<Vec<_>>())
        };
        let (rows, cols) = (cut("heights", heights, self.rows)?, cut("widths", widths, self.cols)?);
        let mut blocks = reserved(rows.len() * cols.len(), "the grid of blocks")?;
        let mut end = 0;
        for (cols, rows) in cols.iter().flat_map(|cols| rows.iter().map(move |rows| (cols.clone(), rows.clone()))) {
            let spectrum = end..end + rows.len().min(cols.len());
            end = spectrum.end;
            let doubles = self.field.doubles();
            blocks.push(Block { rows: doubles * rows.start..doubles * rows.end, cols, spectrum });
        }
        self.blocks = blocks;
        Ok(())
    }

    /// The structure.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// Whether X is symmetric or Hermitian.
    pub fn has_eigenvalues(&self) -> bool {
        matches!(self.structure, Structure::Symmetric | Structure::Hermitian)
    }

    /// Whether the spectrum of X is its singular values.
    pub fn has_singular_values(&self) -> bool {
        matches!(self.structure, Structure::SingularValues | Structure::Complex)
    }

    /// Whether the entries of X are complex.
    pub fn is_complex(&self) -> bool {
        self.field == Field::Complex
    }

    /// The doubles in one column.
    pub fn stored_rows(&self) -> usize {
        self.field.doubles() * self.rows
    }

    /// The doubles in a column of U, and in one of V.
    pub(crate) fn factor_rows(&self) -> (usize, usize) {
        (self.stored_rows(), self.field.doubles() * self.cols)
    }

    /// Whether the entries of X are real or complex.
    pub(crate) fn field(&self) -> Field {
        self.field
    }

    /// The doubles in X.
    pub fn length(&self) -> usize {
        self.stored_rows() * self.cols
    }

    /// The length of the vectors that f2ⱽ and hⱽ act on.
    pub fn spectrum_length(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.spectrum.end)
    }

    /// Where each block's values lie in the spectrum; empty if there is one block.
    pub fn block_spectra(&self) -> Vec<Range<usize>> {
        self.blocks.iter().filter(|_| self.blocks.len() > 1).map(|block| block.spectrum.clone()).collect()
    }

    pub(crate) fn view<'a>(&self, x: &'a [f64], block: &Block) -> MatRef<'a, f64> {
        MatRef::from_column_major_slice(x, self.stored_rows(), self.cols).get(block.rows.clone(), block.cols.clone())
    }

    pub(crate) fn view_mut<'a>(&self, x: &'a mut [f64], block: &Block) -> MatMut<'a, f64> {
        MatMut::from_column_major_slice_mut(x, self.stored_rows(), self.cols)
            .get_mut(block.rows.clone(), block.cols.clone())
    }

    /// Replaces a square matrix by its symmetric or Hermitian part, if the structure has eigenvalues.
    pub fn symmetrise(&self, x: &mut [f64]) {
        match self.structure {
            Structure::Symmetric => mirror::average(x, self.rows, |a: f64, b| (0.5 * a + 0.5 * b, 0.5 * a + 0.5 * b)),
            Structure::Hermitian => mirror::average(x.as_chunks_mut::<2>().0, self.rows, |a, b| {
                let (real, imaginary) = (0.5 * a[0] + 0.5 * b[0], 0.5 * a[1] - 0.5 * b[1]);
                ([real, imaginary], [real, -imaginary])
            }),
            _ => {}
        }
    }

    /// Puts a spectrum in the form that a decomposition gives it.
    pub(crate) fn canonical(&self, mut spectrum: Vec<f64>) -> Vec<f64> {
        if self.has_singular_values() {
            spectrum.iter_mut().for_each(|value| *value = value.abs());
        }
        if self.structure != Structure::General {
            self.blocks.iter().for_each(|block| spectrum[block.spectrum.clone()].sort_by(|a, b| b.total_cmp(a)));
        }
        spectrum
    }
}
