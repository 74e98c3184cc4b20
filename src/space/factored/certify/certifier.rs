//! How much of a point's residual is worked out, and what earlier certificates have shown.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::iterative::lanczos::Budget;
use crate::penalty::subgradient::Tail;
use crate::penalty::truncated::Truncated;
use crate::runtime::random::Random;
use crate::space::context::{Context, StoppedBy};
use crate::space::factored::certify::stationarity::{Stationarity, Verdict, sampled_tangent};
use crate::space::factored::point::FactoredPoint;
use crate::space::interface::{Demand, Residual};

/// After this many certificates that failed in N alone, with no step taking up a direction that they offered, the
/// subgradient's one range is taken to be too narrow for this h.
const MOST_REFUSALS: u32 = 3;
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

/// The state of the certificates of one problem.
#[derive(Default)]
pub(crate) struct Certifier {
    /// The rank at which directions were last offered to a point whose tangent part was small enough.
    offered_at: Option<usize>,
    /// How often that has happened at that rank.
    offers: u32,
}

impl Certifier {
    /// Whether steps keep declining what the certificate asks of them. That happens where h lets a few values of the
    /// tail have larger slopes than all of them could, as a sorted ℓ1 norm does.
    pub fn is_stuck(&self) -> bool {
        self.offers >= MOST_REFUSALS
    }

    /// What the demand asks of the residual, with any directions that the next step should try.
    pub fn judge(&mut self, subject: &Subject<'_>, demand: Demand, random: &mut Random) -> Result<Verdict> {
        let Subject { context, geometry, g, point, t, curvature } = *subject;
        let threads = &context.threads;
        let alone = |residual: Residual| Ok((residual, Vec::new()));
        let products_allowed =
            context.stopped_by() != Some(StoppedBy::Term) || point.at.f1.gradient.detached(threads).is_some();
        let Some(subgradient) = point.subgradient.as_ref().filter(|_| products_allowed) else {
            return alone(Residual::AtLeast(0.0));
        };
        if let Demand::Within(tolerance) = demand
            && let Some(at_least) =
                sampled_tangent(threads, geometry, point, subgradient).filter(|&at_least| at_least > tolerance)
        {
            return alone(Residual::AtLeast(at_least));
        }
        let stationarity = Stationarity::new(threads, geometry, point, subgradient, curvature)?;
        let stationarity = stationarity.with_budget(budget(context, point));
        let is_decisive = match demand {
            Demand::Estimate => false,
            Demand::Within(tolerance) => stationarity.tangent <= tolerance,
            Demand::Certificate => true,
        };
        let tail = g.proven_tail(&point.x.s, subgradient, t, is_decisive && !context.must_end())?;
        point.proven_tail.set(Some(tail));
        match demand {
            Demand::Within(tolerance) if is_decisive => {
                let entry = g.entry_range(&point.x.s, subgradient, t)?;
                self.decide(&stationarity, point.x.s.len(), [entry, tail], tolerance, random)
            }
            Demand::Certificate => alone(Residual::Certified(stationarity.certify(tail, random)?)),
            _ => alone(stationarity.estimate(tail)),
        }
    }

    /// Whether the solve may end at a point whose tangent part is within the tolerance.
    fn decide(
        &mut self,
        stationarity: &Stationarity<'_>,
        rank: usize,
        [entry, tail]: [Tail; 2],
        tolerance: f64,
        random: &mut Random,
    ) -> Result<Verdict> {
        if self.offered_at != Some(rank) {
            self.offers = 0;
        }
        // A steep penalty makes almost any rank stationary. Before ending, look once for directions that a step
        // would take up if the spare ones held them, as it would on the dense path.
        if self.offered_at != Some(rank) && entry.high < tail.high && entry.low >= tail.low {
            match stationarity.directions_outside(entry, random)? {
                None => return Ok((Residual::Certified(stationarity.tangent), Vec::new())),
                Some(directions) if directions.is_empty() => {}
                Some(directions) => {
                    self.offered_at = Some(rank);
                    return Ok((Residual::AtLeast(stationarity.tangent), directions));
                }
            }
        }
        let (residual, directions) = stationarity.within(tail, tolerance, random)?;
        if residual.estimate() > tolerance {
            self.offered_at = Some(rank);
            self.offers += 1;
        }
        Ok((residual, directions))
    }
}
