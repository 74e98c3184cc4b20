//! The main loop: when a solve ends, and which iterate it returns. A method supplies only its step.

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::outcome::Outcome;
use crate::penalty::subgradient::Tail;
use crate::solver::method::Method;
use crate::solver::run::{Run, TableRow};
use crate::solver::solution::Solution;
use crate::solver::stopping::{StoppingTest, Tolerance};
use crate::space::interface::{Demand, Growth, Residual, Space, Verdict};
use crate::space::summary::{Iterate, Summary};

/// The fewest iterations without progress after which a solve has stalled.
const PATIENCE: u64 = 200;
/// A fall of the objective is progress if it is this many times its rounding error.
const CLEAR_FALL: f64 = 100.0;
/// A fall of the residual to this share of its least value so far is progress.
const SMALLER_RESIDUAL: f64 = 0.99;
/// Of two certified iterates the better has the lower objective or, within this share of it, the lower residual.
const TIE: f64 = 1e-3;
/// Beyond this, squares of an iterate's entries come close to overflow.
const RUNAWAY: f64 = 1e140;

pub(super) const ONLY_THE_PROOF: &str = "Only the proof is lacking: X is stationary at its rank, and no further component was found, but \
    the spectrum of the gradient crowds too near the threshold to rule one out in the steps or the time allowed. A larger \
    tol shortens the proof.";

/// When one solve may end.
#[derive(Debug, Clone, Copy)]
pub enum Goal {
    /// At a certified residual within this.
    Certified(Tolerance),
    /// For the stages of a continuation.
    Rough {
        /// An estimated residual of at most this is enough.
        tolerance: f64,
        /// So are this many iterations.
        steps: u64,
    },
    /// After one iteration, whose residual is not wanted.
    OneStep,
}

/// How one solve ended.
pub struct Finish<P> {
    /// Why.
    pub outcome: Outcome,
    /// The best certified iterate; for a rough goal, the last one.
    pub point: Rc<P>,
    /// Its residual, or infinity if it has none.
    pub residual: f64,
    /// What that rests on.
    pub tail: Option<Tail>,
    /// The absolute tolerance that the residual was held to.
    pub tolerance: f64,
    /// The method's last stepsize.
    pub stepsize: f64,
}

/// Runs a method from `start` until it meets the goal or something ends it.
pub fn drive<S: Space>(
    run: &Run<'_>,
    space: &mut S,
    mut method: Box<dyn Method<S> + '_>,
    start: Rc<S::Point>,
    goal: Goal,
) -> Result<Finish<S::Point>> {
    let test = match goal {
        Goal::Certified(tolerance) => StoppingTest::new(tolerance, start.summary()),
        Goal::Rough { .. } | Goal::OneStep => StoppingTest::new(Tolerance::Absolute(0.0), start.summary()),
    };
    let mut driver = Driver { run, space, goal, test, last: start, last_is_certified: false, best: None };
    let (Continue(outcome) | Break(outcome)) = run.unless_ended(driver.iterate(&mut *method))?;
    if outcome == Outcome::Stopped {
        run.require_sound_watchers()?;
    }
    let stepsize = method.stepsize();
    // The certificate needs the memory that the method holds.
    drop(method);
    driver.finish(outcome, stepsize)
}

/// The result of the whole call.
pub fn conclude<S: Space>(run: &Run<'_>, space: &S, finish: Finish<S::Point>) -> Solution {
    let summary = finish.point.summary();
    let objective = summary.objective;
    let rank = summary.rank();
    let solution =
        run.solution(finish.outcome, space.export(finish.point, finish.tail), finish.residual, finish.tolerance);
    Solution { objective, rank, stepsize: finish.stepsize, ..solution }
}

struct Driver<'a, S: Space> {
    run: &'a Run<'a>,
    space: &'a mut S,
    goal: Goal,
    test: StoppingTest,
    last: Rc<S::Point>,
    last_is_certified: bool,
    best: Option<Certified<S::Point>>,
}

/// An iterate with its certified residual.
struct Certified<P> {
    point: Rc<P>,
    residual: f64,
    tail: Option<Tail>,
}

impl<S: Space> Driver<'_, S> {
    fn iterate(&mut self, method: &mut dyn Method<S>) -> Result<Outcome> {
        let mut progress = Progress::default();
        let mut step = 0;
        loop {
            if let Some(outcome) = self.run.limit_reached() {
                return Ok(outcome);
            }
            self.last = match method.step(self.space, self.run)? {
                Continue(point) => point,
                Break(outcome) => return Ok(outcome),
            };
            self.last_is_certified = false;
            self.run.context.count(|counts| counts.iterations += 1);
            step += 1;
            let sensitivity = self.space.sensitivity(&self.last).unwrap_or(f64::INFINITY);
            self.test.observe(
                step,
                self.last.summary(),
                method.curvature().map(|curvature| curvature.min(sensitivity)),
            );

            let residual = match self.judge(step)? {
                Continue(residual) => residual,
                Break(outcome) => return Ok(outcome),
            };
            let summary = self.last.summary();
            if has_run_away(summary) {
                return Ok(Outcome::Diverged);
            }
            if progress.has_stalled(step, summary, residual) {
                return Ok(Outcome::Stalled);
            }
        }
    }

    /// Records the last iterate. Breaks if the solve ends there, and otherwise gives an estimate of its residual.
    fn judge(&mut self, step: u64) -> Result<ControlFlow<Outcome, f64>> {
        let (met, estimate) = match self.goal {
            Goal::Rough { tolerance, steps } => {
                let residual = self.space.certify(&self.last, Demand::Estimate)?.residual;
                self.run.record(self.last.summary(), residual, TableRow::None);
                (residual.estimate() <= tolerance || step >= steps, residual.estimate())
            }
            Goal::OneStep => {
                self.run.record(self.last.summary(), Residual::AtLeast(0.0), TableRow::None);
                (true, 0.0)
            }
            Goal::Certified(_) => {
                let tolerance = self.test.tolerance(self.last.summary());
                let mut verdict = self.space.certify(&self.last, Demand::Within(tolerance))?;
                self.space.steer(self.last.summary().rank(), &verdict.growth);
                let estimate = verdict.residual.estimate();
                let met = verdict.residual.certified().is_some_and(|value| value <= tolerance && value.is_finite());
                if met {
                    // An earlier iterate with a smaller residual was one that a step could still improve.
                    self.best = None;
                }
                if verdict.residual.certified().is_none() && step.is_multiple_of(self.run.options.certify_every) {
                    verdict = self.space.certify(&self.last, Demand::Certificate)?;
                }
                self.keep_if_best(&verdict);
                self.run.record(self.last.summary(), verdict.residual, TableRow::of_step(step, met));
                if matches!(verdict.growth, Growth::Unproved) {
                    self.run.warn(ONLY_THE_PROOF);
                    return Ok(Break(self.run.limit_reached().unwrap_or(Outcome::Stalled)));
                }
                (met, estimate)
            }
        };
        Ok(if met { Break(Outcome::Converged) } else { Continue(estimate) })
    }

    fn keep_if_best(&mut self, verdict: &Verdict) {
        let Some(residual) = verdict.residual.certified() else { return };
        self.last_is_certified = true;
        // The residual alone would prefer an early point near a saddle to all the progress made since.
        let beats = |best: &Certified<S::Point>| {
            let best_objective = best.point.summary().objective;
            let rise = self.last.summary().objective - best_objective;
            let tied = rise.abs() <= TIE * best_objective.abs();
            let comparable = best.residual.is_finite() && residual.is_finite();
            if tied || !comparable { residual <= best.residual } else { rise < 0.0 }
        };
        if self.best.as_ref().is_none_or(beats) {
            self.best = Some(Certified { point: self.last.clone(), residual, tail: verdict.tail });
        }
    }

    /// The iterate to return, with its residual.
    fn finish(mut self, outcome: Outcome, stepsize: f64) -> Result<Finish<S::Point>> {
        if matches!(self.goal, Goal::Certified(_)) && !self.last_is_certified {
            let certified = self.space.certify(&self.last, Demand::Certificate);
            if let Continue(verdict) = self.run.unless_ended(certified)? {
                self.keep_if_best(&verdict);
            }
        }
        let last = self.last;
        let uncertified = Certified { point: last.clone(), residual: f64::INFINITY, tail: None };
        let Certified { point, residual, tail } = self.best.unwrap_or(uncertified);
        let summary = point.summary();
        // A loss that knows its own rounding needs no allowance for an inexact callback.
        let after_stall = match self.space.sensitivity(&point) {
            Some(_) => self.test.unsettled(summary),
            None => self.test.after_stall(summary, residual, last.summary()),
        };
        let (outcome, tolerance) = match outcome {
            Outcome::Converged => (outcome, self.test.tolerance(summary)),
            Outcome::Stalled if residual <= after_stall && self.run.limit_reached().is_none() => {
                (Outcome::Converged, after_stall)
            }
            _ => (outcome, self.test.unsettled(summary)),
        };
        Ok(Finish { outcome, point, residual, tail, tolerance, stepsize })
    }
}

/// Whether an iterate is so large that the problem has no minimiser.
pub(super) fn has_run_away(summary: &Summary) -> bool {
    vector::largest(&summary.spectrum) > RUNAWAY || summary.objective < -RUNAWAY * RUNAWAY
}

/// Notices when neither the objective nor the residual has improved for long.
pub(super) struct Progress {
    objective: f64,
    residual: f64,
    improved_at: u64,
}

impl Default for Progress {
    fn default() -> Self {
        Self { objective: f64::INFINITY, residual: f64::INFINITY, improved_at: 0 }
    }
}

impl Progress {
    pub fn has_stalled(&mut self, step: u64, summary: &Summary, residual: f64) -> bool {
        if summary.objective < self.objective - CLEAR_FALL * summary.noise {
            self.objective = summary.objective;
            self.improved_at = step;
        }
        if residual < SMALLER_RESIDUAL * self.residual {
            self.residual = residual;
            self.improved_at = step;
        }
        // Momentum makes a slow solve swing with a period that grows with its length.
        step - self.improved_at > PATIENCE + step / 3
    }
}
