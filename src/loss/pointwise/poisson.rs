//! ℓ = exp(prediction) − value·prediction: the prediction is the logarithm of the mean count.

use std::ops::RangeInclusive;

use crate::loss::pointwise::definition::{LEAST_MEAN, Pointwise, x_log_x};

/// Newton's step changes the logarithm of a mean by at most this.
const LONGEST_STEP: f64 = 1.5;

pub(crate) struct Poisson;

impl Pointwise for Poisson {
    fn at(&self, prediction: f64, observed: f64, _threshold: f64) -> (f64, f64) {
        let mean = prediction.exp();
        (mean - observed * prediction, mean - observed)
    }

    fn upper_curvature(&self) -> Option<f64> {
        None
    }

    fn working_weight(&self, prediction: f64, observed: f64, _threshold: f64) -> f64 {
        let mean = prediction.exp();
        mean.max((observed - mean) / LONGEST_STEP)
    }

    fn least(&self, observed: f64) -> f64 {
        observed - x_log_x(observed)
    }

    fn has_link(&self) -> bool {
        true
    }

    fn link(&self, mean: f64) -> f64 {
        mean.max(LEAST_MEAN).ln()
    }

    fn inverse_link(&self, prediction: f64) -> f64 {
        prediction.exp()
    }

    fn domain(&self) -> RangeInclusive<f64> {
        0.0..=f64::MAX
    }
}
