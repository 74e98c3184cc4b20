//! The weighted least squares problem that stands for a loss on entries near given predictions.
//!
//! It has the loss's slope at each prediction and about its curvature, as in iteratively reweighted least squares. Any
//! positive weights give a sweep the right fixed points.

use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::interface::FactorProblem;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// ℓ″ is the change of ℓ′ over this share of a prediction's size.
const DIFFERENCE_STEP: f64 = 1e-5;
/// Where ℓ is nearly linear, a sweep aims no farther from a prediction than this many typical Newton steps.
const TRUSTED_STEPS: f64 = 2.0;

/// A prediction for each entry, and weight·ℓ′ there.
#[derive(Clone, Copy)]
pub struct Predicted<'a> {
    /// The predictions.
    pub predictions: &'a [f64],
    /// The weighted derivatives.
    pub derivatives: &'a [f64],
}

/// The least squares problem.
pub struct WorkingResponse {
    /// What each entry is fitted to.
    pub values: Buffer,
    /// Its weight.
    pub weights: Buffer,
}

impl WorkingResponse {
    /// The response of `function` at these entries.
    pub fn new(
        threads: &Threads,
        function: EntryFunction<'_>,
        entries: &Sparse,
        at: Predicted<'_>,
        problem: &FactorProblem<'_>,
    ) -> Result<Self> {
        let Predicted { predictions, derivatives } = at;
        if let EntryFunction::ComplexHuber(threshold) = function {
            return Ok(Self::of_complex_huber(threads, entries, predictions, threshold));
        }
        let count = predictions.len() as f64;
        let typical = vector::norm_on(threads, predictions) / count.sqrt();
        // Downhill, which is away from any edge of the domain where the loss rises without bound.
        let offset = |k: usize| (DIFFERENCE_STEP * (predictions[k].abs() + typical)).copysign(-derivatives[k]);
        let mut values = Buffer::dirty(predictions.len());
        vector::fill_runs(threads, &mut values, |run, shifted| {
            run.zip(shifted).for_each(|(k, shifted)| *shifted = predictions[k] + offset(k));
            []
        });
        let (_, mut curvatures) = function.evaluate(threads, entries, &values)?;
        vector::fill_runs(threads, &mut curvatures, |run, curvatures| {
            for (k, curvature) in run.zip(curvatures) {
                *curvature = ((*curvature - derivatives[k]) / offset(k)).max(0.0);
            }
            []
        });
        drop(values);
        Ok(Self::with_curvatures(threads, at, curvatures, problem))
    }

    /// The response of a loss that has about these curvatures, 0 or more.
    pub fn with_curvatures(
        threads: &Threads,
        at: Predicted<'_>,
        curvatures: Buffer,
        problem: &FactorProblem<'_>,
    ) -> Self {
        let Predicted { predictions, derivatives } = at;
        let count = predictions.len() as f64;
        let [total_curvature, square] = vector::sum_over_runs(threads, predictions.len(), |run| {
            [vector::sum(&curvatures[run.clone()]), vector::dot(&derivatives[run.clone()], &derivatives[run])]
        });
        let mean_curvature = if total_curvature > 0.0 { total_curvature / count } else { problem.curvature };
        let damping = problem.damping;
        let trusted_distance = TRUSTED_STEPS * (square / count).sqrt() / mean_curvature;
        let mut weights = curvatures;
        vector::fill_runs(threads, &mut weights, |run, weights| {
            for (derivative, weight) in derivatives[run].iter().zip(weights) {
                let least = (derivative.abs() / trusted_distance).min(mean_curvature);
                *weight = damping * weight.max(least);
            }
            []
        });
        let positive: &[f64] = &weights;
        let mut values = Buffer::dirty(predictions.len());
        vector::fill_runs(threads, &mut values, |run, values| {
            for (k, value) in run.zip(values) {
                *value = predictions[k] - if positive[k] > 0.0 { derivatives[k] / positive[k] } else { 0.0 };
            }
            []
        });
        Self { values, weights }
    }

    /// The quadratic that lies above Huber's loss of a modulus, and touches it at each prediction.
    fn of_complex_huber(threads: &Threads, entries: &Sparse, predictions: &[f64], threshold: f64) -> Self {
        let misfit = |k: usize| predictions[k] - entries.values[k];
        let mut weights = Buffer::dirty(predictions.len());
        vector::fill_runs(threads, &mut weights, |run, weights| {
            for (k, weight) in run.zip(weights) {
                *weight = entries.weight(k) * (threshold / misfit(k).hypot(misfit(k ^ 1))).min(1.0);
            }
            []
        });
        Self { values: Buffer::copy_of(&entries.values), weights }
    }
}
