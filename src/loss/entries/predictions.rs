//! A point remembered by its predictions, which serves any ℓ.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::working_response::{Predicted, WorkingResponse};
use crate::loss::interface::{Comparison, Evaluation, Expansion, FactorProblem};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The values give the curvature of a step if their gap from the linearisation is above this share of them.
const CLEAR_GAP: f64 = 1e-9;

/// The entries and their ℓ.
pub(super) struct Predictions<'a> {
    /// The entries.
    pub observed: &'a Observed,
    /// ℓ.
    pub function: EntryFunction<'a>,
}

impl<'a> Predictions<'a> {
    pub(crate) fn at_predictions(&self, threads: &Threads, predictions: Buffer) -> Result<Evaluation<'a>> {
        let (value, derivatives) = self.function.evaluate(threads, self.observed.entries(), &predictions)?;
        let derivatives = Arc::new(derivatives);
        let gradient = self.observed.gradient(derivatives.clone());
        Ok(Evaluation { memo: vec![derivatives, Arc::new(predictions)], ..Evaluation::boxed(value, gradient) })
    }

    /// The loss to second order at the problem's start, with the working weights as its curvatures.
    pub(crate) fn expanded(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'a>> {
        let swept = self.observed.for_sweeps()?;
        if !std::ptr::eq(swept, self.observed) {
            let mirrored = Predictions { observed: swept, ..*self };
            let at = mirrored.at_predictions(threads, swept.predictions(threads, problem.x))?;
            return mirrored.expanded(threads, &FactorProblem { at: &at, ..*problem });
        }
        let entries = self.observed.entries();
        let curvatures = match self.function.is_squared() {
            true => None,
            false => {
                Some(WorkingResponse::new(threads, self.function, entries, remembered(problem.at), problem)?.weights)
            }
        };
        Ok(Expansion { entries, derivatives: problem.at.memo[0].clone(), curvatures })
    }
}

/// The predictions and the weighted derivatives that an evaluation remembers.
pub(crate) fn remembered<'e>(at: &'e Evaluation<'_>) -> Predicted<'e> {
    Predicted { predictions: &at.memo[1], derivatives: &at.memo[0] }
}

/// What f1 does from W to Y, by the predictions and the derivatives that they remember.
pub(crate) fn compare_remembered(threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
    let Predicted { predictions: from, derivatives: from_derivatives } = remembered(w);
    let Predicted { predictions: to, derivatives: to_derivatives } = remembered(y);
    let [slope, end_slope, alignment] = vector::sum_over_runs(threads, to.len(), |run| {
        let step = &mut [0.0; vector::RUN][..run.len()];
        step.iter_mut().zip(run.clone()).for_each(|(step, k)| *step = to[k] - from[k]);
        let at_w = &from_derivatives[run.clone()];
        [vector::dot(at_w, step), vector::dot(&to_derivatives[run.clone()], step), vector::dot(at_w, &to[run])]
    });
    // Over a short step the values cancel, and the slopes give the same figure to second order.
    let gap = y.value - w.value - slope;
    let is_clear = gap.abs() > CLEAR_GAP * (y.value.abs() + w.value.abs());
    Comparison::Partial { bend: if is_clear { 2.0 * gap } else { end_slope - slope }, alignment }
}
