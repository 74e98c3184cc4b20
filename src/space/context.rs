//! What the spaces of one solve share.

use std::cell::Cell;

use crate::linalg::threads::Threads;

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
        Self { threads: Threads::new(threads), seed, counts: Cell::default(), stopped_by: Cell::new(None) }
    }

    /// Notes a callback's request to stop.
    pub fn note_stop(&self, by: StoppedBy) {
        self.stopped_by.set(self.stopped_by.get().max(Some(by)));
    }

    /// Which kind of callback has asked to stop, if any has.
    pub fn stopped_by(&self) -> Option<StoppedBy> {
        self.stopped_by.get()
    }

    /// Updates the counts.
    pub fn count(&self, update: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        update(&mut counts);
        self.counts.set(counts);
    }
}
