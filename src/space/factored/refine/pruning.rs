//! When to drop the weakest components together, and how many.
//!
//! Under a concave penalty, an X with more unknowns than observations can do without many of its components, but steps
//! shrink them away one at a time. So some are dropped at once, and the move stands if φ is lower after a refit.

/// The refinements before the first try. Once the tries are down to a few components, each failure doubles them.
const FIRST_WAIT: u32 = 20;
/// Those between any other two tries.
const SHORT_WAIT: u32 = 2;
/// The failures until then.
const HALVINGS: u32 = 3;
const MOST_DOUBLINGS: u32 = 6;
/// The first try drops one in so many components. A failure halves their number.
const ONE_IN: usize = 12;
/// The sweeps that a refit may take.
pub(super) const REFIT_SWEEPS: usize = 12;

pub(super) struct Pruning {
    wait: u32,
    failures: u32,
}

impl Default for Pruning {
    fn default() -> Self {
        Self { wait: FIRST_WAIT, failures: 0 }
    }
}

impl Pruning {
    /// How many components this refinement is to drop, if any.
    pub fn due(&mut self, rank: usize) -> Option<usize> {
        self.wait = self.wait.saturating_sub(1);
        (self.wait == 0 && rank >= ONE_IN).then(|| ((rank / ONE_IN) >> self.failures).max(1))
    }

    /// Notes whether the move stood.
    pub fn record(&mut self, has_stood: bool) {
        let doublings = self.failures.checked_sub(HALVINGS).filter(|_| !has_stood);
        self.wait = doublings.map_or(SHORT_WAIT, |doublings| FIRST_WAIT << doublings);
        self.failures = (self.failures + u32::from(!has_stood)).min(HALVINGS + MOST_DOUBLINGS);
    }
}
