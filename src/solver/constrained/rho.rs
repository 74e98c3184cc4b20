//! The quick rules for ρ. A larger one makes X feasible in fewer inner solves, and makes each of them longer.

use crate::solver::constrained::guard::{CLEAR_FALL, PATIENCE};

/// An inner solve of at most this many steps was quick.
const QUICK: u64 = 4;
/// ρ is large enough if the primal residual falls to this share of the last.
const GOOD_FALL: f64 = 0.3;
/// While the relative residual is above the first multiple of the relative primal one, stationarity is what lags, and ρ does not
/// rise. Above the second it falls.
const BALANCED: f64 = 2.0;
const LAGGING: f64 = 20.0;
const FACTOR: f64 = 2.0;
/// After an inner solve that ran away.
const RUNAWAY_FACTOR: f64 = 8.0;

/// What an inner solve showed.
pub(super) struct InnerSolve {
    pub steps: u64,
    /// Whether it met its tolerance, and was not cut off.
    pub is_solved: bool,
    /// Whether ρ was small beside the curvature of f1, so that it cost no steps.
    pub is_free: bool,
    /// The primal residual that it left.
    pub distance: f64,
    /// Its relative residual over its relative primal residual.
    pub lag: f64,
}

/// ρ, and what it has done so far.
pub(super) struct Rho {
    pub value: f64,
    /// Below this, the inner problem has been seen to have no minimiser nearby.
    least: f64,
    /// Above this, the multipliers are lost in rounding.
    most: f64,
    last_distance: f64,
    /// The primal residual at its last clear fall, and the inner solves since.
    checkpoint: f64,
    idle: u32,
}

impl Rho {
    pub fn new(value: f64, (least, most): (f64, f64)) -> Self {
        Self { value, least, most, last_distance: f64::INFINITY, checkpoint: f64::INFINITY, idle: 0 }
    }

    /// After an inner solve.
    pub fn adapt(&mut self, solve: InnerSolve, may_fall: bool) {
        let InnerSolve { steps, is_solved, is_free, distance, lag } = solve;
        self.idle += 1;
        if distance < CLEAR_FALL * self.checkpoint {
            self.checkpoint = distance;
            self.idle = 0;
        }
        let is_slow = distance > GOOD_FALL * std::mem::replace(&mut self.last_distance, distance);
        let wants_more = (steps <= QUICK && is_slow) || self.idle >= PATIENCE;
        let rises = if is_free { is_slow } else { is_solved && wants_more && lag < BALANCED };
        let falls = !is_free && (lag > LAGGING || !is_solved);
        if rises && self.value < self.most {
            self.value *= FACTOR;
            self.idle = 0;
        } else if falls {
            self.value = if may_fall { (self.value / FACTOR).max(self.least) } else { self.value };
            self.idle = 0;
        }
    }

    /// After one in which X ran away from the constraints, as it does under a concave f1 and a small ρ.
    pub fn after_runaway(&mut self) {
        self.value *= RUNAWAY_FACTOR;
        self.least = self.value;
    }
}
