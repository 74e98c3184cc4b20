//! The refinement between steps: a cheaper way to lower φ at the rank that a step has left.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::Effects;
use crate::loss::interface::FactorProblem;
use crate::penalty::descent::Descent;
use crate::penalty::truncated::Truncated;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::point::FactoredPoint;
use crate::space::factored::refine::newton::{NewtonStep, newton_step};
use crate::space::factored::refine::pace::Pace;
use crate::space::factored::refine::pruning::{Pruning, REFIT_SWEEPS};
use crate::space::factored::refine::quasi_newton::QuasiNewton;
use crate::space::factored::refine::trust_region::TrustRegion;
use crate::space::interface::Step;
use crate::space::summary::Summary;

/// While steps are longer than this share of ‖X‖, single precision loses nothing. No residual depends on it.
const ROUGH: f64 = 1e-5;
/// A constraint binds if the spectrum cannot grow by this share.
const GROWTH_TRIED: f64 = 1e-4;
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
    /// Whether the caller has asked to stop meanwhile.
    pub must_end: &'s dyn Fn() -> bool,
}

/// How many sweeps a refinement takes.
#[derive(Clone, Copy)]
enum Sweeps {
    One,
    AsManyAsPay,
}

/// The refinements of one solve.
pub(crate) struct Refiner {
    pace: Pace,
    damping: f64,
    region: TrustRegion,
    quasi_newton: QuasiNewton,
    pruning: Pruning,
}

impl Default for Refiner {
    fn default() -> Self {
        Self {
            pace: Pace::default(),
            damping: 1.0,
            region: TrustRegion::default(),
            quasi_newton: QuasiNewton::default(),
            pruning: Pruning::default(),
        }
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
        self.quasi_newton = QuasiNewton::default();
        self.pruning = Pruning::default();
    }

    /// Whether a step to this point is to be followed by a refinement. `mapping` is its length over its t.
    pub fn is_due(&mut self, evaluator: &Evaluator<'_>, reached: &Summary, mapping: f64) -> Result<bool> {
        let loss = &evaluator.loss;
        Ok(match loss.joint() {
            // Only a refinement moves the effects, so with them it never rests.
            Some(_) => true,
            None if reached.rank() == 0 || is_held_in_place(evaluator, reached)? => false,
            None if loss.sweeper().is_some() || loss.metric().is_some() => self.pace.is_due(),
            None => {
                let is_due = if loss.forms_x() { self.pace.is_due_if_slow(mapping) } else { self.pace.is_due() };
                is_due && !is_constrained(&evaluator.regulariser, reached)?
            }
        })
    }

    /// A point no worse than the start, if one was found.
    pub fn refine<'a>(&mut self, start: &Start<'_, 'a>) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let point = &start.step.point;
        let loss = &start.evaluator.loss;
        let Some(subgradient) = &point.subgradient else { return Ok(None) };
        if start.may_be_pruned()
            && let Some(count) = self.pruning.due(point.x.s.len())
        {
            let pruned = self.by_pruning(start, &subgradient.slopes, count)?;
            self.pruning.record(pruned.is_some());
            if let Some(point) = pruned {
                self.region = TrustRegion::default();
                return Ok(Some(point));
            }
        }
        if let Some(radius) = self.region.radius()
            && let Some(point) = self.by_newton(start, &subgradient.slopes, radius)?
        {
            return Ok(Some(point));
        }

        if start.evaluator.context.stopped_by().is_some() {
            return Ok(None);
        }
        let lower = self
            .swept(start, &subgradient.slopes, Sweeps::AsManyAsPay)?
            .filter(|refined| start.fall_to(refined) >= 0.0);
        // L-BFGS takes many evaluations, and so has to gain at least what the one step before it did.
        let least_fall =
            if loss.sweeper().is_none() && loss.forms_x() { 0.5 * start.step.length.powi(2) / start.t } else { 0.0 };
        self.record(lower.as_ref().is_some_and(|lower| start.fall_to(lower) >= least_fall));
        if let Some(lower) = lower.as_ref().filter(|_| loss.hessian().is_some() && !subgradient.on_ball) {
            self.region.observe(&lower.summary);
        }
        Ok(lower)
    }

    /// Notes whether the last sweep lowered φ.
    fn record(&mut self, fell: bool) {
        self.pace.record(fell);
        let factor = if fell { DAMPING_FACTORS.1 } else { DAMPING_FACTORS.0 };
        self.damping = (factor * self.damping).clamp(1.0, MOST_DAMPING);
    }

    /// The point after a sweep, or after L-BFGS for a loss that has none; `None` if that left the domain of φ.
    /// `slopes` are those of g at the start.
    fn swept<'a>(
        &mut self,
        start: &Start<'_, 'a>,
        slopes: &[f64],
        sweeps: Sweeps,
    ) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let evaluator = start.evaluator;
        let threads = &evaluator.context.threads;
        let point = &start.step.point;
        evaluator.context.count(|counts| counts.sweeps += 1);
        let by_magnitude: Vec<f64> = slopes.iter().zip(&point.x.s).map(|(slope, s)| slope * s.signum()).collect();
        let rectangular = start.as_rectangular(slopes);
        let problem = match &rectangular {
            Some((x, slopes)) => FactorProblem { x, ..start.problem(slopes, self.damping) },
            None => start.problem(&by_magnitude, self.damping),
        };
        let rebalance = |factors: Spectral| {
            let x = factorise(threads, evaluator.geometry, factors)?;
            // A callback's h shows its slopes only through its prox, so those of the start are kept.
            let slopes = match evaluator.regulariser.closed_form_subgradient(&x.s)? {
                Some(subgradient) => subgradient.slopes,
                None => (0..x.s.len()).map(|k| slope_at_place(slopes, &x.s, k)).collect(),
            };
            Ok((x, slopes))
        };
        let mut sweep = || {
            let loss = &evaluator.loss;
            if let Some(joint) = loss.joint() {
                let (factors, effects) = joint.sweep_jointly(threads, &problem, &rebalance)?;
                return start.iterate_beside(factors, Some(effects), slopes);
            }
            let factors = match (loss.sweeper(), sweeps) {
                (Some(sweeper), Sweeps::One) => sweeper.sweep(threads, &problem)?,
                (Some(sweeper), Sweeps::AsManyAsPay) => sweeper.sweep_repeatedly(threads, &problem, &rebalance)?,
                (None, _) => {
                    self.quasi_newton.minimise(evaluator, &problem, point.summary.noise, self.pace.evaluations())?
                }
            };
            start.iterate(factors, slopes)
        };
        Ok(evaluator.regulariser.g.if_defined(sweep())?.flatten())
    }

    /// The point without its `count` weakest components, if some sweeps then bring φ below that of the start.
    fn by_pruning<'a>(
        &mut self,
        start: &Start<'_, 'a>,
        slopes: &[f64],
        count: usize,
    ) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let x = &start.step.point.x;
        let mut reached = start.iterate(x.truncated(x.s.len() - count), slopes)?;
        for _ in (0..REFIT_SWEEPS).take_while(|_| !(start.must_end)()) {
            let Some(point) = reached.take().filter(|point| !point.x.s.is_empty()) else { break };
            let Some(subgradient) = &point.subgradient else { break };
            // Any length that asks for single precision will do.
            let step = Step { point: point.clone(), length: x.s[0], curvature: None };
            reached = self.swept(&Start { step: &step, ..*start }, &subgradient.slopes, Sweeps::One)?;
            if reached.as_ref().is_some_and(|point| point.summary.objective < start.step.point.summary.objective) {
                return Ok(reached);
            }
        }
        Ok(None)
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
        let rectangular = start.as_rectangular(slopes);
        let problem = match &rectangular {
            Some((x, slopes)) => FactorProblem { x, ..start.problem(slopes, self.damping) },
            None => start.problem(slopes, self.damping),
        };
        let newton = g.if_defined(newton_step(start.evaluator, &problem, radius, start.must_end))?;
        let Some(NewtonStep { x, effects, length, promised }) = newton.flatten() else {
            self.region.give_up();
            return Ok(None);
        };
        let mut reached = g.if_defined(start.iterate_beside(x, effects, slopes))?.flatten();
        if let Some(point) = reached.clone().filter(|point| !point.x.s.is_empty())
            && let Some(subgradient) = &point.subgradient
        {
            let step = Step { point: point.clone(), ..*start.step };
            let swept = self.swept(&Start { step: &step, ..*start }, &subgradient.slopes, Sweeps::One)?;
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

    /// Whether X has more unknowns than there are observations, under a built-in penalty that is concave.
    fn may_be_pruned(&self) -> bool {
        let Evaluator { loss, geometry, regulariser, .. } = self.evaluator;
        let (rows, cols) = geometry.shape();
        let is_concave = regulariser.g.is_built_in() && regulariser.g.curvature().is_some_and(|(lower, _)| lower > 0.0);
        let is_on_entries = loss.hessian().is_some() && !geometry.has_eigenvalues();
        is_concave
            && is_on_entries
            && self.step.point.x.s.len() * (rows + cols) > loss.evaluation_size() + loss.shared_size()
    }

    /// A symmetric start as sweeps take it: by its singular values, with the slopes of g by those.
    fn as_rectangular(&self, slopes: &[f64]) -> Option<(Spectral, Vec<f64>)> {
        let x = &self.step.point.x;
        self.is_swept_apart().then(|| {
            let (rectangular, order) = x.by_magnitude();
            (rectangular, order.iter().map(|&k| slopes[k] * x.s[k].signum()).collect())
        })
    }

    /// Whether X is symmetric, but its refinement moves two factors.
    fn is_swept_apart(&self) -> bool {
        self.evaluator.geometry.has_eigenvalues() && self.evaluator.loss.sweeper().is_some()
    }

    /// How far φ falls to a refined point. Rounding counts for it where the refinement majorises φ, and else against it.
    fn fall_to(&self, refined: &FactoredPoint<'_>) -> f64 {
        let Summary { objective, noise, .. } = self.step.point.summary;
        let slack = if is_concave_between(&self.step.point, refined, self.curvature) { noise } else { -noise };
        objective - refined.summary.objective + slack
    }

    /// [`Self::iterate`], with new effects if those are a variable.
    fn iterate_beside(
        &self,
        factors: Spectral,
        effects: Option<Effects>,
        slopes: &[f64],
    ) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let Some((joint, effects)) = self.evaluator.loss.joint().zip(effects) else {
            return self.iterate(factors, slopes);
        };
        let evaluator = &Evaluator { loss: joint.beside(Rc::new(effects)), ..self.evaluator.clone() };
        Start { evaluator, ..*self }.iterate(factors, slopes)
    }

    /// The refined factors as an iterate, given the slopes of g at the start.
    fn iterate(&self, factors: Spectral, slopes: &[f64]) -> Result<Option<Rc<FactoredPoint<'a>>>> {
        let Self { evaluator, step, t, .. } = *self;
        let g = &evaluator.regulariser;
        let mut x = factorise(&evaluator.context.threads, evaluator.geometry, factors)?;
        if self.is_swept_apart() {
            // The symmetric part has further components, of second order in how far the factors moved apart.
            x = x.truncated(step.point.x.s.len());
            if g.g.terms.nonnegative && x.s.last().is_some_and(|&least| least < 0.0) {
                return Ok(None);
            }
        }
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

/// Whether a constraint keeps the spectrum from growing. A refinement sees only the slopes of g, and would ignore it.
fn is_constrained(g: &Truncated<'_>, point: &Summary) -> Result<bool> {
    let larger: Vec<f64> = point.spectrum.iter().map(|value| (1.0 + GROWTH_TRIED) * value).collect();
    Ok(g.g.if_defined(g.value(&larger))?.is_none_or(|(value, _)| value.is_infinite()))
}

/// Whether a constraint of h binds on eigenvalues, or on values that it has made equal. Their slopes then belong to their
/// own vectors, which even a sweep would mix.
fn is_held_in_place(evaluator: &Evaluator<'_>, point: &Summary) -> Result<bool> {
    let has_ties = point.spectrum.windows(2).any(|pair| pair[0] == pair[1] && pair[0] != 0.0);
    let is_at_risk = evaluator.regulariser.g.h.is_some() && (has_ties || evaluator.geometry.has_eigenvalues());
    Ok(is_at_risk && is_constrained(&evaluator.regulariser, point)?)
}
