//! The augmented Lagrangian method, round the default ICG method.
//!
//! R. T. Rockafellar, Augmented Lagrangians and applications of the proximal point algorithm in convex programming, 1976.
//! At any iterate y₊ ∈ ∂g(z), so the inner problem's residual is the KKT residual of (X, z, y₊), and only ‖A X − z‖ is left
//! to test.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::posed::Posed;
use crate::outcome::Outcome;
use crate::penalty::descent::Descent;
use crate::penalty::regulariser::Regulariser;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::diagnosis::{Diagnosis, Snapshot};
use crate::solver::constrained::feasibility::FeasibilityTest;
use crate::solver::constrained::guard::Guard;
use crate::solver::constrained::measure::{Gauge, Measure};
use crate::solver::constrained::rho::{InnerSolve, Rho};
use crate::solver::constrained::scales::Scales;
use crate::solver::icg::Icg;
use crate::solver::method::{Iteration, Judged, Method};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::standing::Standing;
use crate::solver::stopping::OBJECTIVE_SLACK;
use crate::space::interface::Space;
use crate::space::probe::UpperCurvature;
use crate::space::summary::{Iterate, Summary};

/// X has run away if one inner solve makes the primal residual this many times the size of the point that it began at.
const RUNAWAY: f64 = 1e3;
/// ρ does not fall once y/ρ is this many times the size of X. The next inner problem's minimiser would be as far away.
const MOST_SHIFT: f64 = 10.0;
/// A multiplier has ρ times the rounding error of an image's constant. That stays below this share of the objective's slope.
const MULTIPLIER_ACCURACY: f64 = 1e-10;
/// t·ρ in a leap.
const RHO_IN_A_LEAP: f64 = 0.1;

/// Terms that have grown only to cancel each other are no measure of the objective's error. They count up to this many times
/// the objective, or the size that the data suggest for it.
const MOST_CANCELLATION: f64 = 100.0;

/// What an iterate's sizes are compared with.
#[derive(Clone, Copy)]
struct Sizes {
    /// The largest size of X or an image at the start of any inner solve.
    largest: f64,
    /// The size that the data suggest for the objective; infinity if they suggest none.
    objective: f64,
}

/// An iterate, under the multipliers that it was found with.
struct Measured<P> {
    point: Rc<P>,
    measure: Measure,
    standing: Rc<Standing>,
}

/// The method.
pub(in crate::solver) struct Lagrangian<'a, S: Space> {
    problem: &'a Problem<'a>,
    gauge: Gauge<'a>,
    test: FeasibilityTest,
    rho: Rho,
    guard: Guard,
    inner: Icg<S>,
    /// Where the inner solve began, and its steps so far.
    origin: Rc<S::Point>,
    steps: u64,
    last: Measured<S::Point>,
    judged: Judged,
    diagnosis: Diagnosis<S::Point>,
    /// The objective's slope, as it was estimated at the start.
    first_slope: f64,
    sizes: Sizes,
}

impl<'a, S: Space> Lagrangian<'a, S> {
    /// From a point that was evaluated under f1 alone, whose curvature is about `curvature`.
    pub fn new(
        run: &'a Run<'_>,
        problem: &'a Problem<'a>,
        loss: &'a Envelopes<'a>,
        space: &mut S,
        start: &S::Point,
        curvature: UpperCurvature,
    ) -> Result<Self> {
        let regularisers = space.regularisers();
        let has_finite_term = loss.terms.iter().any(|posed| !posed.term.is_constraint());
        let has_slope =
            |g: &&Regulariser<'_>| !g.is_built_in() || g.terms.steepest() > 0.0 || g.curvature() != Some((0.0, 0.0));
        let has_other_slopes = has_finite_term || regularisers.iter().any(has_slope);
        let curvature_of_f1 = if matches!(curvature, UpperCurvature::Unseen(_)) { 0.0 } else { curvature.value() };
        let gauge =
            Gauge { context: &run.context, geometries: problem.geometries(), loss, has_other_slopes, curvature_of_f1 };

        // The first ρ makes the terms as steep as the objective, and no less stiff than f1.
        let scales = Scales::new(&gauge, &regularisers, &space.views(start), start.summary(), curvature.value())?;
        let is_usable = |rho: &f64| rho.is_normal() && *rho > 0.0;
        let balanced = Some(scales.slope / scales.size).filter(is_usable).map(|rho| rho.max(curvature_of_f1));
        let earlier = problem.earlier.as_ref().and_then(|earlier| Some(earlier.duals.as_ref()?.rho)).filter(is_usable);
        let rho = run.options.rho.or(earlier).or(balanced).unwrap_or(curvature.value());
        let least_rho = loss.terms.iter().map(least_rho).fold(0.0, f64::max);
        let of_offsets =
            loss.terms.iter().filter_map(|posed| Some(posed.scaled_norm(posed.offset.as_ref()?))).fold(0.0, f64::hypot);
        let most_rho = Some(MULTIPLIER_ACCURACY * scales.slope / (f64::EPSILON * of_offsets))
            .filter(is_usable)
            .unwrap_or(f64::INFINITY);
        let rho = rho.max(least_rho);
        loss.rho.set(Some(rho));

        let point = space.relinearise(start)?;
        let test = FeasibilityTest::new(run.options);
        let objective = Some(scales.slope * scales.size).filter(is_usable).unwrap_or(f64::INFINITY);
        let last = measured(problem, &gauge, test, space, point.clone(), Sizes { largest: 0.0, objective })?;
        let size = last.measure.size();
        let first_size = if size > 0.0 { size } else { scales.slope / rho };
        let largest = loss.data_size.get().map_or(size, |of_data| of_data.max(size));
        let of_f1 = Some(start.summary().gradient_norm / curvature_of_f1).filter(is_usable);
        loss.data_size.get_or_init(|| first_size.max(of_f1.unwrap_or(0.0)));
        Ok(Self {
            problem,
            gauge,
            test,
            rho: Rho::new(rho, (least_rho, most_rho)),
            guard: Guard::default(),
            inner: Icg::new(run, point.clone(), UpperCurvature::Estimated(curvature_of_f1 + rho)),
            origin: point.clone(),
            steps: 0,
            judged: Judged { residual: f64::INFINITY, tolerance: 0.0 },
            diagnosis: Diagnosis::new(
                problem,
                test,
                point,
                last.measure.summary.objective,
                Scales { size: first_size, ..scales },
            ),
            first_slope: scales.slope,
            sizes: Sizes { largest, objective },
            last,
        })
    }

    /// The last iterate.
    pub fn point(&self) -> Rc<S::Point> {
        self.last.point.clone()
    }

    /// With the problem's own objective.
    pub fn summary(&self) -> &Summary {
        &self.last.measure.summary
    }

    /// Makes the start the iterate that an earlier solve ended at, with a first step of t. That solve's multipliers are
    /// y₊, so y is one update behind them.
    pub fn resume(&mut self, space: &mut S, run: &Run<'_>, t: f64) -> Result<()> {
        for (posed, term) in self.gauge.loss.terms.iter().zip(&self.last.measure.terms) {
            posed.undo_update(&term.split.image, self.rho.value)?;
        }
        self.origin = space.relinearise(&self.last.point)?;
        self.last = measured(self.problem, &self.gauge, self.test, space, self.origin.clone(), self.sizes)?;
        let curvature = UpperCurvature::Estimated(self.inner.stepsize().recip());
        self.inner = Icg::new(run, self.origin.clone(), curvature).confirming(t);
        Ok(())
    }

    /// The curvature of f1, as it was estimated at the start.
    pub fn curvature_of_f1(&self) -> f64 {
        self.gauge.curvature_of_f1
    }

    /// The t at which a step would move X by its own size.
    pub fn natural_stepsize(&self) -> f64 {
        let measure = &self.last.measure;
        let slopes = [measure.summary.gradient_norm.max(measure.dual_norm), self.first_slope];
        slopes.into_iter().map(|slope| measure.size() / slope).find(|t| t.is_normal()).unwrap_or(self.rho.value.recip())
    }

    /// One step of this t from a point, under these multipliers and a ρ that hardly changes them.
    pub fn leap(
        &mut self,
        space: &mut S,
        run: &Run<'_>,
        (from, multipliers): (&S::Point, &[Buffer]),
        t: f64,
    ) -> Result<Rc<S::Point>> {
        self.rho.value = RHO_IN_A_LEAP / t;
        self.gauge.loss.rho.set(Some(self.rho.value));
        self.gauge.loss.replace_multipliers(multipliers.to_vec());
        let from = space.relinearise(from)?;
        let w = space.anchor(&from)?;
        self.origin =
            space.step(&w, t, &mut |g, c| Descent::default().solve(g, c, t, &from.summary().spectrum, 0.0))?.point;
        self.last = measured(self.problem, &self.gauge, self.test, space, self.origin.clone(), self.sizes)?;
        self.inner =
            Icg::new(run, self.origin.clone(), UpperCurvature::Estimated(self.gauge.curvature_of_f1 + self.rho.value));
        self.steps = 0;
        Ok(self.point())
    }

    /// About the factor by which the last iterate misses its tolerances.
    pub fn excess(&self) -> f64 {
        let Measure { terms, summary, complementarity, .. } = &self.last.measure;
        let tol = self.test.relative();
        let of_terms = terms.iter().map(|term| term.distance / (tol * term.size));
        let others =
            [self.judged.residual / self.judged.tolerance, complementarity / (OBJECTIVE_SLACK * tol * summary.size)];
        of_terms.chain(others).fold(0.0, f64::max)
    }

    /// Begins an inner solve at a point, under the present multipliers and ρ.
    fn begin(&mut self, space: &mut S, run: &Run<'_>, from: &S::Point) -> Result<()> {
        let growth = self.rho.value / self.last.measure.rho;
        self.gauge.loss.rho.set(Some(self.rho.value));
        self.origin = space.relinearise(from)?;
        let curvature = growth.max(1.0) / self.inner.stepsize();
        self.inner = Icg::new(run, self.origin.clone(), UpperCurvature::Estimated(curvature));
        self.steps = 0;
        Ok(())
    }

    /// y ← y₊, and the next inner solve; or the outcome, if a lack of progress proves to have a cause.
    fn update_multipliers(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Outcome>> {
        let measure = &self.last.measure;
        self.gauge.loss.replace_multipliers(measure.terms.iter().map(|term| term.split.multiplier.clone()).collect());
        self.sizes.largest = self.sizes.largest.max(measure.size());
        let Judged { residual, .. } = self.judged;
        let distance = measure.distance();
        if self.guard.observe(distance.hypot(residual / measure.rho)) {
            if residual.max(measure.rho * distance) < run.context.known_noise().gradient {
                return Ok(Some(Outcome::Stalled));
            }
            if let Some(outcome) = self.unless_feasible(space, run, false)? {
                return Ok(Some(outcome));
            }
        }
        self.begin(space, run, &self.point()).map(|()| None)
    }

    /// Ends the inner solve, if that is due.
    fn advance(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Outcome>> {
        let measure = &self.last.measure;
        let distance = measure.distance();
        if self.steps == 0 || distance == 0.0 {
            return Ok(None);
        }
        if self.has_left_the_constraints() {
            self.rho.after_runaway();
            return self.begin(space, run, &self.origin.clone()).map(|()| None);
        }
        let rho = self.rho.value;
        let reachable = (0.5 * self.judged.tolerance).max(run.context.known_noise().gradient);
        let is_solved = self.judged.residual <= (self.guard.inner_tolerance() * rho * distance).max(reachable);
        if !(is_solved || self.guard.cuts_off(self.steps)) {
            return Ok(None);
        }
        // With no objective, ρ has nothing to be weighed against.
        if measure.summary.gradient_norm > 0.0 {
            let is_free = rho <= self.gauge.curvature_of_f1.min(self.inner.stepsize().recip());
            let may_fall = self.guard.allows_quick_rules() && measure.dual_norm <= MOST_SHIFT * rho * measure.size();
            self.rho.adapt(InnerSolve { steps: self.steps, is_solved, is_free, distance, lag: self.lag() }, may_fall);
        }
        self.update_multipliers(space, run)
    }

    fn has_left_the_constraints(&self) -> bool {
        let distance = self.last.measure.distance();
        distance > RUNAWAY * self.sizes.largest
            && self.sizes.largest > 0.0
            && RUNAWAY * distance > self.last.measure.size()
    }

    /// How many times further the last iterate is from stationary than from feasible.
    fn lag(&self) -> f64 {
        let measure = &self.last.measure;
        let residual = self.judged.residual;
        // What h takes up of the gradient counts too.
        let gradient_norm = measure.summary.gradient_norm.max(self.last.point.summary().gradient_norm - residual);
        let relative_distance = measure.terms.iter().fold(0.0, |most, term| (term.distance / term.size).max(most));
        residual / gradient_norm / relative_distance
    }

    /// The diagnosis, with what it is to look at.
    fn examine<'p>(&'p mut self, space: &'p mut S, run: &'p Run<'p>) -> (&'p mut Diagnosis<S::Point>, Snapshot<'p, S>) {
        let Measured { point, measure, .. } = &self.last;
        (&mut self.diagnosis, Snapshot { gauge: &self.gauge, run, space, point, measure })
    }

    /// The outcome, if no point meets the constraints.
    fn unless_feasible(&mut self, space: &mut S, run: &Run<'_>, is_last: bool) -> Result<Option<Outcome>> {
        if self.last.standing.shortfall.is_none() {
            return Ok(None);
        }
        let (diagnosis, at) = self.examine(space, run);
        diagnosis.without_progress(at, is_last)
    }

    /// The outcome, if X is growing along a ray.
    fn unless_bounded(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Outcome>> {
        let Some(earlier) = self.diagnosis.growth(&self.last.point, &self.last.measure) else { return Ok(None) };
        // That is progress which the error does not show. Bounded iterates make it only finitely often.
        self.guard = Guard::default();
        let (diagnosis, at) = self.examine(space, run);
        diagnosis.after_growth(at, &earlier)
    }
}

/// The ρ from which a concave term's envelope curves down no more than it can curve up. A kink has no such ρ.
fn least_rho(posed: &Posed<'_>) -> f64 {
    Some(2.0 * posed.term.concavity() / posed.weights[0]).filter(|rho| rho.is_finite()).unwrap_or(0.0)
}

fn measured<S: Space>(
    problem: &Problem<'_>,
    gauge: &Gauge<'_>,
    test: FeasibilityTest,
    space: &S,
    point: Rc<S::Point>,
    sizes: Sizes,
) -> Result<Measured<S::Point>> {
    let view = &space.views(&point);
    let mut measure = gauge.measure(view, point.summary())?;
    let Summary { size, objective, .. } = measure.summary;
    measure.summary.size = size.min(MOST_CANCELLATION * objective.abs().max(sizes.objective));
    // Where X vanishes the objective's terms do too, and are no measure. An absolute tolerance stands alone.
    let is_waived = match test {
        FeasibilityTest::Absolute(_) => true,
        FeasibilityTest::Relative(tol) => measure.size() <= tol * sizes.largest,
    };
    let standing = Rc::new(Standing {
        summary: measure.summary.clone(),
        duals: measure.duals(&problem.subject_to, &gauge.loss.terms),
        points: measure.points(&gauge.loss.terms),
        lagrangian: measure.lagrangian,
        complementarity: if is_waived { 0.0 } else { measure.complementarity },
        dual_norm: measure.dual_norm,
        infeasibility: measure.distance(),
        shortfall: test.shortfall(gauge, view, &measure, sizes.largest)?,
    });
    Ok(Measured { point, measure, standing })
}

impl<S: Space> Method<S> for Lagrangian<'_, S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        if let Some(outcome) = self.advance(space, run)? {
            return Ok(Break(outcome));
        }
        if let Some(outcome) = self.unless_bounded(space, run)? {
            return Ok(Break(outcome));
        }
        let point = match self.inner.step(space, run)? {
            Continue(point) => point,
            // The inner problem is solved to rounding, which the next one is not.
            Break(Outcome::Stalled) if self.steps > 0 && self.last.measure.distance() > 0.0 => {
                return self
                    .update_multipliers(space, run)?
                    .map_or_else(|| self.step(space, run), |end| Ok(Break(end)));
            }
            Break(Outcome::Stalled) => {
                return Ok(Break(self.unless_feasible(space, run, true)?.unwrap_or(Outcome::Stalled)));
            }
            ended => return Ok(ended),
        };
        self.last = measured(self.problem, &self.gauge, self.test, space, point.clone(), self.sizes)?;
        self.steps += 1;
        Ok(Continue(point))
    }

    fn stepsize(&self) -> f64 {
        self.inner.stepsize()
    }

    fn curvature(&self) -> Option<f64> {
        // ρ is no part of the problem, and the steps that it shortens say nothing of how near X is. The objective's slope
        // over the size of X takes its place. With no objective, the residual is only ρ times a distance.
        let measure = &self.last.measure;
        let has_objective = self.first_slope > 0.0 || self.gauge.curvature_of_f1 > 0.0;
        let of_slope = if has_objective { self.first_slope / measure.size() } else { measure.rho };
        let of_f1 = self.inner.curvature().map_or(0.0, |measured| measured.min(self.gauge.curvature_of_f1));
        Some(of_f1.max(of_slope)).filter(|curvature| curvature.is_normal())
    }

    fn standing(&self) -> Option<Rc<Standing>> {
        Some(self.last.standing.clone())
    }

    fn observe(&mut self, judged: Judged) {
        self.judged = judged;
    }

    fn after_stall(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Outcome>> {
        let proven = self.unless_feasible(space, run, true)?;
        Ok(proven.or((!self.guard.give_up_quick_rules()).then_some(Outcome::Stalled)))
    }
}
