//! Results as files.

use std::io::{self, Write};
use std::path::Path;

use faer::MatRef;

use crate::error::{Result, require, require_finite};
use crate::io::escape::{field, write_mark};
use crate::io::replace::replace_file;
use crate::linalg::field::Field;

/// Writes a Matrix Market array, each value with the fewest digits that read back exactly.
pub fn write_matrix(path: &Path, rows: usize, cols: usize, column_major: &[f64]) -> Result<()> {
    let length = column_major.len();
    require!(rows.checked_mul(cols) == Some(length), "a {rows} x {cols} matrix cannot have {length} entries");
    require_finite("matrix", column_major)?;
    write_view(path, Field::Real, MatRef::from_column_major_slice(column_major, rows, cols))
}

pub(super) fn write_view(path: &Path, field: Field, matrix: MatRef<'_, f64>) -> Result<()> {
    require!(matrix.is_all_finite(), "a matrix holds NaN or Inf; every value must be finite");
    let (rows, cols) = (matrix.nrows() / field.doubles(), matrix.ncols());
    let kind = if field == Field::Complex { "complex" } else { "real" };
    replace_file(path, |out| {
        // SciPy 1.17 dies of a division by zero on a general array with no rows, but reads a symmetric one.
        let symmetry = if rows == 0 { "symmetric" } else { "general" };
        writeln!(out, "%%MatrixMarket matrix array {kind} {symmetry}\n{rows} {cols}")?;
        // Unlike `{}`, this turns to an exponent where 1e300 would take 301 digits.
        let mut values = matrix.col_iter().flat_map(|column| column.iter()).zip(1usize..);
        values.try_for_each(|(value, k)| {
            write!(out, "{value:?}{}", if k.is_multiple_of(field.doubles()) { '\n' } else { ' ' })
        })
    })
}

/// Writes a CSV file of one column, with no header. An id that a spreadsheet would run as a formula gets an apostrophe
/// in front.
pub fn write_ids(path: &Path, ids: &[String]) -> Result<()> {
    replace_file(path, |out| print_ids(out, ids))
}

pub(super) fn print_ids(mut out: &mut dyn Write, ids: &[String]) -> io::Result<()> {
    write_mark(&mut out, ids.iter())?;
    ids.iter().try_for_each(|id| writeln!(out, "{}", field(id)))
}
