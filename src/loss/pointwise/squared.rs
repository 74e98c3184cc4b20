//! ℓ = ½(prediction − value)².

use crate::loss::pointwise::definition::Pointwise;

pub(crate) struct Squared;

impl Pointwise for Squared {
    fn at(&self, prediction: f64, observed: f64, _threshold: f64) -> (f64, f64) {
        let misfit = prediction - observed;
        (0.5 * misfit * misfit, misfit)
    }

    fn upper_curvature(&self) -> Option<f64> {
        Some(1.0)
    }
}
