//! Matrix completion.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::{Biases, tolerance};
use crate::error::require;
use crate::loss::{FactoredLoss, Factors, SquaredLoss};
use crate::options::Center;
use crate::penalty::Terms;
use crate::solver::{Goal, Icg, Run};
use crate::space::{Factored, Summary};
use crate::{Ids, Monitor, Observations, Options, Penalty, PenaltyKind, Result, Solution};

/// Without a weight, p′(0) is this share of the centred data's largest singular value.
const SHARE: f64 = 0.3;

/// A completed matrix: the biases plus the low-rank X of the solution.
#[non_exhaustive]
pub struct Completion {
    /// The low-rank part, with its certificate.
    pub solution: Solution,
    /// The baseline that was removed first.
    pub biases: Biases,
    /// The penalty used.
    pub penalty: Penalty,
    /// The ids of the training data, if it had any.
    pub ids: Option<Arc<Ids>>,
}

/// Completes a matrix from its observed entries.
pub fn complete(observations: &Observations, options: &Options, monitor: Monitor<'_>) -> Result<Completion> {
    require!(observations.count() > 0, "there are no observations; completion needs at least one");
    let run = Run::new(options, monitor);
    let (biases, centred) = match options.center {
        Center::Biases => Biases::fit(observations).and_then(|b| b.remove_from(observations).map(|rest| (b, rest)))?,
        Center::None => (Biases::zero(observations.shape())?, observations.clone()),
    };
    let loss = Arc::new(SquaredLoss::new(centred));
    let zero = Rc::new(Factors::zero(loss.sides()));
    let mut space = Factored::new(&run.context, loss.clone(), Terms::default(), options.sweeps)?;
    let start = space.evaluate(zero.clone())?;
    let largest = space.largest_outside(&start)?.max(f64::MIN_POSITIVE);
    let kind = options.penalty.unwrap_or(PenaltyKind::Nuclear);
    let by_slope = matches!(kind, PenaltyKind::Nuclear | PenaltyKind::Mcp | PenaltyKind::Scad);
    let shape = options.shape.unwrap_or(if by_slope { 30.0 } else { 4.0 * largest });
    let weight = options.weight.unwrap_or(SHARE * largest * if by_slope { 1.0 } else { shape });
    let penalty = Penalty::new(kind, weight, shape)?;
    space.retarget(loss, penalty.into());
    let summary: &Summary = (*start).as_ref();
    let tolerance = tolerance(options, 1e-4, summary.gradient_norm);
    let method = Icg::new(&run, start.clone(), space.upper_curvature());
    let finish = run.drive(&mut space, Box::new(method), start, Goal::Certified(tolerance))?;
    Ok(Completion {
        solution: run.conclude(&space, finish, tolerance),
        biases,
        penalty,
        ids: observations.ids().cloned(),
    })
}

impl Completion {
    /// The prediction for one entry, whose indices must be in range. `None` is a row or column never seen.
    pub fn predict(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        self.biases.at(row, col) + row.zip(col).map_or(0.0, |(i, j)| self.solution.estimate.entry(i, j))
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
