//! Filling the gaps of any table with a model's columns: the one that was fitted, a part of it, or new rows.

use crate::data::domain::{Domain, is_code};
use crate::data::observations::{Observation, Observations};
use crate::data::table::{ColumnKind, Table};
use crate::error::{Result, require};
use crate::model::completion::predict::matching::Side;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::Seen;
use crate::model::completion::table::neighbours::with_neighbours;
use crate::model::completion::table::screening::{summaries, without_marks};
use crate::options::Options;
use crate::runtime::memory::filled;

/// A table with a prediction in each gap.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Filled {
    /// Column by column; complex ones as pairs. A gap in a row that sums up the others stays NaN.
    pub values: Vec<f64>,
    /// How many of its rows were not in the fit, and were fitted to their own entries.
    pub new_rows: usize,
    /// How many of its columns the model has never seen. They get only the effects that are known.
    pub unseen_cols: usize,
}

/// What a model has for the gaps of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fills {
    /// The same rows and columns, with a value at each gap that can be filled and NaN everywhere else. A column of
    /// categories has the model's words.
    pub values: Table,
    /// How many columns with gaps the model has never seen. They get only the effects that are known.
    pub unseen_cols: usize,
    /// What is to be said of them, a sentence each.
    pub warnings: Vec<String>,
}

/// How a table's lines correspond to a model's.
pub(crate) struct Matched {
    pub rows: Vec<Option<usize>>,
    pub cols: Vec<Option<usize>>,
    /// The rows that are not the model's, in order, with the model's columns. `None` if there are none.
    pub strangers: Option<Observations>,
    summaries: Vec<usize>,
}

/// Whether ids only count their lines, from 0 or from 1.
fn are_counts(ids: &[String]) -> bool {
    (0..2).any(|first: usize| ids.iter().zip(first..).all(|(id, number)| id.parse() == Ok(number)))
}

impl Completion {
    /// The model's column for each of a table's: by id where both have names, and otherwise by position.
    fn columns_for(&self, table: &Observations) -> Result<Vec<Option<usize>>> {
        let (given, cols) = (table.shape().1, self.data_cols());
        let by_position = (0..given).map(Some).collect();
        let Some((own, other)) = self.ids.as_ref().zip(table.ids()) else {
            require!(given == cols, "the table has {given} columns; give the model's {cols}");
            return Ok(by_position);
        };
        let by_id: Vec<Option<usize>> = self.index().find_all(Side::Cols, table).collect();
        let is_renumbered =
            given == cols && by_id.contains(&None) && are_counts(&own.cols[..cols]) && are_counts(&other.cols);
        Ok(if is_renumbered { by_position } else { by_id })
    }

    /// The model's row for each row of `placed`, which has the model's columns: the one with its id or in its position,
    /// if that was fitted to the same values.
    fn rows_for(
        &self,
        table: &Observations,
        placed: &Observations,
        cols: &[Option<usize>],
    ) -> Result<Vec<Option<usize>>> {
        let index = self.index();
        let by_id = |row: usize| table.ids().and_then(|_| index.find_line(Side::Rows, table, row));
        let by_position = |row: usize| (row < self.shape().0).then_some(row);
        let rows = 0..table.shape().0;
        let Some(training) = &self.training else {
            let is_labelled = self.ids.is_some() && table.ids().is_some();
            return Ok(rows.map(|row| if is_labelled { by_id(row) } else { by_position(row) }).collect());
        };
        let mut is_given = vec![false; self.shape().1];
        cols.iter().flatten().for_each(|&col| is_given[col] = true);
        let given = Seen::of(placed)?;
        let is_symmetric = self.solution.estimate.geometry().has_eigenvalues();
        let agrees = |row: usize, own: usize| match is_symmetric {
            // The model has both mirror images, and their mean.
            true => given.row(row).iter().all(|col| training.seen.row(own).binary_search(col).is_ok()),
            false => training.seen.agrees(own, &given, row, &is_given),
        };
        let find = |row: usize| {
            // An empty row agrees with any other, so its id must not speak against its position.
            let position = by_position(row).filter(|_| by_id(row).is_none() || !given.row(row).is_empty());
            by_id(row).into_iter().chain(position).find(|&own| agrees(row, own))
        };
        let mut found: Vec<Option<usize>> = rows.clone().map(find).collect();
        // Where rows are only counted, the others say whether an empty one is the model's.
        let (empty, observed): (Vec<usize>, Vec<usize>) = rows.partition(|&row| given.row(row).is_empty());
        let is_same_table = 2 * observed.iter().filter(|&&row| found[row].is_some()).count() >= observed.len();
        if !is_same_table && table.ids().is_none_or(|ids| are_counts(&ids.rows)) {
            empty.into_iter().for_each(|row| found[row] = None);
        }
        Ok(found)
    }

    pub(crate) fn matched(&self, table: &Observations, options: &Options) -> Result<Matched> {
        require!(self.is_complex() || !table.is_complex(), "the table is complex, but the model is real");
        let cols = self.columns_for(table)?;
        let is_any_known = cols.iter().any(Option::is_some);
        require!(is_any_known, "the model has none of the table's columns; check their names, or fit this table");
        let shape = (table.shape().0, self.data_cols());
        let place = |o: Observation| Some((o.row, cols[o.col].filter(|&col| col < shape.1)?));
        let rows = match options.match_rows {
            true => self.rows_for(table, &table.moved(shape, place)?, &cols)?,
            false => vec![None; shape.0],
        };
        let has_strangers = rows.contains(&None);
        let strangers = || {
            let usable = table.moved(shape, place)?;
            let usable = if self.is_ordered() { with_neighbours(&usable)? } else { usable };
            let mut numbers = 0..;
            let numbers: Vec<Option<usize>> =
                rows.iter().map(|own| own.map_or_else(|| numbers.next(), |_| None)).collect();
            usable.moved((numbers.iter().flatten().count(), self.shape().1), |o| Some((numbers[o.row]?, o.col)))
        };
        let strangers = has_strangers.then(strangers).transpose()?;
        let is_screened = options.screen != Some(false) && !self.choices.contains(&("screen", "false".into()));
        let summaries = if is_screened && options.match_rows { summaries(table)? } else { Vec::new() };
        Ok(Matched { rows, cols, strangers, summaries })
    }

    /// The ids of the data's columns, unless they are only numbers.
    pub(crate) fn col_ids(&self) -> Option<&[String]> {
        self.ids.as_ref().map(|ids| &ids.cols[..self.data_cols()]).filter(|ids| !are_counts(ids))
    }

    /// Observations that were made from a table, with the model's categories in place of those that the table shows.
    pub(crate) fn conformed(&self, new: &Observations) -> Result<Observations> {
        let Some((table, ids)) = new.table().zip(self.col_ids()) else { return Ok(new.clone()) };
        let conformed = Observations::from_variables(Table::clone(table).conformed(ids))?;
        Ok(conformed.with_reading(new.reading().clone()).with_origin(new.origin()))
    }

    /// The values for a table's gaps, and nothing else. Rows and columns are matched as in [`Self::fill`]. Unless the
    /// option `round_fills` is false, each is a value that its column could hold.
    pub fn fill_gaps(&self, table: &Table, options: &Options) -> Result<Fills> {
        self.require_real("fill a table")?;
        let table = table.clone().without(&options.missing);
        let table = match self.col_ids() {
            Some(ids) => table.conformed(ids),
            None => table.classified(),
        };
        let observations = Observations::from_variables(table)?;
        let table = observations.table().expect("they were made from one");
        let cols = self.columns_for(&observations)?;
        let unseen = table.variables().filter(|(column, places)| cols[places.start].is_none() && column.gaps() > 0);
        let filled = self.fill(&observations, options)?;
        // The columns of a symmetric matrix are no variables.
        let is_rounded = options.round_fills && !self.solution.estimate.geometry().has_eigenvalues();
        let mut domains = vec![None; cols.len()];
        for (column, places) in table.variables().filter(|(column, _)| column.kind == ColumnKind::Numbers) {
            let values = column.known().map(|cell| cell.1).filter(|&value| value >= 0.0 || !is_code(value));
            domains[places.start] = is_rounded.then(|| Domain::of(values));
        }
        let values = table.only_gaps(|row, col| {
            let value = filled.values[row + col * table.rows()];
            domains[col].as_ref().filter(|_| !value.is_nan()).map_or(value, |domain| domain.nearest(value))
        });
        let unseen_cols = unseen.count();
        let never_seen =
            format!("{unseen_cols} of the columns were never seen, so their fills rest on the known effects alone.");
        Ok(Fills { values, unseen_cols, warnings: (unseen_cols > 0).then_some(never_seen).into_iter().collect() })
    }

    /// The table with a prediction in each gap.
    ///
    /// Columns are matched by id if both have ids, and otherwise by position. A row is the model's own only if it has
    /// the values that were fitted; any other is fitted to its entries as by [`Self::fold_in`].
    pub fn fill(&self, table: &Observations, options: &Options) -> Result<Filled> {
        let table = without_marks(table, options)?;
        let Matched { rows, cols, strangers, summaries } = self.matched(&table, options)?;
        let new_rows = strangers.as_ref().map_or(0, |strangers| strangers.shape().0);
        let predicted = strangers.map_or(Ok(Vec::new()), |strangers| self.predict_new_rows(&strangers))?;
        let doubles = self.solution.estimate.geometry().field().doubles();
        let mut values = filled(f64::NAN, rows.len().saturating_mul(doubles * cols.len()), "the filled table")?;
        let mut set = |row: usize, col: usize, value: (f64, f64)| {
            values[doubles * (row + col * rows.len())..][..doubles].copy_from_slice(&[value.0, value.1][..doubles]);
        };
        let mut stranger = 0;
        for (row, &own_row) in rows.iter().enumerate() {
            for (col, &own_col) in cols.iter().enumerate().filter(|_| !summaries.contains(&row)) {
                let value = match (own_row, own_col) {
                    (None, Some(own_col)) => {
                        let at = doubles * (stranger + own_col * new_rows);
                        (predicted[at], predicted[at + doubles - 1])
                    }
                    _ => self.predict_complex(own_row, own_col),
                };
                set(row, col, value);
            }
            stranger += usize::from(own_row.is_none());
        }
        table.iter().zip(table.complex_values()).for_each(|(o, value)| set(o.row, o.col, value));
        Ok(Filled { values, new_rows, unseen_cols: cols.iter().filter(|col| col.is_none()).count() })
    }
}
