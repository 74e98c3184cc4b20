//! Writing a wide table back with its gaps filled, and every other byte as it was.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::data::table::Table;
use crate::error::{Error, Result, require};
use crate::io::packed::{Text, in_file};
use crate::io::read::grid_to_fill;
use crate::io::replace::replace_file;
use crate::io::table::spelling::Spelling;
use crate::io::table::wide::Wide;
use crate::io::text::encode;
use crate::model::completion::predict::model::Completion;
use crate::options::Options;
use crate::runtime::memory::{make_room, reserved};

const PURPOSE: &str = "filling the table";

/// Copies the wide table at `table` to `out`, with the model's value in each gap. The two may be one file.
/// `options` are those that the table was read with. A failure leaves an existing `out` as it was.
///
/// Rows are matched as in [`Completion::fill`]. A workbook's sheet is written as CSV, and `out` is compressed if its
/// name ends in `.gz`.
pub fn fill_table(model: &Completion, table: &Path, options: &Options, out: &Path) -> Result<()> {
    fill_table_with_warnings(model, table, options, out).map(drop)
}

/// [`fill_table`], which also gives what is to be said of the table, a sentence each.
pub fn fill_table_with_warnings(
    model: &Completion,
    table: &Path,
    options: &Options,
    out: &Path,
) -> Result<Vec<String>> {
    model.require_real("fill a file")?;
    let name = table.display().to_string();
    let is_stream = table.metadata().is_ok_and(|metadata| !metadata.is_file());
    require!(!is_stream, "{name} cannot be read a second time to fill it; save it as a file first");
    let has_extension = |wanted: &str| out.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted));
    let text = Text::read(table, &name, options)?;
    let replaces_workbook = text.sheet.is_some() && out.canonicalize().ok() == table.canonicalize().ok();
    require!(!has_extension("xlsx") && !replaces_workbook, "a workbook cannot be written; give the name of a CSV file");
    let explain = |error: Error| text.sheet.iter().fold(error, |error, sheet| sheet.explain(error));
    let (bytes, mut warnings) = filled(model, &text, options).map_err(|error| in_file(explain(error), &name))?;
    warnings.extend(text.sheet.iter().flat_map(|sheet| sheet.warnings()));
    replace_file(out, |file| {
        if !has_extension("gz") {
            return file.write_all(&bytes);
        }
        let mut packer = GzEncoder::new(file, Compression::default());
        packer.write_all(&bytes)?;
        packer.try_finish()
    })?;
    Ok(warnings)
}

fn filled(model: &Completion, text: &Text<'_>, options: &Options) -> Result<(Vec<u8>, Vec<String>)> {
    let wide = Wide::new(grid_to_fill(&text.bytes, options)?, options, model.col_ids())?;
    let fills = model.fill_gaps(&wide.table, options)?;
    if fills.unseen_cols > 0 {
        let cause = format!("the model has never seen {} of its columns with gaps; fit this table", fills.unseen_cols);
        return Err(Error::Format(cause));
    }
    let is_rounded_here = options.round_fills && !model.has_domains() && !options.is_symmetric();
    let values = if is_rounded_here { fills.values.suited_to(&wide.table) } else { fills.values };
    let bytes = encode(with_fills(&text.bytes, &wide, &values)?, text.coding)?;
    Ok((bytes, [wide.into_table().1.warnings, fills.warnings].concat()))
}

fn spellings<'a>(wide: &Wide<'a>, fills: &Table) -> Result<Vec<Spelling<'a>>> {
    let kinds = wide.kinds.iter().zip(fills.columns());
    let mut spellings: Vec<Spelling> =
        kinds.map(|(&(_, kind), column)| Spelling::new(kind, column, wide.mark)).collect();
    wide.for_each_cell(|row, column, cell, _| {
        let value = wide.table.columns()[column].cells[row];
        if !value.is_nan() {
            spellings[column].learn(cell, value);
        }
        Ok(())
    })?;
    Ok(spellings)
}

/// The text, with each gap replaced by what `fills` holds for it.
fn with_fills(text: &[u8], wide: &Wide<'_>, fills: &Table) -> Result<Vec<u8>> {
    let spellings = spellings(wide, fills)?;
    let delimiter = wide.grid.start.delimiter.mark();
    let mut out = reserved(text.len(), PURPOSE)?;
    let mut append = |piece: &[u8]| make_room(&mut out, piece.len(), PURPOSE).map(|()| out.extend_from_slice(piece));
    let mut copied = 0;
    // The line that was last lengthened, and its fields since then.
    let mut lengthened = (0, 0);
    wide.for_each_cell(|row, number, cell, record| {
        let (column, field) = (&fills.columns()[number], wide.kinds[number].0);
        let value = column.cells[row];
        // A word among numbers has no value in the table, but is no gap.
        if value.is_nan() || !wide.is_gap(number, cell) {
            return Ok(());
        }
        require!(value.is_finite(), "the model predicts {value} for a gap; rescale the table");
        // A cell is a slice of the text, even if it is empty.
        let start = cell.text.as_ptr().addr() - text.as_ptr().addr();
        append(&text[copied..start])?;
        copied = start + cell.text.len();
        if field >= record.fields.len() {
            let present = if lengthened.0 == record.line { lengthened.1 } else { record.fields.len() };
            append(&delimiter.repeat(field + 1 - present))?;
            lengthened = (record.line, field + 1);
        }
        let fill = spellings[number].write(column, value);
        let needs_quotes = fill.iter().any(|byte| delimiter.contains(byte) || b"\"\n\r".contains(byte));
        let quote: &[u8] = if needs_quotes && !cell.quoted { b"\"" } else { b"" };
        append(&[quote, &fill, quote].concat())
    })?;
    append(&text[copied..]).map(|()| out)
}
