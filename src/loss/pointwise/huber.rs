//! Huber's loss: half the squared misfit up to a threshold, and linear beyond it.

use crate::loss::pointwise::definition::Pointwise;

pub(crate) struct Huber;

impl Pointwise for Huber {
    fn at(&self, prediction: f64, observed: f64, threshold: f64) -> (f64, f64) {
        let misfit = prediction - observed;
        let derivative = misfit.clamp(-threshold, threshold);
        (derivative * (misfit - 0.5 * derivative), derivative)
    }

    fn working_weight(&self, prediction: f64, observed: f64, threshold: f64) -> f64 {
        (threshold / (prediction - observed).abs()).min(1.0)
    }

    fn upper_curvature(&self) -> Option<f64> {
        Some(1.0)
    }
}
