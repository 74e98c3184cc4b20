//! The default variant of IA-ICG and DA-ICG.
//!
//! W. Kong and R. D. C. Monteiro, Accelerated inexact composite gradient methods for nonconvex spectral
//! optimization problems, arXiv:2007.11772.
//!
//! It keeps the paper's subproblem and its one decomposition a step, but starts the inner solve from σ(Y). By
//! Mirsky's inequality that start is already as good as Y, so a step from W = Y gives
//! φ(Y₊) ≤ φ(Y) − ½(1/t − M₁)‖Y₊ − Y‖² whether or not f2 is convex, and no ξ is needed.

use std::ops::ControlFlow;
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
use crate::solver::stepsize::Stepsize;
use crate::space::interface::{Refinement, Space};
use crate::space::probe::UpperCurvature;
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

/// A measured curvature tells nothing once its error is this share of 1/t.
const CLEAR_CURVATURE: f64 = 0.1;
/// Noise can account for a failed step that promised a fall of less than this many rounding errors of single precision.
const WITHIN_NOISE: f64 = 100.0 * f32::EPSILON as f64 / f64::EPSILON;

/// IA-ICG steps from W = Y; DA-ICG from W = Y + β(Y − Y_prev).
pub struct Icg<S: Space> {
    accelerated: bool,
    /// The solver of the vector subproblem.
    inner: Descent,
    state: State<S::Point>,
    /// The t of a first step that is only to give the start a certificate.
    confirming: Option<f64>,
}

/// All that one iteration leaves to the next.
struct State<P> {
    /// Y.
    y: Rc<P>,
    /// Y_prev, while there is momentum.
    previous: Option<Rc<P>>,
    /// The sequence of β.
    momentum: Momentum,
    /// t.
    stepsize: Stepsize,
    /// The step that gave Y.
    last: Option<LastStep>,
    /// The error in φ that an inexact prox has been seen to cause.
    prox_error: f64,
}

#[derive(Clone, Copy)]
struct LastStep {
    length: f64,
    /// The curvature of f1 along it.
    curvature: Option<f64>,
    /// How far φ fell, unless it was the first step: the fall from the start says nothing of the rate.
    fall: Option<f64>,
}

/// Y₊, refined, and the step that led to it.
struct Candidate<P> {
    refined: Refinement<P>,
    length: f64,
    curvature: Option<f64>,
}

impl<P: Iterate> State<P> {
    fn last_length(&self) -> f64 {
        self.last.map_or(0.0, |last| last.length)
    }

    /// φ(Y) − φ(Y₊).
    fn fall_to(&self, next: &Candidate<P>) -> f64 {
        self.y.summary().objective - next.refined.point.summary().objective
    }

    /// The error in φ(Y).
    fn noise(&self) -> f64 {
        self.y.summary().noise + self.prox_error
    }

    /// Makes Y₊ the iterate.
    fn accept(&mut self, next: Candidate<P>, accelerated: bool) -> Rc<P> {
        let fall = self.fall_to(&next);
        let Candidate { refined: Refinement { point, allows_momentum }, length, curvature } = next;
        let last_fall = self.last.and_then(|last| last.fall);
        let is_rapid = fall > point.summary().noise && last_fall.is_some_and(|last| fall < RAPID * last);
        if is_rapid {
            self.momentum = Momentum::default();
        }
        let previous = std::mem::replace(&mut self.y, point);
        self.previous = (accelerated && allows_momentum && !is_rapid).then_some(previous);
        self.last = Some(LastStep { length, curvature, fall: self.last.map(|_| fall) });
        self.y.clone()
    }
}

impl<S: Space> Method<S> for Icg<S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        if let Some(t) = self.confirming.take() {
            let own = self.state.stepsize;
            self.state.stepsize.t = t.min(own.t);
            let step = self.step(space, run);
            self.state.stepsize = own;
            return step;
        }
        let beta = self.state.momentum.advance();
        if let Some(previous) = self.state.previous.take().filter(|_| beta > 0.0)
            && let Some(next) = self.step_with_momentum(space, run, beta, previous)?
        {
            return Ok(Continue(self.state.accept(next, self.accelerated)));
        }
        Ok(self.plain_step(space, run)?.map_continue(|next| self.state.accept(next, self.accelerated)))
    }

    fn stepsize(&self) -> f64 {
        self.state.stepsize.t
    }

    fn curvature(&self) -> Option<f64> {
        let of_f1 = self.state.last.and_then(|last| last.curvature).unwrap_or(0.0);
        let sum = of_f1.max(0.0) + self.inner.upper_curvature();
        (sum > 0.0).then_some(sum)
    }
}

impl<S: Space> Icg<S> {
    /// The method that the options name, from `start`, given M₁ or an estimate of it.
    pub fn new(run: &Run<'_>, start: Rc<S::Point>, upper_curvature: UpperCurvature) -> Self {
        let state = State {
            y: start,
            previous: None,
            momentum: Momentum::default(),
            stepsize: Stepsize::new(upper_curvature),
            last: None,
            prox_error: 0.0,
        };
        Self { accelerated: run.options.solver != Solver::IaIcg, inner: Descent::default(), state, confirming: None }
    }

    /// The same, with a first t that an earlier solve of a similar problem ended at.
    pub fn with_stepsize(mut self, t: f64) -> Self {
        self.state.stepsize.t = t;
        self
    }

    /// The same, from a start that is thought to be the answer. The first step has this t, and hardly moves.
    pub fn confirming(self, t: f64) -> Self {
        Self { confirming: Some(t), ..self }
    }

    /// One inexact composite gradient step from `w`, refined. `None` if no t is short enough for f1's curvature.
    fn advance(&mut self, space: &mut S, run: &Run<'_>, w: S::Anchor) -> Result<Option<Candidate<S::Point>>> {
        let last_length = self.state.last_length();
        let State { y, stepsize, .. } = &mut self.state;
        for shortenings in 0..=MOST_SHORTENINGS {
            let t = stepsize.t;
            let step = space.step(&w, t, &mut |g, c| self.inner.solve(g, c, t, &y.summary().spectrum, last_length));
            run.context.count(|counts| counts.inner_iterations += std::mem::take(&mut self.inner.iterations));
            let step = match step {
                Err(error) if space.regulariser().is_outside_domain(&error) && shortenings < MOST_SHORTENINGS => {
                    stepsize.shorten(None);
                    continue;
                }
                step => step?,
            };
            if stepsize.is_surprised_by(step.curvature) {
                suspect_noise(space, run, y, step.length.powi(2) / t)?;
            }
            // A curvature that comes from two values has their noise, over the square of the step.
            let error = 4.0 * run.context.known_noise().value / step.length.powi(2);
            let least_curvature =
                step.curvature.map(|curvature| if error > 0.0 { curvature - error } else { curvature });
            if !stepsize.suits(least_curvature) {
                stepsize.shorten(least_curvature);
                continue;
            }
            // The refinement needs the memory.
            drop(w);
            let is_clear = error.is_nan() || t * error <= CLEAR_CURVATURE;
            if is_clear {
                stepsize.adapt(step.curvature, step.point.summary());
            } else {
                stepsize.keep_safe();
            }
            let length = step.length;
            let curvature = step.curvature.filter(|_| is_clear);
            let size = vector::norm(&step.point.summary().spectrum);
            let refined = space.refine(step, t, &|| run.poll())?;
            let reached = refined.point.summary();
            stepsize.keep_up((vector::norm(&reached.spectrum) - size).abs(), reached);
            return Ok(Some(Candidate { refined, length, curvature }));
        }
        Ok(None)
    }

    /// A step from W = Y + β(Y − Y_prev), if it lowers φ enough.
    fn step_with_momentum(
        &mut self,
        space: &mut S,
        run: &Run<'_>,
        beta: f64,
        previous: Rc<S::Point>,
    ) -> Result<Option<Candidate<S::Point>>> {
        let stepsize = self.state.stepsize;
        let w = space.extrapolate(&self.state.y, beta, previous);
        let next = w.and_then(|w| w.map_or(Ok(None), |w| self.advance(space, run, w)));
        let next = space.regulariser().if_defined(next)?.flatten();
        let state = &mut self.state;
        if next.is_none() {
            // W lies beyond the edge of a domain, or too near it, which says nothing of the steps from Y.
            state.stepsize = stepsize;
        }
        let falls_enough = |next: &Candidate<S::Point>| {
            state.fall_to(next) + state.noise() >= SUFFICIENT_FALL * next.length.powi(2) / state.stepsize.t
        };
        let Some(next) = next.filter(falls_enough) else {
            // The step from Y that follows is the first of a new sequence.
            state.momentum = Momentum::default();
            state.momentum.advance();
            return Ok(None);
        };
        // Once rounding hides φ, a growing step is the only sign that the momentum overshoots.
        if state.fall_to(&next) < state.noise() && next.length > state.last_length() {
            state.momentum = Momentum::default();
        }
        Ok(Some(next))
    }

    /// A step from W = Y, shortened until it does not raise φ.
    fn plain_step(&mut self, space: &mut S, run: &Run<'_>) -> Result<ControlFlow<Outcome, Candidate<S::Point>>> {
        let summary = self.state.y.summary();
        let has_own_h = space.regulariser().h.is_some();
        // A callback's h often leaves out the indicator of its domain, which the start may lie outside.
        let unvouched = has_own_h && run.context.counts.get().iterations == 0;
        let size = vector::norm(&summary.spectrum);
        // Terms of the size of M₁‖X‖² may cancel inside f1.
        let cancelled = 8.0 * f64::EPSILON * size * size / self.state.stepsize.safe;
        let inexactness = if has_own_h { PROX_ACCURACY * summary.gradient_norm * size } else { 0.0 };
        let highest = if unvouched { f64::INFINITY } else { summary.objective + summary.noise + cancelled };
        for _ in 0..MOST_SHORTENINGS {
            let w = space.anchor(&self.state.y)?;
            let Some(next) = self.advance(space, run, w)? else { break };
            let rise = next.refined.point.summary().objective - highest;
            if rise > inexactness {
                suspect_noise(space, run, &self.state.y, rise)?;
            }
            if rise <= inexactness + run.context.known_noise().value {
                self.state.prox_error = self.state.prox_error.max(rise).min(inexactness);
                return Ok(Continue(next));
            }
            self.state.stepsize.retreat();
            if let Some(outcome) = run.limit_reached() {
                return Ok(Break(outcome));
            }
        }
        Ok(Break(Outcome::Stalled))
    }
}

/// After a step that failed by this change in φ: measures the noise of a callback, if that could be the cause.
fn suspect_noise<S: Space>(space: &S, run: &Run<'_>, y: &S::Point, change: f64) -> Result<()> {
    if run.has_callbacks() && run.context.noise.get().is_none() && change <= WITHIN_NOISE * y.summary().noise {
        run.context.noise.set(Some(space.regulariser().if_defined(space.noise(y))?.unwrap_or_default()));
    }
    Ok(())
}
