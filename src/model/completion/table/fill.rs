//! Filling the gaps of any table with a model's columns: the one that was fitted, a part of it, or new rows.

use crate::data::observations::Observations;
use crate::data::table::{Column, Table};
use crate::error::{Result, require};
use crate::model::completion::predict::matching::Side;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::table::cases::groupings;
use crate::model::completion::table::matched::Matched;
use crate::model::completion::table::neighbours::with_neighbours;
use crate::model::completion::table::screening::without_marks;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::model::{Series, TableModel, Wanted};
use crate::options::Options;
use crate::runtime::memory::filled;
use crate::runtime::threads::Threads;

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

impl Completion {
    /// The fills of the table's model, in the data's units. The model's own rows help each other, in the order that they
    /// were fitted in. Any other row stands alone, unless the model was told that rows are ordered.
    fn fills_of_cases(
        &self,
        model: &TableModel,
        table: &Observations,
        matched: &Matched,
        options: &Options,
    ) -> Result<Cells> {
        let threads = &Threads::new(options.threads);
        let cells = Cells::of(&matched.placed)?;
        let is_series = self.is_ordered() && options.match_rows;
        let rows = (0..cells.rows()).filter(|row| !matched.summaries.contains(row));
        let (mut together, alone): (Vec<usize>, Vec<usize>) =
            rows.partition(|&row| is_series || matched.rows[row].is_some());
        let were_fitted = together.iter().all(|&row| matched.rows[row].is_some());
        if were_fitted {
            together.sort_by_key(|&row| matched.rows[row]);
        }
        let (own, others) = (cells.chosen(&together)?, cells.chosen(&alone)?);
        drop(cells);
        let variables: Vec<_> =
            model.variables.iter().map(|variable| (variable.name.clone(), variable.places.clone())).collect();
        let series = Series { cells: &own, groupings: &groupings(table, &together, &variables, &own), were_fitted };
        let parts = [
            (model.predict_together(threads, &series, Wanted::Gaps)?.0.values, together),
            (model.predict_alone(threads, &others)?.values, alone),
        ];
        let cols = own.cols;
        drop((own, others));
        let mut cells = Cells::empty(matched.rows.len(), cols)?;
        for (predictions, rows) in parts {
            for (k, row) in rows.into_iter().enumerate() {
                cells.row_mut(row).copy_from_slice(predictions.row(k));
                model.restore(cells.row_mut(row));
            }
        }
        Ok(cells)
    }

    /// The low-rank predictions for the rows that are not the model's, column by column.
    fn predict_unseen_rows(&self, matched: &Matched) -> Result<Vec<f64>> {
        let mut numbers = 0..;
        let numbers: Vec<Option<usize>> =
            matched.rows.iter().map(|own| own.map_or_else(|| numbers.next(), |_| None)).collect();
        let count = numbers.iter().flatten().count();
        if count == 0 {
            return Ok(Vec::new());
        }
        let placed = if self.has_companions { &with_neighbours(&matched.placed)? } else { &matched.placed };
        self.predict_new_rows(&placed.moved((count, self.shape().1), |o| Some((numbers[o.row]?, o.col)))?)
    }

    /// The table with a value in each gap: from the model of a table if there is one, and otherwise the low-rank prediction.
    ///
    /// Columns are matched by id if both have ids, and otherwise by position. A row is the model's own only if it has
    /// the values that were fitted; any other is filled from its own entries alone.
    pub fn fill(&self, table: &Observations, options: &Options) -> Result<Filled> {
        self.fill_observed(&without_marks(table, options)?, options, self.table_model.is_some())
    }

    /// With `is_rounded`, and the option `round_fills`, each fill is a value that its column could hold.
    fn fill_observed(&self, table: &Observations, options: &Options, is_rounded: bool) -> Result<Filled> {
        let matched = self.matched(table, options)?;
        let Matched { rows, cols, summaries, .. } = &matched;
        let new_rows = rows.iter().filter(|row| row.is_none()).count();
        let of_cases = self
            .table_model
            .as_deref()
            .map(|model| self.fills_of_cases(model, table, &matched, options))
            .transpose()?;
        let of_new_rows = if of_cases.is_some() { Vec::new() } else { self.predict_unseen_rows(&matched)? };
        let doubles = self.solution.estimate.geometry().field().doubles();
        let mut values = filled(f64::NAN, rows.len().saturating_mul(doubles * cols.len()), "the filled table")?;
        let mut set = |row: usize, col: usize, value: (f64, f64)| {
            values[doubles * (row + col * rows.len())..][..doubles].copy_from_slice(&[value.0, value.1][..doubles]);
        };
        let is_numeric = table.numeric_cols();
        let mut new_row = 0;
        for (row, &own_row) in rows.iter().enumerate() {
            for (col, &own_col) in cols.iter().enumerate().filter(|_| !summaries.contains(&row)) {
                let (value, imaginary) = match (&of_cases, own_row, own_col) {
                    (Some(fills), _, Some(own)) if !fills.at(row, own).is_nan() => {
                        (self.clipped(fills.at(row, own), own_row, own_col), 0.0)
                    }
                    (None, None, Some(own)) => {
                        let at = doubles * (new_row + own * new_rows);
                        (of_new_rows[at], of_new_rows[at + doubles - 1])
                    }
                    _ => self.predict_complex(own_row, own_col),
                };
                let domain = own_col.and_then(|own| self.domains.get(own)).filter(|_| is_rounded && is_numeric[col]);
                let possible =
                    domain.map(|domain| if options.round_fills { domain.nearest(value) } else { domain.within(value) });
                set(row, col, (possible.unwrap_or(value), imaginary));
            }
            new_row += usize::from(own_row.is_none());
        }
        table.iter().zip(table.complex_values()).for_each(|(o, value)| set(o.row, o.col, value));
        Ok(Filled { values, new_rows, unseen_cols: cols.iter().filter(|col| col.is_none()).count() })
    }

    /// The values for a table's gaps, and nothing else. Rows and columns are matched as in [`Self::fill`]. Unless the
    /// option `round_fills` is false, each is a value that its column could hold.
    pub fn fill_gaps(&self, table: &Table, options: &Options) -> Result<Fills> {
        self.require_real("fill a table")?;
        let observations = self.observe(table, options)?;
        let table = observations.table().expect("they were made from one");
        let cols = self.columns_for(&observations)?;
        let is_unseen =
            |(column, places): &(&Column, std::ops::Range<usize>)| cols[places.start].is_none() && column.gaps() > 0;
        let unseen_cols = table.variables().filter(is_unseen).count();
        let filled = self.fill_observed(&observations, options, true)?;
        let is_empty = |col: usize| {
            cols[col].and_then(|own| self.domains.get(own)).is_some_and(|domain| domain.least > domain.greatest)
        };
        let values =
            table.only_gaps(|row, col| if is_empty(col) { f64::NAN } else { filled.values[row + col * table.rows()] });
        let empty = table.variables().filter(|(column, places)| is_empty(places.start) && column.gaps() > 0);
        let left = |name: &str| {
            format!("Column '{}' was empty in the fit, so its gaps cannot be filled.", name.escape_debug())
        };
        let mut warnings: Vec<String> = empty.map(|(column, _)| left(&column.name)).collect();
        if unseen_cols > 0 {
            warnings.push(format!(
                "{unseen_cols} of the columns were never seen, so their fills rest on the known effects alone."
            ));
        }
        Ok(Fills { values, unseen_cols, warnings })
    }

    /// [`Self::imputation`] as values for the gaps of `table`, which is the one that was fitted.
    pub fn impute_gaps(&self, table: &Table, index: usize, count: usize, options: &Options) -> Result<Table> {
        let (imputation, rows) = (self.imputation(index, count)?, self.shape().0);
        let observations = self.observe(table, options)?;
        let cols = self.columns_for(&observations)?;
        require!(
            table.rows() <= rows,
            "the table has {} rows, and the model {rows}; give the one that was fitted",
            table.rows()
        );
        let table = observations.table().expect("they were made from one");
        Ok(table.only_gaps(|row, col| cols[col].map_or(f64::NAN, |own| imputation[row + own * rows])))
    }

    /// A table of the model's rows and variables, with nothing but gaps.
    pub fn empty_table(&self) -> Result<Table> {
        let (rows, ids) = (self.shape().0, self.ids.as_ref());
        let mut table = Table::new((0..rows).map(|row| Side::Rows.id(ids, row).into_owned()).collect());
        let names: Vec<String> = match &self.table_model {
            Some(model) => model.variables.iter().map(|variable| variable.name.clone()).collect(),
            None => (0..self.data_cols()).map(|col| Side::Cols.id(ids, col).into_owned()).collect(),
        };
        names.into_iter().try_for_each(|name| table.push(Column::numbers(name, vec![f64::NAN; rows])))?;
        Ok(table)
    }

    /// Whether it knows what its columns could hold. One of sparse data does not, nor one that an earlier version saved.
    pub(crate) fn has_domains(&self) -> bool {
        !self.domains.is_empty()
    }
}
