//! When a refinement is due. It rests for ever longer while it does not help, as when a constraint binds.

use std::collections::VecDeque;

/// The rest after a failure doubles at most this often.
const MOST_DOUBLINGS: u32 = 6;
/// Steps are slow if so many of them leave this share of the gradient mapping.
const WINDOW: usize = 6;
const SLOW: f64 = 0.1;
/// The evaluations that a first run of L-BFGS may take, and any run.
const FIRST_EVALUATIONS: usize = 5;
const MOST_EVALUATIONS: usize = 40;

/// The record of refinements in one solve.
#[derive(Default)]
pub(crate) struct Pace {
    failures: u32,
    /// Steps until the next refinement.
    rest: u32,
    /// The refinements in a row that have helped.
    successes: u32,
    /// The length of each recent step, over its t.
    mappings: VecDeque<f64>,
}

impl Pace {
    /// Whether this step is to be followed by a refinement.
    pub fn is_due(&mut self) -> bool {
        let is_due = self.rest == 0;
        self.rest = self.rest.saturating_sub(1);
        is_due
    }

    /// The same, where each evaluation of a refinement costs as much as a step. Then steps come first, until they prove
    /// slow. `mapping` is this step's length over its t.
    pub fn is_due_if_slow(&mut self, mapping: f64) -> bool {
        if self.successes > 0 {
            return true;
        }
        self.mappings.push_back(mapping);
        let earlier = if self.mappings.len() > WINDOW { self.mappings.pop_front() } else { None };
        earlier.is_some_and(|earlier| mapping > SLOW * earlier) && self.is_due()
    }

    /// The evaluations that L-BFGS may take. They double while it helps, so that little is lost where it does not.
    pub fn evaluations(&self) -> usize {
        (FIRST_EVALUATIONS << self.successes.min(MOST_DOUBLINGS)).min(MOST_EVALUATIONS)
    }

    /// Notes whether a refinement helped.
    pub fn record(&mut self, has_helped: bool) {
        self.failures = if has_helped { 0 } else { (self.failures + 1).min(MOST_DOUBLINGS) };
        self.rest = (1 << self.failures) / 2;
        self.successes = if has_helped { self.successes + 1 } else { 0 };
        self.mappings.clear();
    }
}
