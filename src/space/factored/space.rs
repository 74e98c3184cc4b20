//! The low-rank space: its step, and the way to its refinement and its certificate, in either geometry.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::dense::factorise::factorise;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::{Comparison, Evaluation};
use crate::penalty::descent::InnerSolver;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::secant::{Chord, LOST_STEP};
use crate::penalty::subgradient::{Subgradient, Tail};
use crate::penalty::terms::Terms;
use crate::penalty::truncated::Head;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::estimate::{Certificate, Estimate};
use crate::space::factored::certify::certifier::Subject;
use crate::space::factored::certify::offers::Offers;
use crate::space::factored::certify::stationarity::{Stationarity, write_certificate};
use crate::space::factored::difference::Difference;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::memory::MemoryGuard;
use crate::space::factored::point::{Anchor, Extrapolation, FactoredPoint};
use crate::space::factored::refine::refiner::{Refiner, Start};
use crate::space::factored::step::rectangular::RectangularSearch;
use crate::space::factored::step::search::{GradientStep, SubspaceSearch};
use crate::space::factored::step::self_adjoint::SelfAdjointSearch;
use crate::space::interface::{Demand, Growth, Refinement, Space, Step, Verdict, View};
use crate::space::noise::Noise;
use crate::space::summary::Summary;

/// ‖Y₊ − W‖² can be had from a difference of squares while it is above this share of ‖W‖².
const CLEAR_SQUARE: f64 = 1e-11;

/// Where the rank grows slowly, a step adds a block of components, and one more for each so many.
const SLOW_GROWTH: usize = 8;
/// And it adds none unless their slopes are at least this share of the residual that is left at the present rank.
const WORTH_GROWING: f64 = 0.5;

pub(in crate::space) const NEEDS_DENSE_STEPS: &str =
    "f2 and h do not leave the unknown values at zero, as the low-rank path needs; set path to auto";

/// Y₊, before f1 is known there.
pub(in crate::space) struct Proposal {
    pub next: Rc<Spectral>,
    /// The solution of its vector subproblem.
    pub head: Head,
    /// ⟨Y₊, Z⟩ and ‖W‖².
    along_z: f64,
    anchor_square: f64,
}

/// The low-rank space.
pub struct Factored<'a> {
    /// The terms.
    pub evaluator: Evaluator<'a>,
    search: Box<dyn SubspaceSearch>,
    memory: MemoryGuard,
    offers: Offers,
    refiner: Option<Refiner>,
    random: Random,
    last_t: f64,
    next_value: f64,
    /// The last iterate's tangent residual, or 0 if a certificate asked for more directions.
    last_residual: f64,
    /// The refiner, the last t and the last residual of another f1.
    aside: Option<(Option<Refiner>, f64, f64)>,
}

impl<'a> Factored<'a> {
    /// A space that `refines` its steps, or does not. Fails if even a small rank would not fit in memory.
    pub fn new(evaluator: Evaluator<'a>, refines: bool) -> Result<Self> {
        let Evaluator { context, geometry, loss, .. } = &evaluator;
        let memory = MemoryGuard::new(geometry, &**loss)?;
        // Under a concave penalty, sampling noise that a deep search let in early could stay for good.
        let is_convex = evaluator.regulariser.g.curvature().is_some_and(|(concavity, _)| concavity <= 0.0);
        let search: Box<dyn SubspaceSearch> = match geometry.has_eigenvalues() {
            true => Box::new(SelfAdjointSearch::new(geometry, loss.block_width(), loss.forms_x() && is_convex)),
            false => Box::new(RectangularSearch::new(geometry)),
        };
        Ok(Self {
            search,
            memory,
            offers: Offers::default(),
            refiner: ((refines && loss.is_worth_refining()) || loss.joint().is_some()).then(Refiner::default),
            random: Random::new(context.seed),
            last_t: loss.upper_curvature().map_or(1.0, f64::recip),
            next_value: 0.0,
            last_residual: 0.0,
            aside: None,
            evaluator,
        })
    }

    /// Changes the built-in terms but keeps the spare directions, for continuation.
    pub fn set_terms(&mut self, terms: Terms) {
        self.evaluator.regulariser.g.terms = terms;
        self.offers = Offers::default();
        self.refiner.iter_mut().for_each(Refiner::forget_progress);
        self.search.wake();
    }

    /// Any factors, as an iterate.
    pub fn start_from(&mut self, x: Spectral) -> Result<Rc<FactoredPoint<'a>>> {
        let x = self.orthonormal(x)?;
        self.evaluator.evaluate(x)
    }

    /// The same X with orthonormal factors, cut to the greatest rank allowed.
    pub(in crate::space) fn orthonormal(&mut self, x: Spectral) -> Result<Rc<Spectral>> {
        self.memory.require_width(x.s.len())?;
        Ok(self.evaluator.capped(Rc::new(factorise(self.threads(), self.evaluator.geometry, x)?)))
    }

    /// The same X, under another f1.
    pub(in crate::space) fn under(
        &mut self,
        point: &FactoredPoint<'a>,
        f1: Evaluation<'a>,
    ) -> Result<Rc<FactoredPoint<'a>>> {
        self.offers = Offers::default();
        self.search.wake();
        self.evaluator.under(point, f1)
    }

    /// Makes the next step try these directions.
    pub fn offer(&mut self, directions: &[Vec<f64>]) {
        if let Some(first) = directions.first() {
            self.search.prefer(&Panel::from_columns(first.len(), directions), &mut self.random);
            self.search.wake();
        }
    }

    /// The largest singular value of the gradient outside the point's row and column spaces, from below.
    /// Once the call must end, it is not looked for.
    pub fn largest_outside(&mut self, point: &FactoredPoint<'a>) -> Result<f64> {
        let is_wanted =
            |subgradient: &&Subgradient| subgradient.tail != Tail::ANY && !self.evaluator.context.must_end();
        let Some(subgradient) = point.subgradient.as_ref().filter(is_wanted) else {
            return Ok(0.0);
        };
        let stationarity =
            Stationarity::new(self.threads(), self.evaluator.geometry, point, subgradient, self.curvature())?;
        stationarity.largest_outside(&mut self.random)
    }

    /// The same, roughly and for free, as the last step saw it.
    pub fn next_value(&self) -> f64 {
        self.next_value
    }

    /// Whether the low-rank certificate cannot prove what the steps have reached, so that a dense step has to.
    pub fn needs_dense_certificate(&self) -> bool {
        self.offers.are_refused() && !self.evaluator.regulariser.has_closed_form()
    }

    fn threads(&self) -> &'a Threads {
        &self.evaluator.context.threads
    }

    /// The curvature of f1: its bound, or what the last step allowed for.
    fn curvature(&self) -> f64 {
        self.evaluator.loss.upper_curvature().unwrap_or(self.last_t.recip())
    }

    /// Whether a step to this point is to be followed by a refinement. `mapping` is its length over its t.
    pub fn refinement_is_due(&mut self, reached: &Summary, mapping: f64) -> Result<bool> {
        self.refiner.as_mut().map_or(Ok(false), |refiner| refiner.is_due(&self.evaluator, reached, mapping))
    }

    /// [`Space::refine`], once that is due.
    pub fn refine_now(
        &mut self,
        step: Step<FactoredPoint<'a>>,
        t: f64,
        must_end: &dyn Fn() -> bool,
    ) -> Result<Refinement<FactoredPoint<'a>>> {
        self.last_t = t;
        let start = Start { evaluator: &self.evaluator, step: &step, t, curvature: self.curvature(), must_end };
        let Some(refiner) = &mut self.refiner else { return Ok(step.point.into()) };
        let refined = refiner.refine(&start)?;
        let allows_momentum = !refiner.takes_newton_steps();
        let Some(point) = refined else {
            return Ok(Refinement { point: step.point, allows_momentum });
        };
        // L-BFGS has a memory of its own, and has gone as far as that is good for.
        let allows_momentum = allows_momentum && self.evaluator.loss.sweeper().is_some();
        Ok(Refinement { point, allows_momentum })
    }

    /// [`Space::step`], or `None` if g will not leave the spectrum outside the subspace at zero.
    pub fn try_step(
        &mut self,
        w: &Anchor<'a>,
        t: f64,
        inner: &mut InnerSolver<'_>,
    ) -> Result<Option<Step<FactoredPoint<'a>>>> {
        self.propose(w, t, inner)?.map(|proposal| self.measure(w, proposal)).transpose()
    }

    /// The same, up to where f1 is needed at Y₊.
    pub(in crate::space) fn propose(
        &mut self,
        w: &Anchor<'a>,
        t: f64,
        inner: &mut InnerSolver<'_>,
    ) -> Result<Option<Proposal>> {
        let threads = self.threads();
        let g = &self.evaluator.regulariser;
        let y = &w.y;
        let rank = y.x.s.len();
        self.evaluator.context.count(|counts| counts.decompositions += 1);
        let entry = match &y.subgradient {
            Some(subgradient) => g.entry_range(&y.x.s, subgradient, t)?,
            None => Tail { low: 0.0, high: 0.0 },
        };
        let step = GradientStep { threads, w, t, entry, room: g.g.terms.max_rank.saturating_sub(rank) };
        let (ritz, along_y) = self.search.decompose(&step, &mut self.memory, &mut self.random)?;
        let c = ritz.values();
        let most = self.highest_rank(c, rank, t);
        let Some(solved) = g.solve(&foremost(c, most, g.g.terms.nonnegative), t, inner)? else { return Ok(None) };

        let (next, head, kept) =
            self.evaluator.compose(&solved, vector::largest(c), |kept| ritz.vectors(threads, kept));
        let along_z = kept.iter().map(|&k| solved.y[k] * c[k]).sum();
        let mut dropped: Vec<usize> = (0..c.len()).filter(|k| !kept.contains(k)).collect();
        if entry != Tail::ANY {
            dropped.sort_by(|&a, &b| entry.overshoot(c[b] / t).total_cmp(&entry.overshoot(c[a] / t)));
        }
        dropped.truncate(self.search.spare_count(kept.len().saturating_sub(rank)));
        self.search.prefer(&ritz.directions(threads, &dropped), &mut self.random);
        self.next_value = dropped.first().map_or(0.0, |&k| c[k] / t);
        self.last_t = t;
        Ok(Some(Proposal { next: Rc::new(next), head, along_z, anchor_square: w.square(along_y) }))
    }

    /// The highest rank that a step from this rank may reach, given its Ritz values.
    fn highest_rank(&self, c: &[f64], rank: usize, t: f64) -> usize {
        let Evaluator { loss, regulariser, .. } = &self.evaluator;
        if !(loss.is_mostly_flat() && !loss.forms_x() && regulariser.has_closed_form()) {
            return usize::MAX;
        }
        let entering = foremost(c, rank, regulariser.g.terms.nonnegative);
        let slope =
            |(c, kept): (&f64, &f64)| if regulariser.g.terms.nonnegative { (c - kept).max(0.0) } else { c - kept } / t;
        let outside = vector::norm(&c.iter().zip(&entering).map(slope).collect::<Vec<f64>>());
        if outside < WORTH_GROWING * self.last_residual { rank } else { rank + rank / SLOW_GROWTH + loss.block_width() }
    }

    /// Evaluates Y₊ and measures the step to it.
    fn measure(
        &self,
        w: &Anchor<'a>,
        Proposal { next, head, along_z, anchor_square }: Proposal,
    ) -> Result<Step<FactoredPoint<'a>>> {
        let threads = self.threads();
        let Evaluator { loss, geometry, .. } = &self.evaluator;
        let bound = loss.upper_curvature();
        let size = vector::norm(&next.s).max(anchor_square.sqrt());
        let difference = || Difference::new(threads, geometry.field(), &next, w);

        if loss.cached_image().is_none() && bound.is_none() {
            let difference = difference();
            // Taken first, since an operator's callbacks hold one gradient at a time.
            let slope = difference.slope(threads, &*w.f1().gradient)?;
            let point = self.evaluator.evaluate_solved(next.clone(), head)?;
            let length = difference.length;
            let values = [w.f1().value, point.at.f1.value];
            let chord = Chord { length, size, values, slope, gradient_norm: w.gradient_norm() };
            let curvature = chord.curvature(|| difference.slope(threads, &*point.at.f1.gradient))?;
            return Ok(Step { point, length, curvature });
        }

        let point = self.evaluator.evaluate_solved(next.clone(), head)?;
        // A step that is not measured stays within the known bound.
        let unmeasured = |point| Ok(Step { point, length: 0.0, curvature: None });
        let Some(measured) = loss.cached_image() else { return unmeasured(point) };
        let (bend, alignment) = match measured.compare(threads, w.f1(), &point.at.f1) {
            Comparison::Partial { bend, alignment } => (bend, alignment),
            Comparison::Exact { length, curvature } => return Ok(Step { point, length, curvature }),
        };
        // ⟨Y₊, W⟩ = ⟨Y₊, Z⟩ + t⟨Y₊, ∇f1(W)⟩.
        let square = vector::dot(&next.s, &next.s) - 2.0 * (along_z + self.last_t * alignment) + anchor_square;
        let length = match bound {
            _ if square > CLEAR_SQUARE * anchor_square => square.sqrt(),
            Some(_) => return unmeasured(point),
            None => difference().length,
        };
        let curvature =
            (length > LOST_STEP * size).then(|| (bend / length / length).min(bound.unwrap_or(f64::INFINITY)));
        Ok(Step { point, length, curvature })
    }
}

/// The values with all but the `most` largest set to zero: by magnitude, unless only positive ones count.
fn foremost(c: &[f64], most: usize, nonnegative: bool) -> Vec<f64> {
    let size = |k: usize| if nonnegative { c[k] } else { c[k].abs() };
    let mut order: Vec<usize> = (0..c.len()).collect();
    order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
    let mut values = c.to_vec();
    order.into_iter().skip(most).filter(|&k| size(k) > 0.0).for_each(|k| values[k] = 0.0);
    values
}

impl<'a> Space for Factored<'a> {
    type Point = FactoredPoint<'a>;
    type Anchor = Anchor<'a>;

    fn regulariser(&self) -> &Regulariser<'_> {
        &self.evaluator.regulariser.g
    }

    fn views<'p>(&self, point: &'p Self::Point) -> Vec<View<'p>> {
        vec![View::Factored(&point.x, &point.at.f1)]
    }

    fn relinearise(&mut self, point: &Self::Point) -> Result<Rc<Self::Point>> {
        let f1 = self.evaluator.f1(&point.x)?;
        self.under(point, f1)
    }

    fn noise(&self, point: &Self::Point) -> Result<Noise> {
        self.evaluator.noise(&point.x)
    }

    fn set_aside(&mut self) {
        let refiner = self.refiner.as_mut().map(std::mem::take);
        self.aside = Some((refiner, self.last_t, std::mem::take(&mut self.last_residual)));
    }

    fn take_back(&mut self) {
        if let Some(aside) = self.aside.take() {
            (self.refiner, self.last_t, self.last_residual) = aside;
        }
    }

    fn anchor(&mut self, y: &Rc<Self::Point>) -> Result<Anchor<'a>> {
        if let Some(joint) = self.evaluator.loss.joint() {
            self.evaluator.loss = joint.beside(y.at.f1.effects().clone());
        }
        Ok(Anchor { y: y.clone(), extrapolation: None })
    }

    fn extrapolate(&mut self, y: &Rc<Self::Point>, beta: f64, previous: Rc<Self::Point>) -> Result<Option<Anchor<'a>>> {
        if let Some(joint) = self.evaluator.loss.joint() {
            self.evaluator.loss = joint.beside(Rc::new(y.at.f1.effects().extrapolated(beta, previous.at.f1.effects())));
        }
        let f1 = match self.evaluator.loss.cached_image() {
            Some(measured) => measured.extrapolate(self.threads(), beta, &y.at.f1, &previous.at.f1)?,
            None => self.evaluator.f1(&Rc::new(Spectral::sum(&[(1.0 + beta, &y.x), (-beta, &previous.x)])))?,
        };
        let gradient_norm = y.at.gradient_norm.max(previous.at.gradient_norm);
        let extrapolation = Extrapolation { beta, previous: previous.x.clone(), f1, gradient_norm };
        Ok(Some(Anchor { y: y.clone(), extrapolation: Some(extrapolation) }))
    }

    fn step(&mut self, w: &Anchor<'a>, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<Self::Point>> {
        self.try_step(w, t, inner)?.ok_or_else(|| Error::Invalid(NEEDS_DENSE_STEPS.into()))
    }

    fn refine(
        &mut self,
        step: Step<Self::Point>,
        t: f64,
        must_end: &dyn Fn() -> bool,
    ) -> Result<Refinement<Self::Point>> {
        self.last_t = t;
        if self.refinement_is_due(&step.point.summary, step.length / t)? {
            self.refine_now(step, t, must_end)
        } else {
            Ok(step.point.into())
        }
    }

    fn sensitivity(&self, point: &Self::Point) -> Option<f64> {
        let metric = self.evaluator.loss.metric().filter(|_| !point.x.s.is_empty())?;
        Some(metric.sensitivity(&point.x) / vector::norm(&point.x.s))
    }

    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Verdict> {
        let Evaluator { context, geometry, regulariser, loss } = &self.evaluator;
        let subject = Subject {
            context,
            geometry,
            g: regulariser,
            point,
            t: self.last_t,
            curvature: self.sensitivity(point).unwrap_or(self.curvature()),
        };
        let has_looked = self.offers.were_made_at(point.x.s.len());
        let verdict = match loss.joint() {
            Some(joint) => {
                let of_effects = joint.effects_gradient_norm(&context.threads, &point.at.f1);
                subject.judge(demand.less(of_effects), has_looked, &mut self.random)?.plus(of_effects)
            }
            None => subject.judge(demand, has_looked, &mut self.random)?,
        };
        if demand != Demand::Certificate {
            self.last_residual = if matches!(verdict.growth, Growth::None) { verdict.residual.estimate() } else { 0.0 };
        }
        Ok(verdict)
    }

    fn steer(&mut self, rank: usize, growth: &Growth) {
        self.offers.note(rank, growth);
        if let Growth::Possible(directions) | Growth::Needed(directions) = growth {
            self.offer(directions);
        }
    }

    fn export(&self, point: Rc<Self::Point>, tail: Option<Tail>) -> Vec<Estimate> {
        let geometry = self.evaluator.geometry.clone();
        let proven = point.subgradient.clone().zip(tail);
        let certificate = match (proven, point.at.f1.gradient.detached(self.threads())) {
            (None, _) => Certificate::None,
            (Some(_), None) => Certificate::NeedsCallbacks,
            (Some((subgradient, tail)), Some(gradient)) => {
                let subgradient = Subgradient { tail, ..subgradient };
                Certificate::OnRequest(Box::new(move |geometry, x, out| {
                    write_certificate(geometry, x, &*gradient, &subgradient, out)
                }))
            }
        };
        let x = point.x.clone();
        drop(point);
        vec![Estimate { geometry, dense: None, factors: Some(Rc::unwrap_or_clone(x)), certificate }]
    }
}
