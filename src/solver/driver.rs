//! The main loop: when a solve ends, and which iterate it returns. A method supplies only its step.
//!
//! A problem without constraints is the case in which no iterate has a [`Standing`].

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::outcome::Outcome;
use crate::penalty::subgradient::Tail;
use crate::solver::advice::Miss;
use crate::solver::lower_bound::Convexity;
use crate::solver::method::{Judged, Method};
use crate::solver::progress::Progress;
use crate::solver::run::{Run, TableRow};
use crate::solver::solution::Solution;
use crate::solver::standing::{Shortfall, Standing};
use crate::solver::stopping::{Criteria, StoppingTest, Tolerance};
use crate::space::interface::{Demand, Growth, Residual, Space, Verdict};
use crate::space::summary::{Iterate, Summary};

/// Of two certified iterates the better has the lower objective or, within this share of it, the lower residual.
const TIE: f64 = 1e-3;
/// Beyond this, squares of an iterate's entries come close to overflow.
const RUNAWAY: f64 = 1e140;

const ONLY_THE_PROOF: &str = "Only the proof is lacking: X is stationary at its rank, and no further component was found, but \
    the spectrum of the gradient crowds too near the threshold to rule one out in the steps or the time allowed. A larger \
    tol shortens the proof.";

/// When one solve may end.
#[derive(Debug, Clone, Copy)]
pub enum Goal {
    /// At a certified iterate that meets these.
    Certified(Criteria),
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

/// One solve, as the driver is given it.
pub struct Task<P> {
    /// The start.
    pub start: Rc<P>,
    /// When it may end.
    pub goal: Goal,
    /// What is known of the problem, if it is convex and has a lower bound.
    pub convexity: Option<Convexity>,
    /// Whether it takes over from another method, and so goes on with that one's table.
    pub takes_over: bool,
}

impl<P> Task<P> {
    /// A solve of its own, with no lower bound.
    pub fn new(start: Rc<P>, goal: Goal) -> Self {
        Self { start, goal, convexity: None, takes_over: false }
    }
}

/// How one solve ended.
pub struct Finish<P> {
    /// Why.
    pub outcome: Outcome,
    /// The best certified iterate; for a rough goal, the last one.
    pub point: Rc<P>,
    /// The method's last stepsize.
    pub stepsize: f64,
    /// What that iterate is worth under constraints.
    pub standing: Option<Rc<Standing>>,
    /// What the residual rests on.
    tail: Option<Tail>,
    miss: Miss,
    lower_bound: f64,
}

/// Runs a method until it meets the goal or something ends it. A method that ends as [`Outcome::Uncertified`] hands
/// over to another, and nothing is certified.
pub fn drive<S: Space>(
    run: &Run<'_>,
    space: &mut S,
    mut method: Box<dyn Method<S> + '_>,
    task: Task<S::Point>,
) -> Result<Finish<S::Point>> {
    let Task { start, goal, convexity, takes_over } = task;
    let last = Candidate::new(start, method.standing());
    let criteria = match goal {
        Goal::Certified(criteria) => criteria,
        Goal::Rough { .. } | Goal::OneStep => Tolerance::Absolute(0.0).into(),
    };
    let test = StoppingTest::new(criteria, last.summary());
    let lower_bound = f64::NEG_INFINITY;
    let mut driver = Driver { run, space, goal, test, convexity, takes_over, last, best: None, lower_bound };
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
    let Finish { outcome, point, stepsize, standing, tail, miss, lower_bound } = finish;
    let summary = standing.as_ref().map_or(point.summary(), |standing| &standing.summary);
    let objective = summary.objective;
    let rank = space.summaries(&point)[0].rank();
    // The tolerance keeps its ratio to the residual.
    let in_own_units =
        |residual: f64| Miss { residual, tolerance: miss.tolerance * (residual / miss.residual).min(1.0), ..miss };
    let miss = space.residual_in_own_units(&point).filter(|_| miss.residual.is_normal()).map_or(miss, in_own_units);
    let duals = standing.map(|standing| standing.duals.clone());
    let mut others = space.export(point, tail);
    let solution = run.solution(outcome, others.remove(0), miss);
    Solution { objective, rank, others, stepsize, duals, lower_bound, ..solution }
}

/// An iterate, with all that is known of it.
struct Candidate<P> {
    point: Rc<P>,
    standing: Option<Rc<Standing>>,
    /// Its certified residual.
    residual: Option<f64>,
    tail: Option<Tail>,
}

impl<P: Iterate> Candidate<P> {
    fn new(point: Rc<P>, standing: Option<Rc<Standing>>) -> Self {
        Self { point, standing, residual: None, tail: None }
    }

    /// With the problem's own objective.
    fn summary(&self) -> &Summary {
        self.standing.as_ref().map_or(self.point.summary(), |standing| &standing.summary)
    }

    fn is_feasible(&self) -> bool {
        self.standing.as_ref().is_none_or(|standing| standing.shortfall.is_none())
    }

    /// Whether it is better than an earlier one. Both are certified.
    fn beats(&self, earlier: &Self) -> bool {
        let [residual, earlier_residual] = [self, earlier].map(|candidate| candidate.residual.unwrap_or(f64::INFINITY));
        if !(residual.is_finite() && earlier_residual.is_finite()) {
            return residual <= earlier_residual;
        }
        // Only feasible points can be ranked by their objectives. Of any others, the later has the better multipliers.
        if !(self.is_feasible() && earlier.is_feasible()) {
            return true;
        }
        // The residual alone would prefer an early point near a saddle to all the progress made since.
        let rise = self.summary().objective - earlier.summary().objective;
        if rise.abs() <= TIE * earlier.summary().objective.abs() { residual <= earlier_residual } else { rise < 0.0 }
    }
}

struct Driver<'a, S: Space> {
    run: &'a Run<'a>,
    space: &'a mut S,
    goal: Goal,
    test: StoppingTest,
    convexity: Option<Convexity>,
    takes_over: bool,
    last: Candidate<S::Point>,
    best: Option<Candidate<S::Point>>,
    /// The greatest that any iterate has given.
    lower_bound: f64,
}

impl<S: Space> Driver<'_, S> {
    fn iterate(&mut self, method: &mut dyn Method<S>) -> Result<Outcome> {
        if self.test.inherits_tolerance() && self.certify_last()?.0 {
            return Ok(Outcome::Converged);
        }
        method.observe(Judged { residual: f64::INFINITY, tolerance: self.test.unsettled(self.last.summary()) });
        let first_objective = self.last.summary().objective;
        let mut progress = Progress::new(0);
        let mut step = 0;
        loop {
            // A point that was handed over has no certificate until a step has been taken.
            if let Some(outcome) = self.run.limit_reached().filter(|_| step > 0 || !self.takes_over) {
                return Ok(outcome);
            }
            let stage = method.stage();
            self.last = match method.step(self.space, self.run)? {
                Continue(point) => Candidate::new(point, method.standing()),
                Break(outcome) => return Ok(outcome),
            };
            self.run.context.count(|counts| counts.iterations += 1);
            step += 1;
            let sensitivity = self.space.sensitivity(&self.last.point).unwrap_or(f64::INFINITY);
            self.test.observe(step, self.last.summary(), method.curvature().map(|measured| measured.min(sensitivity)));

            let judged = match self.judge(step)? {
                Continue(judged) => judged,
                Break(outcome) => return Ok(outcome),
            };
            method.observe(judged);
            let summary = self.last.summary();
            if vector::largest(&summary.spectrum) > RUNAWAY || summary.objective < -RUNAWAY * RUNAWAY {
                // Feasible iterates with falling objectives trace a ray. Otherwise it is the method that is unstable.
                let is_ray = self.last.is_feasible() && summary.objective < first_objective;
                return Ok(if is_ray { Outcome::Diverged } else { Outcome::Failed });
            }
            if self.last.is_feasible() && judged.residual < self.run.context.known_noise().gradient {
                // The residual is no more than the noise in the gradient.
                return Ok(Outcome::Stalled);
            }
            if method.stage() != stage {
                // An early iterate may have been feasible by chance, and must not set the standard for every stage.
                progress = Progress::new(step);
            }
            if progress.has_stalled(step, summary, judged.residual, self.last.standing.as_deref()) {
                match method.after_stall(self.space, self.run)? {
                    Some(outcome) => return Ok(outcome),
                    None => progress = Progress::new(step),
                }
            }
        }
    }

    /// Records the last iterate. Breaks if the solve ends there.
    fn judge(&mut self, step: u64) -> Result<ControlFlow<Outcome, Judged>> {
        let (met, judged) = match self.goal {
            Goal::Rough { tolerance, steps } => {
                let residual = self.space.certify(&self.last.point, Demand::Estimate)?.residual;
                self.run.record(self.last.summary(), residual, None, TableRow::None);
                (residual.estimate() <= tolerance || step >= steps, Judged { residual: residual.estimate(), tolerance })
            }
            Goal::OneStep => {
                self.run.record(self.last.summary(), Residual::AtLeast(0.0), None, TableRow::None);
                (true, Judged { residual: 0.0, tolerance: 0.0 })
            }
            Goal::Certified(_) => {
                let (met, judged, verdict) = self.certify_last()?;
                let mut residual = verdict.residual;
                if residual.certified().is_none() && step.is_multiple_of(self.run.options.certify_every) {
                    let verdict = self.space.certify(&self.last.point, Demand::Certificate)?;
                    self.note(&verdict);
                    residual = verdict.residual;
                }
                let row = match TableRow::of_step(step, met) {
                    TableRow::First if self.takes_over => TableRow::Later,
                    row => row,
                };
                self.run.record(self.last.summary(), residual, self.convexity.as_ref().map(|_| self.lower_bound), row);
                if matches!(verdict.growth, Growth::Unproved) {
                    self.run.warn(ONLY_THE_PROOF);
                    return Ok(Break(self.run.limit_reached().unwrap_or(Outcome::Stalled)));
                }
                (met, judged)
            }
        };
        Ok(if met { Break(Outcome::Converged) } else { Continue(judged) })
    }

    /// Whether the last iterate passes every test. Its residual is worked out only as far as that needs.
    fn certify_last(&mut self) -> Result<(bool, Judged, Verdict)> {
        let summary = self.last.summary();
        let tolerance = self.test.tolerance(summary);
        let may_end = self.shortfall_under_terms(&self.last, tolerance).is_none();
        let demand = if may_end { Demand::Within(tolerance) } else { Demand::Estimate };
        let verdict = self.space.certify(&self.last.point, demand)?;
        self.space.steer(summary.rank(), &verdict.growth);
        let met = may_end && verdict.residual.certified().is_some_and(|value| value <= tolerance && value.is_finite());
        if met {
            // An earlier iterate with a smaller residual was one that a step could still improve.
            self.best = None;
        }
        self.note(&verdict);
        Ok((met, Judged { residual: verdict.residual.estimate(), tolerance }, verdict))
    }

    /// The test on its terms that an iterate fails, where its residual is held to this tolerance.
    fn shortfall_under_terms(&self, candidate: &Candidate<S::Point>, tolerance: f64) -> Option<Shortfall> {
        let standing = candidate.standing.as_ref()?;
        let is_complementary = standing.complementarity <= self.test.objective_error(standing, tolerance);
        standing.shortfall.or((!is_complementary).then_some(Shortfall::Complementarity))
    }

    /// Takes what a verdict on the last iterate has certified.
    fn note(&mut self, verdict: &Verdict) {
        let Some(residual) = verdict.residual.certified() else { return };
        let last = &mut self.last;
        last.residual = Some(residual);
        last.tail = verdict.tail;
        if let Some(convexity) = &self.convexity {
            let summary = last.summary();
            let lagrangian = last.standing.as_ref().map_or(summary.objective, |standing| standing.lagrangian);
            self.lower_bound = self.lower_bound.max(convexity.lower_bound(
                lagrangian - summary.noise,
                residual,
                &self.space.summaries(&last.point),
            ));
        }
        if self.best.as_ref().is_none_or(|best| last.beats(best)) {
            self.best = Some(Candidate { point: last.point.clone(), standing: last.standing.clone(), ..*last });
        }
    }

    /// The iterate to return, with its residual.
    fn finish(mut self, outcome: Outcome, stepsize: f64) -> Result<Finish<S::Point>> {
        let wants_certificate = matches!(self.goal, Goal::Certified(_)) && outcome != Outcome::Uncertified;
        if wants_certificate && self.last.residual.is_none() {
            let certified = self.space.certify(&self.last.point, Demand::Certificate);
            if let Continue(verdict) = self.run.unless_ended(certified)? {
                self.note(&verdict);
            }
        }
        let best = self.best.as_ref().unwrap_or(&self.last);
        let (outcome, miss) = self.assess(outcome, best);
        let Candidate { point, standing, tail, .. } = self.best.unwrap_or(self.last);
        Ok(Finish { outcome, point, stepsize, standing, tail, miss, lower_bound: self.lower_bound })
    }

    /// The outcome at the iterate to return. A stall is convergence if an inexact callback allows no more.
    fn assess(&self, outcome: Outcome, best: &Candidate<S::Point>) -> (Outcome, Miss) {
        let summary = best.summary();
        let residual = best.residual.unwrap_or(f64::INFINITY);
        let met = |tolerance: f64| (Outcome::Converged, Miss { residual, tolerance, shortfall: None });
        if outcome == Outcome::Converged {
            return met(self.test.tolerance(summary));
        }
        // A loss that knows its own rounding needs no allowance.
        let after_stall = match self.space.sensitivity(&best.point) {
            None if self.run.has_callbacks() => self.test.after_stall(summary, residual, self.last.summary()),
            _ => self.test.unsettled(summary),
        };
        let has_stalled = outcome == Outcome::Stalled && self.run.limit_reached().is_none();
        if has_stalled && residual <= after_stall && self.shortfall_under_terms(best, after_stall).is_none() {
            return met(after_stall);
        }
        let tolerance = self.test.unsettled(summary);
        let infeasibility = best.standing.as_ref().and_then(|standing| standing.shortfall);
        let shortfall = infeasibility
            .or_else(|| self.test.shortfall(summary, residual))
            .or_else(|| self.shortfall_under_terms(best, tolerance));
        (outcome, Miss { residual, tolerance, shortfall })
    }
}
