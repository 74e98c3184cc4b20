//! Which columns of a table hold the row id, the column id and the value.

use crate::error::Result;
use crate::io::records::Record;
use crate::io::text::{at_line, shown};

/// The columns of the row id, the column id and the value, from 0.
pub type Columns = [usize; 3];

pub const ROW: usize = 0;
pub const COL: usize = 1;
pub const VALUE: usize = 2;
/// The role of a column that is seldom one of the three.
const EXTRA: usize = 3;

/// The usual names for each role.
const NAMES: [&[&str]; 4] = [
    &["row", "user", "uid", "customer", "reviewer"],
    &["col", "column", "item", "iid", "movie", "film", "product", "book", "anime"],
    &["value", "val", "rating", "score", "stars"],
    &["timestamp", "time", "date", "index", "unnamed0"],
];

/// The role that a column's name suggests. `userId`, `User ID` and `users` are all `user`.
pub fn role(name: &[u8]) -> Option<usize> {
    let letters = name.iter().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii()).take(32);
    let name: String = letters.map(|byte| byte.to_ascii_lowercase() as char).collect();
    let matches = |known: &&str| matches!(name.strip_prefix(known), Some("" | "s" | "id" | "ids" | "idx" | "index"));
    NAMES.iter().position(|names| names.iter().any(matches))
}

/// By name if the header names all three, otherwise the first three unless a name speaks against that.
pub fn from_header(header: &Record) -> Result<Columns> {
    let roles: Vec<Option<usize>> = header.texts().map(role).collect();
    let only = |wanted: usize| {
        let mut found = (0..roles.len()).filter(|&k| roles[k] == Some(wanted));
        found.next().filter(|_| found.next().is_none())
    };
    match [ROW, COL, VALUE].map(only) {
        [Some(row), Some(col), Some(value)] => return Ok([row, col, value]),
        [.., Some(0)] if header.width() == 3 => return Ok([1, 2, 0]),
        [.., Some(1)] if header.width() == 3 => return Ok([0, 2, 1]),
        _ => {}
    }
    let misplaced = |k: usize| match roles[k] {
        Some(VALUE) => k != VALUE && roles.get(VALUE) != Some(&Some(VALUE)),
        // A time may well be an id, as in "date, station, value", but is no value.
        Some(EXTRA) => k == VALUE || (k < VALUE && header.width() > 3 && roles[VALUE] != Some(VALUE)),
        Some(_) => k == VALUE,
        // pandas and R write their own index first, with no name.
        None => k == 0 && header.text(0).is_empty() && header.width() > 3,
    };
    match (0..roles.len()).find(|&k| misplaced(k)) {
        None => Ok([ROW, COL, VALUE]),
        Some(k) => Err(at_line(
            header.line,
            format!(
                "column {} is named {}, so the first three may not be the row id, the column id and the value; \
                 name those in the option 'columns', as in 1,2,3",
                k + 1,
                shown(header.text(k))
            ),
        )),
    }
}

/// The columns that the option names. `line` is where the table begins.
pub fn from_option(names: &[String; 3], header: Option<&Record>, line: usize) -> Result<Columns> {
    let find = |name: &String| {
        let by_name = || header?.texts().position(|text| text.eq_ignore_ascii_case(name.as_bytes()));
        let by_number = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        by_number.or_else(by_name).ok_or_else(|| {
            at_line(line, format!("no header names a column '{name}'; correct the option 'columns', or give numbers"))
        })
    };
    let [row, col, value] = [find(&names[ROW])?, find(&names[COL])?, find(&names[VALUE])?];
    if row == col || row == value || col == value {
        return Err(at_line(line, "the option 'columns' names one column twice; give three different ones"));
    }
    Ok([row, col, value])
}
