//! What has come of the directions that certificates offered to the steps.

use crate::space::interface::Growth;

/// After this many certificates that failed in N alone, with no step taking up a direction that they offered, the
/// subgradient's one range is taken to be too narrow for this h.
const MOST_REFUSALS: u32 = 3;

/// The offers at the last rank that had any.
#[derive(Default)]
pub(crate) struct Offers {
    rank: usize,
    /// Whether there have been any.
    were_made: bool,
    /// How often directions were needed at that rank.
    refusals: u32,
}

impl Offers {
    pub fn were_made_at(&self, rank: usize) -> bool {
        self.were_made && self.rank == rank
    }

    /// Whether steps keep declining what the certificate asks of them. That happens where h lets a few values of the
    /// tail have larger slopes than all of them could, as a sorted ℓ1 norm does.
    pub fn are_refused(&self) -> bool {
        self.refusals >= MOST_REFUSALS
    }

    /// Notes what a certificate found at a point of this rank.
    pub fn note(&mut self, rank: usize, growth: &Growth) {
        let before = if self.were_made_at(rank) { self.refusals } else { 0 };
        *self = match growth {
            Growth::None | Growth::Unproved => return,
            Growth::Possible(_) => Self { rank, were_made: true, refusals: before },
            Growth::Needed(_) => Self { rank, were_made: true, refusals: before + 1 },
        };
    }
}
