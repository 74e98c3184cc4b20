//! ℓ = log(1 + exp(prediction)) − value·prediction: the prediction is the log-odds of a 1.

use std::ops::RangeInclusive;

use crate::loss::pointwise::Pointwise;

pub(super) struct Logistic;

impl Pointwise for Logistic {
    fn at(&self, prediction: f64, observed: f64, _threshold: f64) -> (f64, f64) {
        // The odds of the less likely answer, which cannot overflow.
        let odds = (-prediction.abs()).exp();
        let unlikely = odds / (1.0 + odds);
        let (likely_answer, rest) = if prediction > 0.0 { (1.0, -unlikely) } else { (0.0, unlikely) };
        let surprise = likely_answer - observed;
        (odds.ln_1p() + surprise * prediction, surprise + rest)
    }

    fn upper_curvature(&self) -> Option<f64> {
        Some(0.25)
    }

    fn domain(&self) -> RangeInclusive<f64> {
        0.0..=1.0
    }
}
