//! Tables inside other formats: gzip, and Excel's workbooks.

use std::borrow::Cow;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};
use crate::io::text::shown;
use crate::options::Options;
use crate::runtime::memory::make_room;

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
const PURPOSE: &str = "unpacking the file";
/// A sheet's columns.
const MOST_COLUMNS: usize = 1 << 14;

/// A file's text, and any doubt about which part of it was meant.
pub struct Unpacked<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub warning: Option<String>,
}

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP)
}

/// The content of a gzip file, a workbook's sheet as CSV, or else the bytes themselves.
pub fn unpack<'a>(bytes: Cow<'a, [u8]>, options: &Options) -> Result<Unpacked<'a>> {
    if bytes.starts_with(GZIP) {
        return Ok(Unpacked { bytes: gunzip(&bytes)?.into(), warning: None });
    }
    // Any other archive is refused as text.
    let from_workbook = match is_workbook(&bytes).then(|| Xlsx::new(Cursor::new(&*bytes))) {
        Some(Ok(mut workbook)) if !workbook.sheet_names().is_empty() => Some(read_workbook(&mut workbook, options)?),
        _ => None,
    };
    Ok(from_workbook.unwrap_or(Unpacked { bytes, warning: None }))
}

fn append(text: &mut Vec<u8>, piece: &[u8]) -> Result<()> {
    make_room(text, piece.len(), PURPOSE).map(|()| text.extend_from_slice(piece))
}

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut decoder = MultiGzDecoder::new(bytes);
    let (mut text, mut piece) = (Vec::new(), vec![0; 1 << 16]);
    loop {
        match decoder.read(&mut piece) {
            Ok(0) => return Ok(text),
            Ok(length) => append(&mut text, &piece[..length])?,
            Err(cause) => return Err(Error::Format(format!("the gzip file is cut short or damaged: {cause}"))),
        }
    }
}

fn read_workbook(workbook: &mut Xlsx<Cursor<&[u8]>>, options: &Options) -> Result<Unpacked<'static>> {
    let names = workbook.sheet_names();
    let listed = names.iter().map(|name| shown(name.as_bytes())).collect::<Vec<_>>().join(", ");
    if let Some(name) = &options.sheet {
        if !names.contains(name) {
            return Err(Error::Format(format!(
                "there is no sheet '{name}'; set the option 'sheet' to one of {listed}"
            )));
        }
        return Ok(Unpacked { bytes: sheet_as_csv(workbook, name)?.into(), warning: None });
    }
    for name in &names {
        let text = sheet_as_csv(workbook, name)?;
        if !text.is_empty() {
            let warning = format!("Of the sheets {listed}, '{name}' was read; to choose, set the option 'sheet'.");
            return Ok(Unpacked { bytes: text.into(), warning: (names.len() > 1).then_some(warning) });
        }
    }
    Err(Error::Format("the workbook is empty: it has no entries".into()))
}

fn cell_as_field(cell: &DataRef<'_>) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "));
    match cell {
        DataRef::Int(value) => value.to_string(),
        // Excel shows and compares 15 digits.
        DataRef::Float(value) => format!("{value:.14e}").parse().unwrap_or(*value).to_string(),
        DataRef::Bool(value) => value.to_string().to_uppercase(),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Visits the cells that hold anything, row by row. They are streamed, since one stray cell can make a sheet vast.
fn for_each_cell(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    mut visit: impl FnMut((usize, usize), &DataRef<'_>) -> Result<()>,
) -> Result<()> {
    let damaged = |cause: calamine::XlsxError| Error::Format(format!("the sheet '{name}' cannot be read: {cause}"));
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, col) = cell.get_position();
        if *cell.get_value() != DataRef::Empty {
            visit((row as usize, col as usize), cell.get_value())?;
        }
    }
    Ok(())
}

/// The sheet with a line for each of its rows, so that an error names the row. Empty columns at the left are dropped.
fn sheet_as_csv(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Vec<u8>> {
    let (mut first, mut last) = (usize::MAX, 0);
    for_each_cell(workbook, name, |(_, col), _| {
        (first, last) = (first.min(col), last.max(col));
        Ok(())
    })?;
    let mut text = Vec::new();
    if first > last {
        return Ok(text);
    }
    let commas = [b','; MOST_COLUMNS];
    let disordered = || Error::Format(format!("the sheet '{name}' is damaged; save it as CSV"));
    let commas_between =
        |from: usize, to: usize| to.checked_sub(from).and_then(|count| commas.get(..count)).ok_or_else(disordered);
    let mut at = (0, first);
    for_each_cell(workbook, name, |(row, col), cell| {
        if row != at.0 {
            if !text.is_empty() {
                append(&mut text, commas_between(at.1, last)?)?;
            }
            (0..row.checked_sub(at.0).ok_or_else(disordered)?).try_for_each(|_| append(&mut text, b"\n"))?;
            at.1 = first;
        }
        append(&mut text, commas_between(at.1, col)?)?;
        at = (row, col);
        append(&mut text, cell_as_field(cell).as_bytes())
    })?;
    append(&mut text, commas_between(at.1, last)?)?;
    append(&mut text, b"\n").map(|()| text)
}
