//! One call of the library: its limits, its history and its watchers.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Instant;

use crate::error::{Error, Result, printable};
use crate::options::Options;
use crate::options::unused::Usage;
use crate::options::values::{LogStyle, Solver};
use crate::outcome::Outcome;
use crate::runtime::buffer::Recycling;
use crate::solver::advice::{Miss, advice};
use crate::solver::monitor::{Monitor, Record, Watcher, table_heading, table_row};
use crate::solver::solution::Solution;
use crate::solver::status::{Activity, Status};
use crate::space::context::{Context, StoppedBy};
use crate::space::estimate::Estimate;
use crate::space::interface::Residual;
use crate::space::summary::Summary;

/// An inner loop this long will not end, as when a callback is wrong.
const ENDLESS: u64 = 100_000;
/// A NaN within this many evaluations of f1 is an error: the callback is all but surely wrong, and little is lost.
const FIRST_EVALUATIONS: u64 = 10;
/// The longest that Newton's method goes without asking the progress callback.
const POLLING_SECONDS: f64 = 0.03;

/// A solve, or a model's series of them under the same limits.
pub struct Run<'a> {
    /// The options.
    pub options: &'a Options,
    /// Threads and counts.
    pub context: Context,
    monitor: Monitor<'a>,
    began: Instant,
    history: RefCell<Vec<Record>>,
    evaluations_history: RefCell<Vec<f64>>,
    warnings: RefCell<Vec<String>>,
    status: Status,
    /// The seconds at the last [`Self::poll`] that called back.
    polled_at: Cell<f64>,
    has_callbacks: Cell<bool>,
    is_interior: Cell<bool>,
    /// Inner iterations since the last outer one.
    unbroken: Cell<u64>,
    /// What the first callback to interrupt the work returned: a request to stop, or a watcher's own error.
    interruption: OnceCell<Error>,
    _recycling: Recycling,
}

impl<'a> Run<'a> {
    /// Starts the clock.
    pub fn new(options: &'a Options, monitor: Monitor<'a>) -> Self {
        Self {
            options,
            context: Context::new(options.threads, options.seed).with_time_limit(options.time_limit),
            monitor,
            began: Instant::now(),
            history: RefCell::default(),
            evaluations_history: RefCell::default(),
            warnings: RefCell::default(),
            status: Status::default(),
            polled_at: Cell::new(0.0),
            has_callbacks: Cell::new(false),
            is_interior: Cell::new(false),
            unbroken: Cell::new(0),
            interruption: OnceCell::new(),
            _recycling: Recycling::begin(),
        }
    }

    /// Starts the clock for a user's call, with a warning for each option that it will not use.
    pub(crate) fn of_call(options: &'a Options, monitor: Monitor<'a>, usage: Usage) -> Self {
        let run = Self::new(options, monitor);
        usage.warnings(options).into_iter().for_each(|warning| run.warn(warning));
        run
    }

    /// Notes whether any part of the problem is the user's own function, which may be wrong or inexact.
    pub fn note_callbacks(&self, has_callbacks: bool) {
        self.has_callbacks.set(self.has_callbacks.get() || has_callbacks);
    }

    pub(super) fn has_callbacks(&self) -> bool {
        self.has_callbacks.get()
    }

    /// Why no further work may start, if a limit has been reached or a callback has asked to stop.
    pub fn limit_reached(&self) -> Option<Outcome> {
        let counts = self.context.counts.get();
        let out_of_iterations = counts.iterations >= self.options.iteration_limit
            || counts.inner_iterations >= self.options.inner_iteration_limit;
        match self.interruption.get() {
            Some(Error::Halt(outcome)) => Some(*outcome),
            Some(_) => Some(Outcome::Stopped),
            None if out_of_iterations => Some(Outcome::IterationLimit),
            None if self.seconds() >= self.options.time_limit => Some(Outcome::TimeLimit),
            None => None,
        }
    }

    fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Counts inner iterations. Unless they have `finished` the outer one, gives any reason to end the solve.
    #[must_use]
    pub fn count_inner(&self, iterations: u64, finished: bool) -> Option<Outcome> {
        self.context.count(|counts| counts.inner_iterations += iterations);
        if finished {
            self.unbroken.set(0);
            return None;
        }
        self.unbroken.set(self.unbroken.get() + iterations);
        if self.unbroken.get() > ENDLESS { Some(Outcome::Stalled) } else { self.limit_reached() }
    }

    /// Turns a callback's request to stop, which comes back like its failure, into an outcome.
    pub fn unless_stopped<T>(&self, work: Result<T>) -> Result<ControlFlow<Outcome, T>> {
        match work {
            Ok(value) => Ok(Continue(value)),
            Err(Error::Halt(outcome)) => {
                self.interruption.get_or_init(|| Error::Halt(outcome));
                self.context.note_stop(StoppedBy::Term);
                Ok(Break(outcome))
            }
            Err(error) => Err(error),
        }
    }

    /// [`Self::unless_stopped`], where a value that cannot be used is an outcome too, once there is progress to keep.
    pub(super) fn unless_ended<T>(&self, work: Result<T>) -> Result<ControlFlow<Outcome, T>> {
        let counts = self.context.counts.get();
        let (outcome, cause) = match self.unless_stopped(work) {
            Err(error) if counts.iterations == 0 => return Err(error.for_caller()),
            Err(Error::Overflow(cause)) => (Outcome::Stalled, cause),
            Err(Error::Numerical(cause)) => (Outcome::Failed, cause),
            Err(Error::Undefined(cause)) if counts.evaluations > FIRST_EVALUATIONS => (Outcome::Failed, cause),
            work => return work.map_err(Error::for_caller),
        };
        self.warn(format!("The solve ended early because {cause}."));
        self.interruption.get_or_init(|| Error::Halt(outcome));
        Ok(Break(outcome))
    }

    /// Fails if a watcher did, with its error.
    pub fn require_sound_watchers(&self) -> Result<()> {
        match self.interruption.get() {
            None | Some(Error::Halt(_)) => Ok(()),
            Some(error) => Err(error.clone()),
        }
    }

    /// Passes a line of the table to the log callback, if there is one that wants it.
    pub fn log(&self, line: impl FnOnce() -> String) {
        if let Some(log) = self.log_in(LogStyle::Table) {
            self.watch(|| log(&line()));
        }
    }

    fn log_in(&self, style: LogStyle) -> Option<&Watcher<'a, str>> {
        self.monitor.log.filter(|_| self.options.log_style == style)
    }

    /// Names the work that follows, for the status line.
    pub fn begin(&self, activity: Activity) {
        self.status.begin(activity);
    }

    /// Notes an error of the kind that the present activity names.
    pub fn note_error(&self, error: f64) {
        self.status.note_error(error);
    }

    /// Adds a sentence to the result's warnings.
    pub fn warn(&self, sentence: impl Into<String>) {
        self.warnings.borrow_mut().push(printable(&sentence.into().replace('\n', " ")));
    }

    /// Calls a watcher, unless some callback has already asked to stop.
    fn watch(&self, watcher: impl FnOnce() -> Result<()>) {
        if self.interruption.get().is_none()
            && let Err(error) = watcher()
        {
            self.interruption.get_or_init(|| error);
            self.context.note_stop(StoppedBy::Watcher);
        }
    }

    /// Whether the call must end. Within a long iteration it first shows the progress callback the last one again, so that a
    /// stop need not wait.
    pub fn poll(&self) -> bool {
        let seconds = self.seconds();
        let last = self.history.borrow().last().copied();
        if let Some((progress, last)) = self.monitor.progress.zip(last)
            && seconds - self.polled_at.get().max(last.seconds) >= POLLING_SECONDS
        {
            self.watch(|| progress(&Record { seconds, ..last }));
            self.polled_at.set(self.seconds());
        }
        self.context.must_end()
    }

    /// Counts and records an iteration that a model made on the factors by its own means.
    pub fn record_sweep(&self, objective: f64, residual_estimate: f64, rank: usize) {
        self.context.count(|counts| counts.iterations += 1);
        self.context.count(|counts| counts.sweeps += 1);
        self.record_figures(objective, rank, Residual::AtLeast(residual_estimate), None, TableRow::None);
    }

    /// Counts and records a round of ADMM, which has no residual.
    pub(super) fn record_round(&self, objective: f64, rank: usize) {
        self.context.count(|counts| counts.iterations += 1);
        self.record_figures(objective, rank, Residual::AtLeast(0.0), None, TableRow::None);
    }

    /// Takes back the last iteration, so that the step that certifies it has its place.
    pub(super) fn retract_iteration(&self) {
        self.context.count(|counts| counts.iterations -= 1);
        self.history.borrow_mut().pop();
        self.evaluations_history.borrow_mut().pop();
    }

    /// Counts and records a Newton step of the interior-point method, which had this relative error. The last first-order
    /// iterate is still the one that a stop would return.
    pub(super) fn record_newton_step(&self, last: &Summary, error: f64) {
        self.context.count(|counts| counts.iterations += 1);
        self.log(|| {
            format!("interior point: iteration {}, relative error {error:.2e}", self.context.counts.get().iterations)
        });
        self.record(last, Residual::AtLeast(0.0), None, TableRow::None);
    }

    /// Notes that the interior-point method has decided the solve.
    pub(super) fn note_newton_steps(&self) {
        self.is_interior.set(true);
    }

    /// Adds an iterate to the history and tells the monitor. The table shows a gap where there can be a lower bound.
    pub(super) fn record(&self, summary: &Summary, residual: Residual, lower_bound: Option<f64>, row: TableRow) {
        self.record_figures(summary.objective, summary.rank(), residual, lower_bound, row);
    }

    fn record_figures(&self, objective: f64, rank: usize, residual: Residual, lower_bound: Option<f64>, row: TableRow) {
        let counts = self.context.counts.get();
        let record = Record {
            iteration: counts.iterations,
            inner_iterations: counts.inner_iterations,
            seconds: self.seconds(),
            objective,
            residual: residual.certified().unwrap_or(f64::NAN),
            residual_estimate: residual.estimate(),
            rank,
        };
        self.history.borrow_mut().push(record);
        self.evaluations_history.borrow_mut().push(counts.evaluations as f64);
        if row == TableRow::First {
            self.log(|| table_heading(lower_bound.is_some()));
        }
        if row != TableRow::None {
            self.log(|| table_row(&record, lower_bound));
        }
        if let Some(log) = self.log_in(LogStyle::Status)
            && let Some(line) = self.status.line(record.rank, record.residual_estimate, record.seconds)
        {
            self.watch(|| log(&line));
        }
        if let Some(progress) = self.monitor.progress {
            self.watch(|| progress(&record));
        }
    }

    /// The result of a call that ended before it had evaluated its start.
    pub fn unfinished(&self, outcome: Outcome, estimate: Estimate) -> Solution {
        self.solution(outcome, estimate, Miss { residual: f64::INFINITY, tolerance: f64::NAN, shortfall: None })
    }

    /// The result of the call, without its objective and stepsize.
    pub(super) fn solution(&self, outcome: Outcome, estimate: Estimate, miss: Miss) -> Solution {
        let mut warnings = self.warnings.take();
        warnings.extend(advice(outcome, miss, self.has_callbacks()));
        Solution {
            outcome,
            method: if self.is_interior.get() { Solver::InteriorPoint } else { self.options.first_order_solver() }
                .name(),
            residual: miss.residual,
            tolerance: miss.tolerance,
            seconds: self.seconds(),
            counts: self.context.counts.get(),
            history: self.history.take(),
            evaluations_history: self.evaluations_history.take(),
            warnings,
            ..Solution::uncertified(estimate)
        }
    }
}

impl Drop for Run<'_> {
    /// Clears the status line, however the call ends.
    fn drop(&mut self) {
        if let Some(log) = self.log_in(LogStyle::Status).filter(|_| self.status.is_shown() && !std::thread::panicking())
        {
            self.watch(|| log(""));
        }
    }
}

/// Whether an iterate gets a row in the iteration table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TableRow {
    None,
    First,
    Later,
}

impl TableRow {
    /// Steps 1 to 10 get one, then every tenth up to 100, and so on; and the last.
    pub fn of_step(step: u64, is_last: bool) -> Self {
        let spacing = 10u64.pow(step.ilog10());
        match step {
            1 => Self::First,
            _ if is_last || step.is_multiple_of(spacing) => Self::Later,
            _ => Self::None,
        }
    }
}
