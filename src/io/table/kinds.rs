//! What a column of a wide table holds, which of its cells are gaps, and how the others become numbers.

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::io::number::{self, answer, is_digits, is_marked, is_number};
use crate::io::table::amount::Amount;
use crate::io::table::grid::{Census, Grid};
use crate::io::table::ids::name_of;
use crate::io::table::records::Cell;
use crate::io::text::{at_line, shown};
use crate::options::values::Decimal;

const NAMES_OF_CODES: [&str; 7] = ["zip", "zipcode", "zip_code", "zip code", "postcode", "postal_code", "postal code"];

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Numbers,
    /// With the first of them.
    Amounts(Amount<'a>),
    /// Yes is 1, and no is 0.
    Answers,
    Words,
    /// Ids, dates and whatever else is never a category.
    Labels,
}

/// Whether a column's numbers are codes, such as the postal code `02120`.
fn holds_codes(grid: &Grid, field: usize) -> bool {
    let cells = || grid.sample.iter().map(|row| row.text(field)).filter(|cell| !grid.is_gap(cell));
    let is_named = NAMES_OF_CODES.iter().any(|name| grid.name(field).eq_ignore_ascii_case(name.as_bytes()));
    cells().all(is_digits) && (is_named || cells().any(|cell| cell.len() > 2 && cell[0] == b'0'))
}

/// Whether a column holds dates or times, which recur in a panel.
fn holds_dates(grid: &Grid, field: usize) -> bool {
    let is_date = |cell: &[u8]| {
        cell.len() >= 8 && cell.iter().filter(|byte| byte.is_ascii_digit()).count() >= 6 && !is_digits(cell)
    };
    grid.sample.iter().any(|row| is_date(row.text(field)))
}

impl<'a> Kind<'a> {
    /// `known` holds the ids of the columns of any model that it is read for.
    pub fn of(grid: &Grid<'a>, field: usize, census: &Census, known: &[String]) -> Self {
        let name = name_of(grid.name(field));
        let prefix = format!("{name}=");
        let first_amount = || grid.sample.iter().find_map(|row| Amount::of(row.text(field)));
        if known.iter().any(|id| id.starts_with(&prefix)) && !known.contains(&name) {
            Self::Words
        } else if census.answers > 0 && census.answers == census.texts + census.numbers {
            Self::Answers
        } else if census.amounts > 0 && census.is_measured() {
            first_amount().map_or(Self::Numbers, Self::Amounts)
        } else if known.contains(&name) || (census.is_numeric() && !holds_codes(grid, field)) {
            Self::Numbers
        } else if holds_dates(grid, field) {
            Self::Labels
        } else {
            Self::Words
        }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Numbers | Self::Amounts(_))
    }

    /// The number that a cell gives, or `None` if it holds a word.
    #[inline]
    pub fn number(self, cell: &[u8], mark: Decimal, line: usize) -> Result<Option<f64>> {
        let amount = match self {
            Self::Answers => return Ok(answer(cell).map(|answer| answer as f64)),
            Self::Amounts(first) => Amount::of(cell).filter(|own| own.unit() == first.unit()),
            _ => None,
        };
        if let Some(Amount { number, is_negated, .. }) = amount {
            return number::value(number, mark, line).map(|value| Some(if is_negated { -value } else { value }));
        }
        let value = match number::value(cell, mark, line) {
            Err(_) if !is_number(cell) => return Ok(None),
            value => value?,
        };
        // A bare 0.12 among percentages may be 12%.
        if matches!(self, Self::Amounts(first) if first.unit().1 == b"%") && value != 0.0 {
            return Err(at_line(line, format!("the value {} has no percent sign, as others have", shown(cell))));
        }
        Ok(Some(value))
    }
}

/// Which cells are gaps. Among numbers any usual mark is one. Among words, `none` or `NA` may well be a value.
pub struct Gaps<'a> {
    /// The marks that the file uses among its numbers, each with whether it stood in quotes.
    among_numbers: BTreeSet<(&'a [u8], bool)>,
}

impl<'a> Gaps<'a> {
    pub fn new(grid: &Grid<'a>, kinds: &[(usize, Kind)]) -> Result<Self> {
        let mut among_numbers = BTreeSet::new();
        if kinds.iter().all(|(_, kind)| kind.is_numeric()) {
            return Ok(Self { among_numbers });
        }
        grid.for_each_row(|row| {
            let cells = kinds.iter().filter(|(_, kind)| kind.is_numeric()).filter_map(|&(k, _)| row.fields.get(k));
            among_numbers.extend(cells.filter(|cell| number::is_gap(cell.text)).map(|cell| (cell.text, cell.quoted)));
            Ok(())
        })?;
        Ok(Self { among_numbers })
    }

    pub fn has(&self, grid: &Grid, kind: Kind, cell: Cell) -> bool {
        if kind.is_numeric() {
            return grid.is_gap(cell.text);
        }
        // R puts every word in quotes, and no answer is NA.
        let is_of_r = cell.text == b"NA" && !cell.quoted && (grid.has_quoted_names || matches!(kind, Kind::Answers));
        cell.text.is_empty()
            || is_of_r
            || is_marked(cell.text, &grid.marks)
            || self.among_numbers.contains(&(cell.text, cell.quoted))
    }
}

/// An error in a cell, with its column and the way to make a gap of it.
pub fn in_column(error: Error, name: &str) -> Error {
    let name = shown(name.as_bytes());
    Error::Format(format!("{error} (in the column {name}); if it marks a gap, name it in the option 'missing'"))
}
