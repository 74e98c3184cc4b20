//! The cells that robust PCA takes for gross errors, as a CSV file.

use std::io::Write;
use std::path::Path;

use crate::data::observations::Observations;
use crate::error::{Result, require};
use crate::io::escape::{field, write_mark};
use crate::io::replace::replace_file;
use crate::model::completion::predict::matching::Side;
use crate::model::robust::split::RobustPca;
use crate::runtime::memory::filled;

/// Writes "row, column, seen, expected" for each entry of `table` that its split counts as an error, the largest in
/// standard units first. Gives their number. A failure leaves an existing `out` as it was.
pub fn write_suspects(split: &RobustPca, table: &Observations, out: &Path) -> Result<usize> {
    let estimate = &split.solution.estimate;
    table.require_real("be listed")?;
    require!(table.shape() == estimate.geometry().shape(), "the table is not the one that was split");
    let (rows, cols) = table.shape();
    let mut errors = filled(0.0, rows.saturating_mul(cols), "the sparse part")?;
    split.write_sparse(&mut errors)?;
    let size = |row: usize, col: usize| {
        errors[row + col * rows].abs() / split.units.as_ref().map_or(1.0, |units| units.at(row, col))
    };
    let mut suspects: Vec<_> = table.iter().filter(|o| size(o.row, o.col) > 0.0).collect();
    suspects.sort_by(|a, b| size(b.row, b.col).total_cmp(&size(a.row, a.col)));
    let ids = table.ids();
    replace_file(out, |out| {
        write_mark(out, ids.iter().flat_map(|ids| ids.rows.iter().chain(&ids.cols)))?;
        writeln!(out, "row,column,seen,expected")?;
        suspects.iter().try_for_each(|o| {
            let (row, col) = (Side::Rows.id(ids, o.row), Side::Cols.id(ids, o.col));
            writeln!(out, "{},{},{:?},{:?}", field(&row), field(&col), o.value, split.expected(o.row, o.col, o.value))
        })
    })?;
    Ok(suspects.len())
}
