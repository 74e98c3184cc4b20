//! Tables of "row id, column id, value".

use crate::data::observations::{Ids, Reading};
use crate::data::summaries::is_named_total;
use crate::error::{Error, Result};
use crate::io::entries::Entries;
use crate::io::number;
use crate::io::number::{answer, is_digits, is_integer, is_marked, is_missing, is_unix_time};
use crate::io::table::columns::{COL, ROW, VALUE, described, listed};
use crate::io::table::decimal::decimal_mark;
use crate::io::table::grid::is_footer;
use crate::io::table::ids::{Spellings, case_warnings};
use crate::io::table::layout::Layout;
use crate::io::table::records::{Record, Records};
use crate::io::table::{doubts, layout};
use crate::io::text::{at_line, line_breaks, shown};
use crate::options::Options;
use crate::options::values::{Decimal, Delimiter};

pub fn read(top: Records, options: &Options) -> Result<(Entries, Ids, Reading)> {
    let layout = layout::detect(top, options)?;
    let mark = options.decimal.map_or_else(|| decimal_mark(layout.entries, &[layout.columns[VALUE]]), Ok)?;
    let [row_at, col_at, value_at] = layout.columns;
    let mut records = layout.entries;
    // An entry takes six bytes at least, so blank lines cannot make a large reservation.
    let mut entries = Entries::with_capacity(line_breaks(records.lines.rest).min(records.lines.rest.len() / 6) + 1)?;
    let (mut rows, mut cols) = (Spellings::default(), Spellings::default());
    let mut model = layout.header.clone();
    let mut split = SplitValues::new(&layout, options);
    let mut record = Record::default();
    let (mut passed, mut answers, mut first_answer) = (Vec::new(), 0, None);
    while records.read(&mut record)? {
        let model = model.get_or_insert_with(|| record.clone());
        let (line, text) = (record.line, record.text(value_at));
        let is_digit = text.first().is_some_and(u8::is_ascii_digit);
        if !is_digit || record.text(col_at).is_empty() || record.text(row_at).is_empty() {
            let is_total_line =
                is_named_total(record.text(0)) && (record.text(col_at).is_empty() || record.text(row_at).is_empty());
            if !entries.triplets.is_empty() && (is_total_line || is_footer(&record, records)) {
                passed.push(line);
                continue;
            }
        }
        check_width(&record, model, &layout, options)?;
        if (!is_digit && is_missing(text)) || is_marked(text, &options.missing) {
            continue;
        }
        let value = match if is_digit { None } else { answer(text) } {
            Some(answer) => {
                answers += 1;
                first_answer.get_or_insert((text, line));
                answer as f64
            }
            None => number::value(text, mark, line).map_err(|error| with_hint(error, text, line, top.lines.number))?,
        };
        split.watch(&record);
        let row = rows.number(record.fields[row_at], line)?;
        let col = cols.number(record.fields[col_at], line)?;
        entries.push((row, col, value), line)?;
    }
    if entries.triplets.is_empty() {
        return Err(Error::Format("there are no entries: no line has a row id, a column id and a value".into()));
    }
    if let Some((text, line)) = first_answer.filter(|_| answers < entries.triplets.len()) {
        return Err(at_line(
            line,
            format!("the value {} is not a number, as others are; use one kind throughout", shown(text)),
        ));
    }
    split.verdict()?;
    doubts::raise(&entries, [&rows.list, &cols.list], &layout, options)?;
    let ((rows, row_indices), (cols, col_indices)) = (rows.into_ids()?, cols.into_ids()?);
    for (row, col, _) in &mut entries.triplets {
        (*row, *col) = (row_indices[*row as usize], col_indices[*col as usize]);
    }
    let ids = Ids { rows, cols };
    let [row, col, value] =
        layout.columns.map(|k| described(k, layout.header.as_ref().map_or(&[], |names| names.text(k))));
    let mut summary = format!("a long file, with row ids in column {row}, column ids in {col} and values in {value}");
    if !passed.is_empty() {
        summary += &format!("; passed over {}", listed("line", &passed, |line| line.to_string()));
    }
    let reading = Reading { layout: "long", summary, warnings: case_warnings(&ids)? };
    Ok((entries, ids, reading))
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
    let is_unsigned = number::parse(text, Decimal::Point).is_some() && text[0].is_ascii_digit();
    let is_time = is_digits(text) && is_unix_time(text);
    is_unsigned && !is_time && text.iter().position(|&byte| byte == b'.').is_none_or(|point| point == 3)
}
