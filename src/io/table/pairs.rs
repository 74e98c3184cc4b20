//! Files of "row id, column id" pairs, for which predictions are wanted.

use crate::data::observations::Ids;
use crate::error::{Error, Result};
use crate::io::entries::Entries;
use crate::io::market;
use crate::io::number::{is_missing, is_number};
use crate::io::table::columns::{COL, ROW, from_header, from_option, role};
use crate::io::table::ids::{Spellings, tidy};
use crate::io::table::layout::{DELIMITERS, announced_delimiter};
use crate::io::table::records::{Record, Records};
use crate::io::table::sample::sample;
use crate::io::text::{Lines, at_line};
use crate::model::completion::predict::matching::Side;
use crate::model::completion::predict::model::Completion;
use crate::options::Options;
use crate::options::values::Delimiter;

/// The pairs in the file's order, as indices into its ids. A pair may recur, and further columns are passed over.
pub fn read(text: &[u8], model: &Completion, options: &Options) -> Result<(Entries, Ids)> {
    let mut lines = Lines::new(text);
    lines.by_ref().take(usize::try_from(options.skip_lines).unwrap_or(usize::MAX)).for_each(drop);
    let (mut records, [row_at, col_at]) =
        if market::has_banner(lines) { after_market_size(lines)? } else { after_header(lines, model, options)? };
    let mut pairs = Entries::with_capacity(0)?;
    let mut rows = Spellings::default();
    let mut cols = Spellings::default();
    let mut record = Record::default();
    let mut width = None;
    while records.read(&mut record)? {
        let (line, count) = (record.line, record.fields.len());
        if count <= row_at.max(col_at) {
            return Err(at_line(line, "a row id and a column id are needed; add them, or set the option 'delimiter'"));
        }
        let width = *width.get_or_insert(count);
        if record.width() > width {
            let cause = format!(
                "there are {count} fields, but the first pair has {width}; quote an id that holds the delimiter"
            );
            return Err(at_line(line, cause));
        }
        pairs
            .push((rows.number(record.fields[row_at], line)?, cols.number(record.fields[col_at], line)?, 0.0), line)?;
    }
    let (rows, row_indices) = rows.into_ids()?;
    let (cols, col_indices) = cols.into_ids()?;
    for (row, col, _) in &mut pairs.triplets {
        (*row, *col) = (row_indices[*row as usize], col_indices[*col as usize]);
    }
    Ok((pairs, Ids { rows, cols }))
}

fn after_market_size(mut lines: Lines) -> Result<(Records, [usize; 2])> {
    if !lines
        .next()
        .is_some_and(|(_, banner)| banner.to_ascii_lowercase().windows(10).any(|word| word == b"coordinate"))
    {
        return Err(Error::Format("a Matrix Market file of pairs must have the format coordinate".into()));
    }
    lines.find(|(_, line)| !line.starts_with(b"%") && !line.trim_ascii().is_empty());
    Ok((Records { lines, delimiter: Delimiter::Space }, [ROW, COL]))
}

/// The position of the first pair, and the columns of its ids.
fn after_header<'a>(mut lines: Lines<'a>, model: &Completion, options: &Options) -> Result<(Records<'a>, [usize; 2])> {
    let announced = announced_delimiter(&mut lines);
    let top =
        Records { lines, delimiter: options.delimiter.or(announced).unwrap_or_else(|| likeliest_delimiter(lines)) };
    let mut rest = top;
    let mut first = Record::default();
    if !rest.read(&mut first)? {
        return Err(Error::Format("the file is empty: it has no pairs".into()));
    }
    let header = options.header.unwrap_or_else(|| is_header(&first, model)).then_some(&first);
    let [row, col, _] = match (&options.columns, header) {
        (Some(names), _) => from_option(names, header, first.line)?,
        (None, Some(names)) if names.width() > 2 => from_header(names)?,
        (None, Some(names)) if [0, 1].map(|k| role(names.text(k))) == [Some(COL), Some(ROW)] => [1, 0, 2],
        (None, _) => [0, 1, 2],
    };
    Ok((if header.is_some() { rest } else { top }, [row, col]))
}

/// The one that cuts the most lines.
fn likeliest_delimiter(lines: Lines) -> Delimiter {
    let lines_cut = |&delimiter: &Delimiter| {
        sample(Records { lines, delimiter }).0.iter().filter(|(record, _)| record.fields.len() >= 2).count()
    };
    // Of equals the last is the maximum, so go backwards.
    DELIMITERS.into_iter().rev().max_by_key(lines_cut).unwrap_or(Delimiter::Comma)
}

/// A first line with no known id may still be a pair, so it must also look like names: a usual one, a word where a
/// value would be, or no digit where every id of the model has one.
fn is_header(first: &Record, model: &Completion) -> bool {
    let has_digit = |text: &[u8]| text.iter().any(u8::is_ascii_digit);
    let index = model.index();
    let mut ids = [Side::Rows, Side::Cols].into_iter().zip(&first.fields);
    if ids.any(|(side, &id)| index.find(side, &tidy(id)).is_some()) {
        return false;
    }
    let all_have_digits = |ids: &[String]| ids.iter().all(|id| has_digit(id.as_bytes()));
    let is_numbered = model.ids.as_ref().is_none_or(|ids| all_have_digits(&ids.rows) || all_have_digits(&ids.cols));
    first.texts().any(|name| role(name).is_some())
        || (first.width() > 2 && !is_number(first.text(2)) && !is_missing(first.text(2)))
        || (is_numbered && !first.texts().any(has_digit))
}
