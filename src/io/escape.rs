//! Ids as CSV fields that no spreadsheet runs, and back.

use std::borrow::Cow;
use std::io::{self, Write};

/// Whether a spreadsheet would run this cell. It takes `-5` for a number, and a lone sign for text.
pub fn is_formula(id: &str) -> bool {
    let id = id.trim_start();
    let is_number = || id.parse::<f64>().is_ok() && id.ends_with(|c: char| c.is_ascii_digit() || c == '.');
    id.starts_with(['=', '@']) || (id.starts_with(['+', '-']) && id.len() > 1 && !is_number())
}

/// A formula gets an apostrophe in front. So does what already looks like the outcome of that, or it would not read back.
fn needs_apostrophe(id: &str) -> bool {
    is_formula(id.trim_start_matches('\''))
}

/// Without this mark, Excel reads a CSV file in the system's code page.
pub fn write_mark<'a>(out: &mut impl Write, mut ids: impl Iterator<Item = &'a String>) -> io::Result<()> {
    if ids.all(|id| id.is_ascii()) { Ok(()) } else { out.write_all("\u{feff}".as_bytes()) }
}

/// Text that no spreadsheet runs.
pub fn defused(text: &str) -> Cow<'_, str> {
    if needs_apostrophe(text) { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) }
}

/// Undoes [`defused`].
pub fn restored(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or(text)
}

/// An id as a field.
pub fn field(id: &str) -> Cow<'_, str> {
    let id = defused(id);
    let is_bare = !id.is_empty() && id.trim() == id && !id.contains([',', ';', '"', '\t', '\n', '\r']);
    if is_bare { id } else { Cow::Owned(format!("\"{}\"", id.replace('"', "\"\""))) }
}

/// The id that a cell stands for, if it is an escaped one.
pub fn unescaped(cell: &str) -> Option<String> {
    match cell.strip_prefix('\'') {
        Some(id) => needs_apostrophe(id).then(|| id.into()),
        None => constant_formula(cell),
    }
}

/// The text of `="007"`, or of pieces joined as in `="ab"&"c"`, which is how specopt 1.0 wrote every id.
pub fn constant_formula(cell: &str) -> Option<String> {
    let mut rest = cell.strip_prefix('=')?;
    let mut id = String::new();
    loop {
        let (piece, after) = quoted(rest)?;
        id.push_str(&piece);
        if after.is_empty() {
            return Some(id);
        }
        rest = after.strip_prefix('&')?;
    }
}

/// The text in the quotes that `text` begins with, and what follows them.
pub fn quoted(text: &str) -> Option<(String, &str)> {
    let mut rest = text.strip_prefix('"')?;
    let mut inside = String::new();
    loop {
        let (piece, after) = rest.split_once('"')?;
        inside.push_str(piece);
        let Some(after_pair) = after.strip_prefix('"') else { return Some((inside, after)) };
        inside.push('"');
        rest = after_pair;
    }
}
