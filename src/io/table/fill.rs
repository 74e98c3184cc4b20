//! Writing a wide table back with its gaps filled, and every other byte as it was.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result, require};
use crate::io::entries::Entries;
use crate::io::number::{is_gap, parse};
use crate::io::read::{Content, content, in_file, load};
use crate::io::replace::replace_file;
use crate::io::table::wide::Wide;
use crate::io::text;
use crate::model::completion::predict::model::Completion;
use crate::options::Options;
use crate::options::values::{Decimal, Delimiter};
use crate::runtime::memory::{make_room, reserved};

const PURPOSE: &str = "filling the table";
/// A column of small whole numbers, such as ratings, is filled to this many digits of its largest value.
const LEAST_DIGITS: i32 = 3;

/// Copies the wide table at `table` to `out`, with the model's prediction in each gap. The two may be one file.
/// `options` are those that the table was read with. A failure leaves an existing `out` as it was.
pub fn fill_table(model: &Completion, table: &Path, options: &Options, out: &Path) -> Result<()> {
    model.require_real("fill a file")?;
    let name = table.display().to_string();
    let is_stream = table.metadata().is_ok_and(|metadata| !metadata.is_file());
    require!(!is_stream, "{name} cannot be read a second time to fill it; save it as a file first");
    let bytes = load(table, &name).and_then(|bytes| filled(model, &bytes, options));
    let bytes = bytes.map_err(|error| in_file(error, &name))?;
    replace_file(out, |file| file.write_all(&bytes))
}

fn filled(model: &Completion, bytes: &[u8], options: &Options) -> Result<Vec<u8>> {
    let text = text::decode(Cow::Borrowed(bytes), options.encoding)?;
    let Content::Wide(table) = content(&text, options)? else {
        let cause = "it lists entries, so it has no gaps to fill; only a wide table has (see the option 'layout')";
        return Err(Error::Format(cause.into()));
    };
    let formats = formats(&table)?;
    let mut predictions = predictions(model, &table, options)?.into_iter();
    let needs_quotes = table.mark == Decimal::Comma && table.grid.start.delimiter == Delimiter::Comma;
    let mut out = reserved(text.len(), PURPOSE)?;
    let mut append = |piece: &[u8]| make_room(&mut out, piece.len(), PURPOSE).map(|()| out.extend_from_slice(piece));
    let mut copied = 0;
    table.for_each_cell(|(_, col), cell, _| {
        if !is_gap(cell.text) {
            return Ok(());
        }
        let (.., value) = predictions.next().expect("each gap has a prediction");
        require!(value.is_finite(), "the model predicts {value} for a gap; rescale the table");
        let number = formats[col as usize].write(value, table.mark);
        let number = if needs_quotes && !cell.quoted { format!("\"{number}\"") } else { number };
        // A cell is a slice of the text, even if it is empty.
        let start = cell.text.as_ptr().addr() - text.as_ptr().addr();
        append(&text[copied..start])?;
        copied = start + cell.text.len();
        append(number.as_bytes())
    })?;
    append(&text[copied..])?;
    text::encode_like(out, bytes, options.encoding)
}

/// The row, column and prediction of each gap, in the file's order.
fn predictions(model: &Completion, table: &Wide, options: &Options) -> Result<Vec<(usize, usize, f64)>> {
    let mut gaps = Entries::with_capacity(0)?;
    table.for_each_cell(|(row, col), cell, line| match is_gap(cell.text) {
        true => gaps.push((row, col, 0.0), line),
        false => Ok(()),
    })?;
    let gaps = gaps.into_observations(table.shape(), options)?.with_ids(table.ids.clone())?;
    let (rows, cols) = model.unseen(&gaps);
    if rows + cols > 0 {
        let cause = format!("the model has never seen {rows} of its rows and {cols} of its columns; fit this table");
        return Err(Error::Format(cause));
    }
    let mut list = reserved(gaps.count(), PURPOSE)?;
    list.extend(gaps.iter().zip(model.predict_observations(&gaps)).map(|(gap, value)| (gap.row, gap.col, value)));
    list.sort_unstable_by_key(|&(row, col, _)| (row, col));
    Ok(list)
}

/// How the values of one column are written.
#[derive(Clone, Default)]
struct Format {
    decimals: usize,
    has_exponent: bool,
    largest: f64,
}

impl Format {
    fn write(&self, value: f64, mark: Decimal) -> String {
        let whole_digits =
            if self.has_exponent || self.largest == 0.0 { 1 } else { self.largest.log10().floor() as i32 + 1 };
        let decimals = self.decimals.max((LEAST_DIGITS - whole_digits).max(0) as usize);
        let text = if self.has_exponent { format!("{value:.decimals$e}") } else { format!("{value:.decimals$}") };
        let is_zero = text.parse() == Ok(0.0);
        let text = if is_zero { text.replace('-', "") } else { text };
        if mark == Decimal::Comma { text.replace('.', ",") } else { text }
    }
}

fn formats(table: &Wide) -> Result<Vec<Format>> {
    let point = if table.mark == Decimal::Comma { b',' } else { b'.' };
    let mut formats = vec![Format::default(); table.columns.len()];
    table.for_each_cell(|(_, col), cell, _| {
        if let Some(value) = parse(cell.text, table.mark).filter(|value| value.is_finite()) {
            let format = &mut formats[col as usize];
            let fraction = cell.text.iter().skip_while(|&&byte| byte != point).skip(1);
            format.decimals = format.decimals.max(fraction.take_while(|byte| byte.is_ascii_digit()).count());
            format.has_exponent |= cell.text.iter().any(u8::is_ascii_alphabetic);
            format.largest = format.largest.max(value.abs());
        }
        Ok(())
    })?;
    Ok(formats)
}
