//! When a completion's data is a table of cases, and so gets [a model of its own](crate::model::tabular) for its fills.

use std::ops::Range;
use std::sync::Arc;

use crate::data::domain::Domain;
use crate::data::observations::{Observations, Origin};
use crate::data::table::ColumnKind;
use crate::error::Result;
use crate::model::completion::predict::matching::Side;
use crate::model::completion::predict::model::Completion;
use crate::model::statistics::CLEAR;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::drawn::Drawn;
use crate::model::tabular::hints::Grouping;
use crate::model::tabular::model::{MOST_VARIABLES, Series, TableModel};
use crate::model::tabular::variable::Accuracy;
use crate::options::Options;
use crate::options::values::Center;
use crate::runtime::buffer::release_spare;
use crate::runtime::memory::require_memory;
use crate::solver::run::Run;

/// The most columns that the variables have, with their words.
pub const MOST_COLUMNS: usize = 400;

/// Each variable's name and places.
fn variables(data: &Observations) -> Vec<(String, Range<usize>)> {
    match data.table() {
        Some(table) => table.variables().map(|(column, places)| (column.name.clone(), places)).collect(),
        None => (0..data.shape().1).map(|col| (Side::Cols.id(data.ids(), col).into_owned(), col..col + 1)).collect(),
    }
}

/// Whether the columns are variables, each with values of its own.
fn has_variables(data: &Observations, options: &Options) -> bool {
    data.is_well_filled() && !data.is_complex() && !options.is_symmetric() && data.origin() != Origin::Listed
}

/// Whether the rows are cases of a few variables, and no option poses a low-rank model in particular.
pub fn is_table(data: &Observations, options: &Options) -> bool {
    let ((rows, cols), count) = (data.shape(), data.table().map_or(data.shape().1, |table| table.variables().count()));
    let has_penalty = options.penalty.is_some() || options.weight.is_some() || options.shape.is_some();
    let has_preprocessing = options.loss.is_some() || options.scale.is_some() || options.center == Center::None;
    let is_posed = has_penalty || has_preprocessing || options.semidefinite || options.max_rank != u64::MAX;
    let is_free = options.ordered || (!is_posed && count <= MOST_VARIABLES && rows > count);
    has_variables(data, options) && data.sparse().has_even_weights() && cols <= MOST_COLUMNS && is_free
}

/// What each column could hold; nothing unless the columns are variables.
pub fn domains(data: &Observations, options: &Options) -> Result<Vec<Domain>> {
    let (rows, cols) = data.shape();
    if !has_variables(data, options) || (data.table().is_none() && data.ids().is_none() && !is_table(data, options)) {
        return Ok(Vec::new());
    }
    require_memory((8 * rows + 256) as f64 * cols as f64, || "the values of each column".into())?;
    let cells = Cells::of(data)?;
    Ok((0..cols).map(|col| Domain::of(cells.known(col))).collect())
}

/// The columns that may group these rows of a table: its labels, and its whole numbers that have no gap.
pub fn groupings(
    data: &Observations,
    rows: &[usize],
    model: &[(String, Range<usize>)],
    cells: &Cells,
) -> Vec<Grouping> {
    let labels =
        data.table().into_iter().flat_map(|table| table.columns()).filter(|column| column.kind == ColumnKind::Labels);
    let labels = labels.map(|column| (column.name.clone(), rows.iter().map(|&row| column.cells[row]).collect()));
    let numbers = model.iter().filter(|(_, places)| places.len() == 1);
    let numbers = numbers
        .map(|(name, places)| (name.clone(), (0..cells.rows()).map(|row| cells.at(row, places.start)).collect()));
    let is_key = |(_, cells): &(String, Vec<f64>)| cells.iter().all(|cell| cell.fract() == 0.0);
    Grouping::among(labels.chain(numbers.filter(is_key)))
}

impl Completion {
    /// Whether it fits exactly, with so few components that most rows overdetermine theirs.
    fn is_exact_and_low(&self, data: &Observations) -> bool {
        let is_exact = self.validation_rmse.is_nan() && !self.path.is_empty();
        is_exact && 2 * self.solution.rank * data.shape().0 <= data.count()
    }

    /// Whether its held-out error, which is a little hopeful, is clearly below that of the table's model. That of words cannot be compared.
    fn outdoes(&self, model: &TableModel) -> bool {
        let square = |col: usize| {
            let unit = self.scaling.as_ref().map_or(1.0, |scaling| scaling.units[col]);
            if unit > 0.0 { (model.variables[col].accuracy.error / unit).powi(2) } else { 0.0 }
        };
        let counts = &model.normal.counts;
        let error = || {
            ((0..counts.len()).map(|col| counts[col] * square(col)).sum::<f64>() / counts.iter().sum::<f64>()).sqrt()
        };
        let is_comparable =
            model.variables.len() == counts.len() && self.scaling.as_ref().is_none_or(|scaling| !scaling.by_rows);
        is_comparable && self.validation_rmse < (1.0 - CLEAR) * error()
    }

    /// Adds the table's model, unless the low-rank one fills better. `data` is what was fitted of `given`.
    pub(crate) fn add_table_model(&mut self, run: &Run<'_>, given: &Observations, data: &Observations) -> Result<()> {
        let (options, threads, (rows, cols)) = (run.options, &run.context.threads, data.shape());
        let is_open_to_choice = !options.ordered && !data.numeric_cols().contains(&false);
        if !is_table(data, options)
            || run.limit_reached().is_some()
            || (is_open_to_choice && self.is_exact_and_low(data))
        {
            return Ok(());
        }
        release_spare();
        require_memory(48.0 * (rows + cols) as f64 * cols as f64, || "the model of the table".into())?;
        let (cells, variables) = (Cells::of(data)?, variables(data));
        let groupings = groupings(data, &(0..rows).collect::<Vec<_>>(), &variables, &cells);
        let series = Series { cells: &cells, groupings: &groupings, were_fitted: true };
        let model = TableModel::fit(threads, &series, variables, &|| run.poll())?;
        if is_open_to_choice && self.outdoes(&model) {
            return Ok(());
        }
        if options.draws > 0 {
            self.drawn =
                Some(Drawn::new(threads, &model, &series, Cells::of(given)?, (options.draws as usize, options.seed))?);
        }
        self.table_model = Some(Arc::new(model));
        Ok(())
    }

    /// Each variable's name, and how well its cells are filled. It is empty unless the data is a table of cases.
    pub fn accuracies(&self) -> Vec<(&str, &Accuracy)> {
        let variables = self.table_model.iter().flat_map(|model| &model.variables);
        variables.map(|variable| (variable.name.as_str(), &variable.accuracy)).collect()
    }
}
