//! A fitted completion, and its predictions.

use std::collections::HashMap;
use std::sync::Arc;

use crate::loss::observations::{Ids, Observations};
use crate::loss::table::{BuiltInLoss, LossKind};
use crate::model::completion::biases::Biases;
use crate::model::completion::scaling::Scaling;
use crate::model::completion::search::PathPoint;
use crate::penalty::built_in::Penalty;
use crate::solver::solution::Solution;

/// A completed matrix: the biases plus the low-rank X of the solution, on the scale of the loss's link.
#[non_exhaustive]
pub struct Completion {
    /// The low-rank part, in the data's units. Its objective and certificate are those of X in standard units, with the
    /// biases held fixed.
    pub solution: Solution,
    /// The mean, and the row and column effects.
    pub biases: Biases,
    /// The penalty used.
    pub penalty: Penalty,
    /// Every fit that was tried in choosing it, in order; empty if the weight was given.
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
    pub(crate) loss: BuiltInLoss,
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
            ids: None,
            scaling: None,
            shrinkage: (f64::INFINITY, f64::INFINITY),
            validation_rmse: f64::NAN,
            choices: Vec::new(),
            loss,
        }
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
    pub fn predict(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        let low_rank = row.zip(col).map_or(0.0, |(i, j)| self.solution.estimate.entry(i, j));
        let mean = self.loss.kind.definition().inverse_link(self.biases.at(row, col) + low_rank);
        mean.clamp(self.range.0, self.range.1)
    }

    /// How many rows and how many columns of other observations match none of this model's.
    pub fn unseen(&self, other: &Observations) -> (usize, usize) {
        let (own, ids) = (self.ids.as_deref(), other.ids().map(Arc::as_ref));
        let rows = matcher(own.map(|ids| &*ids.rows), ids.map(|ids| &*ids.rows), self.biases.rows.len());
        let cols = matcher(own.map(|ids| &*ids.cols), ids.map(|ids| &*ids.cols), self.biases.cols.len());
        let unseen_rows = (0..other.shape().0).filter(|&row| rows(row).is_none()).count();
        let unseen_cols = (0..other.shape().1).filter(|&col| cols(col).is_none()).count();
        (unseen_rows, unseen_cols)
    }

    /// Predictions for other observations, in the order of [`Observations::iter`]. Rows and columns are matched by
    /// id, where one without an id goes by its number, counting from 1.
    pub fn predict_observations(&self, wanted: &Observations) -> Vec<f64> {
        let (own, other) = (self.ids.as_deref(), wanted.ids().map(Arc::as_ref));
        let rows = matcher(own.map(|ids| &*ids.rows), other.map(|ids| &*ids.rows), self.biases.rows.len());
        let cols = matcher(own.map(|ids| &*ids.cols), other.map(|ids| &*ids.cols), self.biases.cols.len());
        wanted.iter().map(|o| self.predict(rows(o.row), cols(o.col))).collect()
    }
}

/// Maps an index among the `other` ids to the index with the same id among the `count` own ones.
fn matcher<'a>(
    own: Option<&'a [String]>,
    other: Option<&'a [String]>,
    count: usize,
) -> impl Fn(usize) -> Option<usize> + 'a {
    let lookup: Option<HashMap<&str, usize>> = own.map(|ids| ids.iter().map(String::as_str).zip(0..).collect());
    move |index| match (&lookup, other) {
        (Some(lookup), Some(other)) => lookup.get(other[index].as_str()).copied(),
        (Some(lookup), None) => lookup.get((index + 1).to_string().as_str()).copied(),
        (None, Some(other)) => other[index].parse::<usize>().ok()?.checked_sub(1).filter(|&i| i < count),
        (None, None) => (index < count).then_some(index),
    }
}
