//! The schedule of weights for principal component pursuit: the nuclear norm and the ℓ1 norm, in one ratio.

use crate::error::Result;
use crate::model::robust::descent::{Descended, Descent, End, MOST_STEPS, State, TIGHT_THRESHOLD};
use crate::model::rules::{FEW_ROUNDS, MOST_ROUNDS};

/// The factor for ζ from stage to stage.
const THRESHOLD_FALL: f64 = 0.3;
/// While there is a spurious component, the nuclear norm's weight is raised by this factor.
const RAISE: f64 = 1.5;

pub(super) fn descend(mut descent: Descent<'_>) -> Result<Descended> {
    let mut ratio = (descent.loss.sides().1 as f64 * descent.loss.known_share()).sqrt();
    for _ in 0..MOST_ROUNDS {
        let before = descent.state.noise;
        stage(&mut descent, ratio)?;
        if descent.has_reached_floor() {
            return descent.finish(End::Exact, Some(ratio));
        }
        let State { threshold, noise, .. } = descent.state;
        // Noise does not follow ζ down even half way. Until then, what the penalty takes off X would pass for errors.
        let is_noise = !descent.state.x.s.is_empty()
            && noise > THRESHOLD_FALL.sqrt() * before
            && threshold <= TIGHT_THRESHOLD * noise;
        if is_noise || threshold <= descent.least_threshold() || descent.continuation.is_over() {
            break;
        }
        descent.state.threshold = (THRESHOLD_FALL * threshold).max(descent.least_threshold());
    }
    for _ in 0..FEW_ROUNDS {
        if descent.continuation.is_over() || descent.first_spurious(&descent.state).is_none() {
            break;
        }
        ratio *= RAISE;
        stage(&mut descent, ratio)?;
    }
    descent.finish(End::Noisy, Some(ratio))
}

fn stage(descent: &mut Descent<'_>, ratio: f64) -> Result<()> {
    let start = descent.point()?;
    descent.stage(start, ratio * descent.state.threshold, MOST_STEPS).map(drop)
}
