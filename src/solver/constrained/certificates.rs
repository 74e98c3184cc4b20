//! Proofs that a problem is infeasible or unbounded.
//!
//! Both come from the limit ρ → ∞, in which the objective is lost in rounding and the inner problem is to minimise the
//! distance of the images from their sets, over the domain of h.
//!
//! - At any iterate of that, y is normal to the sets at z, and A*y is within the residual R of a normal to the domain. So
//!   every feasible X′ has ⟨y, A X − z⟩ ≤ R‖X′ − X‖: y is a Farkas direction.
//! - Far enough from the origin the bounds are lost in rounding too, and the feasible set is its own recession cone. A
//!   feasible point there with a far lower objective is a ray.

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::penalty::descent::Descent;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::feasibility::FeasibilityTest;
use crate::solver::constrained::measure::{Gauge, Measure};
use crate::solver::icg::Icg;
use crate::solver::method::Method;
use crate::solver::run::Run;
use crate::solver::stopping::REACHABLE;
use crate::space::interface::{Demand, Space};
use crate::space::noise::Noise;
use crate::space::probe::UpperCurvature;
use crate::space::summary::Iterate;

/// A factor that takes whatever it is compared with far below rounding.
const OVERWHELMING: f64 = 1e30;
/// A certificate rules out every point, or every multiplier, within this many times the size that the data suggest.
const FAR: f64 = 1e8;
/// And A*y must cancel to this share of y, so that no variable in small units could make up the difference.
const CANCELLED: f64 = 1e-12;
/// The distance is near its least once the residual is this share of ρ times it.
const NEARLY_LEAST: f64 = 1e-4;

/// What a search found of the constraints.
pub(super) enum Finding {
    /// A point meets them.
    Feasible,
    /// None does. This iterate has the proof.
    Infeasible(Box<Measure>),
    /// Neither is known. The images came this near to their sets.
    Open(f64),
}

/// A search with the objective switched off.
pub(super) struct Search<'s, S: Space> {
    pub gauge: &'s Gauge<'s>,
    pub run: &'s Run<'s>,
    pub space: &'s mut S,
    /// The size of the objective's gradient, which the multipliers should have too.
    pub slope: f64,
    /// The size of X.
    pub size: f64,
    /// The count of evaluations at which it gives up.
    pub budget: u64,
}

impl<S: Space> Search<'_, S> {
    /// Looks for a feasible point, or a proof that there is none. It gives up at a distance of `enough`.
    pub fn for_feasibility(&mut self, from: &S::Point, test: FeasibilityTest, enough: f64) -> Result<Finding> {
        let Self { gauge, slope, size: first_size, .. } = *self;
        let mut least = f64::INFINITY;
        let finding = self.without_objective(OVERWHELMING * slope / first_size, |search| {
            search.minimise_distance(from, |space, point, measure| {
                let distance = measure.distance();
                least = least.min(distance);
                if test.shortfall(gauge, &space.views(point), &measure, first_size)?.is_none() {
                    return Ok(Break(Finding::Feasible));
                }
                if distance <= enough {
                    return Ok(Break(Finding::Open(distance)));
                }
                let size = measure.size().max(first_size);
                let work: f64 = measure.terms.iter().map(|term| term.work).sum();
                let conclusive = (work / (FAR * size)).min(CANCELLED * measure.dual_norm);
                let verdict = space.certify(point, Demand::Within(conclusive))?;
                space.steer(point.summary().rank(), &verdict.growth);
                if verdict.residual.certified().is_some_and(|residual| residual <= conclusive) {
                    return Ok(Break(Finding::Infeasible(Box::new(measure))));
                }
                // A X − z has the rounding error of X. As a multiplier of the size of X, it has all its digits again.
                let magnification = measure.rho * size / measure.dual_norm;
                let is_nearly_least = verdict.residual.estimate() <= NEARLY_LEAST * measure.rho * distance;
                let magnified = |term: &_| vector::combine([(magnification, term)]);
                let multipliers = measure.terms.iter().map(|term| magnified(&term.split.multiplier));
                Ok(Continue((is_nearly_least && magnification > 2.0).then(|| multipliers.collect())))
            })
        })?;
        Ok(finding.unwrap_or(Finding::Open(least)))
    }

    /// Whether there is a ray near the one from `earlier` through `point`, along which the objective falls from `objective`.
    pub fn for_ray(&mut self, earlier: &Rc<S::Point>, point: &Rc<S::Point>, objective: f64) -> Result<bool> {
        let Self { gauge, slope, size, .. } = *self;
        let rho = slope / size;
        let is_ray = self.without_objective(rho, |search| {
            let Some(far) = search.beyond(earlier, point, rho)? else { return Ok(None) };
            let reach = vector::norm(&far.summary().spectrum);
            if FAR * reach < OVERWHELMING * size {
                // The domain of h ends.
                return Ok(None);
            }
            let feasible = search.minimise_distance(&far, |_, point, measure| {
                Ok(match measure.size() {
                    size if size < 0.5 * reach => Break(None),
                    size if measure.distance() <= REACHABLE * size => Break(Some((point.clone(), measure))),
                    _ => Continue(None),
                })
            })?;
            let Some((point, measure)) = feasible.flatten() else { return Ok(None) };
            gauge.loss.rho.set(None);
            let far_objective = search.space.relinearise(&point)?.summary().loss + measure.summary.regulariser;
            let distance = measure.distance().max(f64::EPSILON * measure.size());
            Ok(Some(objective - far_objective > FAR * slope * distance))
        })?;
        Ok(is_ray == Some(true))
    }

    /// The point of the domain of h that is nearest to one far along the line through two points.
    fn beyond(&mut self, earlier: &S::Point, point: &S::Point, rho: f64) -> Result<Option<Rc<S::Point>>> {
        let [earlier, point] = [self.space.relinearise(earlier)?, self.space.relinearise(point)?];
        let Some(w) = self.space.extrapolate(&point, OVERWHELMING, earlier)? else { return Ok(None) };
        let t = f64::EPSILON / rho;
        Ok(Some(self.space.step(&w, t, &mut |g, c| Descent::solve_from_c(g, c, t))?.point))
    }

    /// Does some work with this ρ and no multipliers, and then puts the solve's own back. A point that overflows, or that
    /// lies outside a callback's domain, only ends the work.
    fn without_objective<T>(
        &mut self,
        rho: f64,
        work: impl FnOnce(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let loss = self.gauge.loss;
        let zeros = loss.terms.iter().map(|posed| Buffer::zeros(posed.weights.len()));
        let multipliers = loss.replace_multipliers(zeros.collect());
        let own_rho = loss.rho.replace(Some(rho));
        // The noise of f1 is lost with it.
        let noise = self.run.context.noise.replace(Some(Noise::default()));
        self.space.set_aside();
        let found = work(self);
        loss.replace_multipliers(multipliers);
        self.space.take_back();
        loss.rho.set(own_rho);
        self.run.context.noise.set(noise);
        match found {
            Err(Error::Overflow(_) | Error::Undefined(_) | Error::Numerical(_)) => Ok(None),
            found => found,
        }
    }

    /// Takes steps until `look` ends them, or the budget does. It may also give new multipliers.
    fn minimise_distance<T>(
        &mut self,
        from: &S::Point,
        mut look: impl FnMut(&mut S, &Rc<S::Point>, Measure) -> Result<ControlFlow<T, Option<Vec<Buffer>>>>,
    ) -> Result<Option<T>> {
        let Self { gauge, run, budget, .. } = *self;
        let space = &mut *self.space;
        let rho = gauge.loss.rho.get().expect("a search sets it");
        let mut method = Icg::new(run, space.relinearise(from)?, UpperCurvature::Estimated(rho));
        while run.context.counts.get().evaluations < budget && !run.poll() && run.limit_reached().is_none() {
            let Continue(point) = method.step(space, run)? else { break };
            let measure = gauge.measure(&space.views(&point), point.summary())?;
            match look(space, &point, measure)? {
                Break(found) => return Ok(Some(found)),
                Continue(None) => {}
                Continue(Some(multipliers)) => {
                    gauge.loss.replace_multipliers(multipliers);
                    method = Icg::new(run, space.relinearise(&point)?, UpperCurvature::Estimated(rho));
                }
            }
        }
        Ok(None)
    }
}
