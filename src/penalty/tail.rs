//! The slopes that a callback hⱽ allows a tail of zeros, found by asking its prox.
//!
//! The prox maps (y + t·g, b, …, b) to (y, 0, …, 0) exactly when (g, b/t, …, b/t) ∈ ∂hⱽ(y, 0, …, 0). For singular
//! values that set is convex and ignores the signs of the tail, so it then holds every tail of magnitudes up to b/t.
//! For eigenvalues it ignores only their order, and a range of slopes needs a proof of its own.

use crate::error::Result;
use crate::linalg::vector;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::subgradient::Tail;

/// The end of a range is found to this relative accuracy, from inside.
const ACCURACY: f64 = 1e-11;
/// The most calls of the prox for one end. Bisection alone would need this many.
const MOST_PROBES: usize = 100;

/// The prox of t·hⱽ at vectors that share one head.
pub struct TailProbe<'a> {
    /// hⱽ.
    pub g: &'a Regulariser<'a>,
    /// y + t·g, for the head y and a subgradient g of hⱽ there.
    pub head: Vec<f64>,
    /// The length of the tail.
    pub zeros: usize,
    /// t.
    pub t: f64,
}

impl TailProbe<'_> {
    /// The tail that the prox returns for these slopes, as a slope: zero if they are a subgradient's.
    fn leak(&self, slope: impl Fn(usize) -> f64) -> Result<f64> {
        let mut input = self.head.clone();
        input.extend((0..self.zeros).map(|k| self.t * slope(k)));
        let output = self.g.uncapped_prox(&input, self.t)?;
        Ok(vector::largest(&output[self.head.len()..]) / self.t)
    }

    /// Whether every value of the tail may have this slope at once.
    pub fn allows(&self, slope: f64) -> Result<bool> {
        Ok(self.leak(|_| slope)? == 0.0)
    }

    /// The allowed slope that is nearest to `limit`, going from `inside`, which is allowed.
    pub fn farthest(&self, inside: f64, limit: f64) -> Result<f64> {
        let direction = (limit - inside).signum();
        let slope_at = |distance: f64| inside + direction * distance;
        // Distances from `inside`. The limit is often the very end, which rounding may put just outside.
        let mut allowed = 0.0;
        let mut refused = (limit - inside).abs();
        let mut trial = (1.0 - ACCURACY) * refused;
        let mut last_refusal: Option<(f64, f64)> = None;
        for _ in 0..MOST_PROBES {
            if refused - allowed <= 2.0 * ACCURACY * refused {
                break;
            }
            let leak = self.leak(|_| slope_at(trial))?;
            if leak == 0.0 {
                allowed = trial;
                trial = 0.5 * (allowed + refused);
                continue;
            }
            if !self.g.has_convex_h() {
                refused = trial;
                trial = 0.5 * (allowed + refused);
                continue;
            }
            // A convex function's prox is nonexpansive, so the end lies at least `leak` further in. For a sum over the spectrum it is
            // just there, and for others the leak is often linear.
            refused = trial - leak;
            let by_secant = last_refusal.map(|(at, before)| trial - leak * (at - trial) / (before - leak));
            last_refusal = Some((trial, leak));
            let guess = (1.0 - ACCURACY) * by_secant.map_or(refused, |guess| guess.min(refused));
            trial =
                if guess > allowed && by_secant != Some(f64::NEG_INFINITY) { guess } else { 0.5 * (allowed + refused) };
        }
        Ok(slope_at(allowed))
    }

    /// For eigenvalues: whether the values of the tail may take their slopes from this range independently.
    /// Both ends are already known to be allowed for all of them at once.
    pub fn allows_mixtures(&self, range: Tail) -> Result<bool> {
        // Every mixture is majorised by a blend of "all high" and this one, which a bound on the sign always allows.
        let far_below = range.high - self.zeros as f64 * (range.high - range.low);
        if self.leak(|k| if k == 0 { far_below } else { range.high })? == 0.0 {
            return Ok(true);
        }
        // Otherwise the corners of the box are asked one by one, up to their order.
        for highs in 1..self.zeros {
            if self.leak(|k| if k < highs { range.high } else { range.low })? > 0.0 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
