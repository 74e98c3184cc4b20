//! How the rows and columns of a table correspond to a model's.

use crate::data::observations::{Observation, Observations};
use crate::data::table::Table;
use crate::error::{Result, require};
use crate::model::completion::predict::matching::Side;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::Seen;
use crate::model::completion::table::screening::summaries;
use crate::options::Options;

/// The model's row and column for each of a table's.
pub(crate) struct Matched {
    pub rows: Vec<Option<usize>>,
    pub cols: Vec<Option<usize>>,
    /// The table's rows, with the model's columns.
    pub placed: Observations,
    /// The rows that sum up the others.
    pub summaries: Vec<usize>,
}

/// Whether ids only count their lines, from 0 or from 1.
fn are_counts(ids: &[String]) -> bool {
    (0..2).any(|first: usize| ids.iter().zip(first..).all(|(id, number)| id.parse() == Ok(number)))
}

impl Completion {
    /// The model's column for each of a table's: by id where both have names, and otherwise by position.
    pub(super) fn columns_for(&self, table: &Observations) -> Result<Vec<Option<usize>>> {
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
        let placed = match cols.iter().copied().eq((0..shape.1).map(Some)) {
            true => table.clone(),
            false => table.moved(shape, |o: Observation| Some((o.row, cols[o.col].filter(|&col| col < shape.1)?)))?,
        };
        let rows = if options.match_rows { self.rows_for(table, &placed, &cols)? } else { vec![None; shape.0] };
        let is_screened = options.screen != Some(false) && !self.choices.contains(&("screen", "false".into()));
        let summaries = if is_screened && options.match_rows { summaries(table)? } else { Vec::new() };
        Ok(Matched { rows, cols, placed, summaries })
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

    /// A table's observations, with the model's categories and without the marks of the option `missing`.
    pub(super) fn observe(&self, table: &Table, options: &Options) -> Result<Observations> {
        let table = table.clone().without(&options.missing);
        Observations::from_variables(match self.col_ids() {
            Some(ids) => table.conformed(ids),
            None => table.classified(),
        })
    }
}
