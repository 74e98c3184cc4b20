//! A loss of one prediction and one observed value, built in or the user's, applied to many entries.

use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The most entries in one call of a callback: enough to hide an interpreter's overhead, and within the cache.
const BATCH: usize = 1 << 15;

/// Given predictions and observed values, writes the loss of each pair and its derivative by the prediction.
pub type EntryFn<'a> = dyn Fn(&[f64], &[f64], &mut [f64], &mut [f64]) -> Result<()> + 'a;

/// ℓ(prediction, observed value).
#[derive(Clone, Copy)]
pub enum EntryFunction<'a> {
    /// A built-in loss, with the threshold of a robust one.
    BuiltIn(LossKind, f64),
    /// The user's, which runs on the calling thread alone.
    Callback(&'a EntryFn<'a>),
    /// Huber's loss of the modulus of each complex misfit, with this threshold.
    ComplexHuber(f64),
    /// The user's, on complex numbers: it gives one loss for each pair of doubles.
    ComplexCallback(&'a EntryFn<'a>),
}

impl EntryFunction<'_> {
    /// The squared loss.
    pub const SQUARED: Self = Self::BuiltIn(LossKind::Squared, f64::INFINITY);

    /// A built-in loss on numbers of this field, where it has a meaning there.
    pub fn built_in(BuiltInLoss { kind, threshold }: BuiltInLoss, field: Field) -> Self {
        match (kind, field) {
            (LossKind::Huber, Field::Complex) => Self::ComplexHuber(threshold),
            _ => Self::BuiltIn(kind, threshold),
        }
    }

    /// The same function on numbers of this field. Fails if it has no meaning there.
    pub fn in_field(self, field: Field) -> Result<Self> {
        Ok(match (self, field) {
            (Self::BuiltIn(kind, threshold), _) => {
                let has_meaning = field == Field::Real || !kind.definition().has_link();
                require!(
                    has_meaning,
                    "the {} loss has no meaning for complex values; use squared or huber",
                    kind.name()
                );
                Self::built_in(BuiltInLoss { kind, threshold }, field)
            }
            (Self::Callback(callback), Field::Complex) => Self::ComplexCallback(callback),
            _ => self,
        })
    }

    /// Whether a weighted least squares problem is known to stand for it.
    pub fn has_working_response(self) -> bool {
        !matches!(self, Self::ComplexCallback(_))
    }

    /// Whether it is the built-in squared loss.
    pub fn is_squared(self) -> bool {
        matches!(self, Self::BuiltIn(LossKind::Squared, _))
    }

    /// Whether predictions are on another scale than the data.
    pub fn has_link(self) -> bool {
        matches!(self, Self::BuiltIn(kind, _) if kind.definition().has_link())
    }

    /// The largest value of ℓ″, if it is known.
    pub fn upper_curvature(self) -> Option<f64> {
        match self {
            Self::BuiltIn(kind, _) => kind.definition().upper_curvature(),
            Self::ComplexHuber(_) => Some(1.0),
            Self::Callback(_) | Self::ComplexCallback(_) => None,
        }
    }

    /// Fails unless the loss is meant for these observed values.
    pub fn require_domain(self, observed: &[f64]) -> Result<()> {
        let Self::BuiltIn(kind, _) = self else { return Ok(()) };
        let domain = kind.definition().domain();
        let Some(value) = observed.iter().find(|value| !domain.contains(value)) else { return Ok(()) };
        let (name, least, most) = (kind.name(), domain.start(), domain.end());
        require!(*most == f64::MAX, "an observation is {value}; the {name} loss takes values from {least} to {most}");
        Err(Error::Invalid(format!("an observation is {value}; the {name} loss takes values of {least} or more")))
    }

    /// Σ weight·ℓ over the entries, and each one's weight·ℓ′. An infinite sum is [`Error::Overflow`].
    pub fn evaluate(self, threads: &Threads, entries: &Sparse, predictions: &[f64]) -> Result<(f64, Buffer)> {
        self.evaluate_against(threads, &entries.values, &entries.weights, predictions)
    }

    /// The same, for any observed values. Empty weights are all 1.
    pub fn evaluate_against(
        self,
        threads: &Threads,
        values: &[f64],
        weights: &[f64],
        predictions: &[f64],
    ) -> Result<(f64, Buffer)> {
        if !vector::is_finite_on(threads, predictions) {
            return Err(Error::Overflow("a prediction overflowed; scale the data down".into()));
        }
        let mut derivatives = Buffer::dirty(predictions.len());
        let value = match self {
            Self::BuiltIn(kind, threshold) => vector::fill_runs(threads, &mut derivatives, |run, derivatives| {
                let losses = &mut [0.0; vector::RUN][..run.len()];
                let observed = &values[run.clone()];
                kind.definition().at_each(&predictions[run.clone()], observed, threshold, losses, derivatives);
                [weighted_sum(weights.get(run), losses, derivatives)]
            })[0],
            Self::ComplexHuber(threshold) => {
                let pairs = derivatives.as_chunks_mut::<2>().0;
                vector::fill_runs(threads, pairs, |run, pairs| {
                    let mut sum = 0.0;
                    for (k, derivative) in run.map(|entry| 2 * entry).zip(pairs) {
                        let misfit = [predictions[k] - values[k], predictions[k + 1] - values[k + 1]];
                        let size = (misfit[0] * misfit[0] + misfit[1] * misfit[1]).sqrt();
                        let slope = size.min(threshold);
                        let weight = weights.get(k).unwrap_or(&1.0);
                        *derivative =
                            misfit.map(|part| weight * if size > threshold { part * slope / size } else { part });
                        sum += weight * slope * (size - 0.5 * slope);
                    }
                    [sum]
                })[0]
            }
            Self::Callback(callback) | Self::ComplexCallback(callback) => {
                let is_complex = matches!(self, Self::ComplexCallback(_));
                let mut losses = Buffer::dirty(BATCH.min(predictions.len()));
                let mut value = 0.0;
                for (first, derivatives) in (0..).step_by(BATCH).zip(derivatives.chunks_mut(BATCH)) {
                    let run = first..first + derivatives.len();
                    let losses = &mut losses[..run.len()];
                    losses.fill(0.0);
                    derivatives.fill(0.0);
                    let count = if is_complex { run.len() / 2 } else { run.len() };
                    callback(&predictions[run.clone()], &values[run.clone()], &mut losses[..count], derivatives)?;
                    if is_complex {
                        // Each loss goes with the first double of its number.
                        (0..count).rev().for_each(|k| [losses[2 * k], losses[2 * k + 1]] = [losses[k], 0.0]);
                    }
                    value += weighted_sum(weights.get(run), losses, derivatives);
                }
                value
            }
        };
        if !value.is_finite() {
            return Err(Error::Overflow("the loss overflows; scale the data down".into()));
        }
        Ok((value, derivatives))
    }
}

/// Σ weight·loss, with each derivative multiplied by its weight. An entry without weight has no part in either.
fn weighted_sum(weights: Option<&[f64]>, losses: &mut [f64], derivatives: &mut [f64]) -> f64 {
    for ((&weight, loss), derivative) in weights.unwrap_or_default().iter().zip(&mut *losses).zip(derivatives) {
        (*loss, *derivative) = if weight > 0.0 { (weight * *loss, weight * *derivative) } else { (0.0, 0.0) };
    }
    vector::sum(losses)
}
