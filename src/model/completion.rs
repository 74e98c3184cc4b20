//! Matrix completion.

use std::collections::HashMap;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::linalg::geometry::Structure;
use crate::loss::observations::{Ids, Observations};
use crate::loss::table::LossKind;
use crate::model::biases::Biases;
use crate::model::family::Family;
use crate::model::paper::range;
use crate::model::rules::tolerance;
use crate::model::tuning::{PathPoint, Tuned, tune};
use crate::options::Options;
use crate::penalty::built_in::Penalty;
use crate::penalty::table::PenaltyKind;
use crate::penalty::terms::Terms;
use crate::solver::monitor::Monitor;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;

const DEFAULT_TOLERANCE: f64 = 1e-4;

/// A completed matrix: the biases plus the low-rank X of the solution.
#[non_exhaustive]
pub struct Completion {
    /// The low-rank part, with its certificate.
    pub solution: Solution,
    /// The baseline that was removed first.
    pub biases: Biases,
    /// The penalty used.
    pub penalty: Penalty,
    /// Every fit that was tried in choosing it, in order; empty if the weight was given.
    pub path: Vec<PathPoint>,
    /// The range that predictions are clipped to; all numbers unless the option `clip` is set.
    pub range: (f64, f64),
    /// The ids of the training data, if it had any.
    pub ids: Option<Arc<Ids>>,
}

/// Completes a matrix from its observed entries. Unless a weight is given, the penalty is chosen by validation.
pub fn complete(observations: &Observations, options: &Options, monitor: Monitor<'_>) -> Result<Completion> {
    let range =
        range(observations).map(|range| if options.clip { range } else { (f64::NEG_INFINITY, f64::INFINITY) })?;
    if let Some(loss) = options.loss.filter(|&loss| loss != LossKind::Squared) {
        let name = loss.name();
        return Err(Error::Invalid(format!(
            "completion fits the squared loss, not {name}; give the observations to a problem"
        )));
    }
    let run = Run::new(options, monitor);
    let weight_alone = options.weight.is_some() && options.shape.is_none();
    let family = Family::new(options, if weight_alone { PenaltyKind::Nuclear } else { PenaltyKind::LogSum })?;
    let Tuned { penalty, start, exact, path } = match family.fixed() {
        Some(penalty) => penalty?.into(),
        None => tune(&run, observations, family)?,
    };

    let biases = match &start {
        // Other biases change the low-rank part, into one that the same entries may not determine.
        Some((_, earlier)) if exact || run.context.must_end() => earlier.clone(),
        _ => Biases::fit(observations, options.center)?,
    };
    let (centred, (rows, cols)) = (biases.remove_from(observations)?, observations.shape());
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_observations(&centred)?;
    problem.set_terms(Terms { max_rank: options.max_rank(), ..penalty.into() });
    if let Some((x, earlier)) = &start {
        problem.set_start_spectral(biases.rebased(x, earlier));
    }
    let sparse = centred.sparse();
    let at_zero = (0..sparse.count()).map(|k| (sparse.weight(k) * sparse.values[k]).powi(2)).sum::<f64>().sqrt();
    // A small weight, as exact data gets, is wasted unless the residual is smaller still.
    let default = DEFAULT_TOLERANCE.min(0.01 * penalty.steepest() / at_zero);
    let solution = problem.solve_in(&run, Some(tolerance(options, default, at_zero)))?;
    let solution = Solution { initial_objective: f64::NAN, ..solution };
    Ok(Completion { solution, biases, penalty, path, range, ids: observations.ids().cloned() })
}

impl Completion {
    /// The prediction for one entry, whose indices must be in range. `None` is a row or column never seen.
    pub fn predict(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        let low_rank = row.zip(col).map_or(0.0, |(i, j)| self.solution.estimate.entry(i, j));
        (self.biases.at(row, col) + low_rank).clamp(self.range.0, self.range.1)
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
