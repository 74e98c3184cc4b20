//! Whether a delimited file is long, with one entry a line, or wide, with one column for each variable.
//!
//! A long file has two columns of ids, which have no gaps or fractions, which recur, and whose pairs do not. A file
//! is wide only where its first lines speak against that.

use hashbrown::HashSet;

use crate::error::{Error, Result};
use crate::io::number::{is_fraction, is_unix_time};
use crate::io::table::columns::{COL, ROW, VALUE, is_label, role, roles};
use crate::io::table::grid::{Census, Grid};
use crate::io::table::records::Record;
use crate::options::Options;
use crate::options::values::{Duplicates, TableLayout};

/// The lines in which to look for a first id that recurs. A long file may be sorted by its second.
const LINES_SEARCHED: usize = 100_000;
/// A long file repeats a pair by accident; with a smaller share of distinct pairs, the columns are not ids.
const DISTINCT_PAIRS: f64 = 0.8;
/// With fewer rows, it means nothing that a column does not repeat itself.
const TELLING_ROWS: usize = 3;

/// What a refusal of a long file adds, if the file could be wide.
pub const IF_WIDE: &str =
    "if the table has one column for each variable, set the option 'layout' to wide (--layout wide)";

pub fn decide(grid: &Grid, options: &Options) -> Result<TableLayout> {
    if !could_be_wide(grid) || options.columns.is_some() {
        return Ok(TableLayout::Long);
    }
    let is_wide = if grid.width <= 3 { narrow_is_wide(grid) } else { broad_is_wide(grid, options)? };
    Ok(if is_wide { TableLayout::Wide } else { TableLayout::Long })
}

/// A file that is to be filled is a table, unless it is plainly a list of entries.
pub fn decide_for_filling(grid: &Grid, options: &Options) -> TableLayout {
    let roles = roles(&grid.names);
    let names_entries = [ROW, COL].iter().all(|&role| roles.contains(&Some(role)));
    let has_one_value = grid.width <= 4 && measured_columns(grid, 3).is_empty();
    let has_no_gap = (0..grid.width).all(|k| census(grid, k).gaps == 0);
    let is_bare_list = grid.names.is_empty() && has_no_gap && decide(grid, options) == Ok(TableLayout::Long);
    let is_list = options.columns.is_some() || (has_one_value && (names_entries || is_bare_list));
    if is_list { TableLayout::Long } else { TableLayout::Wide }
}

/// Whether there are two columns of numbers, and no header that names both ids.
pub fn could_be_wide(grid: &Grid) -> bool {
    let roles = roles(&grid.names);
    let names_ids = roles.contains(&Some(ROW)) && roles.contains(&Some(COL));
    let has_variables = measured_columns(grid, 0).len() >= 2
        || (!grid.names.is_empty() && grid.width > 3 && !names_value(grid) && !measured_columns(grid, 3).is_empty());
    !names_ids && grid.sample.len() > 1 && has_variables
}

/// The columns of numbers from `first` on, without ids and times.
pub fn measured_columns(grid: &Grid, first: usize) -> Vec<usize> {
    let is_time = |k: usize| grid.sample.iter().all(|row| is_unix_time(row.text(k)));
    (first..grid.width).filter(|&k| census(grid, k).is_measured() && !is_label(grid.name(k)) && !is_time(k)).collect()
}

fn narrow_is_wide(grid: &Grid) -> bool {
    let has_values_for_ids = has_fractions(grid, 0) || has_fractions(grid, 1) || gaps_replace_ids(grid);
    !grid.names.is_empty()
        && !names_value(grid)
        && (grid.width == 2 || has_values_for_ids || has_a_line_for_each_row(grid))
}

/// A long file may have one line for each row, as a test set does, but not with gaps or under names like `name`.
fn has_a_line_for_each_row(grid: &Grid) -> bool {
    let has_gaps = (1..grid.width).any(|k| census(grid, k).is_measured() && census(grid, k).gaps > 0);
    let names_ids = role(grid.name(1)) == Some(COL) || is_label(grid.name(1));
    (has_gaps || !census(grid, 0).is_numeric()) && !names_ids && first_is_unique(grid)
}

/// A date among the first two columns, beside which a long file would name its value.
fn has_dates_for_ids(grid: &Grid) -> bool {
    (0..2).any(|k| {
        ["date", "time", "timestamp", "datetime"].iter().any(|name| grid.name(k).eq_ignore_ascii_case(name.as_bytes()))
    })
}

fn broad_is_wide(grid: &Grid, options: &Options) -> Result<bool> {
    let measured = measured_columns(grid, 1).len();
    // An id, the value and one more column of numbers are usual in a long file with no header, or with a named value.
    let is_plain = !grid.names.is_empty() && !names_value(grid);
    let has_many = measured >= if is_plain { 3 } else { 4 };
    let first_is_unique = first_is_unique(grid);
    // A list has no use for gaps beside its value, so this is a panel.
    let has_gaps = measured_columns(grid, 2).into_iter().any(|k| census(grid, k).gaps > 0);
    let is_panel = has_gaps && !measured_columns(grid, 3).is_empty();
    if is_plain && (is_panel || (has_dates_for_ids(grid) && measured >= 2)) {
        return Ok(true);
    }
    if first_is_unique && measured <= 4 && could_be_ids(grid, 1) && census(grid, 3).is_numeric() {
        return Err(Error::Format(format!(
            "columns 2 and 3 may be the ids of a long file, or two variables; for a long file, set the option \
             'columns', as in 2,3,4; {IF_WIDE}"
        )));
    }
    let has_fractions = has_fractions(grid, 0) || has_fractions(grid, 1);
    let lacks_value = census(grid, 2).texts > census(grid, 2).numbers;
    let repeats_pairs = (distinct(grid, &[0, 1]) as f64) < DISTINCT_PAIRS * grid.sample.len() as f64;
    Ok(gaps_replace_ids(grid)
        || (has_fractions && (!names_value(grid) || has_many))
        || (lacks_value && (is_plain || has_many))
        || (first_is_unique && has_many)
        || (is_plain && has_a_line_for_each_row(grid))
        || (repeats_pairs && has_many && options.duplicates == Duplicates::Error))
}

fn names_value(grid: &Grid) -> bool {
    roles(&grid.names).contains(&Some(VALUE))
}

fn census(grid: &Grid, column: usize) -> Census {
    let mut census = Census::default();
    grid.sample.iter().for_each(|row| census.add(grid, row.text(column)));
    census
}

fn has_fractions(grid: &Grid, column: usize) -> bool {
    census(grid, column).texts == 0 && grid.sample.iter().any(|row| is_fraction(row.text(column)))
}

/// Gaps where the ids would be. A single one may be damage, unless the rest of the table agrees.
fn gaps_replace_ids(grid: &Grid) -> bool {
    let has_gaps = |k: usize| census(grid, k).is_numeric() && census(grid, k).gaps > 0;
    let others_agree = || measured_columns(grid, 3).into_iter().any(has_gaps) || first_is_unique(grid);
    (has_gaps(0) && has_gaps(1)) || ((has_gaps(0) || has_gaps(1)) && others_agree())
}

/// Whether this column and the next recur, though their pairs do not.
fn could_be_ids(grid: &Grid, column: usize) -> bool {
    let rows = grid.sample.len();
    let is_id = |k: usize| census(grid, k).gaps == 0 && !has_fractions(grid, k) && distinct(grid, &[k]) < rows;
    let recurs_often = |k: usize| 2 * distinct(grid, &[k]) <= rows;
    let pair = [column, column + 1];
    pair.into_iter().all(is_id) && pair.into_iter().any(recurs_often) && distinct(grid, &pair) == rows
}

fn distinct(grid: &Grid, columns: &[usize]) -> usize {
    let keys = grid.sample.iter().map(|row| columns.iter().map(|&k| row.text(k)).collect::<Vec<_>>());
    keys.collect::<HashSet<_>>().len()
}

fn first_is_unique(grid: &Grid) -> bool {
    let mut records = grid.start;
    let mut record = Record::default();
    let mut seen = HashSet::new();
    while seen.len() < LINES_SEARCHED && records.read(&mut record) == Ok(true) {
        if !seen.insert(record.text(0)) {
            return false;
        }
    }
    seen.len() >= TELLING_ROWS
}

/// Why a file that was read as long may have been meant otherwise.
pub fn warning(grid: &Grid, options: &Options) -> Option<String> {
    if options.columns.is_some() {
        return None;
    }
    let may_be_wide = options.layout.is_none() && could_be_wide(grid);
    let rival = measured_columns(grid, 3).first().copied().filter(|_| !names_value(grid));
    if let Some(k) = rival {
        let otherwise = if may_be_wide { format!("; {IF_WIDE}") } else { String::new() };
        return Some(format!(
            "The values were read from column 3, but column {} holds numbers too; to choose, set the option \
             'columns', as in 1,2,3{otherwise}.",
            k + 1
        ));
    }
    let is_single = may_be_wide && !grid.names.is_empty() && first_is_unique(grid);
    is_single.then(|| format!("The file was read as long, but no row id recurs; {IF_WIDE}."))
}
