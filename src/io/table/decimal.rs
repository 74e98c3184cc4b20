//! Which decimal mark a table has.

use crate::error::Result;
use crate::io::number::{Evidence, evidence, is_integer};
use crate::io::table::amount::Amount;
use crate::io::table::records::{Record, Records};
use crate::io::text::{at_line, shown};
use crate::options::values::{Decimal, Delimiter};

/// The mark that the first telling value has. Most files tell within a few lines.
pub fn decimal_mark(mut records: Records, columns: &[usize]) -> Result<Decimal> {
    let mut record = Record::default();
    if memchr::memchr2(b'.', b',', records.lines.rest).is_none() {
        return Ok(Decimal::Point);
    }
    let (mut doubtful, mut any_unmarked) = (None::<(Decimal, usize, &[u8])>, false);
    // The full read reports an error, in its turn among the others.
    while records.read(&mut record) == Ok(true) {
        for text in columns.iter().map(|&k| Amount::bare(record.text(k))) {
            match evidence(text) {
                Evidence::Proves(mark) => return Ok(mark),
                Evidence::Ambiguous(Decimal::Point) if doubtful.is_some() => {}
                Evidence::Ambiguous(_) if matches!(doubtful, Some((Decimal::Comma, ..))) => {}
                Evidence::Ambiguous(mark) => doubtful = Some((mark, record.line, text)),
                Evidence::Silent => any_unmarked |= is_integer(text),
            }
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
