//! The default variant of IA-ICG and DA-ICG.
//!
//! W. Kong and R. D. C. Monteiro, Accelerated inexact composite gradient methods for nonconvex spectral
//! optimization problems, arXiv:2007.11772.
//!
//! It keeps the paper's subproblem and its one decomposition a step, but starts the inner solve from σ(Y). By
//! Mirsky's inequality that start is already as good as Y, so a step from W = Y gives
//! φ(Y₊) ≤ φ(Y) − ½(1/t − M₁)‖Y₊ − Y‖² whether or not f2 is convex, and no ξ is needed.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::options::values::Solver;
use crate::outcome::Outcome;
use crate::penalty::descent::Descent;
use crate::penalty::momentum::Momentum;
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::solver::stepsize::{Stepsize, UpperCurvature};
use crate::space::interface::{Space, Step};
use crate::space::summary::Iterate;

/// Shortenings of t in one step after which no step exists, as when a gradient is wrong.
const MOST_SHORTENINGS: u32 = 60;
/// A step with momentum stands if φ falls by this share of ‖Y₊ − W‖²/t.
const SUFFICIENT_FALL: f64 = 1e-4;
/// While φ falls by less than this share of its last fall, steps are closing in so fast that momentum would overshoot.
const RAPID: f64 = 0.1;
/// A callback's prox may be off by this share of ‖X‖, as one by bisection is. No shorter step cures the rise in φ
/// that this causes, so it is let pass.
const PROX_ACCURACY: f64 = 1e-6;

/// IA-ICG steps from W = Y; DA-ICG from W = Y + β(Y − Y_prev).
pub struct Icg<S: Space> {
    accelerated: bool,
    stepsize: Stepsize,
    y: Rc<S::Point>,
    previous: Option<Rc<S::Point>>,
    momentum: Momentum,
    descent: Descent,
    last_length: f64,
    /// How far φ fell in the last step, unless that was the first: the fall from the start says nothing of the rate.
    last_fall: Option<f64>,
    has_stepped: bool,
    /// The curvature of f1 along the last step.
    last_curvature: Option<f64>,
    /// The error in φ that an inexact prox has been seen to cause.
    prox_error: f64,
}

impl<S: Space> Icg<S> {
    /// The method that the options name, from `start`, given M₁ or an estimate of it.
    pub fn new(run: &Run<'_>, start: Rc<S::Point>, upper_curvature: UpperCurvature) -> Self {
        Self {
            accelerated: run.options.solver != Solver::IaIcg,
            stepsize: Stepsize::new(upper_curvature),
            y: start,
            previous: None,
            momentum: Momentum::default(),
            descent: Descent::default(),
            last_length: 0.0,
            last_fall: None,
            has_stepped: false,
            last_curvature: None,
            prox_error: 0.0,
        }
    }

    /// The same, with a first t that an earlier solve of a similar problem ended at.
    pub fn with_stepsize(mut self, t: f64) -> Self {
        self.stepsize.t = t;
        self
    }

    /// One inexact composite gradient step from `w`, refined. `None` if no t is short enough for f1's curvature.
    fn advance(&mut self, space: &mut S, run: &Run<'_>, w: S::Anchor) -> Result<Option<Step<S::Point>>> {
        for shortenings in 0..=MOST_SHORTENINGS {
            let t = self.stepsize.t;
            let spectrum = &self.y.summary().spectrum;
            let step = space.step(&w, t, &mut |g, c| self.descent.solve(g, c, t, spectrum, self.last_length));
            run.context.count(|counts| counts.inner_iterations += std::mem::take(&mut self.descent.iterations));
            match step {
                Ok(step) if self.stepsize.suits(step.curvature) => {
                    // The refinement needs the memory.
                    drop(w);
                    self.stepsize.adapt(step.curvature, step.point.summary());
                    let Step { length, curvature, .. } = step;
                    return Ok(Some(Step { point: space.refine(step, t)?, length, curvature }));
                }
                Ok(step) => self.stepsize.shorten(step.curvature),
                Err(error) if space.regulariser().is_outside_domain(&error) && shortenings < MOST_SHORTENINGS => {
                    self.stepsize.shorten(None)
                }
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// A step from W = Y + β(Y − Y_prev), if there is momentum and the step lowers φ enough.
    fn step_with_momentum(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Step<S::Point>>> {
        let beta = if self.accelerated { self.momentum.advance() } else { 0.0 };
        let Some(previous) = self.previous.take().filter(|_| beta > 0.0) else { return Ok(None) };
        let stepsize = self.stepsize;
        let step = space.anchor(&self.y, Some((beta, previous))).and_then(|w| self.advance(space, run, w));
        let step = space.regulariser().if_defined(step)?.flatten();
        if step.is_none() {
            // W lies beyond the edge of a domain, or too near it, which says nothing of the steps from Y.
            self.stepsize = stepsize;
        }
        let objective = self.y.summary().objective;
        let noise = self.y.summary().noise + self.prox_error;
        let fall = |step: &Step<S::Point>| objective - step.point.summary().objective;
        let Some(step) =
            step.filter(|step| fall(step) + noise >= SUFFICIENT_FALL * step.length.powi(2) / self.stepsize.t)
        else {
            // The step from Y that follows is the first of a new sequence.
            self.momentum = Momentum::default();
            self.momentum.advance();
            return Ok(None);
        };
        // Once rounding hides φ, a growing step is the only sign that the momentum overshoots.
        if fall(&step) < noise && step.length > self.last_length {
            self.momentum = Momentum::default();
        }
        Ok(Some(step))
    }

    /// A step from W = Y, shortened until it does not raise φ.
    fn plain_step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        let summary = self.y.summary();
        // A callback's h often leaves out the indicator of its domain, which the start may lie outside.
        let unvouched = run.context.counts.get().iterations == 0 && space.regulariser().h.is_some();
        // Terms of the size of M₁‖X‖² may cancel inside f1.
        let cancelled = 8.0 * f64::EPSILON * vector::norm(&summary.spectrum).powi(2) / self.stepsize.safe;
        let size = summary.gradient_norm * vector::norm(&summary.spectrum);
        let inexactness = if space.regulariser().h.is_some() { PROX_ACCURACY * size } else { 0.0 };
        let highest = if unvouched { f64::INFINITY } else { summary.objective + summary.noise + cancelled };
        for _ in 0..MOST_SHORTENINGS {
            let w = space.anchor(&self.y, None)?;
            let Some(step) = self.advance(space, run, w)? else { break };
            let rise = step.point.summary().objective - highest;
            if rise <= inexactness {
                self.prox_error = self.prox_error.max(rise).min(inexactness);
                return Ok(Continue(self.accept(step)));
            }
            self.stepsize.retreat();
            if let Some(outcome) = run.limit_reached() {
                return Ok(Break(outcome));
            }
        }
        Ok(Break(Outcome::Stalled))
    }

    fn accept(&mut self, step: Step<S::Point>) -> Rc<S::Point> {
        let previous = std::mem::replace(&mut self.y, step.point);
        let fall = previous.summary().objective - self.y.summary().objective;
        let is_rapid = fall > self.y.summary().noise && self.last_fall.is_some_and(|last| fall < RAPID * last);
        if is_rapid {
            self.momentum = Momentum::default();
        }
        self.last_fall = std::mem::replace(&mut self.has_stepped, true).then_some(fall);
        self.previous = (self.accelerated && !is_rapid).then_some(previous);
        self.last_length = step.length;
        self.last_curvature = step.curvature;
        self.y.clone()
    }
}

impl<S: Space> Method<S> for Icg<S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        match self.step_with_momentum(space, run)? {
            Some(step) => Ok(Continue(self.accept(step))),
            None => self.plain_step(space, run),
        }
    }

    fn stepsize(&self) -> f64 {
        self.stepsize.t
    }

    fn curvature(&self) -> Option<f64> {
        let sum = self.last_curvature.unwrap_or(0.0).max(0.0) + self.descent.upper_curvature();
        (sum > 0.0).then_some(sum)
    }
}
