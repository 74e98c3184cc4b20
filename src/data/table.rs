//! A table in memory: named columns, each of one kind, with their gaps.
//!
//! The readers and the wrappers make one. A model gives back another that holds only the values of its gaps, and the
//! owner of the original puts those in. So a known cell cannot change.

use std::collections::HashSet;
use std::ops::Range;

use crate::data::domain::{Domain, is_code};
use crate::error::{Result, require};

/// Words are categories if there are at most so many, and each has so many cells on average.
const MOST_LEVELS: usize = 30;
const CELLS_FOR_A_LEVEL: usize = 2;

/// What a column holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// Measurements, amounts, or 1 and 0 for yes and no.
    Numbers,
    /// Categories: each cell is the index of its word. In a matrix, each word has a column of 1s and 0s.
    Words(Vec<String>),
    /// Names, dates or free text, which are neither fitted nor filled. Equal cells have equal numbers.
    Labels,
}

/// One column of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its name.
    pub name: String,
    /// What it holds.
    pub kind: ColumnKind,
    /// A number for each row; NaN at a gap.
    pub cells: Vec<f64>,
    /// The words of labels that were too few or too rare for categories. A model may know them all the same.
    passed_over: Vec<String>,
}

impl Column {
    /// A column of numbers, with NaN for a gap.
    pub fn numbers(name: impl Into<String>, cells: Vec<f64>) -> Self {
        Self { name: name.into(), kind: ColumnKind::Numbers, cells, passed_over: Vec::new() }
    }

    /// A column in which each cell is an index into `words`, or NaN.
    pub fn words(name: impl Into<String>, words: Vec<String>, cells: Vec<f64>) -> Self {
        Self { kind: ColumnKind::Words(words), ..Self::numbers(name, cells) }
    }

    /// A column that only tells rows apart.
    pub fn labels(name: impl Into<String>, cells: Vec<f64>) -> Self {
        Self { kind: ColumnKind::Labels, ..Self::numbers(name, cells) }
    }

    /// The rows that have a value, each with that value.
    pub(crate) fn known(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.cells.iter().copied().enumerate().filter(|cell| !cell.1.is_nan())
    }

    pub(crate) fn gaps(&self) -> usize {
        self.cells.len() - self.known().count()
    }

    /// How many columns it has in a matrix.
    pub(crate) fn width(&self) -> usize {
        match &self.kind {
            ColumnKind::Numbers => 1,
            ColumnKind::Words(words) => words.len(),
            ColumnKind::Labels => 0,
        }
    }

    /// The same cells among other words. One that is not among them gets the index after the last.
    fn among(self, words: Vec<String>) -> Self {
        let ColumnKind::Words(own) = &self.kind else { return Self { kind: ColumnKind::Words(words), ..self } };
        let place = |word: &String| words.iter().position(|other| other == word).unwrap_or(words.len()) as f64;
        let places: Vec<f64> = own.iter().map(place).collect();
        let moved = |&cell: &f64| {
            if cell.is_nan() { cell } else { *places.get(cell as usize).unwrap_or(&(words.len() as f64)) }
        };
        let cells = self.cells.iter().map(moved).collect();
        Self::words(self.name, words, cells)
    }

    /// Words become sorted categories if they are few and recur, and labels otherwise.
    fn classified(self) -> Self {
        let ColumnKind::Words(words) = &self.kind else { return self };
        let mut is_used = vec![false; words.len()];
        self.known().for_each(|(_, cell)| is_used[cell as usize] = true);
        let used = || words.iter().zip(&is_used).filter(|word| *word.1).map(|word| word.0);
        let (levels, known) = (used().count(), self.known().count());
        // Remarks are mostly absent.
        if !(2..=MOST_LEVELS).contains(&levels) || known < CELLS_FOR_A_LEVEL * levels || known < self.gaps() {
            let passed_over = if levels <= MOST_LEVELS { words.clone() } else { Vec::new() };
            return Self { kind: ColumnKind::Labels, passed_over, ..self };
        }
        let mut sorted: Vec<String> = used().cloned().collect();
        sorted.sort_unstable();
        sorted.dedup();
        self.among(sorted)
    }

    /// With the words of a model whose columns have these ids, if it has any under this name.
    fn conformed(self, ids: &[String]) -> Self {
        let prefix = format!("{}=", self.name);
        let words: Vec<String> = ids.iter().filter_map(|id| id.strip_prefix(&prefix)).map(String::from).collect();
        let is_empty = self.known().next().is_none();
        match self.kind {
            _ if is_empty && ids.contains(&self.name) => Self { kind: ColumnKind::Numbers, ..self },
            _ if is_empty && !words.is_empty() => self.among(words),
            _ if is_empty => Self { kind: ColumnKind::Labels, ..self },
            ColumnKind::Labels if !words.is_empty() && !self.passed_over.is_empty() => {
                Self::words(self.name, self.passed_over, self.cells).among(words)
            }
            ColumnKind::Words(_) if !words.is_empty() => self.among(words),
            ColumnKind::Words(_) if !ids.contains(&self.name) => Self { kind: ColumnKind::Labels, ..self },
            _ => self,
        }
    }
}

/// Columns of equal length.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    row_ids: Vec<String>,
    columns: Vec<Column>,
}

impl Table {
    /// A table with one row for each id, and no column yet.
    pub fn new(row_ids: Vec<String>) -> Self {
        Self { row_ids, columns: Vec::new() }
    }

    /// Adds a column at the right.
    pub fn push(&mut self, column: Column) -> Result<()> {
        let (name, rows) = (column.name.escape_debug(), self.rows());
        require!(column.cells.len() == rows, "the column '{name}' has {} cells; give {rows}", column.cells.len());
        for (row, cell) in column.known() {
            let row = row + 1;
            require!(cell.is_finite(), "the column '{name}' has {cell} in row {row} (from 1); mark a gap by NaN");
            let ColumnKind::Words(words) = &column.kind else { continue };
            let is_index = cell >= 0.0 && cell.fract() == 0.0 && (cell as usize) < words.len();
            require!(is_index, "the column '{name}' has no word {cell}, as row {row} (from 1) says; count from 0");
        }
        self.columns.push(column);
        Ok(())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.row_ids.len()
    }

    /// The id of each row.
    pub fn row_ids(&self) -> &[String] {
        &self.row_ids
    }

    /// Its columns, from the left.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The columns that a matrix holds, each with its places there.
    pub(crate) fn variables(&self) -> impl Iterator<Item = (&Column, Range<usize>)> + Clone {
        let placed = self.columns.iter().scan(0, |next, column| {
            *next += column.width();
            Some((column, *next - column.width()..*next))
        });
        placed.filter(|(_, places)| !places.is_empty())
    }

    /// The ids of that matrix's columns: a column's name, or `name=word`.
    pub(crate) fn col_ids(&self) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for (Column { name, kind, .. }, _) in self.variables() {
            match kind {
                ColumnKind::Words(words) => ids.extend(words.iter().map(|word| format!("{name}={word}"))),
                _ => ids.push(name.clone()),
            }
        }
        let mut met = HashSet::new();
        for id in &ids {
            require!(met.insert(id), "two columns go by the name '{}'; rename one", id.escape_debug());
        }
        Ok(ids)
    }

    fn map(self, change: impl FnMut(Column) -> Column) -> Self {
        Self { columns: self.columns.into_iter().map(change).collect(), ..self }
    }

    /// The table with a gap for each number or word that is one of these marks.
    pub(crate) fn without(self, marks: &[String]) -> Self {
        let numbers: Vec<f64> = marks.iter().filter_map(|mark| mark.parse().ok()).collect();
        self.map(|mut column| {
            let is_marked = |cell: f64| match &column.kind {
                ColumnKind::Numbers => numbers.contains(&cell),
                ColumnKind::Words(words) => words.get(cell as usize).is_some_and(|word| marks.contains(word)),
                ColumnKind::Labels => false,
            };
            column.cells.iter_mut().filter(|cell| is_marked(**cell)).for_each(|cell| *cell = f64::NAN);
            column
        })
    }

    /// The table as it is fitted.
    pub(crate) fn classified(self) -> Self {
        self.map(Column::classified)
    }

    /// The table as it is read by a model whose columns have these ids.
    pub(crate) fn conformed(self, ids: &[String]) -> Self {
        self.map(|column| column.conformed(ids))
    }

    /// A table like this one with a value in each gap and nothing elsewhere, from a number for each row and place.
    /// Among words, the greatest number wins.
    pub(crate) fn only_gaps(&self, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut first = 0;
        let fills = |column: &Column| {
            let places = first..first + column.width();
            first = places.end;
            let fill = |(row, cell): (usize, &f64)| match column.kind {
                _ if !cell.is_nan() || places.is_empty() || value(row, places.start).is_nan() => f64::NAN,
                ColumnKind::Words(_) => {
                    let likeliest = places.clone().max_by(|&a, &b| value(row, a).total_cmp(&value(row, b)));
                    likeliest.map_or(f64::NAN, |place| (place - places.start) as f64)
                }
                _ => value(row, places.start),
            };
            let cells = column.cells.iter().enumerate().map(fill).collect();
            Column { kind: column.kind.clone(), ..Column::numbers(&column.name, cells) }
        };
        Self { row_ids: self.row_ids.clone(), columns: self.columns.iter().map(fills).collect() }
    }

    /// These fills, each as the nearest value that its column in `table` could hold.
    pub(crate) fn suited_to(self, table: &Self) -> Self {
        let mut originals = table.columns.iter();
        self.map(|mut fills| {
            let known = originals.next().into_iter().flat_map(Column::known).map(|cell| cell.1);
            let domain = Domain::of(known.filter(|&value| value >= 0.0 || !is_code(value)));
            let numbers = fills.cells.iter_mut().filter(|cell| fills.kind == ColumnKind::Numbers && !cell.is_nan());
            numbers.for_each(|cell| *cell = domain.nearest(*cell));
            fills
        })
    }

    /// Why some gaps cannot be filled, a sentence for each column.
    pub(crate) fn unfillable(&self) -> Vec<String> {
        let has_some_gaps = |column: &&Column| column.gaps() > 0 && 2 * column.gaps() <= self.rows();
        let labels = self.columns.iter().filter(|column| column.kind == ColumnKind::Labels).filter(has_some_gaps);
        let sentence = |column: &Column| {
            let name = column.name.escape_debug();
            format!("Column '{name}' has neither numbers nor a few words that recur, so its gaps cannot be filled.")
        };
        labels.map(sentence).collect()
    }
}
