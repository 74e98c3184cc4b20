//! What the spaces of one solve share.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::runtime::threads::Threads;
use crate::space::noise::Noise;

/// The work done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Outer iterations.
    pub iterations: u64,
    /// Iterations of inner solvers and line searches.
    pub inner_iterations: u64,
    /// Evaluations of f1 with its gradient.
    pub evaluations: u64,
    /// Decompositions, whole or partial.
    pub decompositions: u64,
    /// Factored sweeps, kept or not.
    pub sweeps: u64,
}

/// What the spaces of one solve share.
pub struct Context {
    /// The threads.
    pub threads: Threads,
    /// The seed of every random choice.
    pub seed: u64,
    /// The work done so far.
    pub counts: Cell<Counts>,
    /// When the time limit runs out.
    pub deadline: Option<Instant>,
    /// The noise of f1, once a step has given cause to measure it.
    pub noise: Cell<Option<Noise>>,
    stopped_by: Cell<Option<StoppedBy>>,
}

/// Which kind of callback asked to stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum StoppedBy {
    /// The progress or the log callback. Products with ∇f1 may still be asked for, to certify the last point.
    Watcher,
    /// A term of the objective. No callback may be called again.
    Term,
}

impl Context {
    /// A context in which no work has been done.
    pub fn new(threads: usize, seed: u64) -> Self {
        Self {
            threads: Threads::new(threads),
            seed,
            counts: Cell::default(),
            deadline: None,
            noise: Cell::new(None),
            stopped_by: Cell::new(None),
        }
    }

    /// The same, with a time limit that starts now.
    pub fn with_time_limit(self, seconds: f64) -> Self {
        let limit = Duration::try_from_secs_f64(seconds).ok();
        Self { deadline: limit.and_then(|limit| Instant::now().checked_add(limit)), ..self }
    }

    /// Whether the caller is waiting for the call to return: after a request to stop, or past the time limit.
    pub fn must_end(&self) -> bool {
        self.stopped_by().is_some() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Notes a callback's request to stop.
    pub fn note_stop(&self, by: StoppedBy) {
        self.stopped_by.set(self.stopped_by.get().max(Some(by)));
    }

    /// Which kind of callback has asked to stop, if any has.
    pub fn stopped_by(&self) -> Option<StoppedBy> {
        self.stopped_by.get()
    }

    /// The noise of f1, as far as it is known.
    pub fn known_noise(&self) -> Noise {
        self.noise.get().unwrap_or_default()
    }

    /// Updates the counts.
    pub fn count(&self, update: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        update(&mut counts);
        self.counts.set(counts);
    }
}
