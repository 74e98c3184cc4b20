//! f1(X) = ½ Σ weight·(X − value)² over the observed entries.

use std::sync::OnceLock;

use faer::Mat;

use super::{Evaluation, FactoredLoss, Factors, Observations, SOME};
use crate::Result;
use crate::linalg::{Buffer, Panel, Sparse, Threads, vector};

/// The weighted squared loss. Its factored gradient has one value for each observation.
pub struct SquaredLoss {
    observations: Observations,
    /// Only sweeps need the entries grouped the other way.
    by_short_index: OnceLock<Result<Sparse>>,
}

impl SquaredLoss {
    /// The loss on these observations.
    pub fn new(observations: Observations) -> Self {
        Self { observations, by_short_index: OnceLock::new() }
    }

    /// The observations.
    pub fn observations(&self) -> &Observations {
        &self.observations
    }

    /// f1 at a column-major matrix. The gradient is added to an array of zeros.
    pub fn evaluate_dense(&self, x: &[f64], mut gradient: Option<&mut [f64]>) -> f64 {
        let (sparse, rows) = (self.observations.sparse(), self.shape().0);
        let (line_stride, place_stride) = if self.observations.is_tall() { (1, rows) } else { (rows, 1) };
        let line = |j: usize| {
            let entry = |k: usize| {
                let at = j * line_stride + sparse.places[k] as usize * place_stride;
                let error = x[at] - sparse.values[k];
                if let Some(gradient) = gradient.as_deref_mut() {
                    gradient[at] = sparse.weight(k) * error;
                }
                sparse.weight(k) * error * error
            };
            sparse.line(j).map(entry).sum::<f64>()
        };
        0.5 * (0..sparse.lines()).map(line).sum::<f64>()
    }
}

impl FactoredLoss for SquaredLoss {
    fn shape(&self) -> (usize, usize) {
        self.observations.shape()
    }

    fn upper_curvature(&self) -> f64 {
        Some(vector::largest(&self.observations.sparse().weights)).filter(|&most| most > 0.0).unwrap_or(1.0)
    }

    fn gradient_length(&self) -> usize {
        self.observations.count()
    }

    fn evaluate(&self, threads: &Threads, x: &Factors) -> Evaluation {
        let (gradient, sum) = self.observations.sparse().errors(threads, &x.short.scaled(&x.s), &x.long);
        Evaluation { value: 0.5 * sum, gradient }
    }

    fn gradient_at_blend(&self, threads: &Threads, terms: [(f64, &Factors, &Evaluation); 2]) -> Buffer {
        vector::combine_on(threads, terms.map(|(alpha, _, at)| (alpha, &*at.gradient)))
    }

    fn compare(&self, threads: &Threads, at_w: &[f64], at_y: &[f64]) -> Option<(f64, f64)> {
        let Sparse { values, weights, .. } = self.observations.sparse();
        let [bend, alignment] = vector::sum_over_runs(threads, values.len(), |run| {
            let (at_w, at_y) = (&at_w[run.clone()], &at_y[run.clone()]);
            let observed = vector::dot(at_w, &values[run.clone()]);
            let Some(weights) = weights.get(run) else {
                return [vector::sum_pairs(at_w, at_y, |w, y| (w - y) * (w - y)), observed + vector::dot(at_w, at_y)];
            };
            let entries = at_w.iter().zip(at_y).zip(weights).filter(|(_, weight)| **weight > 0.0);
            entries.fold([0.0, observed], |[bend, alignment], ((w, y), weight)| {
                [bend + (w - y) * ((w - y) / weight), alignment + w * (y / weight)]
            })
        });
        Some((bend, alignment))
    }

    fn times(&self, threads: &Threads, gradient: &[f64], long: &Panel) -> Panel {
        self.observations.sparse().scatter(threads, gradient, long)
    }

    fn transposed_times(&self, threads: &Threads, gradient: &[f64], short: &Panel) -> Panel {
        self.observations.sparse().gather(threads, gradient, short)
    }

    fn transposed_times_some(&self, gradient: &[f64], short: &Panel) -> Panel {
        let sparse = self.observations.sparse();
        sparse.gather_some(gradient, short, sparse.balanced(SOME, 1).swap_remove(0))
    }

    fn gram_times(&self, threads: &Threads, gradient: &[f64], x: &[f64]) -> Vec<f64> {
        self.observations.sparse().gram_times(threads, gradient, x)
    }

    fn gram_times_panel(&self, threads: &Threads, gradient: &[f64], short: &Panel) -> Panel {
        self.observations.sparse().gram_times_panel(threads, gradient, short)
    }

    fn dense_gradient(&self, gradient: &[f64]) -> Mat<f64> {
        let sparse = self.observations.sparse();
        let mut dense = Mat::zeros(sparse.extent, sparse.lines());
        sparse.entries().zip(gradient).for_each(|((line, place, ..), &value)| dense[(place, line)] = value);
        dense
    }

    fn least_squares(&self) -> Result<Option<[&Sparse; 2]>> {
        let sparse = self.observations.sparse();
        let transposed = self.by_short_index.get_or_init(|| sparse.transposed()).as_ref().map_err(Clone::clone)?;
        Ok(Some([sparse, transposed]))
    }
}
