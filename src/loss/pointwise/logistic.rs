//! ℓ = log(1 + exp(prediction)) − value·prediction: the prediction is the log-odds of a 1.

use std::ops::RangeInclusive;

use crate::loss::pointwise::definition::{LEAST_MEAN, Pointwise, x_log_x};

/// Newton's step changes the log-odds by at most this.
const LONGEST_STEP: f64 = 4.0;

pub(crate) struct Logistic;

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

    fn working_weight(&self, prediction: f64, observed: f64, _threshold: f64) -> f64 {
        let chance = self.inverse_link(prediction);
        (chance * (1.0 - chance)).max((chance - observed).abs() / LONGEST_STEP)
    }

    fn least(&self, observed: f64) -> f64 {
        -x_log_x(observed) - x_log_x(1.0 - observed)
    }

    fn has_link(&self) -> bool {
        true
    }

    fn link(&self, mean: f64) -> f64 {
        let chance = mean.clamp(LEAST_MEAN, 1.0 - LEAST_MEAN);
        (chance / (1.0 - chance)).ln()
    }

    fn inverse_link(&self, prediction: f64) -> f64 {
        (1.0 + (-prediction).exp()).recip()
    }

    fn domain(&self) -> RangeInclusive<f64> {
        0.0..=1.0
    }
}
