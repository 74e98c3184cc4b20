//! Which columns of a table hold the row id, the column id and the value.

use crate::error::Result;
use crate::io::table::records::Record;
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

/// Other names for the value, and endings as in `Book-Rating`. They count only if no column has a usual one.
const VALUE_ENDINGS: [&str; 6] = ["overall", "rating", "score", "stars", "grade", "value"];

/// A name in lower case, without punctuation, and without a type or a unit as in `rating:float` or `rating (1-5)`.
fn bare(name: &[u8]) -> String {
    let is_unnamed = name.starts_with(b"Unnamed:");
    let stem = name.split(|byte| !is_unnamed && b":([".contains(byte)).find(|part| !part.is_empty());
    let letters = stem.unwrap_or_default().iter().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
    letters.take(32).map(|byte| byte.to_ascii_lowercase() as char).collect()
}

/// The role that a column's name suggests. `userId`, `User ID` and `users` are all `user`.
pub fn role(name: &[u8]) -> Option<usize> {
    let name = bare(name);
    let matches = |known: &&str| matches!(name.strip_prefix(known), Some("" | "s" | "id" | "ids" | "idx" | "index"));
    NAMES.iter().position(|names| names.iter().any(matches))
}

/// The role of each name in a header.
pub fn roles(names: &[&[u8]]) -> Vec<Option<usize>> {
    let mut roles: Vec<Option<usize>> = names.iter().map(|name| role(name)).collect();
    if !roles.contains(&Some(VALUE)) {
        for (role, name) in roles.iter_mut().zip(names).skip(VALUE) {
            let name = bare(name);
            let is_summary = ["avg", "average", "mean"].iter().any(|start| name.starts_with(start));
            if !is_summary && VALUE_ENDINGS.iter().any(|ending| name.ends_with(ending)) {
                *role = Some(VALUE);
            }
        }
    }
    roles
}

/// Whether a name says that the numbers under it are ids or dates, and not measurements.
pub fn is_label(name: &[u8]) -> bool {
    let endings = ["_id", " id", ".id", "_ID", " ID", "Id"];
    let is_id = endings.iter().any(|ending| name.ends_with(ending.as_bytes()));
    is_id || ["id", "date", "timestamp", "unnamed0"].contains(&bare(name).as_str())
}

/// A column as a message names it: its number from 1, and any name.
pub fn described(column: usize, name: &[u8]) -> String {
    if name.is_empty() { (column + 1).to_string() } else { format!("{} {}", column + 1, shown(name)) }
}

/// Ascending columns or lines as a message lists them, with each run of three or more as its two ends.
pub fn listed(noun: &str, numbers: &[usize], describe: impl Fn(usize) -> String) -> String {
    let describe_run = |run: &[usize]| match *run {
        [first, _, .., last] => format!("{} to {}", describe(first), describe(last)),
        _ => run.iter().map(|&k| describe(k)).collect::<Vec<_>>().join(", "),
    };
    let runs: Vec<String> = numbers.chunk_by(|a, b| a + 1 == *b).map(describe_run).collect();
    format!("{noun}{} {}", if numbers.len() > 1 { "s" } else { "" }, runs.join(", "))
}

/// By name if the header names all three, otherwise the first three unless a name speaks against that.
pub fn from_header(header: &Record) -> Result<Columns> {
    let roles = roles(&header.texts().collect::<Vec<_>>());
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
