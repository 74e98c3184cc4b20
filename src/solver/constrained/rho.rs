//! The rules for ρ, and for the length of an inner solve. A larger ρ closes the gap in fewer inner solves, and makes each of
//! them longer.

/// An inner solve of at most this many steps was quick, and one is cut off after the second number.
const QUICK: u64 = 4;
const MOST_STEPS: u64 = 20;
/// It ends at a residual of this share of the change that it makes in the multipliers.
const INNER_SHARE: f64 = 0.3;
/// While the gap does not fall, both limits become stricter, up to this factor.
const MOST_RIGOUR: u64 = 64;
/// ρ is large enough if the gap falls to this share of the last.
const GOOD_FALL: f64 = 0.3;
/// It is too small if so many inner solves, none of them cut off, leave this share of the gap.
const PATIENCE: u32 = 8;
const LITTLE_FALL: f64 = 0.7;
/// While the relative residual is above the first multiple of the relative gap, stationarity is what lags, and ρ does not
/// rise. Above the second it falls.
const BALANCED: f64 = 2.0;
const LAGGING: f64 = 20.0;
const FACTOR: f64 = 2.0;
/// After an inner solve that ran away.
const RUNAWAY_FACTOR: f64 = 8.0;

/// ρ, and what it has done so far.
pub(super) struct Rho {
    pub value: f64,
    /// Below this, the inner problem has been seen to have no minimiser nearby.
    least: f64,
    last_gap: f64,
    /// The gap at its last clear fall, and the inner solves since.
    checkpoint: f64,
    idle: u32,
}

impl Rho {
    pub fn new(value: f64) -> Self {
        Self { value, least: 0.0, last_gap: f64::INFINITY, checkpoint: f64::INFINITY, idle: 0 }
    }

    /// After an inner solve of so many steps that left this gap. `lag` is its relative residual over its relative gap.
    pub fn after_solve(&mut self, steps: u64, gap: f64, lag: f64) {
        self.idle += 1;
        if gap < LITTLE_FALL * self.checkpoint {
            self.checkpoint = gap;
            self.idle = 0;
        }
        let can_afford_more = steps <= QUICK && gap > GOOD_FALL * self.last_gap && lag < BALANCED;
        if lag > LAGGING {
            return self.after_cut(gap);
        }
        if can_afford_more || (self.idle >= PATIENCE && lag < BALANCED) {
            self.value *= FACTOR;
            self.idle = 0;
        }
        self.last_gap = gap;
    }

    /// After one that was cut off.
    pub fn after_cut(&mut self, gap: f64) {
        self.value = (self.value / FACTOR).max(self.least);
        self.last_gap = gap;
        self.idle = 0;
    }

    /// After one in which X ran away from the constraints, as it does under a concave f1 and a small ρ.
    pub fn after_runaway(&mut self) {
        self.value *= RUNAWAY_FACTOR;
        self.least = self.value;
    }
}

/// How well the inner problems are solved. Rough solves are usually enough, but they can keep the multipliers circling.
pub(super) struct Rigour {
    factor: u64,
    /// The gap at its last clear fall, and the inner solves since.
    checkpoint: f64,
    idle: u32,
}

impl Default for Rigour {
    fn default() -> Self {
        Self { factor: 1, checkpoint: f64::INFINITY, idle: 0 }
    }
}

impl Rigour {
    pub fn share(&self) -> f64 {
        INNER_SHARE / self.factor as f64
    }

    pub fn most_steps(&self) -> u64 {
        MOST_STEPS * self.factor
    }

    /// After an inner solve that left this gap.
    pub fn observe(&mut self, gap: f64) {
        self.idle += 1;
        if gap < LITTLE_FALL * self.checkpoint {
            self.checkpoint = gap;
            self.idle = 0;
        }
        if self.idle >= PATIENCE {
            self.factor = (2 * self.factor).min(MOST_RIGOUR);
            self.idle = 0;
        }
    }
}
