//! A delimited file seen as a grid of cells: where its header and its rows are, and what each column holds.

use crate::error::{Error, Result};
use crate::io::number::{is_gap, is_number, parse};
use crate::io::table::records::{Record, Records};
use crate::io::table::sample::sample;
use crate::io::text::at_line;
use crate::options::Options;
use crate::options::values::Decimal;

/// Fewer evenly spaced numbers than this may well be values.
const EVEN_NAMES: usize = 5;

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
}

impl<'a> Grid<'a> {
    pub fn new(top: Records<'a>, options: &Options) -> Result<Self> {
        let (sampled, end) = sample(top);
        let (records, positions): (Vec<Record>, Vec<Records>) = sampled.into_iter().unzip();
        let Some(width) = usual_width(&records) else {
            end.clone().read(&mut Record::default())?;
            return Err(Error::Format("there are no entries: no line has several fields and a number".into()));
        };
        let header = find_header(&records, width, options.header);
        let below = header.map_or(0, |k| k + 1);
        let is_row = |record: &Record| match header {
            Some(_) => record.texts().any(is_number) || record.texts().skip(1).all(is_gap),
            None => record.texts().any(is_number) && !is_remark(record),
        };
        let first = (below..records.len()).find(|&k| is_row(&records[k])).unwrap_or(records.len());
        let mut names: Vec<&[u8]> = header.map_or(Vec::new(), |k| records[k].texts().collect());
        let ends_in_delimiter = records[first..].iter().all(|record| record.width() < width);
        if names.len() + 1 == width && !ends_in_delimiter {
            names.insert(0, b"");
        }
        Ok(Self {
            has_index: names.first().is_some_and(|name| name.is_empty()),
            names,
            start: positions.get(first).copied().unwrap_or(end),
            sample: records[first..].iter().filter(|record| !is_remark(record)).cloned().collect(),
            width,
        })
    }

    /// The header's name for a column; empty if it has none.
    pub fn name(&self, column: usize) -> &'a [u8] {
        self.names.get(column).copied().unwrap_or_default()
    }

    /// Visits every row. Gives the lines among them that are remarks or totals.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Record<'a>) -> Result<()>) -> Result<Vec<usize>> {
        let mut records = self.start;
        let mut record = Record::default();
        let mut passed = Vec::new();
        while records.read(&mut record)? {
            let count = record.fields.len();
            let is_last = || records.clone().read(&mut Record::default()) == Ok(false);
            if (count < self.width && is_remark(&record)) || (is_total(record.text(0)) && is_last()) {
                passed.push(record.line);
            } else if count < self.width || record.width() > self.width {
                let cause = format!(
                    "there are {count} fields, but most rows have {}; give each gap a field, and quote any cell \
                     that holds the delimiter",
                    self.width
                );
                return Err(at_line(record.line, cause));
            } else if is_remark(&record) && record.text(0).contains(&b' ') && is_last() {
                passed.push(record.line);
            } else {
                visit(&record)?;
            }
        }
        Ok(passed)
    }
}

/// How many cells of a column are of each kind.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub numbers: usize,
    pub gaps: usize,
    pub texts: usize,
}

impl Census {
    pub fn add(&mut self, cell: &[u8]) {
        if is_gap(cell) {
            self.gaps += 1;
        } else if is_number(cell) {
            self.numbers += 1;
        } else {
            self.texts += 1;
        }
    }

    pub fn is_numeric(&self) -> bool {
        self.numbers > self.texts
    }
}

/// The commonest number of fields among the lines that hold a number.
fn usual_width(records: &[Record]) -> Option<usize> {
    let rows = records.iter().filter(|record| record.fields.len() > 1 && record.texts().any(is_number));
    let widths: Vec<usize> = rows.map(|record| record.fields.len()).collect();
    widths.iter().copied().max_by_key(|width| widths.iter().filter(|&other| other == width).count())
}

/// A title or a footnote: text in the first field alone.
fn is_remark(record: &Record) -> bool {
    record.width() == 1 && !is_number(record.text(0))
}

/// Whether a row's name says that it sums up the others.
pub fn is_total(name: &[u8]) -> bool {
    let words = ["total", "totals", "grand total", "sum", "mean", "average"];
    words.iter().any(|word| name.eq_ignore_ascii_case(word.as_bytes()))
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
    if !record.texts().any(is_number) {
        return !record.texts().skip(1).all(is_gap);
    }
    let is_word = |cell: &[u8]| !is_gap(cell) && !is_number(cell);
    let stands_over_numbers = |k: usize| 2 * below.iter().filter(|row| is_number(row.text(k))).count() > below.len();
    let words = (0..record.fields.len()).filter(|&k| is_word(record.text(k)) && stands_over_numbers(k)).count();
    let numbers = record.texts().filter(|cell| is_number(cell)).count();
    let labels_row_numbers = is_word(record.text(0)) && stands_over_numbers(0);
    let alone_is_scale = is_scale(record) && !below.first().is_some_and(is_scale);
    words >= numbers || labels_row_numbers || alone_is_scale
}

/// Whether the numbers of a line are years, or evenly spaced as column numbers and wavelengths are.
fn is_scale(record: &Record) -> bool {
    let numbers: Vec<f64> = record.texts().filter_map(|cell| parse(cell, Decimal::Point)).collect();
    let rises = numbers.len() >= 2 && numbers.is_sorted_by(|a, b| a < b);
    let are_years = numbers.iter().all(|&x| x.fract() == 0.0 && (1800.0..2200.0).contains(&x));
    let is_even = numbers.windows(3).all(|three| three[1] - three[0] == three[2] - three[1]);
    rises && (are_years || (is_even && (numbers.len() >= EVEN_NAMES || record.text(0).is_empty())))
}
