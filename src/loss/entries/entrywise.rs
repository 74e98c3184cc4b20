//! f1(X) = Σ weight·ℓ(X, value) over the observed entries, for any ℓ. A point is remembered by its predictions.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::sweep::Sweep;
use crate::loss::entries::working_response::{Predicted, WorkingResponse};
use crate::loss::interface::{Comparison, Evaluation, Expander, Expansion, FactorProblem, Loss, Measured, Sweeper};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The values give the curvature of a step if their gap from the linearisation is above this share of them.
const CLEAR_GAP: f64 = 1e-9;

/// An entrywise loss.
pub struct Entrywise<'a> {
    /// The entries.
    pub observed: &'a Observed,
    /// ℓ.
    pub function: EntryFunction<'a>,
}

impl<'a> Entrywise<'a> {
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
            let mirrored = Entrywise { observed: swept, ..*self };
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

impl Loss for Entrywise<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        self.at_predictions(threads, self.observed.predictions(threads, x))
    }

    fn evaluate_dense(&self, threads: &Threads, _: &Geometry, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let entries = self.observed.entries();
        let mut predictions = Buffer::dirty(entries.count());
        self.observed.for_each_position(|k, position, sign| predictions[k] = sign * x[position]);
        let (value, derivatives) = self.function.evaluate(threads, entries, &predictions)?;
        if let Some(gradient) = gradient {
            self.observed.for_each_position(|k, position, sign| gradient[position] = sign * derivatives[k]);
        }
        Ok(value)
    }

    fn upper_curvature(&self) -> Option<f64> {
        self.function.upper_curvature().map(|bound| bound * self.observed.heaviest_weight())
    }

    fn evaluation_size(&self) -> usize {
        2 * self.observed.entries().count()
    }

    fn measured<'s>(&self) -> Option<&(dyn Measured + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn has_link(&self) -> bool {
        self.function.has_link()
    }

    fn largest_prediction(&self, threads: &Threads, x: &Spectral) -> Result<f64> {
        Ok(vector::largest(&self.observed.predictions(threads, x)))
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        self.function.has_working_response().then_some(self)
    }

    fn expander(&self) -> Option<&dyn Expander> {
        (self.observed.field() == Field::Real).then_some(self)
    }
}

impl Measured for Entrywise<'_> {
    fn extrapolate<'s>(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let terms = [(1.0 + beta, remembered(y).predictions), (-beta, remembered(previous).predictions)];
        self.at_predictions(threads, vector::combine_on(threads, terms))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        compare_remembered(threads, w, y)
    }
}

impl Sweeper for Entrywise<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        let sweep = Sweep { start: Some(remembered(problem.at)), ..Sweep::new(self.observed, self.function) };
        Ok(sweep.run(threads, problem)?.0)
    }
}

impl Expander for Entrywise<'_> {
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>> {
        self.expanded(threads, problem)
    }
}
