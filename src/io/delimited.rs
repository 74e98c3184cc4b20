//! Tables of "row id, column id, value".

use crate::error::{Error, Result};
use crate::io::columns::{COL, ROW, VALUE};
use crate::io::entries::Entries;
use crate::io::ids::Spellings;
use crate::io::layout::Layout;
use crate::io::number::{Evidence, evidence, is_digits, is_integer, is_missing};
use crate::io::records::Record;
use crate::io::text::{Lines, at_line, line_breaks, shown};
use crate::io::{doubts, layout, number};
use crate::loss::observations::Ids;
use crate::options::Options;
use crate::options::values::{Decimal, Delimiter};

pub fn read(lines: Lines, options: &Options) -> Result<(Entries, Ids)> {
    let layout = layout::detect(lines, options)?;
    let mark = options.decimal.map_or_else(|| decimal_mark(&layout), Ok)?;
    let [row_at, col_at, value_at] = layout.columns;
    let mut records = layout.entries;
    // An entry takes six bytes at least, so blank lines cannot make a large reservation.
    let mut entries = Entries::with_capacity(line_breaks(records.lines.rest).min(records.lines.rest.len() / 6) + 1)?;
    let (mut rows, mut cols) = (Spellings::default(), Spellings::default());
    let mut model = layout.header.clone();
    let mut split = SplitValues::new(&layout, options);
    let mut record = Record::default();
    while records.read(&mut record)? {
        let model = model.get_or_insert_with(|| record.clone());
        let (line, text) = (record.line, record.text(value_at));
        check_width(&record, model, &layout, options)?;
        if !text.first().is_some_and(u8::is_ascii_digit) && is_missing(text) {
            continue;
        }
        let value = number::value(text, mark, line).map_err(|error| with_hint(error, text, line, lines.number))?;
        split.watch(&record);
        let row = rows.number(record.fields[row_at], line)?;
        let col = cols.number(record.fields[col_at], line)?;
        entries.push((row, col, value), line)?;
    }
    if entries.triplets.is_empty() {
        return Err(Error::Format("there are no entries: no line has a row id, a column id and a value".into()));
    }
    split.verdict()?;
    doubts::raise(&entries, [&rows.list, &cols.list], &layout, options)?;
    let ((rows, row_indices), (cols, col_indices)) = (rows.into_ids()?, cols.into_ids()?);
    for (row, col, _) in &mut entries.triplets {
        (*row, *col) = (row_indices[*row as usize], col_indices[*col as usize]);
    }
    Ok((entries, Ids { rows, cols }))
}

/// Near the top, a value that is no number may belong to a heading or to a column of text.
fn with_hint(error: Error, text: &[u8], line: usize, top: usize) -> Error {
    if line > top + 20 || number::is_number(text) {
        return error;
    }
    Error::Format(format!(
        "{error}; correct it or, if this line is a heading or the values are in another column, \
         set the option 'skip_lines', 'header' or 'columns'"
    ))
}

/// A line with more or fewer fields than `model` has probably had its value cut in two or moved.
#[inline]
fn check_width(record: &Record, model: &Record, layout: &Layout, options: &Options) -> Result<()> {
    let count = record.fields.len();
    let needed = layout.columns[ROW].max(layout.columns[COL]).max(layout.columns[VALUE]) + 1;
    if count < needed {
        let (line, delimiter) =
            (layout::quote_line(layout.entries.lines, record.line), layout.entries.delimiter.name());
        let cause = format!(
            "{line} has {count} of the {needed} fields needed for a row id, a column id and a value, with the \
             delimiter {delimiter}; complete or remove it, or set the option 'delimiter' or 'skip_lines'"
        );
        return Err(at_line(record.line, cause));
    }
    let chosen = options.columns.is_some();
    // In the room that a header's last, empty name leaves, the second half of a value would go unnoticed.
    let spills = layout.header.is_some() && model.width() == needed && record.width() > model.width();
    // Even an empty field too many shows a shift, unless the value has nothing after it.
    let longer = count > model.fields.len() && record.width() > needed;
    let too_many = spills || (longer && !(chosen && layout.header.is_none()));
    if too_many || (count < model.width() && !chosen) {
        let (found, expected) = if spills { (record.width(), model.width()) } else { (count, model.fields.len()) };
        let remedy = match layout.header {
            Some(_) if too_many => "pass over the header with the option 'skip_lines' and set 'columns'",
            _ => "set the option 'columns', as in 1,2,3",
        };
        let cause = format!(
            "there are {found} fields, but line {} has {expected}; quote any id or value that holds the delimiter \
             (a decimal comma, say) or, if the lines really differ, {remedy}",
            model.line
        );
        return Err(at_line(record.line, cause));
    }
    Ok(())
}

/// The mark that the first telling value has. Most files tell within a few lines.
fn decimal_mark(layout: &Layout) -> Result<Decimal> {
    let (mut records, mut record) = (layout.entries, Record::default());
    if memchr::memchr2(b'.', b',', records.lines.rest).is_none() {
        return Ok(Decimal::Point);
    }
    let (mut doubtful, mut any_unmarked) = (None::<(Decimal, usize, &[u8])>, false);
    // The full read reports an error, in its turn among the others.
    while records.read(&mut record) == Ok(true) {
        let text = record.text(layout.columns[VALUE]);
        match evidence(text) {
            Evidence::Proves(mark) => return Ok(mark),
            Evidence::Ambiguous(Decimal::Point) if doubtful.is_some() => {}
            Evidence::Ambiguous(_) if matches!(doubtful, Some((Decimal::Comma, ..))) => {}
            Evidence::Ambiguous(mark) => doubtful = Some((mark, record.line, text)),
            Evidence::Silent => any_unmarked |= is_integer(text),
        }
    }
    let Some((mark, line, text)) = doubtful else { return Ok(Decimal::Point) };
    let settled = match records.delimiter {
        // Where a point groups thousands the comma is the decimal mark, and so not the delimiter.
        Delimiter::Comma => true,
        // Spreadsheets of every country write these.
        Delimiter::Semicolon | Delimiter::Tab => false,
        // Only programs write these, and three decimals throughout is a fixed format.
        _ => !any_unmarked,
    };
    if settled && mark == Decimal::Point {
        return Ok(mark);
    }
    let cause = format!(
        "the {} in {} may be a decimal mark or a thousands separator; set the option 'decimal' to point or comma",
        mark.name(),
        shown(text)
    );
    Err(at_line(line, cause))
}

/// Watches for `1,2,3,5` in a file with no header, which may be the value 3 and an extra column, or the value 3.5.
struct SplitValues<'a> {
    /// The column of the values, while the doubt stands.
    column: Option<usize>,
    comma_declared: bool,
    suspect: Option<(usize, &'a [u8], &'a [u8])>,
}

impl<'a> SplitValues<'a> {
    fn new(layout: &Layout, options: &Options) -> Self {
        let told = layout.header.is_some() || options.decimal == Some(Decimal::Point);
        let comma_declared = options.decimal == Some(Decimal::Comma);
        let possible = layout.entries.delimiter == Delimiter::Comma && !told;
        let watching = possible && (comma_declared || options.columns.is_none());
        Self { column: watching.then_some(layout.columns[VALUE]), comma_declared, suspect: None }
    }

    #[inline]
    fn watch(&mut self, record: &Record<'a>) {
        let Some(&[value, next]) = self.column.and_then(|k| record.fields.get(k..k + 2)) else { return };
        if value.quoted || (value.text.contains(&b'.') && !self.comma_declared) {
            (self.column, self.suspect) = (None, None);
        } else if self.suspect.is_none() && !next.quoted && is_integer(value.text) && is_tail(next.text) {
            self.suspect = Some((record.line, value.text, next.text));
        }
    }

    fn verdict(&self) -> Result<()> {
        let Some((line, value, next)) = self.suspect else { return Ok(()) };
        let cause = format!(
            "{} and {} may be one value with a comma in it; if so, quote the values or separate the fields with \
             semicolons; if they are two columns, set the option 'decimal' to point",
            shown(value),
            shown(next)
        );
        Err(at_line(line, cause))
    }
}

/// Whether `text` could follow a comma within a number, and is not a Unix time from 1989 to 2039.
fn is_tail(text: &[u8]) -> bool {
    let Some(value) = number::parse(text, Decimal::Point).filter(|_| text[0].is_ascii_digit()) else { return false };
    let is_time = text[0] != b'0' && is_digits(text) && [value, value / 1e3].iter().any(|t| (6e8..2.2e9).contains(t));
    !is_time && text.iter().position(|&byte| byte == b'.').is_none_or(|point| point == 3)
}
