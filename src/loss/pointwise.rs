//! What defines a built-in loss on observed entries.

use std::ops::RangeInclusive;

/// ℓ(prediction, observed value).
pub trait Pointwise: Sync {
    /// ℓ and its derivative by the prediction. `threshold` is the misfit at which a robust loss turns linear.
    fn at(&self, prediction: f64, observed: f64, threshold: f64) -> (f64, f64);

    /// The largest value of ℓ″, if there is one.
    fn upper_curvature(&self) -> Option<f64>;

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
