//! A fitted completion, and its predictions.

use std::sync::{Arc, OnceLock};

use crate::data::domain::Domain;
use crate::data::observations::{Ids, Observations};
use crate::error::{Error, Result, require};
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::model::completion::biases::Biases;
use crate::model::completion::fit::search::PathPoint;
use crate::model::completion::posterior::draws::Posterior;
use crate::model::completion::predict::matching::{Index, Side};
use crate::model::completion::predict::tastes::{Tastes, best_of};
use crate::model::completion::predict::training::{Seen, Training, row_ridge};
use crate::model::completion::scaling::Scaling;
use crate::model::completion::table::ranges::Ranges;
use crate::model::tabular::drawn::Drawn;
use crate::model::tabular::model::TableModel;
use crate::penalty::built_in::Penalty;
use crate::solver::solution::Solution;

/// Validation sets the penalty high enough to keep components of noise out of X, which shrinks a row more than its own
/// noise calls for. A new row can add no component, and gets this share of that penalty. On ratings, long rows
/// predict best at 0.5 or less, and short ones near 1.
const NEW_ROW_SHARE: f64 = 0.7;

/// In a model that version 1.2 fitted to ordered rows, X has this many columns for each of the data's: itself, and its two companions.
pub(crate) const WIDENING: usize = 3;

/// A completed matrix: the biases plus the low-rank X of the solution, on the scale of the loss's link.
#[non_exhaustive]
pub struct Completion {
    /// The low-rank part, in the data's units. Its objective and certificate are those of X in standard units, with the
    /// biases held fixed.
    pub solution: Solution,
    /// The mean, and the row and column effects.
    pub biases: Biases,
    /// The penalty used. A folder of version 1.0 does not record it, and gives a weight of 0.
    pub penalty: Penalty,
    /// The fits of the search that chose it, in order; empty if the weight was given.
    pub path: Vec<PathPoint>,
    /// The range that predictions are clipped to; all numbers unless the option `clip` is set.
    pub range: (f64, f64),
    /// The ids of the training data, if it had any.
    pub ids: Option<Arc<Ids>>,
    /// The units of the columns, or of the rows, if they were standardised.
    pub scaling: Option<Scaling>,
    /// The ridge on the row effects and on the column effects. It is infinite where there are none.
    pub shrinkage: (f64, f64),
    /// The error of the chosen penalty on held-out entries, as in the path; NaN if none were held out.
    pub validation_rmse: f64,
    /// The options with which a call on the same data fits the same problem with no search, as (name, value).
    pub choices: Vec<(&'static str, String)>,
    /// What the size of the data decided before the fit, as lines of `name=value`. It is not saved.
    pub plan: String,
    /// Within `range`, that of each column.
    pub(crate) ranges: Option<Ranges>,
    /// With draws, these predict; X and the biases only sum them up.
    pub(crate) posterior: Option<Posterior>,
    /// What each column could hold, if they are variables; and the model that fills a table of cases.
    pub(crate) domains: Vec<Domain>,
    pub(crate) table_model: Option<Arc<TableModel>>,
    /// With draws, that model predicts too, and there is no posterior.
    pub(crate) drawn: Option<Drawn>,
    /// Whether X has the columns that version 1.2 added for ordered rows.
    pub(crate) has_companions: bool,
    pub(crate) loss: BuiltInLoss,
    /// A folder of version 1.0 has none.
    pub(crate) training: Option<Training>,
    pub(crate) index: OnceLock<Arc<Index>>,
    /// Found at the first recommendation.
    pub(crate) tastes: OnceLock<Result<Tastes>>,
}

impl Completion {
    /// A model with no scaling, no ids, no clipping and no record of a search.
    pub(crate) fn new(solution: Solution, biases: Biases, penalty: Penalty, loss: BuiltInLoss) -> Self {
        Self {
            solution,
            biases,
            penalty,
            path: Vec::new(),
            range: (f64::NEG_INFINITY, f64::INFINITY),
            ranges: None,
            posterior: None,
            domains: Vec::new(),
            table_model: None,
            drawn: None,
            has_companions: false,
            ids: None,
            scaling: None,
            shrinkage: (f64::INFINITY, f64::INFINITY),
            validation_rmse: f64::NAN,
            choices: Vec::new(),
            plan: String::new(),
            loss,
            training: None,
            index: OnceLock::new(),
            tastes: OnceLock::new(),
        }
    }

    /// The model, with what it must keep of the observations that it was fitted to.
    pub(crate) fn trained_on(self, observations: &Observations, seen: Seen) -> Result<Self> {
        let slopes = |s: &[f64]| match self.penalty.is_constraint() {
            true => vec![self.multiplier(observations, s); s.len()],
            false => self.penalty.slopes(s),
        };
        let share = if self.validation_rmse.is_nan() { 1.0 } else { NEW_ROW_SHARE };
        // A new row has its entries at their whole weight, of which the mirrored table gives a row half.
        let share = if observations.is_mirrored() { 2.0 * share } else { share };
        let row_ridge = share * row_ridge(&self.solution.estimate, self.scaling.as_ref(), slopes)?;
        Ok(Self { training: Some(Training { seen, row_ridge }), ..self })
    }

    /// The slope that a bound on the nuclear norm acts as: −⟨∇f, X⟩/Σs, in standard units.
    fn multiplier(&self, observations: &Observations, s: &[f64]) -> f64 {
        let mut alignment = 0.0;
        if observations.is_complex() {
            for (o, (re, im)) in observations.iter().zip(observations.complex_values()) {
                let x = self.solution.estimate.complex_entry(o.row, o.col);
                let working_weight = self.loss.linearised((x.0 - re).hypot(x.1 - im), 0.0).1;
                alignment -= o.weight * working_weight * ((x.0 - re) * x.0 + (x.1 - im) * x.1);
            }
            return (alignment / s.iter().sum::<f64>()).max(0.0);
        }
        for o in observations.iter() {
            let unit = self.scaling.as_ref().map_or(1.0, |scaling| scaling.unit_at(&o));
            if unit > 0.0 {
                let x = self.solution.estimate.entry(o.row, o.col);
                let sum = self.biases.at(Some(o.row), Some(o.col)) + x;
                alignment -= o.weight * self.loss.linearised(sum / unit, o.value / unit).0 * x / unit;
            }
        }
        (alignment / s.iter().sum::<f64>()).max(0.0)
    }

    /// What was kept of the training, which is needed for `purpose`.
    pub(crate) fn training(&self, purpose: &str) -> Result<&Training> {
        self.training.as_ref().ok_or_else(|| {
            Error::Invalid(format!(
                "this model was saved by specopt 1.0, which recorded neither the penalty nor the observed entries, so \
                 it cannot {purpose}; fit it again"
            ))
        })
    }

    /// The index of the ids. It is made once, unless the caller replaces them.
    pub(crate) fn index(&self) -> Arc<Index> {
        let make = || Arc::new(Index::new(self.ids.clone(), self.shape()));
        let kept = self.index.get_or_init(make);
        if kept.is_of(self.ids.as_ref()) { kept.clone() } else { make() }
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.solution.estimate.geometry().shape()
    }

    /// The number of entries that it was fitted to, unless it was saved by version 1.0.
    pub fn observations(&self) -> Option<usize> {
        self.training.as_ref().map(|training| training.seen.count())
    }

    /// The row with this id. If the model has no ids, they are numbers from 1.
    pub fn row_of(&self, id: &str) -> Option<usize> {
        self.index().find(Side::Rows, id)
    }

    /// The column with this id. If the model has no ids, they are numbers from 1.
    pub fn col_of(&self, id: &str) -> Option<usize> {
        self.index().find(Side::Cols, id)
    }

    /// The name of the loss.
    pub fn loss(&self) -> &'static str {
        self.loss.kind.name()
    }

    /// The threshold of a Huber loss, in standard units if the data was scaled.
    pub fn huber_threshold(&self) -> Option<f64> {
        (self.loss.kind == LossKind::Huber).then_some(self.loss.threshold)
    }

    /// The prediction for one entry, on the data's scale. The indices must be in range; `None` is a row or column never seen.
    /// For complex data it is NaN: use [`Self::predict_complex`].
    pub fn predict(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        self.on_data_scale(self.sum(row, col), row, col)
    }

    /// The table's model, if it keeps what intervals and imputations need.
    pub(crate) fn drawn(&self) -> Option<(&TableModel, &Drawn)> {
        self.table_model.as_deref().zip(self.drawn.as_ref())
    }

    /// The same for real or complex data, as the real and imaginary parts.
    pub fn predict_complex(&self, row: Option<usize>, col: Option<usize>) -> (f64, f64) {
        match (self.is_complex(), row.zip(col)) {
            (false, _) => (self.predict(row, col), 0.0),
            (true, Some((row, col))) => self.solution.estimate.complex_entry(row, col),
            (true, None) => (0.0, 0.0),
        }
    }

    /// Whether its data was complex.
    pub fn is_complex(&self) -> bool {
        self.solution.estimate.geometry().is_complex()
    }

    pub(crate) fn require_real(&self, purpose: &str) -> Result<&Self> {
        require!(!self.is_complex(), "the model is complex, and only a real one can {purpose}; predict by position");
        Ok(self)
    }

    /// The effects plus X or, with draws, the middle of the interval.
    fn sum(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        if let Some(((model, drawn), col)) = self.drawn().zip(col) {
            let prediction = drawn.prediction(model, row, col);
            if !prediction.is_nan() {
                return self.domains[col].within(prediction);
            }
        }
        if let Some(posterior) = &self.posterior {
            return posterior.prediction(self.scaling.as_ref(), row, col);
        }
        // Both mirror images get the same bits.
        let is_mirror = self.solution.estimate.geometry().has_eigenvalues() && row < col;
        let (row, col) = if is_mirror { (col, row) } else { (row, col) };
        self.biases.at(row, col) + row.zip(col).map_or(0.0, |(i, j)| self.solution.estimate.entry(i, j))
    }

    pub(crate) fn on_data_scale(&self, sum: f64, row: Option<usize>, col: Option<usize>) -> f64 {
        let value = if self.posterior.is_some() { sum } else { self.loss.kind.definition().inverse_link(sum) };
        self.clipped(value, row, col)
    }

    pub(crate) fn clipped(&self, value: f64, row: Option<usize>, col: Option<usize>) -> f64 {
        let (lowest, highest) = self.ranges.as_ref().and_then(|ranges| ranges.at(row, col)).unwrap_or(self.range);
        value.clamp(lowest, highest)
    }

    /// Whether it was fitted with the option `ordered`.
    pub(crate) fn is_ordered(&self) -> bool {
        self.choices.iter().any(|choice| choice.0 == "ordered")
    }

    /// The number of the data's columns. That is all, except in a model that version 1.2 fitted to ordered rows.
    pub fn data_cols(&self) -> usize {
        self.shape().1 / if self.has_companions { WIDENING } else { 1 }
    }

    /// The `count` columns with the highest predictions among those in which a row has no observation, best first,
    /// each with its prediction. They are ranked before any clipping.
    pub fn best_columns(&self, row: usize, count: usize) -> Result<Vec<(usize, f64)>> {
        let unseen = self.unseen_in(row)?;
        let best = best_of(unseen.map(|col| (col, self.sum(Some(row), Some(col)))).collect(), count);
        Ok(best.iter().map(|&(col, sum)| (col, self.on_data_scale(sum, Some(row), Some(col)))).collect())
    }

    /// [`Self::best_columns`], ranked by the chance that the row would choose a column and like it. The first call on a
    /// model finds which columns go together.
    pub fn recommend(&self, row: usize, count: usize) -> Result<Vec<(usize, f64)>> {
        let (unseen, seen) = (self.unseen_in(row)?, &self.training("recommend")?.seen);
        let predict = |row: usize, col: usize| self.predict(Some(row), Some(col));
        let tastes = self.tastes.get_or_init(|| Tastes::of(seen, self.shape().1, predict));
        let appeal = tastes.as_ref().map_err(Clone::clone)?.appeal(seen.row(row));
        let best = best_of(unseen.map(|col| (col, appeal(col, predict(row, col)))).collect(), count);
        Ok(best.into_iter().map(|(col, _)| (col, predict(row, col))).collect())
    }

    /// The columns in which a row has no observation.
    fn unseen_in(&self, row: usize) -> Result<impl Iterator<Item = usize>> {
        self.require_real("rank columns")?;
        let rows = self.shape().0;
        require!(row < rows, "row is {row}; give 0 to {}", rows - 1);
        let seen = self.training("tell which columns a row has not seen")?.seen.row(row);
        Ok((0..self.data_cols()).filter(|&col| seen.binary_search(&(col as u32)).is_err()))
    }

    /// How many rows and how many columns of other observations match none of this model's.
    pub fn unseen(&self, other: &Observations) -> (usize, usize) {
        let index = self.index();
        let count = |side: Side| index.find_all(side, other).filter(Option::is_none).count();
        (count(Side::Rows), count(Side::Cols))
    }

    /// Predictions for other observations, in the order of [`Observations::iter`]. Rows and columns are matched by
    /// id, where one without an id goes by its number, counting from 1.
    pub fn predict_observations(&self, wanted: &Observations) -> Vec<f64> {
        let index = self.index();
        let find = |side: Side, line: usize| index.find_line(side, wanted, line);
        wanted.iter().map(|o| self.predict(find(Side::Rows, o.row), find(Side::Cols, o.col))).collect()
    }
}
