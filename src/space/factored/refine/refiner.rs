//! The refinement between steps: a cheaper way to lower φ at the rank that a step has left.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::{FactorProblem, Loss};
use crate::penalty::descent::Descent;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::point::FactoredPoint;
use crate::space::factored::refine::newton::{NewtonStep, newton_step};
use crate::space::factored::refine::quasi_newton::minimise;
use crate::space::factored::refine::trust_region::TrustRegion;
use crate::space::interface::Step;
use crate::space::summary::Summary;

/// While steps are longer than this share of ‖X‖, single precision loses nothing. No residual depends on it.
const ROUGH: f64 = 1e-5;
/// The rest after a failure doubles at most this often.
const MOST_DOUBLINGS: u32 = 6;
/// An estimated curvature is multiplied by the first after a failure, and by the second after a success.
const DAMPING_FACTORS: (f64, f64) = (4.0, 0.5);
const MOST_DAMPING: f64 = 1e6;

/// Where a refinement starts: the point that a step of length t gave.
pub(crate) struct Start<'s, 'a> {
    pub evaluator: &'s Evaluator<'a>,
    pub step: &'s Step<FactoredPoint<'a>>,
    pub t: f64,
    /// The curvature of f1.
    pub curvature: f64,
}

/// A refined point, with the f1 that it was evaluated under. That differs from the start's if effects have moved.
pub(crate) struct Refined<'a> {
    pub point: Rc<FactoredPoint<'a>>,
    pub loss: Rc<dyn Loss + 'a>,
}

/// Refines, and rests for ever longer while that does not help, as when the ball binds.
pub(crate) struct Refiner {
    failures: u32,
    /// Steps until the next refinement.
    rest: u32,
    damping: f64,
    region: TrustRegion,
}

impl Default for Refiner {
    fn default() -> Self {
        Self { failures: 0, rest: 0, damping: 1.0, region: TrustRegion::default() }
    }
}

impl Refiner {
    /// Whether sweeps alone have proved slow.
    pub fn takes_newton_steps(&self) -> bool {
        self.region.radius().is_some()
    }

    /// Forgets how fast φ was falling, because φ has changed.
    pub fn forget_progress(&mut self) {
        self.region = TrustRegion::default();
    }

    /// A point no worse than the start, unless none was looked for or found.
    pub fn refine<'a>(&mut self, start: &Start<'_, 'a>) -> Result<Option<Refined<'a>>> {
        let point = &start.step.point;
        let loss = &start.evaluator.loss;
        // Only a refinement moves the effects, so with them it never rests.
        let is_due = loss.joint().is_some() || (!point.x.s.is_empty() && self.is_due());
        let Some(subgradient) = point.subgradient.as_ref().filter(|_| is_due) else { return Ok(None) };
        if let Some(radius) = self.region.radius()
            && let Some(point) = self.by_newton(start, &subgradient.slopes, radius)?
        {
            return Ok(Some(Refined { point, loss: loss.clone() }));
        }

        let lower = self.swept(start, &subgradient.slopes)?.filter(|refined| start.fall_to(&refined.point) >= 0.0);
        self.record(lower.is_some());
        if let Some(lower) = lower.as_ref().filter(|_| loss.expander().is_some() && !subgradient.on_ball) {
            self.region.observe(&lower.point.summary);
        }
        Ok(lower)
    }

    /// Whether this step is to be followed by a refinement.
    fn is_due(&mut self) -> bool {
        let is_due = self.rest == 0;
        self.rest = self.rest.saturating_sub(1);
        is_due
    }

    /// Notes whether the last sweep lowered φ.
    fn record(&mut self, fell: bool) {
        self.failures = if fell { 0 } else { (self.failures + 1).min(MOST_DOUBLINGS) };
        self.rest = (1 << self.failures) / 2;
        let factor = if fell { DAMPING_FACTORS.1 } else { DAMPING_FACTORS.0 };
        self.damping = (factor * self.damping).clamp(1.0, MOST_DAMPING);
    }

    /// The point after a sweep, or after L-BFGS for a loss that has none; `None` if that left the domain of φ.
    /// `slopes` are those of g at the start.
    fn swept<'a>(&self, start: &Start<'_, 'a>, slopes: &[f64]) -> Result<Option<Refined<'a>>> {
        let evaluator = start.evaluator;
        let threads = &evaluator.context.threads;
        let point = &start.step.point;
        evaluator.context.count(|counts| counts.sweeps += 1);
        let by_magnitude: Vec<f64> = slopes.iter().zip(&point.x.s).map(|(slope, s)| slope * s.signum()).collect();
        let problem = start.problem(&by_magnitude, self.damping);
        let rebalance = |factors: Spectral| {
            let x = factorise(threads, evaluator.geometry, factors)?;
            let slopes = evaluator.regulariser.g.terms.penalty_slopes(&x.s);
            Ok((x, slopes))
        };
        let sweep = || {
            let loss = &evaluator.loss;
            let (factors, loss) = match (loss.joint(), loss.sweeper()) {
                (Some(joint), _) => joint.sweep_jointly(threads, &problem, &rebalance)?,
                (None, Some(sweeper)) => (sweeper.sweep(threads, &problem)?, loss.clone()),
                (None, None) => (minimise(evaluator, &problem, point.summary.noise)?, loss.clone()),
            };
            let evaluator = &Evaluator { loss: loss.clone(), ..evaluator.clone() };
            Ok(Start { evaluator, ..*start }.iterate(factors, slopes)?.map(|point| Refined { point, loss }))
        };
        Ok(evaluator.regulariser.g.if_defined(sweep())?.flatten())
    }

    /// The point after a Newton step and a sweep, if they lower φ. The step is straight and the valley of φ is curved,
    /// so the sweep has to bring it back down.
    fn by_newton<'a>(
        &mut self,
        start: &Start<'_, 'a>,
        slopes: &[f64],
        radius: f64,
    ) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let g = &start.evaluator.regulariser.g;
        let newton = g.if_defined(newton_step(start.evaluator, &start.problem(slopes, self.damping), radius))?;
        let Some(NewtonStep { x, length, promised }) = newton.flatten() else {
            self.region.give_up();
            return Ok(None);
        };
        let mut reached = g.if_defined(start.iterate(x, slopes))?.flatten();
        if let Some(point) = reached.clone().filter(|point| !point.x.s.is_empty())
            && let Some(subgradient) = &point.subgradient
        {
            let step = Step { point: point.clone(), ..*start.step };
            let swept = self.swept(&Start { step: &step, ..*start }, &subgradient.slopes)?.map(|swept| swept.point);
            reached = swept.filter(|swept| swept.summary.objective <= point.summary.objective).or(reached);
        }

        let fall = reached.as_ref().map_or(f64::NEG_INFINITY, |point| start.fall_to(point));
        let kept = fall / (promised + start.step.point.summary.noise);
        self.region.record(length, kept);
        Ok(reached.filter(|_| kept > 0.0))
    }
}

impl<'s, 'a> Start<'s, 'a> {
    fn problem(&self, slopes: &'s [f64], damping: f64) -> FactorProblem<'s> {
        let point = &self.step.point;
        let rough = self.step.length > ROUGH * vector::norm(&point.x.s);
        FactorProblem { x: &point.x, at: &point.at.f1, slopes, curvature: self.t.recip(), rough, damping }
    }

    /// How far φ falls to a refined point. Rounding counts for it where the refinement majorises φ, and else against it.
    fn fall_to(&self, refined: &FactoredPoint<'_>) -> f64 {
        let Summary { objective, noise, .. } = self.step.point.summary;
        let slack = if is_concave_between(&self.step.point, refined, self.curvature) { noise } else { -noise };
        objective - refined.summary.objective + slack
    }

    /// The refined factors as an iterate, given the slopes of g at the start.
    fn iterate(&self, factors: Spectral, slopes: &[f64]) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let Self { evaluator, step, t, .. } = *self;
        let g = &evaluator.regulariser;
        let x = factorise(&evaluator.context.threads, evaluator.geometry, factors)?;
        if g.has_closed_form() {
            return evaluator.evaluate(Rc::new(x)).map(Some);
        }
        // The refinement has about cancelled the slopes, so this c is about the diagonal of a gradient step. Its
        // subproblem restores any constraint, and gives the subgradient that a certificate needs.
        let c: Vec<f64> = (0..x.s.len()).map(|k| x.s[k] + t * slope_at_place(slopes, &x.s, k)).collect();
        let mut descent = Descent::default();
        let Some(solved) = g.solve(&c, t, &mut |g, c| descent.solve(g, c, t, &x.s, step.length))? else {
            return Ok(None);
        };
        let (x, head, _) = evaluator.compose(&solved, vector::largest(&c), |kept| (x.u.chosen(kept), x.v.chosen(kept)));
        evaluator.evaluate_solved(Rc::new(x), head).map(Some)
    }
}

/// The slope of an earlier spectrum's value in the same place as s[k]: from the top, or if negative from the bottom.
fn slope_at_place(slopes: &[f64], s: &[f64], k: usize) -> f64 {
    let last = slopes.len() - 1;
    slopes[if s[k] > 0.0 { k.min(last) } else { last.saturating_sub(s.len() - 1 - k) }]
}

/// Whether g is concave between two points, as far as their slopes show. Only then does a refinement majorise φ.
fn is_concave_between(before: &FactoredPoint<'_>, after: &FactoredPoint<'_>, curvature: f64) -> bool {
    let (Some(old), Some(new)) = (&before.subgradient, &after.subgradient) else { return false };
    if old.slopes.len() != new.slopes.len() {
        return true;
    }
    let step = vector::combine([(1.0, &after.x.s), (-1.0, &before.x.s)]);
    let change = vector::combine([(1.0, &new.slopes), (-1.0, &old.slopes)]);
    let rounding = old.rounding + new.rounding + f64::EPSILON * curvature * vector::norm(&step);
    vector::dot(&step, &change) <= rounding * vector::norm(&step)
}
