//! How much of a point's residual is worked out.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::iterative::lanczos::Budget;
use crate::penalty::subgradient::Tail;
use crate::penalty::truncated::Truncated;
use crate::runtime::random::Random;
use crate::space::context::{Context, StoppedBy};
use crate::space::factored::certify::stationarity::{Stationarity, sampled_tangent};
use crate::space::factored::point::FactoredPoint;
use crate::space::interface::{Demand, Growth, Residual, Verdict};

/// Once the call must end, a certificate takes this many Lanczos steps, and one more for each so many units of rank.
/// That is less work than an iteration.
const HASTY_STEPS: usize = 8;
const RANK_PER_HASTY_STEP: usize = 2;

/// What a certificate is asked about.
pub(crate) struct Subject<'s> {
    pub context: &'s Context,
    pub geometry: &'s Geometry,
    pub g: &'s Truncated<'s>,
    pub point: &'s FactoredPoint<'s>,
    /// The length of the last step.
    pub t: f64,
    /// The curvature of f1.
    pub curvature: f64,
}

/// The Lanczos steps that a point's certificate may take.
fn budget(context: &Context, point: &FactoredPoint<'_>) -> Budget {
    if !context.must_end() {
        return Budget::until(context.deadline);
    }
    Budget::of_steps(HASTY_STEPS + point.x.s.len() / RANK_PER_HASTY_STEP)
}

impl Subject<'_> {
    /// What the demand asks of the residual. `has_looked` says whether steps were already offered directions at this rank.
    pub fn judge(&self, demand: Demand, has_looked: bool, random: &mut Random) -> Result<Verdict> {
        let Self { context, geometry, g, point, t, curvature } = *self;
        let threads = &context.threads;
        let products_allowed =
            context.stopped_by() != Some(StoppedBy::Term) || point.at.f1.gradient.detached(threads).is_some();
        let Some(subgradient) = point.subgradient.as_ref().filter(|_| products_allowed) else {
            return Ok(Residual::AtLeast(0.0).into());
        };
        if let Demand::Within(tolerance) = demand
            && let Some(at_least) =
                sampled_tangent(threads, geometry, point, subgradient).filter(|&at_least| at_least > tolerance)
        {
            return Ok(Residual::AtLeast(at_least).into());
        }
        let stationarity = Stationarity::new(threads, geometry, point, subgradient, curvature)?;
        let stationarity = stationarity.with_budget(budget(context, point));
        let is_decisive = match demand {
            Demand::Estimate => false,
            Demand::Within(tolerance) => stationarity.tangent <= tolerance,
            Demand::Certificate => true,
        };
        let tail = g.proven_tail(&point.x.s, subgradient, t, is_decisive && !context.must_end())?;
        let (residual, growth) = match demand {
            Demand::Within(tolerance) if is_decisive => {
                let entry = if has_looked { tail } else { g.entry_range(&point.x.s, subgradient, t)? };
                decide(&stationarity, [entry, tail], tolerance, random)?
            }
            Demand::Certificate => (Residual::Certified(stationarity.certify(tail, random)?), Growth::None),
            _ => (stationarity.estimate(tail), Growth::None),
        };
        Ok(Verdict { residual, tail: Some(tail), growth })
    }
}

/// Whether the solve may end at a point whose tangent part is within the tolerance.
fn decide(
    stationarity: &Stationarity<'_>,
    [entry, tail]: [Tail; 2],
    tolerance: f64,
    random: &mut Random,
) -> Result<(Residual, Growth)> {
    // A steep penalty makes almost any rank stationary. Before ending, look for directions that a step would take up
    // if the spare ones held them, as it would on the dense path.
    if entry.high < tail.high && entry.low >= tail.low {
        match stationarity.directions_outside(entry, random)? {
            None => return Ok((Residual::Certified(stationarity.tangent), Growth::None)),
            Some(directions) if directions.is_empty() => {}
            Some(directions) => return Ok((Residual::AtLeast(stationarity.tangent), Growth::Possible(directions))),
        }
    }
    stationarity.within(tail, tolerance, random)
}
