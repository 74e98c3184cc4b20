//! L-BFGS on a factor L of X = LL*, in the units of the illumination. A step costs one product with A and one with A*.
//!
//! A is linear, so the image of a direction gives AL at every length of the step. That length is therefore chosen
//! without a further product.

use faer::{Mat, MatRef, c64};

use crate::error::Result;
use crate::linalg::iterative::l_bfgs::{InverseHessian, Probe, Trial};
use crate::linalg::vector;
use crate::loss::phase::smoothed::{Divergence, SmoothedLoss};
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::statistics::ENOUGH;
use crate::runtime::buffer::Buffer;
use crate::solver::run::Run;

/// The steps that L-BFGS remembers.
const MEMORY: usize = 6;
/// A step is at least this multiple of the quasi-Newton step, since the slope is far from linear over a long one.
const SHORTEST: f64 = 0.1;
/// And at most this one.
const LONGEST: f64 = 4.0;
/// This many steps cost about as much as an iteration of ICG, and are reported as one.
const STEPS_PER_ITERATION: usize = 10;

/// f1(LL*), plus a ridge on every column of L but the first.
#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub loss: SmoothedLoss<'a>,
    pub illumination: &'a Illumination,
    /// The weight of half the squared length of those columns, in the units of the illumination.
    pub ridge: f64,
}

impl Objective<'_> {
    fn factor(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut factor = unknowns.to_vec();
        self.illumination.scale(&mut factor);
        factor
    }

    /// AL, or its change along a direction.
    fn image(&self, unknowns: &[f64]) -> Result<Mat<c64>> {
        let sensing = self.loss.sensing;
        let doubles = sensing.doubles();
        let factor = self.factor(unknowns);
        let columns = MatRef::from_column_major_slice(&factor, doubles, factor.len() / doubles);
        sensing.forward(&sensing.field.unpack(columns))
    }

    /// The value and the gradient at unknowns with this image.
    fn at(&self, run: &Run<'_>, unknowns: Buffer, image: &Mat<c64>) -> Result<Trial> {
        run.context.count(|counts| counts.evaluations += 1);
        let sensing = self.loss.sensing;
        let doubles = sensing.doubles();
        let (value, weighted) = self.loss.value_and_weighted(image);
        let back = sensing.field.pack(sensing.adjoint(weighted)?.as_ref());

        let mut gradient = Buffer::dirty(unknowns.len());
        gradient.chunks_mut(doubles).enumerate().for_each(|(j, column)| column.copy_from_slice(back.col_as_slice(j)));
        vector::scale(&mut gradient, 2.0);
        self.illumination.scale(&mut gradient);
        let others = &unknowns[doubles..];
        vector::add_scaled(&mut gradient[doubles..], self.ridge, others);
        let value = value + 0.5 * self.ridge * vector::dot(others, others);
        Ok(Trial { unknowns, value, gradient })
    }
}

/// One minimisation, which its owner takes forward an iteration at a time.
pub(super) struct Descent<'a> {
    run: &'a Run<'a>,
    objective: Objective<'a>,
    current: Trial,
    /// AL there.
    image: Mat<c64>,
    hessian: InverseHessian,
    steps: usize,
    /// The objective that progress reports give, if it is not this one.
    reported: Option<f64>,
}

impl<'a> Descent<'a> {
    /// Starts from these columns, one after another.
    pub fn new(run: &'a Run<'a>, objective: Objective<'a>, factor: &[f64]) -> Result<Self> {
        let mut unknowns = Buffer::copy_of(factor);
        objective.illumination.unscale(&mut unknowns);
        let image = objective.image(&unknowns)?;
        let current = objective.at(run, unknowns, &image)?;
        Ok(Self { run, objective, current, image, hessian: InverseHessian::new(MEMORY), steps: 0, reported: None })
    }

    /// The same, for a side problem whose own objective would mean nothing to the caller.
    pub fn reporting(self, objective: f64) -> Self {
        Self { reported: Some(objective), ..self }
    }

    pub fn factor(&self) -> Vec<f64> {
        self.objective.factor(&self.current.unknowns)
    }

    pub fn value(&self) -> f64 {
        self.current.value
    }

    /// At rank one, 2‖∇f1·u‖: a little above the tangent part of the residual, where the penalty is flat.
    pub fn residual(&self) -> f64 {
        let mut gradient = self.current.gradient.to_vec();
        self.objective.illumination.unscale(&mut gradient);
        vector::norm(&gradient) / vector::norm(&self.factor()).max(f64::MIN_POSITIVE)
    }

    /// Steps until `is_done`, for at most `steps` steps, and while the run's limits allow and steps can be found.
    pub fn run(&mut self, steps: usize, mut is_done: impl FnMut(&Self) -> bool) -> Result<()> {
        let last = self.steps + steps;
        while self.steps < last && self.run.limit_reached().is_none() && !is_done(self) && self.step()? {
            // The first step is reported at once, so that no short descent goes by without a chance to stop.
            if self.steps.is_multiple_of(STEPS_PER_ITERATION) {
                let rank = self.current.unknowns.len() / self.objective.illumination.units.len();
                self.run.record_sweep(self.reported.unwrap_or(self.value()), self.residual(), rank);
            }
            self.steps += 1;
        }
        Ok(())
    }

    /// False if no step lowers the objective.
    fn step(&mut self) -> Result<bool> {
        let loss = &self.objective.loss;
        let noise = loss.rounding(self.current.value);
        let mut direction = self.hessian.direction(&self.current.gradient);
        if self.steps == 0 {
            // The units give the amplitude loss a curvature of about 1.
            vector::scale(&mut direction, Divergence::Amplitude.curvature() / loss.divergence.curvature());
        }
        let change = self.objective.image(&direction)?;
        let length = self.best_length(&direction, &change);
        vector::scale(&mut direction, length);
        let mut image = moved(&self.image, length, change);

        let mut trials = 0;
        let evaluate = |unknowns: Buffer| {
            trials += 1;
            if trials > ENOUGH || self.run.context.must_end() {
                return Ok(Probe::Refused);
            }
            // The first trial is the whole step, whose image is known.
            if trials > 1 {
                image = self.objective.image(&unknowns)?;
            }
            self.objective.at(self.run, unknowns, &image).map(Probe::Defined)
        };
        let Some(lower) = self.hessian.line_search(&self.current, direction, noise, evaluate)? else {
            return Ok(false);
        };
        self.current = lower;
        self.image = image;
        Ok(true)
    }

    /// The multiple of a direction at which the slope would vanish if it were linear. `change` is its image.
    fn best_length(&self, direction: &[f64], change: &Mat<c64>) -> f64 {
        let Objective { loss, ridge, .. } = self.objective;
        let first_slope = vector::dot(direction, &self.current.gradient);
        let others = loss.sensing.doubles()..;
        let step = &direction[others.clone()];
        let of_ridge = ridge * (vector::dot(&self.current.unknowns[others], step) + vector::dot(step, step));
        let last_slope = loss.slope_after(&self.image, change) + of_ridge;
        if last_slope <= first_slope {
            return LONGEST;
        }
        let length = first_slope / (first_slope - last_slope);
        // An overflow at the step's end leaves no number, which also calls for a short step.
        if length > SHORTEST { length.min(LONGEST) } else { SHORTEST }
    }
}

/// image + length·change, in the place of the change.
fn moved(image: &Mat<c64>, length: f64, mut change: Mat<c64>) -> Mat<c64> {
    for j in 0..image.ncols() {
        let pairs = change.col_as_slice_mut(j).iter_mut().zip(image.col_as_slice(j));
        pairs.for_each(|(change, start)| *change = start + *change * length);
    }
    change
}
