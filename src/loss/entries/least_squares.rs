//! f1(X) = ½ Σ weight·(X − value)² over the observed entries.
//!
//! It is the entrywise `squared` loss with a shortcut: its gradient is linear in X, so that is all it keeps of a point.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::entrywise::Entrywise;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::sweep::Sweep;
use crate::loss::interface::{Comparison, Evaluation, Expander, Expansion, FactorProblem, Loss, Measured, Sweeper};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The weighted squared loss.
pub struct LeastSquares<'a>(pub &'a Observed);

impl<'a> LeastSquares<'a> {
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
}

/// Σ a·b/weight over the entries that have a weight. Without weights, each is 1.
pub(crate) fn unweighted_product(a: &[f64], b: &[f64], weights: Option<&[f64]>) -> f64 {
    let Some(weights) = weights else { return vector::dot(a, b) };
    a.iter().zip(b).zip(weights).filter(|(_, weight)| **weight > 0.0).map(|((a, b), weight)| a * (b / weight)).sum()
}

impl Loss for LeastSquares<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let (short, long) = self.0.short_and_long(threads, x);
        let (gradient, sum) = self.0.entries().errors(threads, &short, &long);
        Ok(self.evaluation(0.5 * sum, gradient))
    }

    fn evaluate_dense(&self, _: &Threads, _: &Geometry, x: &[f64], mut gradient: Option<&mut [f64]>) -> Result<f64> {
        let entries = self.0.entries();
        let mut terms = Buffer::dirty(entries.count());
        self.0.for_each_position(|k, position, sign| {
            let error = sign * x[position] - entries.values[k];
            if let Some(gradient) = gradient.as_deref_mut() {
                gradient[position] = sign * entries.weight(k) * error;
            }
            terms[k] = entries.weight(k) * error * error;
        });
        Ok(0.5 * vector::sum(&terms))
    }

    fn upper_curvature(&self) -> Option<f64> {
        Some(self.0.heaviest_weight())
    }

    fn evaluation_size(&self) -> usize {
        self.0.entries().count()
    }

    fn measured<'s>(&self) -> Option<&(dyn Measured + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        Some(self)
    }

    fn expander(&self) -> Option<&dyn Expander> {
        (self.0.field() == Field::Real).then_some(self)
    }
}

impl Measured for LeastSquares<'_> {
    fn extrapolate<'s>(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let weights = &self.0.entries().weights;
        let (y, previous): (&[f64], &[f64]) = (&y.memo[0], &previous.memo[0]);
        let mut gradient = Buffer::dirty(y.len());
        let [sum] = vector::fill_runs(threads, &mut gradient, |run, gradient| {
            for ((gradient, y), previous) in gradient.iter_mut().zip(&y[run.clone()]).zip(&previous[run.clone()]) {
                *gradient = (1.0 + beta) * y - beta * previous;
            }
            [unweighted_product(gradient, gradient, weights.get(run))]
        });
        Ok(self.evaluation(0.5 * sum, gradient))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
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

impl Sweeper for LeastSquares<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        Ok(Sweep::new(self.0, EntryFunction::SQUARED).run(threads, problem)?.0)
    }
}

impl Expander for LeastSquares<'_> {
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>> {
        Entrywise { observed: self.0, function: EntryFunction::SQUARED }.expanded(threads, problem)
    }
}
