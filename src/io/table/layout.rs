//! Working out from a table's first lines its delimiter, its header and where its entries begin.

use Delimiter::{Comma, DoubleColon, Pipe, Semicolon, Space, Tab};

use crate::error::{Error, Result};
use crate::io::number::{answer, is_missing, is_number};
use crate::io::table::columns;
use crate::io::table::columns::{COL, Columns, ROW, VALUE, role};
use crate::io::table::records::{MOST_FIELDS, Record, Records};
use crate::io::table::sample::{Sampled, sample};
use crate::io::text::{Lines, at_line, shown, trim};
use crate::options::Options;
use crate::options::values::Delimiter;

/// From the least likely to occur inside a field to the most.
pub const DELIMITERS: [Delimiter; 6] = [Tab, DoubleColon, Semicolon, Pipe, Comma, Space];

pub struct Layout<'a> {
    /// Positioned at the first entry.
    pub entries: Records<'a>,
    pub header: Option<Record<'a>>,
    pub columns: Columns,
}

/// The records of a text, cut at its delimiter.
pub fn records<'a>(mut lines: Lines<'a>, options: &Options) -> Result<Records<'a>> {
    let announced = announced_delimiter(&mut lines);
    let delimiter = options.delimiter.or(announced).map_or_else(|| likeliest_delimiter(lines), Ok)?;
    Ok(Records { lines, delimiter })
}

/// The layout of a long file.
pub fn detect<'a>(records: Records<'a>, options: &Options) -> Result<Layout<'a>> {
    let delimiter = records.delimiter;
    let (sample, end) = sample(records);
    let position = |k: usize| sample.get(k).map_or(end, |sampled| sampled.1);
    let Some((top, _)) = sample.first() else {
        end.clone().read(&mut Record::default())?;
        return Err(Error::Format("the file is empty: it has no entries".into()));
    };
    let first_entry = sample
        .iter()
        .position(|(record, _)| filled(record) >= 3 && (record.texts().any(is_numeric) || is_answer(record)));
    let preamble = &sample[..first_entry.unwrap_or(sample.len())];
    let header_at = match options.header {
        Some(given) => given.then_some(0),
        None => find_header(preamble, first_entry.map(|k| sample[k].0.width()), delimiter),
    };
    let header = header_at.map(|k| sample[k].0.clone());
    let columns = match (&options.columns, &header) {
        (Some(names), _) => columns::from_option(names, header.as_ref(), header.as_ref().unwrap_or(top).line)?,
        (None, Some(header)) => columns::from_header(header)?,
        (None, None) => [ROW, COL, VALUE],
    };
    let mut start = header_at.map_or(0, |k| k + 1);
    if options.header != Some(false) && first_entry.is_some() {
        let is_decoration = |sampled: &Sampled| match header {
            Some(_) => is_units(&sampled.0, columns),
            None => is_title(sampled),
        };
        start += preamble.iter().skip(start).take_while(|sampled| is_decoration(sampled)).count();
    }
    Ok(Layout { entries: position(start), header, columns })
}

/// Passes Excel's first line `sep=;`.
pub fn announced_delimiter(lines: &mut Lines) -> Option<Delimiter> {
    let mut after = *lines;
    let line = after.next()?.1;
    let delimiter = match line.strip_prefix(b"\"").unwrap_or(line).strip_prefix(b"sep=")?.first()? {
        b',' => Comma,
        b';' => Semicolon,
        b'|' => Pipe,
        b'\t' => Tab,
        b' ' => Space,
        _ => return None,
    };
    *lines = after;
    Some(delimiter)
}

fn likeliest_delimiter(lines: Lines) -> Result<Delimiter> {
    // A line with too many fields would leave its delimiter no records to show.
    for delimiter in DELIMITERS.into_iter().filter(|_| lines.take(2).any(|line| line.1.len() >= MOST_FIELDS)) {
        let mut records = Records { lines, delimiter };
        let mut record = Record::default();
        let read = records.read(&mut record).and_then(|_| records.read(&mut record));
        if record.fields.len() == MOST_FIELDS {
            read?;
        }
    }
    let mut scores = DELIMITERS.map(|delimiter| {
        let (sample, _) = sample(Records { lines, delimiter });
        let count = |test: &dyn Fn(&Record) -> bool| sample.iter().filter(|(record, _)| test(record)).count();
        let sound = |record: &Record| delimiter != Space || !cuts_beside_delimiter(record);
        let numeric = count(&|record| sound(record) && record.fields.len() >= 3 && record.texts().any(is_number));
        let entries = count(&|record| sound(record) && is_entry(record));
        (numeric + entries, entries, count(&|record| record.fields.len() >= 2))
    });
    let [visible @ .., blanks] = &mut scores;
    let outdoes_blanks = |(score, delimiter): (&(usize, usize, usize), Delimiter)| {
        score.1 > 0 && score.1 >= blanks.1 && blanks_cut_across(lines, delimiter)
    };
    if visible.iter().zip(DELIMITERS).any(outdoes_blanks) || (is_regular(lines, Tab) && !is_regular(lines, Space)) {
        *blanks = (0, 0, 0);
    }
    // Of equals the last is the maximum, so go backwards.
    let best = (0..DELIMITERS.len()).rev().max_by_key(|&k| (scores[k].0, scores[k].0 == 0 && scores[k].2 > 0));
    let best = best.unwrap_or(0);
    let ties = |k: usize| scores[k].0 == scores[best].0 && scores[k].1 == scores[best].1 && scores[k].1 > 0;
    let delimiter = DELIMITERS[best];
    // Blanks include tabs, so those two are no rivals.
    match (best + 1..DELIMITERS.len()).find(|&k| ties(k) && (delimiter, DELIMITERS[k]) != (Tab, Space)) {
        None => Ok(delimiter),
        Some(rival) => {
            let (sample, _) = sample(Records { lines, delimiter });
            let line = sample.iter().find(|(record, _)| is_entry(record)).map_or(lines.number, |found| found.0.line);
            let names = format!("{} or by {}", delimiter.name(), DELIMITERS[rival].name());
            Err(at_line(line, format!("the fields may be separated by {names}; set the option 'delimiter'")))
        }
    }
}

/// Whether the lines that hold numbers agree in their number of fields. Cutting at blanks loses the empty cells
/// between tabs, and so breaks that.
fn is_regular(lines: Lines, delimiter: Delimiter) -> bool {
    let (sample, _) = sample(Records { lines, delimiter });
    let rows = sample.iter().filter(|(record, _)| record.texts().any(is_number));
    let mut widths = rows.map(|(record, _)| record.fields.len());
    widths.next().is_some_and(|first| first > 3 && widths.all(|width| width == first))
}

/// Whether every entry found by cutting at blanks has `delimiter` in its ids, as `1,10,4,1 Mar 2024` has.
fn blanks_cut_across(lines: Lines, delimiter: Delimiter) -> bool {
    let (sample, _) = sample(Records { lines, delimiter: Space });
    let holds_delimiter = |id: &[u8]| Records { lines, delimiter }.split(id).len() > 1;
    let mut entries = sample.iter().filter(|(record, _)| is_entry(record)).peekable();
    entries.peek().is_some() && entries.all(|(record, _)| record.texts().take(2).any(holds_delimiter))
}

/// Whether cutting at blanks has left another delimiter at the edge of an id, as it does to `1, 2, 3`.
fn cuts_beside_delimiter(record: &Record) -> bool {
    let edges = record.fields.iter().take(2).filter(|field| !field.quoted);
    edges.flat_map(|field| [field.text.first(), field.text.last()]).flatten().any(|byte| b",;|:".contains(byte))
}

/// Two ids, then a value or a mark for none.
fn is_entry(record: &Record) -> bool {
    let value = record.text(VALUE);
    record.fields.len() >= 3
        && record.texts().take(2).all(|id| !id.is_empty())
        && (is_number(value) || is_missing(value) || answer(value).is_some())
}

/// Whether the value is a whole word for yes or no. A single letter may be a column's name.
fn is_answer(record: &Record) -> bool {
    record.text(VALUE).len() > 1 && answer(record.text(VALUE)).is_some()
}

fn filled(record: &Record) -> usize {
    record.texts().filter(|text| !is_missing(text)).count()
}

/// A number, or what a damaged one looks like: `4.x`, `$4`, `(4)`, `#DIV/0!`. No column is named so.
fn is_numeric(text: &[u8]) -> bool {
    let first = text.iter().find(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
    let spreadsheet_error = text.starts_with(b"#") && (text.ends_with(b"!") || text.ends_with(b"?"));
    is_number(text) || first.is_some_and(u8::is_ascii_digit) || spreadsheet_error
}

/// The line above the entries with the most familiar names; failing that, the first that could be a header.
fn find_header(preamble: &[Sampled], width: Option<usize>, delimiter: Delimiter) -> Option<usize> {
    let familiar = |record: &Record| record.texts().filter(|name| role(name).is_some()).count();
    // Cut at blanks, any sentence has three fields. R's header is one short, for it does not name its index.
    let fits = |record: &Record| width.is_none_or(|width| (width - 1..=width).contains(&record.width()));
    let candidates = preamble.iter().map(|sampled| &sampled.0).enumerate();
    candidates
        .filter(|(_, record)| filled(record) >= 3 && (delimiter != Space || fits(record)))
        .rev()
        .max_by_key(|(_, record)| familiar(record))
        .map(|(k, _)| k)
}

/// A line below the header that cannot be a damaged entry, since it has no ids.
fn is_units(record: &Record, columns: Columns) -> bool {
    let no_id = |text: &[u8]| matches!(text, [] | [b'-'] | [b'(' | b'[', .., b')' | b']']);
    no_id(record.text(columns[ROW])) && no_id(record.text(columns[COL])) && !record.texts().any(is_numeric)
}

/// A line above a table with no header that is not a damaged entry, nor an entry with another delimiter.
fn is_title((record, position): &Sampled) -> bool {
    let mut lines = position.lines;
    while lines.number < record.line && lines.next().is_some() {}
    let is_entry_with = |delimiter: Delimiter| {
        let mut record = Record::default();
        Records { lines, delimiter }.read(&mut record) == Ok(true) && is_entry(&record) && filled(&record) >= 3
    };
    // A heading may begin with a year.
    let is_phrase = |text: &[u8]| text.contains(&b' ') && text.last().is_some_and(u8::is_ascii_alphabetic);
    record.texts().all(|text| is_phrase(text) || !is_numeric(text)) && !DELIMITERS.into_iter().any(is_entry_with)
}

/// The line of a record, as a message quotes it. `from` is any position before it.
pub fn quote_line(mut from: Lines, line: usize) -> String {
    shown(from.find(|found| found.0 == line).map_or(&[], |found| trim(found.1)))
}
