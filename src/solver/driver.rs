//! Limits, history, progress and the choice of what to return. A method supplies only its step.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::time::Instant;

use super::Solution;
use crate::linalg::{Recycling, vector};
use crate::space::{Context, Demand, Estimate, Residual, Space, Summary};
use crate::{Error, Options, Outcome, Result};

/// The fewest iterations without progress after which a solve has stalled.
const PATIENCE: u64 = 200;
/// Of two certified iterates the better has the lower objective or, within this share of it, the lower residual.
const TIE: f64 = 1e-3;
/// An inner loop this long will not end, as when a callback is wrong.
const ENDLESS: u64 = 100_000;
/// Beyond this, squares of an iterate's entries come close to overflow.
const RUNAWAY: f64 = 1e140;

/// One iteration, as the history and the progress callback see it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Outer iterations so far.
    pub iteration: u64,
    /// Inner iterations so far.
    pub inner_iterations: u64,
    /// Seconds since the solve began.
    pub seconds: f64,
    /// φ.
    pub objective: f64,
    /// The certified residual, or NaN if the low-rank path did not certify this iterate.
    pub residual: f64,
    /// The residual, or a lower bound where that is NaN.
    pub residual_estimate: f64,
    /// The rank.
    pub rank: usize,
}

type Watcher<'a, T> = dyn Fn(&T) -> Result<()> + 'a;

/// Callbacks that watch a solve. Either stops it by returning [`Error::STOP`].
#[derive(Clone, Copy, Default)]
pub struct Monitor<'a> {
    /// Called after each iteration.
    pub progress: Option<&'a Watcher<'a, Record>>,
    /// Called with each line of the iteration table.
    pub log: Option<&'a Watcher<'a, str>>,
}

/// A method: all its state, and its step.
pub trait Method<S: Space> {
    /// One outer iteration, which gives a point that can be certified.
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Rc<S::Point>>;

    /// The stepsize of the next iteration.
    fn stepsize(&self) -> f64;
}

/// When one solve may end.
#[derive(Debug, Clone, Copy)]
pub enum Goal {
    /// At a certified residual of at most this.
    Certified(f64),
    /// At an estimated residual of at most this, or after so many iterations. For the stages of a continuation.
    Rough(f64, u64),
}

/// How one solve ended.
pub struct Finish<P> {
    /// Why.
    pub outcome: Outcome,
    /// The best certified iterate; for a rough goal, the last one.
    pub point: Rc<P>,
    /// Its residual, or infinity if it has none.
    pub residual: f64,
    /// The method's last stepsize.
    pub stepsize: f64,
}

/// One call of the library: a solve, or a model's series of them under the same limits.
pub struct Run<'a> {
    /// The options.
    pub options: &'a Options,
    /// Threads and counts.
    pub context: Context,
    monitor: Monitor<'a>,
    began: Instant,
    history: RefCell<Vec<Record>>,
    /// Inner iterations since one last finished an outer one.
    unbroken: Cell<u64>,
    interruption: OnceCell<Error>,
    _recycling: Recycling,
}

impl<'a> Run<'a> {
    /// Starts the clock.
    pub fn new(options: &'a Options, monitor: Monitor<'a>) -> Self {
        let context = Context::new(options.threads, options.seed);
        Self {
            options,
            context,
            monitor,
            began: Instant::now(),
            history: RefCell::default(),
            unbroken: Cell::new(0),
            interruption: OnceCell::new(),
            _recycling: Recycling::begin(),
        }
    }

    /// Halts if a limit has been reached or a watcher has asked to. Methods with long inner loops call this too.
    pub fn check_limits(&self) -> Result<()> {
        self.interruption.get().cloned().map_or(Ok(()), Err)?;
        let counts = self.context.counts.get();
        if counts.iterations >= self.options.iteration_limit
            || counts.inner_iterations >= self.options.inner_iteration_limit
        {
            return Err(Error::Halt(Outcome::IterationLimit));
        }
        if self.began.elapsed().as_secs_f64() >= self.options.time_limit {
            return Err(Error::Halt(Outcome::TimeLimit));
        }
        Ok(())
    }

    /// Counts inner iterations and, unless they have `finished` the outer one, halts at a limit.
    pub fn count_inner(&self, iterations: u64, finished: bool) -> Result<()> {
        self.context.count(|counts| counts.inner_iterations += iterations);
        let unbroken = self.unbroken.replace(if finished { 0 } else { self.unbroken.get() + iterations });
        match finished {
            true => Ok(()),
            false if unbroken > ENDLESS => Err(Error::Halt(Outcome::Stalled)),
            false => self.check_limits(),
        }
    }

    /// Passes a line to the log callback, if there is one.
    pub fn log(&self, line: impl FnOnce() -> String) {
        self.watch(self.monitor.log.map(|log| || log(&line())));
    }

    /// Calls a watcher, unless one has already asked to stop. What it says is kept for `check_limits`.
    fn watch(&self, watcher: Option<impl FnOnce() -> Result<()>>) {
        if let Some(Err(error)) = watcher.filter(|_| self.interruption.get().is_none()).map(|watcher| watcher()) {
            self.interruption.get_or_init(|| error);
        }
    }

    /// Runs a method from `start` until it meets the goal or something halts it.
    pub fn drive<S: Space>(
        &self,
        space: &mut S,
        mut method: Box<dyn Method<S> + '_>,
        start: Rc<S::Point>,
        goal: Goal,
    ) -> Result<Finish<S::Point>> {
        let mut track = Track { last: start, last_certified: false, best: None };
        let Err(ending) = self.iterate(space, &mut *method, &mut track, goal);
        let stepsize = method.stepsize();
        drop(method);
        let Error::Halt(outcome) = ending else { return Err(ending) };
        if matches!(goal, Goal::Rough(..)) {
            return Ok(Finish { outcome, point: track.last, residual: f64::INFINITY, stepsize });
        }
        if !track.last_certified {
            match space.certify(&track.last, Demand::Certificate) {
                Ok(residual) => track.note(residual),
                Err(Error::Halt(_)) => {}
                Err(error) => return Err(error),
            }
        }
        let (point, residual) = track.best.unwrap_or((track.last, f64::INFINITY));
        Ok(Finish { outcome, point, residual, stepsize })
    }

    /// The main loop. It ends only by a halt or an error.
    fn iterate<S: Space>(
        &self,
        space: &mut S,
        method: &mut dyn Method<S>,
        track: &mut Track<S::Point>,
        goal: Goal,
    ) -> Result<std::convert::Infallible> {
        let (tolerance, demand, steps) = match goal {
            Goal::Certified(tolerance) => (tolerance, Demand::Within(tolerance), u64::MAX),
            Goal::Rough(tolerance, steps) => (tolerance, Demand::Estimate, steps),
        };
        let (rough, mut stall) = (matches!(goal, Goal::Rough(..)), Stall::default());
        for step in 1..=steps {
            self.check_limits()?;
            (track.last, track.last_certified) = (method.step(space, self)?, false);
            self.context.count(|counts| counts.iterations += 1);
            let mut residual = space.certify(&track.last, demand)?;
            let (estimate, converged) = match residual {
                Residual::Certified(value) => (value, value <= tolerance && value.is_finite()),
                Residual::AtLeast(value) => (value, rough && value <= tolerance),
            };
            if converged {
                // An earlier iterate with a smaller residual was one that a step could still improve.
                track.best = None;
            } else if !rough
                && matches!(residual, Residual::AtLeast(_))
                && step.is_multiple_of(self.options.certify_every)
            {
                residual = space.certify(&track.last, Demand::Certificate)?;
            }
            if !rough {
                track.note(residual);
            }
            let summary: &Summary = (*track.last).as_ref();
            self.record(summary, residual, (!rough).then_some(step), converged);
            if converged {
                break;
            }
            if vector::largest(&summary.spectrum) > RUNAWAY || summary.objective < -RUNAWAY * RUNAWAY {
                return Err(Error::Halt(Outcome::Diverged));
            }
            stall.check(step, summary, estimate)?;
        }
        Err(Error::Halt(Outcome::Converged))
    }

    /// Adds an iterate to the history and tells the monitor. `step` numbers its row in the table, if it has one.
    fn record(&self, summary: &Summary, residual: Residual, step: Option<u64>, last: bool) {
        let counts = self.context.counts.get();
        let (certified, estimate, sign) = match residual {
            Residual::Certified(value) => (value, value, ' '),
            Residual::AtLeast(value) => (f64::NAN, value, '>'),
        };
        let record = Record {
            iteration: counts.iterations,
            inner_iterations: counts.inner_iterations,
            seconds: self.began.elapsed().as_secs_f64(),
            objective: summary.objective,
            residual: certified,
            residual_estimate: estimate,
            rank: summary.rank(),
        };
        self.history.borrow_mut().push(record);
        if step == Some(1) {
            self.log(|| {
                format!("{:>9} {:>18} {:>11} {:>6} {:>9}", "iteration", "objective", "residual", "rank", "seconds")
            });
        }
        // Rows 1 to 10, then every tenth up to 100, and so on.
        if step.is_some_and(|step| last || step.is_multiple_of(10u64.pow(step.ilog10()))) {
            let Record { iteration, objective, rank, seconds, .. } = record;
            let residual = format!("{sign}{estimate:.3e}");
            self.log(|| format!("{iteration:>9} {objective:>18.10e} {residual:>11} {rank:>6} {seconds:>9.3}"));
        }
        self.watch(self.monitor.progress.map(|progress| move || progress(&record)));
    }

    /// The result of the whole call.
    pub fn conclude<S: Space>(&self, space: &S, finish: Finish<S::Point>, tolerance: f64) -> Solution {
        let summary: &Summary = (*finish.point).as_ref();
        let (objective, rank) = (summary.objective, summary.rank());
        let solution = self.unfinished(finish.outcome, space.export(finish.point));
        Solution { objective, residual: finish.residual, tolerance, rank, stepsize: finish.stepsize, ..solution }
    }

    /// The result of a call that was halted before it had evaluated its start.
    pub fn unfinished(&self, outcome: Outcome, estimate: Estimate) -> Solution {
        Solution {
            outcome,
            objective: f64::NAN,
            initial_objective: f64::NAN,
            residual: f64::INFINITY,
            tolerance: f64::NAN,
            rank: estimate.factors().map_or(0, |factors| factors.s.len()),
            stepsize: f64::NAN,
            seconds: self.began.elapsed().as_secs_f64(),
            counts: self.context.counts.get(),
            history: self.history.take(),
            estimate,
        }
    }
}

/// The last iterate, and the best certified one.
struct Track<P> {
    last: Rc<P>,
    last_certified: bool,
    best: Option<(Rc<P>, f64)>,
}

impl<P: AsRef<Summary>> Track<P> {
    fn note(&mut self, residual: Residual) {
        let Residual::Certified(residual) = residual else { return };
        self.last_certified = true;
        // The residual alone would prefer an early point near a saddle to all the progress made since.
        let objective = |point: &P| point.as_ref().objective;
        let better = |(best, least): &(Rc<P>, f64)| {
            let rise = objective(&self.last) - objective(best);
            let tied = rise.abs() <= TIE * objective(best).abs() || least.is_infinite() || residual.is_infinite();
            if tied { residual <= *least } else { rise < 0.0 }
        };
        if self.best.as_ref().is_none_or(better) {
            self.best = Some((self.last.clone(), residual));
        }
    }
}

/// Notices when neither the objective nor the residual has improved for long.
struct Stall {
    objective: f64,
    residual: f64,
    improved_at: u64,
}

impl Default for Stall {
    fn default() -> Self {
        Self { objective: f64::INFINITY, residual: f64::INFINITY, improved_at: 0 }
    }
}

impl Stall {
    fn check(&mut self, step: u64, summary: &Summary, residual: f64) -> Result<()> {
        if summary.objective < self.objective - 100.0 * summary.noise {
            (self.objective, self.improved_at) = (summary.objective, step);
        }
        if residual < 0.99 * self.residual {
            (self.residual, self.improved_at) = (residual, step);
        }
        // Momentum makes a slow solve swing with a period that grows with its length.
        match step - self.improved_at > PATIENCE + step / 3 {
            true => Err(Error::Halt(Outcome::Stalled)),
            false => Ok(()),
        }
    }
}
