//! What makes the method converge on a convex problem, whatever the quick rules for ρ do.
//!
//! The method of multipliers converges if ρ is bounded below, and the inner residuals are summable shares of the changes in
//! the multipliers (Rockafellar, 1976). Solves that are cut off early, and a ρ that also falls, are far quicker, but can
//! circle. So they stand only while the error in the KKT conditions keeps falling by a fixed factor. Each time that it does
//! not, the inner solves become twice as strict, and after a few such times none is cut off and ρ no longer falls.
//!
//! Then either the error falls by that factor without end, or from some point on the iterates are those of the guaranteed
//! method. In both cases the KKT conditions come to hold to any tolerance.

/// An inner solve ends at a residual of this share of the change that it makes in the multipliers, or after so many steps.
const INNER_SHARE: f64 = 0.3;
const MOST_STEPS: u64 = 20;
/// The error must fall to this share within so many inner solves.
pub(super) const CLEAR_FALL: f64 = 0.7;
pub(super) const PATIENCE: u32 = 8;
/// The quick rules may fail this many times.
const MOST_FAILURES: i32 = 6;

/// The record of the error.
pub(super) struct Guard {
    /// The error at its last clear fall, and the inner solves since that or the last failure.
    least_error: f64,
    idle: u32,
    /// The failures so far. Progress takes back only those beyond the limit.
    failures: i32,
}

impl Default for Guard {
    fn default() -> Self {
        Self { least_error: f64::INFINITY, idle: 0, failures: 0 }
    }
}

impl Guard {
    /// The share of the change in the multipliers that an inner solve's residual is held to.
    pub fn inner_tolerance(&self) -> f64 {
        INNER_SHARE * 0.5f64.powi(self.failures)
    }

    /// Whether an inner solve may be cut off, and ρ may fall.
    pub fn allows_quick_rules(&self) -> bool {
        self.failures <= MOST_FAILURES
    }

    /// Hands over to the guaranteed method, and says whether that is a change.
    pub fn give_up_quick_rules(&mut self) -> bool {
        let had_them = self.allows_quick_rules();
        self.failures = self.failures.max(MOST_FAILURES + 1);
        had_them
    }

    /// Whether an inner solve of so many steps is to be cut off.
    pub fn cuts_off(&self, steps: u64) -> bool {
        self.allows_quick_rules() && steps >= MOST_STEPS << self.failures
    }

    /// Notes the error after an inner solve, and says whether the rules have just failed.
    pub fn observe(&mut self, error: f64) -> bool {
        self.idle += 1;
        if error < CLEAR_FALL * self.least_error {
            self.least_error = error;
            self.idle = 0;
            self.failures = self.failures.min(MOST_FAILURES);
        }
        let has_failed = self.idle >= PATIENCE;
        if has_failed {
            self.failures += 1;
            self.idle = 0;
        }
        has_failed
    }
}
