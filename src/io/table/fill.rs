//! Writing a wide table back with its gaps filled, and every other byte as it was.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::error::{Error, Result, require};
use crate::io::packed::{is_workbook, unpack};
use crate::io::read::{Content, content, in_file, load};
use crate::io::replace::replace_file;
use crate::io::table::kinds::Variable;
use crate::io::table::records::Field;
use crate::io::table::spelling::Spelling;
use crate::io::table::wide::Wide;
use crate::io::text;
use crate::model::completion::predict::model::Completion;
use crate::options::Options;
use crate::runtime::memory::{make_room, reserved};

const PURPOSE: &str = "filling the table";

/// Copies the wide table at `table` to `out`, with the model's prediction in each gap. The two may be one file.
/// `options` are those that the table was read with. A failure leaves an existing `out` as it was.
///
/// Rows are matched as in [`Completion::fill`]. A workbook's sheet is written as CSV, and `out` is compressed if its
/// name ends in `.gz`.
pub fn fill_table(model: &Completion, table: &Path, options: &Options, out: &Path) -> Result<()> {
    model.require_real("fill a file")?;
    let name = table.display().to_string();
    let is_stream = table.metadata().is_ok_and(|metadata| !metadata.is_file());
    require!(!is_stream, "{name} cannot be read a second time to fill it; save it as a file first");
    let has_extension = |wanted: &str| out.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted));
    let bytes = load(table, &name).map_err(|error| in_file(error, &name))?;
    let replaces_workbook = is_workbook(&bytes) && out.canonicalize().ok() == table.canonicalize().ok();
    require!(!has_extension("xlsx") && !replaces_workbook, "a workbook cannot be written; give the name of a CSV file");
    let bytes = unpack(Cow::Owned(bytes), options).and_then(|unpacked| filled(model, &unpacked.bytes, options));
    let bytes = bytes.map_err(|error| in_file(error, &name))?;
    replace_file(out, |file| {
        if !has_extension("gz") {
            return file.write_all(&bytes);
        }
        let mut packer = GzEncoder::new(file, Compression::default());
        packer.write_all(&bytes)?;
        packer.try_finish()
    })
}

fn filled(model: &Completion, bytes: &[u8], options: &Options) -> Result<Vec<u8>> {
    let text = text::decode(Cow::Borrowed(bytes), options.encoding)?;
    let known = model.ids.as_ref().map_or(&[][..], |ids| &ids.cols);
    let Content::Wide(table) = content(&text, options, known)? else {
        let cause = "it lists entries, so it has no gaps to fill; only a wide table has (see the option 'layout')";
        return Err(Error::Format(cause.into()));
    };
    let observations = table.entries()?.into_observations(table.shape(), options)?.with_ids(table.ids.clone())?;
    let predictions = model.fill(&observations, options)?;
    if predictions.unseen_cols > 0 {
        let cause = format!("the model has never seen {} of its columns; fit this table", predictions.unseen_cols);
        return Err(Error::Format(cause));
    }
    let text = with_fills(&text, &table, &predictions.values, options)?;
    text::encode_like(text, bytes, options.encoding)
}

fn spellings<'a>(table: &'a Wide<'a>) -> Result<Vec<Spelling<'a>>> {
    let mut spellings: Vec<Spelling> =
        table.variables.iter().map(|variable| Spelling::new(variable, table.mark)).collect();
    table.for_each_cell(|_, variable, record| {
        let cell = record.fields.get(table.variables[variable].field).filter(|cell| !table.grid.is_gap(cell.text));
        cell.into_iter().for_each(|&cell| spellings[variable].learn(cell));
        Ok(())
    })?;
    Ok(spellings)
}

/// The text, with each gap replaced by what the column-major `predictions` hold for it.
fn with_fills<'a>(text: &[u8], table: &'a Wide<'a>, predictions: &[f64], options: &Options) -> Result<Vec<u8>> {
    let spellings = spellings(table)?;
    let (rows, cols) = table.shape();
    let delimiter = table.grid.start.delimiter.mark();
    let mut out = reserved(text.len(), PURPOSE)?;
    let mut append = |piece: &[u8]| make_room(&mut out, piece.len(), PURPOSE).map(|()| out.extend_from_slice(piece));
    let mut copied = 0;
    // The line that was last lengthened, and its fields since then.
    let mut lengthened = (0, 0);
    table.for_each_cell(|row, number, record| {
        let Variable { field, first, .. } = table.variables[number];
        let cell = record.fields.get(field).copied().unwrap_or(Field { text: record.end, quoted: false });
        if !table.grid.is_gap(cell.text) {
            return Ok(());
        }
        let end = table.variables.get(number + 1).map_or(cols, |next| next.first);
        let values: Vec<f64> = (first..end).map(|col| predictions[row as usize + col * rows]).collect();
        if values[0].is_nan() {
            // The row sums up the others.
            return Ok(());
        }
        require!(values[0].is_finite(), "the model predicts {} for a gap; rescale the table", values[0]);
        // A cell is a slice of the text, even if it is empty.
        let start = cell.text.as_ptr().addr() - text.as_ptr().addr();
        append(&text[copied..start])?;
        copied = start + cell.text.len();
        if field >= record.fields.len() {
            let present = if lengthened.0 == record.line { lengthened.1 } else { record.fields.len() };
            append(&delimiter.repeat(field + 1 - present))?;
            lengthened = (record.line, field + 1);
        }
        let fill = spellings[number].write(&values, options.round_fills);
        let needs_quotes = fill.iter().any(|byte| delimiter.contains(byte) || b"\"\n\r".contains(byte));
        let quote: &[u8] = if needs_quotes && !cell.quoted { b"\"" } else { b"" };
        append(&[quote, &fill, quote].concat())
    })?;
    append(&text[copied..]).map(|()| out)
}
