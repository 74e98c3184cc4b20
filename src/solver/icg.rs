//! The default variant of IA-ICG and DA-ICG.
//!
//! W. Kong and R. D. C. Monteiro, Accelerated inexact composite gradient methods for nonconvex spectral
//! optimization problems, arXiv:2007.11772.
//!
//! It keeps the paper's subproblem and its one decomposition a step, but starts the inner solve from σ(Y). By
//! Mirsky's inequality that start is already as good as Y, so a step from W = Y gives
//! φ(Y₊) ≤ φ(Y) − ½(1/t − M₁)‖Y₊ − Y‖² whether or not f2 is convex, and no ξ is needed.

use std::rc::Rc;

use super::{Method, Run};
use crate::linalg::vector;
use crate::options::Solver;
use crate::penalty::{Descent, Momentum};
use crate::space::{Space, Step, Summary};
use crate::{Error, Outcome, Result};

/// t·M₁ is kept below this.
const MARGIN: f64 = 0.99;
/// Halvings of t in one step after which no step exists, as when a gradient is wrong.
const MOST_HALVINGS: u32 = 60;

/// IA-ICG steps from W = Y; DA-ICG from W = Y + β(Y − Y_prev).
pub struct Icg<S: Space> {
    accelerated: bool,
    /// The step that the known or estimated M₁ allows.
    safe: f64,
    t: f64,
    y: Rc<S::Point>,
    previous: Option<Rc<S::Point>>,
    momentum: Momentum,
    descent: Descent,
    last_length: f64,
}

impl<S: Space> Icg<S> {
    /// The method that the options name, from `start`, given M₁ or an estimate of it.
    pub fn new(run: &Run<'_>, start: Rc<S::Point>, upper_curvature: f64) -> Self {
        let safe = MARGIN / upper_curvature;
        let (momentum, descent) = Default::default();
        let accelerated = run.options.solver != Solver::IaIcg;
        Self { accelerated, safe, t: safe, y: start, previous: None, momentum, descent, last_length: 0.0 }
    }

    fn summary(&self) -> &Summary {
        (*self.y).as_ref()
    }

    /// One inexact composite gradient step from `w`, with t shortened until f1's curvature allows it.
    fn advance(&mut self, space: &mut S, run: &Run<'_>, w: S::Anchor) -> Result<Step<S::Point>> {
        for halvings in 0.. {
            let (t, y, descent) = (self.t, (*self.y).as_ref(), &mut self.descent);
            let step = space.step(&w, t, &mut |g, c| descent.solve(g, c, t, &y.spectrum, self.last_length));
            run.context.count(|counts| counts.inner_iterations += std::mem::take(&mut descent.iterations));
            let curvature = match step {
                Ok(step) if step.curvature.is_none_or(|curvature| t * curvature <= 0.5 * (1.0 + MARGIN)) => {
                    drop(w);
                    self.lengthen(&step);
                    return Ok(Step { point: space.polish(step.point)?, ..step });
                }
                _ if halvings == MOST_HALVINGS => return Err(step.err().unwrap_or(Error::Halt(Outcome::Stalled))),
                Ok(step) => step.curvature.unwrap_or(0.0),
                Err(Error::Overflow(_)) => 10.0 / t,
                Err(error) => return Err(error),
            };
            self.shorten(curvature);
        }
        unreachable!("the loop ends at MOST_HALVINGS")
    }

    fn shorten(&mut self, curvature: f64) {
        let shorter = (0.5 * self.t).min(MARGIN / curvature).max(1e-3 * self.t);
        self.t = if self.t > self.safe { shorter.max(self.safe) } else { shorter };
    }

    /// Lets t grow while f1 is flat along the steps, short of where t∇f1 would swamp the iterate in rounding.
    fn lengthen(&mut self, step: &Step<S::Point>) {
        let summary: &Summary = (*step.point).as_ref();
        let room = self.t * summary.gradient_norm < 1e3 * vector::norm(&summary.spectrum);
        match step.curvature.map(|curvature| self.t * curvature) {
            // Nothing would show that a long step has become unstable.
            None => self.t = self.t.min(self.safe),
            Some(_) if !room => {}
            Some(used) if used < 0.5 => self.t *= if used < 0.01 { 2.0 } else { 1.2 },
            _ => {}
        }
    }

    fn accept(&mut self, step: Step<S::Point>) -> Rc<S::Point> {
        let previous = std::mem::replace(&mut self.y, step.point);
        (self.previous, self.last_length) = (self.accelerated.then_some(previous), step.length);
        self.y.clone()
    }
}

impl<S: Space> Method<S> for Icg<S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Rc<S::Point>> {
        let objective = |step: &Step<S::Point>| (*step.point).as_ref().objective;
        let Summary { objective: current, noise, .. } = *self.summary();
        let beta = if self.accelerated { self.momentum.advance() } else { 0.0 };
        if let Some(previous) = self.previous.take().filter(|_| beta > 0.0) {
            match space.anchor(&self.y, Some((beta, previous))).and_then(|w| self.advance(space, run, w)) {
                Ok(step) if objective(&step) <= current + noise - 1e-4 * step.length.powi(2) / self.t => {
                    // Once rounding hides φ, a growing step is the only sign that the momentum overshoots.
                    if objective(&step) > current - noise && step.length > self.last_length {
                        self.momentum = Momentum::default();
                    }
                    return Ok(self.accept(step));
                }
                Ok(_) | Err(Error::Overflow(_)) => {
                    self.momentum = Momentum::default();
                    self.momentum.advance();
                }
                Err(error) => return Err(error),
            }
        }
        // A callback's h often leaves out the indicator of its domain, which the start may lie outside.
        let unvouched = run.context.counts.get().iterations == 0 && space.regulariser().h.is_some();
        // Terms of the size of M₁‖X‖² may cancel inside f1.
        let slack = noise + 8.0 * f64::EPSILON * vector::norm(&self.summary().spectrum).powi(2) / self.safe;
        for _ in 0..MOST_HALVINGS {
            let w = space.anchor(&self.y, None)?;
            let step = self.advance(space, run, w)?;
            if unvouched || objective(&step) <= current + slack {
                return Ok(self.accept(step));
            }
            self.t *= 0.25;
            run.check_limits()?;
        }
        Err(Error::Halt(Outcome::Stalled))
    }

    fn stepsize(&self) -> f64 {
        self.t
    }
}
