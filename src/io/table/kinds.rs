//! What a column of a wide table holds, and how its cells become numbers.

use crate::io::table::amount::Amount;
use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::io::number::{self, answer, is_digits};
use crate::io::table::grid::{Census, Grid};
use crate::io::table::ids::name_of;
use crate::io::text::{at_line, shown};
use crate::options::values::Decimal;

/// A column of text holds categories if it has at most so many, and each has so many cells on average.
const MOST_LEVELS: usize = 30;
const CELLS_FOR_A_LEVEL: usize = 2;
const NAMES_OF_CODES: [&str; 7] = ["zip", "zipcode", "zip_code", "zip code", "postcode", "postal_code", "postal code"];

pub enum Kind<'a> {
    Numbers,
    /// With the first of them.
    Amounts(Amount<'a>),
    /// Yes is 1, and no is 0.
    Answers,
    /// Each level has a column of the matrix, which is 1 where a cell has that level.
    Categories(Vec<String>),
}

/// A column of the file that is read.
pub struct Variable<'a> {
    /// Its field in a line, and its first column in the matrix.
    pub field: usize,
    pub first: usize,
    pub name: String,
    pub kind: Kind<'a>,
}

/// Whether a column's numbers are codes, such as the postal code `02120`.
fn holds_codes(grid: &Grid, field: usize) -> bool {
    let cells = || grid.sample.iter().map(|row| row.text(field)).filter(|cell| !grid.is_gap(cell));
    let is_named = NAMES_OF_CODES.iter().any(|name| grid.name(field).eq_ignore_ascii_case(name.as_bytes()));
    cells().all(is_digits) && (is_named || cells().any(|cell| cell.len() > 2 && cell[0] == b'0'))
}

/// The distinct cells of a column, if they are few and recur.
fn levels(grid: &Grid, field: usize, census: &Census) -> Result<Option<Vec<String>>> {
    let known = census.numbers + census.texts;
    // Notes are mostly absent, and dates recur in a panel.
    let is_date = |cell: &[u8]| {
        cell.len() >= 8 && cell.iter().filter(|byte| byte.is_ascii_digit()).count() >= 6 && !is_digits(cell)
    };
    let sampled: BTreeSet<&[u8]> = grid.sample.iter().map(|row| row.text(field)).collect();
    if known < census.gaps || sampled.len() > 2 * MOST_LEVELS || sampled.iter().any(|cell| is_date(cell)) {
        return Ok(None);
    }
    let mut cells = BTreeSet::new();
    grid.for_each_row(|row| {
        if cells.len() <= MOST_LEVELS && !grid.is_gap(row.text(field)) {
            cells.insert(row.text(field));
        }
        Ok(())
    })?;
    let levels: BTreeSet<String> = cells.into_iter().map(name_of).collect();
    let recur = (2..=MOST_LEVELS).contains(&levels.len()) && known >= CELLS_FOR_A_LEVEL * levels.len();
    Ok(recur.then(|| levels.into_iter().collect()))
}

impl<'a> Kind<'a> {
    /// The kind of a column, unless it is text. `known` holds the ids of the columns of any model that it is read for.
    pub fn of(grid: &Grid<'a>, field: usize, census: &Census, known: &[String]) -> Result<Option<Self>> {
        if census.is_numeric() && census.amounts == 0 && !holds_codes(grid, field) {
            return Ok(Some(Self::Numbers));
        }
        let name = name_of(grid.name(field));
        let prefix = format!("{name}=");
        let known_levels: Vec<String> =
            known.iter().filter_map(|id| id.strip_prefix(&prefix)).map(String::from).collect();
        if !known_levels.is_empty() {
            return Ok(Some(Self::Categories(known_levels)));
        }
        if census.answers > 0 && census.answers == census.texts + census.numbers {
            return Ok(Some(Self::Answers));
        }
        if census.amounts > 0 && census.is_measured() {
            let first = grid.sample.iter().find_map(|row| Amount::of(row.text(field)));
            return Ok(Some(first.map_or(Self::Numbers, Self::Amounts)));
        }
        if known.contains(&name) {
            return Ok(Some(Self::Numbers));
        }
        let is_mixed = census.numbers > 0 && census.texts > 0;
        Ok(if is_mixed { None } else { levels(grid, field, census)?.map(Self::Categories) })
    }
}

impl Variable<'_> {
    /// The ids of its columns in the matrix.
    pub fn ids(&self) -> Vec<String> {
        match &self.kind {
            Kind::Categories(levels) => levels.iter().map(|level| format!("{}={level}", self.name)).collect(),
            _ => vec![self.name.clone()],
        }
    }

    /// Gives `store` each of its columns in the matrix, with the value that a cell gives it.
    #[inline]
    pub fn read(
        &self,
        cell: &[u8],
        mark: Decimal,
        line: usize,
        mut store: impl FnMut(usize, f64) -> Result<()>,
    ) -> Result<()> {
        let value = match &self.kind {
            Kind::Numbers => number::value(cell, mark, line),
            Kind::Amounts(first) => match Amount::of(cell) {
                Some(own) if own.unit() == first.unit() => {
                    number::value(own.number, mark, line).map(|value| if own.is_negated { -value } else { value })
                }
                // A bare 0.12 among percentages may be 12%.
                _ => number::value(cell, mark, line).and_then(|value| match value == 0.0 || first.unit().1 != b"%" {
                    true => Ok(value),
                    false => {
                        Err(at_line(line, format!("the value {} has no percent sign, as others have", shown(cell))))
                    }
                }),
            },
            Kind::Answers => Ok(answer(cell).unwrap_or(0) as f64),
            Kind::Categories(levels) => {
                let own = name_of(cell);
                return levels
                    .iter()
                    .enumerate()
                    .try_for_each(|(k, level)| store(self.first + k, f64::from(*level == own)));
            }
        };
        let in_column = |error: Error| {
            let name = shown(self.name.as_bytes());
            Error::Format(format!("{error} (in the column {name}); if it marks a gap, name it in the option 'missing'"))
        };
        store(self.first, value.map_err(in_column)?)
    }
}
