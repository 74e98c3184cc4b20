//! A delimited file seen as a grid of cells: where its header and its rows are, and what each column holds.

use crate::error::{Error, Result};
use crate::io::number::{answer, is_digits, is_gap, is_marked, is_number, parse};
use crate::io::table::amount::Amount;
use crate::io::table::records::{Record, Records};
use crate::io::table::sample::sample;
use crate::io::text::at_line;
use crate::options::Options;
use crate::options::values::{Decimal, Delimiter};

/// Fewer evenly spaced numbers than this may well be values.
const EVEN_NAMES: usize = 5;

#[derive(Clone)]
pub struct Grid<'a> {
    /// The header's fields, one for each column; none if there is no header.
    pub names: Vec<&'a [u8]>,
    /// Whether the header leaves the first column unnamed, as R and pandas do for row names.
    pub has_index: bool,
    /// Positioned at the first row.
    pub start: Records<'a>,
    /// The first rows.
    pub sample: Vec<Record<'a>>,
    /// The number of fields in a row.
    pub width: usize,
    /// What the option `missing` names.
    pub marks: Vec<String>,
    /// The lines that sum up the others, and so are no rows.
    pub summaries: Vec<usize>,
    /// Whether a line of empty fields between rows is a row of gaps. Among named rows it only parts them.
    pub has_empty_rows: bool,
    /// Whether the header stands in quotes, as R writes it.
    pub has_quoted_names: bool,
}

impl<'a> Grid<'a> {
    pub fn new(top: Records<'a>, options: &Options) -> Result<Self> {
        let (sampled, end) = sample(top);
        let (records, positions): (Vec<Record>, Vec<Records>) = sampled.into_iter().unzip();
        let Some(width) = usual_width(&records, top.delimiter) else {
            end.clone().read(&mut Record::default())?;
            return Err(Error::Format("there are no entries: no line has several fields and a number".into()));
        };
        let header = find_header(&records, width, options.header);
        let below = header.map_or(0, |k| k + 1);
        let is_heading = |k: usize| {
            let (record, rest) = (&records[k], &records[k + 1..]);
            header.is_some() && !rest.is_empty() && (is_units(record, rest) || are_years(record, rest))
        };
        let is_row = |k: usize| match header {
            Some(_) => !is_heading(k) && !is_note(&records[k]),
            None => records[k].texts().any(is_number) && !is_remark(&records[k]),
        };
        let first = (below..records.len()).find(|&k| is_row(k)).unwrap_or(records.len());
        let mut names: Vec<&[u8]> = header.map_or(Vec::new(), |k| records[k].texts().collect());
        let ends_in_delimiter = records[first..].iter().all(|record| record.width() < width);
        if names.len() + 1 == width && !ends_in_delimiter {
            names.insert(0, b"");
        }
        Ok(Self {
            has_index: names.first().is_some_and(|name| name.is_empty()),
            names,
            start: positions.get(first).copied().unwrap_or(end),
            sample: records[first..].iter().filter(|record| !is_remark(record) && !is_note(record)).cloned().collect(),
            width,
            marks: options.missing.clone(),
            summaries: Vec::new(),
            has_empty_rows: false,
            has_quoted_names: header.is_some_and(|k| records[k].fields.iter().all(|field| field.quoted)),
        })
    }

    /// The header's name for a column; empty if it has none.
    pub fn name(&self, column: usize) -> &'a [u8] {
        self.names.get(column).copied().unwrap_or_default()
    }

    /// Whether a cell would be a gap among numbers.
    pub fn is_gap(&self, cell: &[u8]) -> bool {
        is_gap(cell) || is_marked(cell, &self.marks)
    }

    /// Visits every row. A short one lacks the fields of its last gaps.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Record<'a>) -> Result<()>) -> Result<Irregular> {
        let mut records = self.start;
        let mut record = Record::default();
        let mut irregular = Irregular::default();
        // Where some line ends in a delimiter, a short one has lost a field anywhere.
        let mut may_be_short = self.start.delimiter != Delimiter::Space && !self.names.is_empty();
        let mut first_short = None;
        let wrong_width = |line: usize, count: usize| {
            let cause = format!(
                "there are {count} fields, but most rows have {}; give each gap a field, and quote any cell that holds \
                 the delimiter",
                self.width
            );
            Err(at_line(line, cause))
        };
        // Where the empty lines since the last row begin, and how many they are.
        let mut empty = (records, 0);
        while records.read_even_empty(&mut record)? {
            let count = record.fields.len();
            if record.width() == 0 {
                empty.1 += usize::from(self.has_empty_rows);
                continue;
            }
            let (mut before, empties) = std::mem::replace(&mut empty, (records, 0));
            let is_last = || records.clone().read(&mut Record::default()) == Ok(false);
            let is_phrase = is_remark(&record) && (count < self.width || (record.text(0).contains(&b' ') && is_last()));
            if is_phrase || self.summaries.contains(&record.line) || is_footer(&record, records) {
                irregular.passed.push(record.line);
                continue;
            }
            if record.width() > self.width {
                return wrong_width(record.line, count);
            }
            may_be_short &= record.width() == count;
            if count < self.width {
                first_short.get_or_insert((record.line, count));
                irregular.short.push(record.line);
            }
            if let Some((line, count)) = first_short.filter(|_| !may_be_short) {
                return wrong_width(line, count);
            }
            let mut gaps = Record::default();
            for _ in 0..empties {
                before.read_even_empty(&mut gaps)?;
                visit(&gaps)?;
            }
            visit(&record)?;
        }
        // Spreadsheets leave many such lines at the foot, but one alone is what a table ends with if its last row is empty.
        if empty.1 == 1 && empty.0.read_even_empty(&mut record)? && irregular.passed.is_empty() {
            visit(&record)?;
        }
        Ok(irregular)
    }
}

/// The lines that are not plain rows.
#[derive(Default)]
pub struct Irregular {
    /// Remarks and totals.
    pub passed: Vec<usize>,
    /// Rows that end early.
    pub short: Vec<usize>,
}

/// How many cells of a column are of each kind.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub numbers: usize,
    /// Numbers with a sign of their unit, and words for yes and no.
    pub amounts: usize,
    pub answers: usize,
    pub gaps: usize,
    pub texts: usize,
}

impl Census {
    pub fn add(&mut self, grid: &Grid, cell: &[u8]) {
        if grid.is_gap(cell) {
            self.gaps += 1;
        } else if is_number(cell) {
            self.numbers += 1;
        } else {
            self.texts += 1;
            self.amounts += usize::from(Amount::of(cell).is_some());
            self.answers += usize::from(answer(cell).is_some());
        }
    }

    pub fn is_numeric(&self) -> bool {
        self.numbers > self.texts
    }

    /// Whether the column holds values, in any spelling.
    pub fn is_measured(&self) -> bool {
        2 * (self.numbers + self.amounts) > self.numbers + self.texts
            || (self.answers > 0 && self.answers == self.texts)
    }
}

/// A number, an amount such as `12%`, or a whole word for yes or no.
fn is_value(cell: &[u8]) -> bool {
    is_number(cell) || Amount::of(cell).is_some() || (cell.len() > 1 && answer(cell).is_some())
}

/// Whether the line below the header gives units: it has no name where the rows have, or words over their numbers.
fn is_units(record: &Record, below: &[Record]) -> bool {
    let mostly = |test: &dyn Fn(&Record) -> bool| 2 * below.iter().filter(|row| test(row)).count() > below.len();
    let name = record.text(0);
    let says_units = ["unit", "units"].iter().any(|word| name.eq_ignore_ascii_case(word.as_bytes()));
    let lacks_name = is_gap(name) && below.iter().all(|row| !is_gap(row.text(0)));
    let has_row_names = mostly(&|row| !is_number(row.text(0)) && !is_gap(row.text(0)));
    let is_word_over_numbers = |(k, cell): (usize, &[u8])| {
        !is_gap(cell)
            && !is_value(cell)
            && cell.iter().any(u8::is_ascii_alphabetic)
            && mostly(&|row| is_number(row.text(k)))
    };
    // 1 is the unit of a pure number.
    let has_values = record.texts().any(|cell| is_value(cell) && cell != b"1");
    !has_values && (says_units || (lacks_name && has_row_names) || record.texts().enumerate().any(is_word_over_numbers))
}

/// Whether a line begins as a note on the table does.
fn is_note(record: &Record) -> bool {
    let text = record.text(0);
    let openings = ["source", "note", "data from", "last updated", "copyright", "©", "*"];
    let opens = |word: &&str| text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
    let is_labelled = || text.windows(2).any(|pair| pair == b": ") || text.ends_with(b":");
    let is_sentence = || text.iter().filter(|&&byte| byte == b' ').count() > 1;
    let numbers = || record.texts().skip(1).filter(|cell| is_number(cell)).count();
    let has_no_value = || numbers() == record.texts().skip(1).filter(|cell| is_year(cell)).count();
    !text.first().is_some_and(u8::is_ascii_digit)
        && (is_labelled() || (openings.iter().any(opens) && is_sentence()))
        && has_no_value()
}

/// Whether a note begins here, and only notes follow.
pub fn is_footer(record: &Record, mut following: Records) -> bool {
    const MOST_LINES: usize = 20;
    if !is_note(record) {
        return false;
    }
    let mut next = Record::default();
    for _ in 0..MOST_LINES {
        if following.read(&mut next) != Ok(true) {
            return true;
        }
        if !is_note(&next) && next.texts().skip(1).any(is_number) {
            break;
        }
    }
    false
}

/// The commonest number of fields among the lines that hold a value; or that of a header, if only some rows reach it.
fn usual_width(records: &[Record], delimiter: Delimiter) -> Option<usize> {
    let has_values = records.iter().any(|record| record.texts().any(is_value));
    let is_row = |record: &&Record| {
        let is_of_words = !has_values && delimiter != Delimiter::Space;
        record.fields.len() > 1 && (is_of_words || record.texts().any(is_value)) && !is_note(record)
    };
    let widths: Vec<usize> = records.iter().filter(is_row).map(|record| record.fields.len()).collect();
    let usual = widths.iter().copied().max_by_key(|width| widths.iter().filter(|&other| other == width).count())?;
    let headers = records.iter().take_while(|record| !is_row(record)).map(Record::width);
    Some(headers.filter(|width| delimiter != Delimiter::Space && widths.contains(width)).fold(usual, usize::max))
}

/// A title or a footnote: text in the first field alone.
fn is_remark(record: &Record) -> bool {
    record.width() == 1 && !is_number(record.text(0))
}

/// The first line that fills most of the table's width, if it holds names and not values.
fn find_header(records: &[Record], width: usize, given: Option<bool>) -> Option<usize> {
    let is_full = |record: &Record| {
        let filled = record.texts().filter(|text| !text.is_empty()).count();
        2 * filled > width && record.fields.len() + 1 >= width && record.width() <= width
    };
    let k = records.iter().position(is_full)?;
    given.unwrap_or_else(|| holds_names(&records[k], &records[k + 1..])).then_some(k)
}

fn holds_names(record: &Record, below: &[Record]) -> bool {
    if !record.texts().any(is_value) {
        return !record.texts().skip(1).all(is_gap);
    }
    let is_word = |cell: &[u8]| !is_gap(cell) && !is_number(cell);
    let stands_over_numbers = |k: usize| 2 * below.iter().filter(|row| is_number(row.text(k))).count() > below.len();
    let words = (0..record.fields.len()).filter(|&k| is_word(record.text(k)) && stands_over_numbers(k)).count();
    let numbers = record.texts().filter(|cell| is_number(cell)).count();
    let labels_row_numbers = is_word(record.text(0)) && stands_over_numbers(0);
    let alone_is_scale = is_scale(record) && !below.first().is_some_and(is_scale);
    words >= numbers || labels_row_numbers || alone_is_scale || are_years(record, below)
}

fn is_year(cell: &[u8]) -> bool {
    is_digits(cell) && parse(cell, Decimal::Point).is_some_and(|number| (1800.0..2200.0).contains(&number))
}

/// Whether a line's numbers are all years, though its columns hold others that are not.
fn are_years(record: &Record, below: &[Record]) -> bool {
    let columns: Vec<usize> = (0..record.fields.len()).filter(|&k| is_value(record.text(k))).collect();
    let is_apart = |&k: &usize| {
        let numbers = || below.iter().map(|row| row.text(k)).filter(|cell| is_value(cell));
        is_year(record.text(k))
            && numbers().next().is_some()
            && 4 * numbers().filter(|cell| is_year(cell)).count() < numbers().count()
    };
    let year = |k: usize| parse(record.text(k), Decimal::Point).unwrap_or(f64::NAN);
    // Two measurements may both be near 2000 by chance, but hardly within a generation of each other too.
    let are_near = columns.windows(2).all(|pair| (year(pair[0]) - year(pair[1])).abs() <= 30.0);
    columns.len() >= 2 && are_near && columns.iter().all(is_apart)
}

/// Whether the numbers of a line are years, or evenly spaced as column numbers and wavelengths are.
fn is_scale(record: &Record) -> bool {
    let numbers: Vec<f64> = record.texts().filter_map(|cell| parse(cell, Decimal::Point)).collect();
    let rises = numbers.len() >= 2 && numbers.is_sorted_by(|a, b| a < b);
    let are_years = numbers.iter().all(|&x| x.fract() == 0.0 && (1800.0..2200.0).contains(&x));
    let is_even = numbers.windows(3).all(|three| three[1] - three[0] == three[2] - three[1]);
    rises && (are_years || (is_even && (numbers.len() >= EVEN_NAMES || record.text(0).is_empty())))
}
