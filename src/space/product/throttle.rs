//! The share of the common stepsize that one variable takes.
//!
//! The units fit the curvatures at the start. Where a variable later curves more, only its own step is shortened. Some
//! variable always takes the whole stepsize, which is the method's to set.

/// A step that curves too much is shortened to between these shares of it.
const SHORTENING: (f64, f64) = (1e-3, 0.5);
/// Variables that are coupled lend each other loads of about 1. One above this is a variable's own.
const OWN_LOAD: f64 = 4.0;
/// While the load is below the first number of a pair, the share grows by the second.
const GROWTH: [(f64, f64); 2] = [(0.25, 2.0), (1.0, 1.2)];

/// What one variable's move met, in the units of its steps.
#[derive(Clone, Copy)]
pub struct Strain {
    /// t·⟨ΔG, ΔX⟩.
    pub bend: f64,
    /// ‖ΔX‖².
    pub square: f64,
}

impl Strain {
    /// t times the curvature. A step is stable up to 1.
    fn load(self) -> f64 {
        if self.square > 0.0 { self.bend / self.square } else { 0.0 }
    }
}

/// The share.
#[derive(Clone, Copy)]
pub struct Throttle(f64);

impl Default for Throttle {
    fn default() -> Self {
        Self(1.0)
    }
}

impl Throttle {
    pub fn share(self) -> f64 {
        self.0
    }

    /// After a step that stands.
    pub fn ease(self, strain: Strain) -> Self {
        let growth = GROWTH.iter().find(|(below, _)| strain.load() < *below);
        Self((self.0 * growth.map_or(1.0, |growth| growth.1)).min(1.0))
    }

    /// After a step that curved too much: the shares with the worst offenders' cut, unless none would be left whole.
    pub fn tightened(all: &[(Self, Strain)]) -> Option<Vec<Self>> {
        let excess = |strain: Strain| strain.bend - strain.square;
        let worst = all.iter().map(|&(_, strain)| excess(strain)).fold(0.0, f64::max);
        let cut =
            |&(Self(share), strain): &(Self, Strain)| match excess(strain) >= 0.5 * worst && strain.load() > OWN_LOAD {
                true => Self(share * strain.load().recip().clamp(SHORTENING.0, SHORTENING.1)),
                false => Self(share),
            };
        let shares: Vec<Self> = all.iter().map(cut).collect();
        let is_change = shares.iter().zip(all).any(|(new, (old, _))| new.0 < old.0);
        (is_change && shares.iter().any(|throttle| throttle.0 == 1.0)).then_some(shares)
    }
}
