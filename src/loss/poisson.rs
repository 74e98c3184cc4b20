//! ℓ = exp(prediction) − value·prediction: the prediction is the logarithm of the mean count.

use std::ops::RangeInclusive;

use crate::loss::pointwise::Pointwise;

pub(super) struct Poisson;

impl Pointwise for Poisson {
    fn at(&self, prediction: f64, observed: f64, _threshold: f64) -> (f64, f64) {
        let mean = prediction.exp();
        (mean - observed * prediction, mean - observed)
    }

    fn upper_curvature(&self) -> Option<f64> {
        None
    }

    fn domain(&self) -> RangeInclusive<f64> {
        0.0..=f64::MAX
    }
}
