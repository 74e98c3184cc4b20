//! The fit of a table's model, and its predictions.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::dense::triangle::Triangle;
use crate::model::statistics::NEGLIGIBLE;
use crate::model::tabular::cells::{Cells, spread};
use crate::model::tabular::hints::{Grouping, Hints};
use crate::model::tabular::nearest::{Search, coordinates};
use crate::model::tabular::normal::{Normal, Predictions};
use crate::model::tabular::refine::{Check, Refiner};
use crate::model::tabular::variable::Variable;
use crate::runtime::threads::Threads;

/// A row costs the cube of its gaps, so a table has at most so many variables.
pub const MOST_VARIABLES: usize = 64;
/// EM takes at most so many rows. More would lower the error by about the variables over this.
pub const MOST_FITTED: usize = 20_000;

/// It holds no row of the table.
pub struct TableModel {
    pub variables: Vec<Variable>,
    pub normal: Normal,
}

/// Which cells are to be predicted.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    None,
    Gaps,
    All,
}

/// Rows that stand together, in their order.
pub struct Series<'a> {
    /// In the data's units.
    pub cells: &'a Cells,
    pub groupings: &'a [Grouping],
    pub were_fitted: bool,
}

fn standardised(variables: &[Variable], mut cells: Cells, were_fitted: bool) -> Cells {
    for row in cells.values.chunks_exact_mut(cells.cols) {
        for variable in variables.iter().filter(|variable| !variable.has_words()) {
            let cell = &mut row[variable.places.start];
            let is_gap = variable.unit > 0.0 && (cell.is_nan() || variable.ignores(*cell, were_fitted));
            *cell = if is_gap { f64::NAN } else { variable.standardise(*cell) };
        }
    }
    cells
}

impl TableModel {
    /// `columns` gives each variable's name and places.
    pub fn fit(
        threads: &Threads,
        table: &Series<'_>,
        columns: Vec<(String, Range<usize>)>,
        must_end: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let mut model = Self::of_rows_alone(threads, table.cells, columns, must_end)?;
        let (_, checks) = model.predict_together(threads, table, Wanted::None)?;
        for (variable, Check { accuracy, shrinkage, .. }) in model.variables.iter_mut().zip(checks) {
            (variable.accuracy, variable.shrinkage) = (accuracy, shrinkage);
        }
        Ok(model)
    }

    /// The variables and their normal model, with no measure of its accuracy.
    pub fn of_rows_alone(
        threads: &Threads,
        cells: &Cells,
        columns: Vec<(String, Range<usize>)>,
        must_end: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let sample = cells.chosen(&spread(cells.rows(), MOST_FITTED))?;
        let fit = |variables: &[Variable]| {
            Normal::fit(threads, &standardised(variables, sample.clone(), true), variables, None, must_end)
        };
        let mut variables: Vec<Variable> =
            columns.into_iter().map(|(name, places)| Variable::new(name, places, cells)).collect();
        let mut normal = fit(&variables);
        // Logarithms would bend an exact relation, such as that of a total and its parts.
        for variable in variables.iter_mut().filter(|variable| !normal.is_exact(variable)) {
            *variable = variable.in_logarithms(cells).unwrap_or_else(|| variable.clone());
        }
        if variables.iter().any(|variable| variable.is_logarithmic) {
            normal = fit(&variables);
        }
        Ok(Self { variables, normal })
    }

    pub fn standardised(&self, cells: &Cells, were_fitted: bool) -> Cells {
        standardised(&self.variables, cells.clone(), were_fitted)
    }

    /// Standard predictions in the data's units.
    pub fn restore(&self, row: &mut [f64]) {
        for variable in &self.variables {
            row[variable.places.clone()].iter_mut().for_each(|value| *value = variable.restore(*value));
        }
    }

    /// Standard predictions for every cell of new rows, each from its own row alone.
    pub fn predict_alone(&self, threads: &Threads, cells: &Cells) -> Result<Predictions> {
        let standard = self.standardised(cells, false);
        let Predictions { mut values, deviations } = self.normal.predict(threads, &standard, &self.variables, false)?;
        for row in 0..values.rows() {
            for (number, variable) in self.variables.iter().enumerate() {
                let shrinkage = if self.normal.is_exact(variable) { 0.0 } else { variable.shrinkage };
                for col in variable.places.clone() {
                    let value = &mut values.row_mut(row)[col];
                    *value = variable
                        .bounded(*value + shrinkage * (self.normal.mean[col] - *value), deviations.at(row, number));
                }
            }
        }
        Ok(Predictions { values, deviations })
    }

    /// Standard predictions from each cell's own row and from the others, and what the known cells show of them. A cell
    /// that is not wanted has the prediction of its own row.
    pub fn predict_together(
        &self,
        threads: &Threads,
        series: &Series<'_>,
        wanted: Wanted,
    ) -> Result<(Predictions, Vec<Check>)> {
        let cells = &self.standardised(series.cells, series.were_fitted);
        let mut predictions = self.normal.predict(threads, cells, &self.variables, series.were_fitted)?;
        let is_wanted = |row: usize, variable: &Variable| {
            wanted == Wanted::All || (wanted == Wanted::Gaps && cells.at(row, variable.places.start).is_nan())
        };
        let coordinates = coordinates(&self.variables, cells, &predictions.values);
        let refined = threads.map(self.variables.iter().enumerate(), |(number, variable)| {
            let search =
                Search::new(&self.normal, (&self.variables, &coordinates), variable, cells, &predictions.values);
            let hints = Hints::new(variable, cells, &predictions.values, search, series.groupings);
            let mut refiner = Refiner::new((number, variable), &self.normal, cells, &predictions, hints);
            let rows = (0..cells.rows()).filter(|&row| is_wanted(row, variable));
            (rows.flat_map(|row| refiner.predict(row)).collect::<Vec<f64>>(), refiner.check())
        });
        let (values, checks): (Vec<Vec<f64>>, Vec<Check>) = refined.into_iter().unzip();
        let mut values: Vec<_> = values.into_iter().map(Vec::into_iter).collect();
        let has_relations = self.variables.iter().any(|variable| self.normal.is_exact(variable));
        for row in (0..cells.rows()).filter(|_| wanted != Wanted::None) {
            let own = predictions.values.row(row).to_vec();
            let row_of_fills = predictions.values.row_mut(row);
            for (variable, values) in
                self.variables.iter().zip(&mut values).filter(|(variable, _)| is_wanted(row, variable))
            {
                row_of_fills[variable.places.clone()].iter_mut().zip(values).for_each(|(fill, value)| *fill = value);
            }
            if has_relations {
                self.keep_relations(cells.row(row), &own, row_of_fills);
            }
        }
        Ok((predictions, checks))
    }

    /// Moves a row's fills to the nearest that keep the exact relations, as its `own` predictions do.
    fn keep_relations(&self, cells: &[f64], own: &[f64], fills: &mut [f64]) {
        let gaps: Vec<usize> = (0..cells.len()).filter(|&col| cells[col].is_nan()).collect();
        let (mut triangle, mut changes) = (Triangle::default(), Vec::new());
        triangle.eliminate(gaps.len(), gaps.len() + 1, |i, j| match gaps.get(j) {
            // Only the vast values of K count, which are those of the exact relations.
            Some(&col) => NEGLIGIBLE * self.normal.precision().at(gaps[i], col) + f64::from(i == j),
            None => fills[gaps[i]] - own[gaps[i]],
        });
        triangle.solve(&mut changes);
        gaps.iter().zip(changes).for_each(|(&col, change)| fills[col] = own[col] + change);
    }
}
