//! A point remembered by its gradient alone. That serves the squared loss, whose gradient is linear in X.

use std::sync::Arc;

use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::observed::Observed;
use crate::loss::interface::{Comparison, Evaluation};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The weighted squared loss.
pub struct OwnGradient<'a>(pub &'a Observed);

impl<'a> OwnGradient<'a> {
    /// The evaluation at these predictions, whose array becomes the gradient.
    pub(crate) fn at_predictions(&self, threads: &Threads, mut predictions: Buffer) -> Evaluation<'a> {
        let Sparse { values, weights, .. } = self.0.entries();
        let [sum] = vector::fill_runs(threads, &mut predictions, |run, gradient| {
            vector::add_scaled(gradient, -1.0, &values[run.clone()]);
            let weights = weights.get(run);
            gradient.iter_mut().zip(weights.unwrap_or_default()).for_each(|(misfit, weight)| *misfit *= weight);
            [unweighted_product(gradient, gradient, weights)]
        });
        self.evaluation(0.5 * sum, predictions)
    }

    fn evaluation(&self, value: f64, gradient: Buffer) -> Evaluation<'a> {
        let gradient = Arc::new(gradient);
        Evaluation { memo: vec![gradient.clone()], ..Evaluation::boxed(value, self.0.gradient(gradient)) }
    }

    /// The evaluation at X, in one pass.
    pub fn at(&self, threads: &Threads, x: &Spectral) -> Evaluation<'a> {
        let (short, long) = self.0.short_and_long(threads, x);
        let (gradient, sum) = self.0.entries().errors(threads, &short, &long);
        self.evaluation(0.5 * sum, gradient)
    }

    /// The evaluation at Y + β(Y − Y_prev).
    pub fn extrapolate(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Evaluation<'a> {
        let weights = &self.0.entries().weights;
        let (y, previous): (&[f64], &[f64]) = (&y.memo[0], &previous.memo[0]);
        let mut gradient = Buffer::dirty(y.len());
        let [sum] = vector::fill_runs(threads, &mut gradient, |run, gradient| {
            for ((gradient, y), previous) in gradient.iter_mut().zip(&y[run.clone()]).zip(&previous[run.clone()]) {
                *gradient = (1.0 + beta) * y - beta * previous;
            }
            [unweighted_product(gradient, gradient, weights.get(run))]
        });
        self.evaluation(0.5 * sum, gradient)
    }

    /// What f1 does from W to Y.
    pub fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let Sparse { values, weights, .. } = self.0.entries();
        let (at_w, at_y): (&[f64], &[f64]) = (&w.memo[0], &y.memo[0]);
        let [bend, alignment] = vector::sum_over_runs(threads, values.len(), |run| {
            let at_w = &at_w[run.clone()];
            let at_y = &at_y[run.clone()];
            let change = &mut [0.0; vector::RUN][..run.len()];
            change.iter_mut().zip(at_w.iter().zip(at_y)).for_each(|(change, (w, y))| *change = w - y);
            let observed = vector::dot(at_w, &values[run.clone()]);
            let weights = weights.get(run);
            [unweighted_product(change, change, weights), observed + unweighted_product(at_w, at_y, weights)]
        });
        Comparison::Partial { bend, alignment }
    }
}

/// Σ a·b/weight over the entries that have a weight. Without weights, each is 1.
pub(crate) fn unweighted_product(a: &[f64], b: &[f64], weights: Option<&[f64]>) -> f64 {
    let Some(weights) = weights else { return vector::dot(a, b) };
    a.iter().zip(b).zip(weights).filter(|(_, weight)| **weight > 0.0).map(|((a, b), weight)| a * (b / weight)).sum()
}
