//! What defines a built-in loss on observed entries.

use std::ops::RangeInclusive;

/// ℓ(prediction, observed value).
pub trait Pointwise: Sync {
    /// ℓ and its derivative by the prediction. `threshold` is the misfit at which a robust loss turns linear.
    fn at(&self, prediction: f64, observed: f64, threshold: f64) -> (f64, f64);

    /// The largest value of ℓ″, if there is one.
    fn upper_curvature(&self) -> Option<f64>;

    /// The weight of an entry in iteratively reweighted least squares: ℓ″, or more where Newton's step would be too long.
    fn working_weight(&self, _prediction: f64, _observed: f64, _threshold: f64) -> f64 {
        1.0
    }

    /// The least value that ℓ takes for this observed value.
    fn least(&self, _observed: f64) -> f64 {
        0.0
    }

    /// Whether predictions are on another scale than the data, so that the data has no unit to change.
    fn has_link(&self) -> bool {
        false
    }

    /// The prediction that stands for this mean on the data's scale.
    fn link(&self, mean: f64) -> f64 {
        mean
    }

    /// The mean that a prediction stands for.
    fn inverse_link(&self, prediction: f64) -> f64 {
        prediction
    }

    /// The observed values for which ℓ is bounded below.
    fn domain(&self) -> RangeInclusive<f64> {
        f64::MIN..=f64::MAX
    }

    /// [`Self::at`] for each pair, in a loop that is compiled for this loss.
    fn at_each(
        &self,
        predictions: &[f64],
        observed: &[f64],
        threshold: f64,
        losses: &mut [f64],
        derivatives: &mut [f64],
    ) {
        let outputs = losses.iter_mut().zip(derivatives);
        for ((&prediction, &observed), (loss, derivative)) in predictions.iter().zip(observed).zip(outputs) {
            (*loss, *derivative) = self.at(prediction, observed, threshold);
        }
    }
}

/// A mean at the end of its range has no finite link, and is taken to lie this far inside.
pub(crate) const LEAST_MEAN: f64 = 1e-9;

/// x·log x, which is 0 at 0.
pub(crate) fn x_log_x(x: f64) -> f64 {
    if x > 0.0 { x * x.ln() } else { 0.0 }
}
