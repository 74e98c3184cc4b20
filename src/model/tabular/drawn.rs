//! What a table's model keeps for intervals and imputations: the table, each cell's prediction, and each variable's misfits.

use crate::error::Result;
use crate::model::statistics::NEGLIGIBLE;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::impute::impute;
use crate::model::tabular::model::{Series, TableModel, Wanted};
use crate::model::tabular::normal::Predictions;
use crate::runtime::threads::Threads;

pub struct Drawn {
    /// The options `draws` and `seed`.
    pub count: usize,
    pub seed: u64,
    /// In the data's units.
    pub cells: Cells,
    pub predictions: Predictions,
    /// For each variable, its known cells' misfits over their deviations, rising.
    pub misfits: Vec<Vec<f64>>,
}

impl Drawn {
    /// `cells` is the table with whatever the fit left out.
    pub fn new(
        threads: &Threads,
        model: &TableModel,
        series: &Series<'_>,
        cells: Cells,
        (count, seed): (usize, u64),
    ) -> Result<Self> {
        let (predictions, checks) = model.predict_together(threads, series, Wanted::All)?;
        let ratios = |misfits: Vec<(f64, f64)>| {
            // The misfit of an exact prediction says nothing of the others.
            let has_inexact = misfits.iter().any(|&(_, deviation)| deviation > NEGLIGIBLE);
            let telling = misfits.into_iter().filter(|&(_, deviation)| deviation > NEGLIGIBLE || !has_inexact);
            let mut ratios: Vec<f64> = telling.map(|(misfit, deviation)| misfit / deviation).collect();
            ratios.sort_unstable_by(f64::total_cmp);
            ratios
        };
        Ok(Self {
            count,
            seed,
            cells,
            predictions,
            misfits: checks.into_iter().map(|check| ratios(check.misfits)).collect(),
        })
    }

    /// With more rows, each predicted alone. `sources` gives the row of `new` that each row takes, if any.
    pub fn with_rows(&self, model: &TableModel, sources: &[Option<usize>], new: &Cells) -> Result<Self> {
        // The last row stands for one with no value.
        let new = Cells { cols: new.cols, values: [&new.values[..], &vec![f64::NAN; new.cols]].concat() };
        let predicted = model.predict_alone(&Threads::new(1), &new)?;
        let merged = |old: &Cells, new: &Cells| {
            let row = |(at, source): (usize, &Option<usize>)| match *source {
                None if at < old.rows() => old.row(at),
                source => new.row(source.unwrap_or(new.rows() - 1)),
            };
            Cells { cols: old.cols, values: sources.iter().enumerate().flat_map(row).copied().collect() }
        };
        let values = merged(&self.predictions.values, &predicted.values);
        let predictions =
            Predictions { values, deviations: merged(&self.predictions.deviations, &predicted.deviations) };
        Ok(Self { cells: merged(&self.cells, &new), predictions, misfits: self.misfits.clone(), ..*self })
    }

    /// A cell's variable, its standard prediction and the deviation of that. `None` is a row that was never seen.
    fn locate(&self, model: &TableModel, row: Option<usize>, col: usize) -> (usize, f64, f64) {
        let number = model.variables.partition_point(|variable| variable.places.end <= col);
        match row {
            Some(row) => (number, self.predictions.values.at(row, col), self.predictions.deviations.at(row, number)),
            None => (number, model.normal.mean[col], model.normal.covariance.at(col, col).sqrt()),
        }
    }

    pub fn prediction(&self, model: &TableModel, row: Option<usize>, col: usize) -> f64 {
        let (number, prediction, _) = self.locate(model, row, col);
        model.variables[number].restore(prediction)
    }

    /// The prediction plus two quantiles of the variable's misfits. Among n misfits, a new one is below the k-th with the
    /// chance k/(n + 1).
    pub fn interval(&self, model: &TableModel, row: Option<usize>, col: usize, level: f64) -> (f64, f64) {
        let (number, prediction, deviation) = self.locate(model, row, col);
        let misfits = &self.misfits[number];
        let Some(last) = misfits.len().checked_sub(1) else { return (f64::NEG_INFINITY, f64::INFINITY) };
        let outside = ((0.5 - 0.5 * level) * (misfits.len() + 1) as f64 - 1.0).max(0.0) as usize;
        let end = |misfit: f64| model.variables[number].restore(prediction + deviation * misfit);
        (end(misfits[outside].min(0.0)), end(misfits[last - outside].max(0.0)))
    }

    /// The table with draws in its gaps.
    pub fn imputation(&self, model: &TableModel, index: usize) -> Result<Cells> {
        impute(model, &self.cells, self.seed.wrapping_add((index as u64) << u32::BITS))
    }
}
