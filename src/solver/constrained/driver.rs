//! The main loop under constraints. It ends at a point that is both stationary and feasible.
//!
//! The objective may rise as X becomes feasible, so no iterate is the best one, and a result holds the last.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::penalty::subgradient::Tail;
use crate::solver::constrained::duals::Duals;
use crate::solver::driver::{ONLY_THE_PROOF, Progress, has_run_away};
use crate::solver::method::Iteration;
use crate::solver::run::{Run, TableRow};
use crate::solver::solution::Solution;
use crate::solver::stopping::{StoppingTest, Tolerance};
use crate::space::interface::{Demand, Growth, Space, Verdict};
use crate::space::summary::Summary;

/// What the last iterate is worth in the problem itself.
pub(in crate::solver) struct Standing {
    /// With the problem's own objective, and the norm of the gradient that its residual is compared with.
    pub summary: Summary,
    /// Any measure of infeasibility, by which to see progress.
    pub gap: f64,
    pub is_feasible: bool,
}

/// The last iterate's estimated residual, and the tolerance that it was held to.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Judged {
    pub residual: f64,
    pub tolerance: f64,
}

/// A method whose smooth function changes as it goes. A point's residual is that of the Lagrangian at its own multipliers.
pub(in crate::solver) trait ConstrainedMethod<S: Space> {
    /// The point that the first step is from.
    fn start(&self) -> Rc<S::Point>;

    /// One iteration.
    fn step(&mut self, space: &mut S, run: &Run<'_>, last: Judged) -> Result<Iteration<S::Point>>;

    /// That of the last iterate.
    fn standing(&self, options: &Options) -> Standing;

    /// Those of the last iterate.
    fn duals(&self) -> Duals;

    /// The stepsize of the next iteration.
    fn stepsize(&self) -> f64;

    /// The curvature that the last iteration measured, if it measured any.
    fn curvature(&self) -> Option<f64> {
        None
    }

    /// The penalty's weight, if the method works in stages that each raise it.
    fn stage(&self) -> Option<f64> {
        None
    }
}

/// Runs a method until it converges or something ends it.
pub(in crate::solver) fn drive_constrained<S: Space>(
    run: &Run<'_>,
    space: &mut S,
    mut method: impl ConstrainedMethod<S>,
    tolerance: Tolerance,
) -> Result<Solution> {
    let first = method.standing(run.options).summary;
    let mut driver =
        Driver { run, space, test: StoppingTest::new(tolerance, &first), last: method.start(), verdict: None };
    let (Continue(outcome) | Break(outcome)) = run.unless_ended(driver.iterate(&mut method))?;
    if outcome == Outcome::Stopped {
        run.require_sound_watchers()?;
    }
    let Standing { summary, is_feasible, .. } = method.standing(run.options);
    let (duals, stepsize) = (method.duals(), method.stepsize());
    drop(method);
    let (residual, tail) = driver.certificate()?;
    if !is_feasible && outcome != Outcome::Infeasible {
        run.warn(format!("X is not yet feasible: its images lie {:.2e} from their sets.", duals.violation));
    }
    let tolerance =
        if outcome == Outcome::Converged { driver.test.tolerance(&summary) } else { driver.test.unsettled(&summary) };
    let solution = run.solution(outcome, driver.space.export(driver.last, tail), residual, tolerance);
    Ok(Solution {
        objective: summary.objective,
        initial_objective: first.objective,
        rank: summary.rank(),
        stepsize,
        duals: Some(duals),
        ..solution
    })
}

struct Driver<'a, S: Space> {
    run: &'a Run<'a>,
    space: &'a mut S,
    test: StoppingTest,
    last: Rc<S::Point>,
    /// What is known of the last iterate's residual.
    verdict: Option<Verdict>,
}

impl<S: Space> Driver<'_, S> {
    fn iterate(&mut self, method: &mut impl ConstrainedMethod<S>) -> Result<Outcome> {
        let run = self.run;
        let first_tolerance = self.test.unsettled(&method.standing(run.options).summary);
        let mut judged = Judged { residual: f64::INFINITY, tolerance: first_tolerance };
        let mut stationarity = Progress::default();
        let mut feasibility = Progress::default();
        let mut step = 0;
        loop {
            if let Some(outcome) = run.limit_reached() {
                return Ok(outcome);
            }
            let stage = method.stage();
            self.last = match method.step(self.space, run, judged)? {
                Continue(point) => point,
                Break(outcome) => return Ok(outcome),
            };
            self.verdict = None;
            run.context.count(|counts| counts.iterations += 1);
            step += 1;

            let Standing { summary, gap, is_feasible } = method.standing(run.options);
            self.test.observe(step, &summary, method.curvature());
            let tolerance = self.test.tolerance(&summary);
            let mut verdict = self
                .space
                .certify(&self.last, if is_feasible { Demand::Within(tolerance) } else { Demand::Estimate })?;
            self.space.steer(summary.rank(), &verdict.growth);
            judged = Judged { residual: verdict.residual.estimate(), tolerance };
            let met = is_feasible && verdict.residual.certified().is_some_and(|residual| residual <= tolerance);
            let is_unproved = matches!(verdict.growth, Growth::Unproved);
            if verdict.residual.certified().is_none() && step.is_multiple_of(run.options.certify_every) {
                verdict = self.space.certify(&self.last, Demand::Certificate)?;
            }
            run.record(&summary, verdict.residual, TableRow::of_step(step, met));
            self.verdict = Some(verdict);

            if met {
                return Ok(Outcome::Converged);
            }
            if is_unproved {
                run.warn(ONLY_THE_PROOF);
                return Ok(run.limit_reached().unwrap_or(Outcome::Stalled));
            }
            if has_run_away(&summary) {
                return Ok(Outcome::Diverged);
            }
            if method.stage() != stage {
                // An early iterate may have been feasible by chance, and must not set the standard for every stage.
                [stationarity, feasibility] = [Progress::default(), Progress::default()];
            }
            // A rising objective is progress here too, so both signs of it are watched.
            let rising = Summary { objective: -summary.objective, ..summary.clone() };
            if stationarity.has_stalled(step, &summary, judged.residual) & feasibility.has_stalled(step, &rising, gap) {
                return Ok(Outcome::Stalled);
            }
        }
    }

    /// The last iterate's certified residual, or infinity; and the tail that it rests on.
    fn certificate(&mut self) -> Result<(f64, Option<Tail>)> {
        let mut verdict = self.verdict.take().filter(|verdict| verdict.residual.certified().is_some());
        if verdict.is_none() {
            verdict = self.run.unless_ended(self.space.certify(&self.last, Demand::Certificate))?.continue_value();
        }
        Ok(verdict
            .and_then(|verdict| Some((verdict.residual.certified()?, verdict.tail)))
            .unwrap_or((f64::INFINITY, None)))
    }
}
