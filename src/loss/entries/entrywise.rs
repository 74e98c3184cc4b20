//! f1(X) = Σ weight·ℓ(X, value) over the observed entries, for any ℓ. A point is remembered by its predictions.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::observed::{Observed, WorkingResponse};
use crate::loss::interface::{Comparison, Evaluation, Expander, Expansion, FactorProblem, Loss, Measured, Sweeper};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The values give the curvature of a step if their gap from the linearisation is above this share of them.
const CLEAR_GAP: f64 = 1e-9;
/// ℓ″ is the change of ℓ′ over this share of a prediction's size.
const DIFFERENCE_STEP: f64 = 1e-5;
/// Where ℓ is nearly linear, a sweep aims no farther from a prediction than this many typical Newton steps.
const TRUSTED_STEPS: f64 = 2.0;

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
        let gradient = self.observed.gradient(Arc::new(derivatives));
        let memo = vec![Arc::new(predictions), gradient.values.clone()];
        Ok(Evaluation { memo, ..Evaluation::new(value, gradient) })
    }

    /// The loss to second order at the problem's start, with the working weights as its curvatures.
    pub(crate) fn expanded(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'a>> {
        let entries = self.observed.entries();
        let response = self.working_response(threads, entries, remembered(problem.at), problem)?;
        Ok(Expansion { entries, derivatives: problem.at.memo[1].clone(), curvatures: Some(response.weights) })
    }

    /// The quadratic with the same slope as the loss at each prediction, and about its curvature, as in iteratively
    /// reweighted least squares. Any positive weights give a sweep the right fixed points.
    fn working_response(
        &self,
        threads: &Threads,
        entries: &Sparse,
        (predictions, derivatives): (&[f64], &[f64]),
        problem: &FactorProblem<'_>,
    ) -> Result<WorkingResponse> {
        let count = predictions.len() as f64;
        let typical = vector::norm_on(threads, predictions) / count.sqrt();
        // Downhill, which is away from any edge of the domain where the loss rises without bound.
        let offset = |k: usize| (DIFFERENCE_STEP * (predictions[k].abs() + typical)).copysign(-derivatives[k]);
        let mut values = Buffer::dirty(predictions.len());
        vector::fill_runs(threads, &mut values, |run, shifted| {
            run.zip(shifted).for_each(|(k, shifted)| *shifted = predictions[k] + offset(k));
            []
        });
        let (_, mut weights) = self.function.evaluate(threads, entries, &values)?;
        let [total_curvature, square] = vector::fill_runs(threads, &mut weights, |run, curvatures| {
            for (k, curvature) in run.clone().zip(&mut *curvatures) {
                *curvature = ((*curvature - derivatives[k]) / offset(k)).max(0.0);
            }
            [vector::sum(curvatures), vector::dot(&derivatives[run.clone()], &derivatives[run])]
        });

        let mean_curvature = if total_curvature > 0.0 { total_curvature / count } else { problem.curvature };
        let damping = problem.damping;
        let trusted_distance = TRUSTED_STEPS * (square / count).sqrt() / mean_curvature;
        vector::fill_runs(threads, &mut weights, |run, weights| {
            for (derivative, weight) in derivatives[run].iter().zip(weights) {
                let least = (derivative.abs() / trusted_distance).min(mean_curvature);
                *weight = damping * weight.max(least);
            }
            []
        });
        let positive: &[f64] = &weights;
        vector::fill_runs(threads, &mut values, |run, values| {
            for (k, value) in run.zip(values) {
                *value = predictions[k] - if positive[k] > 0.0 { derivatives[k] / positive[k] } else { 0.0 };
            }
            []
        });
        Ok(WorkingResponse { values, weights })
    }
}

/// The predictions and the weighted derivatives that an evaluation remembers.
fn remembered<'e>(at: &'e Evaluation<'_>) -> (&'e [f64], &'e [f64]) {
    (&at.memo[0], &at.memo[1])
}

impl Loss for Entrywise<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let (short, long) = self.observed.short_and_long(x);
        self.at_predictions(threads, self.observed.entries().predictions(threads, &short, long))
    }

    fn evaluate_dense(&self, threads: &Threads, _: &Geometry, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let entries = self.observed.entries();
        let mut predictions = Buffer::dirty(entries.count());
        self.observed.for_each_position(|k, position| predictions[k] = x[position]);
        let (value, derivatives) = self.function.evaluate(threads, entries, &predictions)?;
        if let Some(gradient) = gradient {
            self.observed.for_each_position(|k, position| gradient[position] = derivatives[k]);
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

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        self.observed.allows_sweeps().then_some(self)
    }

    fn expander(&self) -> Option<&dyn Expander> {
        self.observed.allows_sweeps().then_some(self)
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
        let terms = [(1.0 + beta, remembered(y).0), (-beta, remembered(previous).0)];
        self.at_predictions(threads, vector::combine_on(threads, terms))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let (from, from_derivatives) = remembered(w);
        let (to, to_derivatives) = remembered(y);
        let [slope, end_slope, alignment] = vector::sum_over_runs(threads, to.len(), |run| {
            let step = &mut [0.0; vector::RUN][..run.len()];
            step.iter_mut().zip(run.clone()).for_each(|(step, k)| *step = to[k] - from[k]);
            let at_w = &from_derivatives[run.clone()];
            [vector::dot(at_w, step), vector::dot(&to_derivatives[run.clone()], step), vector::dot(at_w, &to[run])]
        });
        // Over a short step the values cancel, and the slopes give the same figure to second order.
        let gap = y.value - w.value - slope;
        let is_clear = gap.abs() > CLEAR_GAP * (y.value.abs() + w.value.abs());
        Comparison { bend: if is_clear { 2.0 * gap } else { end_slope - slope }, alignment }
    }
}

impl Sweeper for Entrywise<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        self.observed.sweep(threads, problem, |half| {
            if half.is_first {
                return self.working_response(threads, half.entries, remembered(problem.at), problem).map(Some);
            }
            let predictions = half.entries.predictions(threads, half.table, half.lines);
            let (_, derivatives) = self.function.evaluate(threads, half.entries, &predictions)?;
            self.working_response(threads, half.entries, (&predictions, &derivatives), problem).map(Some)
        })
    }
}

impl Expander for Entrywise<'_> {
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>> {
        self.expanded(threads, problem)
    }
}
