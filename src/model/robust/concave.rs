//! The schedule of weights for the default, concave penalties.
//!
//! Components come in by size, so that ζ is already low when the weak ones are judged. ζ follows the misfit down, and is
//! tightened only when that has stopped falling.

use std::rc::Rc;

use crate::error::Result;
use crate::model::robust::descent::{
    ABOVE_NOISE, COMMON_SHAPE, Descended, Descent, End, LOOSE_THRESHOLD, MOST_FITTED_SHARE, State, TIGHT_THRESHOLD,
};
use crate::model::robust::thin;
use crate::model::rules::{FEW_ROUNDS, MOST_KEPT, MOST_ROUNDS, PATIENCE};
use crate::model::statistics::{CLEAR, SLIGHT, UNUSUAL};
use crate::space::factored::point::FactoredPoint;

/// The slope of the loss has a root mean square below this share of ζ, so noise stays under the weight.
const RMS_SLOPE: f64 = 0.55;
/// p′(0), as a multiple of the next singular value, to keep it out.
const KEEPS_OUT: f64 = 1.5;
/// The least share of ζ that a stage keeps while the fit improves.
const LEAST_KEPT: f64 = 0.2;
/// The share that it keeps otherwise.
const TIGHTENING: f64 = 0.7;
/// A stage takes so many steps, times the square of the share of ζ that it keeps. A fit that lets ζ fall far needs little more.
const STEPS: f64 = 6.0;

/// Counts the stages in a row for which something holds.
#[derive(Default)]
struct Streak(usize);

impl Streak {
    fn after(&mut self, holds: bool) -> usize {
        self.0 = if holds { self.0 + 1 } else { 0 };
        self.0
    }
}

struct Schedule<'d, 'a> {
    descent: &'d mut Descent<'a>,
    /// The largest singular value of the gradient that X leaves out.
    left_out: f64,
    /// Whether the last stage did not improve the fit.
    is_stuck: bool,
}

pub(super) fn descend(mut descent: Descent<'_>) -> Result<Descended> {
    let start = descent.point()?;
    let left_out = descent.continuation.space.largest_outside(&start)?;
    drop(start);
    let end = Schedule { descent: &mut descent, left_out, is_stuck: false }.run()?;
    if end == End::Exact || descent.run.options.weight.is_some() || descent.continuation.is_over() {
        return descent.finish(end, None);
    }
    remove_spurious(&mut descent)?;
    thin::finish(descent)
}

impl<'a> Schedule<'_, 'a> {
    fn run(&mut self) -> Result<End> {
        let mut kept = MOST_KEPT;
        let mut idle = Streak::default();
        let mut with_spurious = Streak::default();
        let mut before_tightening = None;
        for _ in 0..MOST_ROUNDS {
            let State { threshold, noise: before, .. } = self.descent.state;
            let start = self.descent.point()?;
            let slope = self.slope(&start);
            let lines = self.descent.stage(start, slope, STEPS * kept * kept)?;
            if before_tightening.is_some() && self.descent.fitted_share() > MOST_FITTED_SHARE {
                break;
            }
            if self.descent.has_reached_floor() {
                return Ok(End::Exact);
            }

            let lower = self.lower_threshold(before, lines.worst_mean);
            let descent = &mut *self.descent;
            let noise = descent.state.noise;
            let is_idle = lower > (1.0 - SLIGHT) * threshold && noise > (1.0 - SLIGHT) * before;
            let may_have_spurious = noise > (1.0 - CLEAR) * before && descent.run.options.weight.is_none();
            let has_spurious = may_have_spurious && descent.first_spurious(&descent.state).is_some();
            descent.state.threshold = threshold.min(lower);
            kept = descent.state.threshold / threshold;
            // Until X is whole, its own misfits can pass for errors, so one stage with a spurious component proves nothing.
            let has_ended = idle.after(is_idle) == PATIENCE || with_spurious.after(has_spurious) > PATIENCE;
            if has_ended || descent.continuation.is_over() {
                break;
            }
            if before_tightening.is_none()
                && self.is_stuck
                && TIGHTENING * threshold <= TIGHT_THRESHOLD * descent.unfitted_noise()
            {
                before_tightening = Some((State { threshold, ..descent.state.clone() }, descent.earlier.clone()));
            }
        }

        let descent = &mut *self.descent;
        // A threshold below the noise lets X fit the noise. It has revealed more of X only if little of the misfit is left.
        if let Some((state, earlier)) = before_tightening
            && (descent.state.noise > CLEAR * state.noise || descent.fitted_share() > MOST_FITTED_SHARE)
        {
            descent.state = state;
            descent.earlier = earlier;
        }
        Ok(End::Noisy)
    }

    /// A bound on the largest singular value that noise gives the gradient at the present ζ.
    fn noise_bound(&self) -> f64 {
        RMS_SLOPE * self.descent.state.threshold * self.descent.unit_noise_norm
    }

    /// p′(0) for the stage that starts at this point.
    fn slope(&self, start: &FactoredPoint<'a>) -> f64 {
        let State { ref x, threshold, slope, noise } = self.descent.state;
        let useful = match x.s.last() {
            // Within a gap of the spectrum, a lower weight only removes bias.
            Some(least) => (least / COMMON_SHAPE).max(KEEPS_OUT * self.left_out),
            None if threshold <= TIGHT_THRESHOLD * noise => MOST_KEPT * self.left_out,
            None => f64::INFINITY,
        };
        // One entry alone, whose slope is at most ζ, must never pass for a component.
        let mut wanted = self.noise_bound().min(useful.max(ABOVE_NOISE * threshold));
        if self.is_stuck {
            // Where the misfit is mostly zeros that bound is far too high, and a tighter ζ would hide the rest of X.
            // Independent errors have a largest singular value of about their longest row plus their longest column.
            wanted = wanted.min(ABOVE_NOISE * self.descent.loss.line_norms(&start.at.f1).longest);
        }
        wanted.min(slope)
    }

    /// The next ζ, after a stage that began at the misfit `before` and left this misfit in its worst line.
    fn lower_threshold(&mut self, before: f64, worst_line: f64) -> f64 {
        let descent = &*self.descent;
        let State { ref x, threshold, noise, .. } = descent.state;
        self.left_out = if x.s.len() < descent.max_rank { descent.continuation.space.next_value() } else { 0.0 };
        let has_more_to_enter = self.left_out > self.noise_bound();
        self.is_stuck = !(noise < (1.0 - CLEAR) * before
            || has_more_to_enter
            || LOOSE_THRESHOLD * noise < (1.0 - CLEAR) * threshold);
        let lower = if self.is_stuck {
            (TIGHTENING * threshold).max(TIGHT_THRESHOLD * noise)
        } else {
            // Once the rank has settled, wait for any row that lags, or its entries would count as errors for good.
            let lagging = if has_more_to_enter { 0.0 } else { UNUSUAL * worst_line };
            lagging.clamp(LEAST_KEPT * threshold, MOST_KEPT * threshold).max(LOOSE_THRESHOLD * noise)
        };
        lower.max(descent.least_threshold())
    }
}

/// If the fit has a spurious component, takes it back to the last rank that had none.
fn remove_spurious(descent: &mut Descent<'_>) -> Result<()> {
    let Some(first_spurious) = descent.first_spurious(&descent.state) else { return Ok(()) };
    // A spurious component also tilts the components before it, so each earlier state is judged by itself.
    let is_clean = |earlier: &&State| descent.first_spurious(earlier).is_none();
    let clean = descent.earlier.iter().rev().find(is_clean).filter(|clean| clean.x.s.len() >= first_spurious);
    let truncated = || State { x: Rc::new(descent.state.x.truncated(first_spurious)), ..descent.state.clone() };
    descent.state = clean.cloned().unwrap_or_else(truncated);
    descent.max_rank = descent.state.x.s.len();
    for _ in 0..FEW_ROUNDS {
        descent.state.threshold = (LOOSE_THRESHOLD * descent.state.noise).max(descent.least_threshold());
        let start = descent.point()?;
        descent.stage(start, descent.state.slope, STEPS)?;
    }
    Ok(())
}
