//! The fit of one row with everything else held fixed: a small ridge regression under the model's loss.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Col, Mat, Side};

use crate::error::{Error, Result};
use crate::loss::pointwise::table::BuiltInLoss;
use crate::model::rules::{LEAST_RIDGE, MOST_ROUNDS};
use crate::model::statistics::ROUNDING;

/// One entry of the row, in standard units.
pub(crate) struct Target {
    /// The part of the prediction that is fixed.
    pub offset: f64,
    pub value: f64,
    pub weight: f64,
}

/// Minimise Σ weight·loss(offset + design·z, value) + ½·zᵀ·ridge·z.
pub(crate) struct RowProblem<'a> {
    /// One row for each target.
    pub design: Mat<f64>,
    pub targets: Vec<Target>,
    pub ridge: &'a Mat<f64>,
    pub loss: BuiltInLoss,
}

impl RowProblem<'_> {
    /// The minimiser, by iteratively reweighted least squares.
    pub fn solve(&self) -> Result<Col<f64>> {
        let mut z = Col::zeros(self.design.ncols());
        let at_zero = self.objective(&z);
        if !at_zero.is_finite() {
            return Err(too_large());
        }
        if z.nrows() == 0 || self.targets.is_empty() {
            return Ok(z);
        }
        let mut objective = at_zero;
        let mut factored: Option<(Vec<f64>, Llt<f64>)> = None;
        for _ in 0..MOST_ROUNDS {
            let (gradient, weights) = self.linearised(&z);
            let hessian = match factored.take() {
                Some((earlier, hessian)) if earlier == weights => hessian,
                _ => self.hessian(&weights)?,
            };
            let step = hessian.solve(&gradient);
            let promised = gradient.transpose() * &step;
            factored = Some((weights, hessian));
            let Some(lower) = self.descend(&z, step, objective) else { break };
            (z, objective) = lower;
            if promised <= ROUNDING * at_zero {
                break;
            }
        }
        Ok(z)
    }

    /// The first of the step and its halves that does not raise the objective.
    fn descend(&self, z: &Col<f64>, mut step: Col<f64>, objective: f64) -> Option<(Col<f64>, f64)> {
        for _ in 0..f32::MANTISSA_DIGITS {
            let next = z - &step;
            let value = self.objective(&next);
            if value <= objective {
                return Some((next, value));
            }
            step *= 0.5;
        }
        None
    }

    fn objective(&self, z: &Col<f64>) -> f64 {
        let fitted = &self.design * z;
        let deviance = |(t, fitted): (&Target, &f64)| t.weight * self.loss.deviance(t.offset + fitted, t.value);
        0.5 * (self.targets.iter().zip(fitted.iter()).map(deviance).sum::<f64>() + z.transpose() * (self.ridge * z))
    }

    /// The gradient, and each entry's working weight.
    fn linearised(&self, z: &Col<f64>) -> (Col<f64>, Vec<f64>) {
        let mut slopes = &self.design * z;
        let mut weights = Vec::with_capacity(self.targets.len());
        for (target, fitted) in self.targets.iter().zip(slopes.iter_mut()) {
            let (slope, weight) = self.loss.linearised(target.offset + *fitted, target.value);
            *fitted = target.weight * slope;
            weights.push(target.weight * weight);
        }
        (self.design.transpose() * slopes + self.ridge * z, weights)
    }

    fn hessian(&self, weights: &[f64]) -> Result<Llt<f64>> {
        let weighted = Mat::from_fn(weights.len(), self.design.ncols(), |i, k| weights[i] * self.design[(i, k)]);
        let mut hessian = self.design.transpose() * weighted + self.ridge;
        for entry in hessian.diagonal_mut().column_vector_mut().iter_mut() {
            // Nothing depends on an unknown whose entry is zero, so any value leaves it at zero.
            *entry = if *entry == 0.0 { 1.0 } else { *entry * (1.0 + LEAST_RIDGE) };
        }
        hessian.llt(Side::Lower).map_err(|_| too_large())
    }
}

fn too_large() -> Error {
    Error::Overflow("the fit of a new row overflowed; give its values in the units of the training data".into())
}
