//! The augmented Lagrangian method, round the default ICG method.
//!
//! R. T. Rockafellar, Augmented Lagrangians and applications of the proximal point algorithm in convex programming, 1976.
//! At any iterate y₊ ∈ ∂g(z), so the inner problem's residual is the KKT residual of (X, z, y₊), and only ‖A X − z‖ is left
//! to test.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::loss::interface::Loss;
use crate::loss::terms::augmented::Augmented;
use crate::options::Options;
use crate::options::values::TolType;
use crate::outcome::Outcome;
use crate::solver::constrained::driver::{ConstrainedMethod, Judged, Standing};
use crate::solver::constrained::duals::Duals;
use crate::solver::constrained::measure::{Gauge, Measure};
use crate::solver::constrained::rho::{Rho, Rigour};
use crate::solver::icg::Icg;
use crate::solver::method::{Iteration, Method};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solve::DEFAULT_TOLERANCE;
use crate::solver::stepsize::UpperCurvature;
use crate::space::interface::{Demand, Space};
use crate::space::summary::Iterate;

/// ρ is not what makes an inner solve slow while t·ρ is below this.
const SLIGHT_CURVATURE: f64 = 0.02;
/// X has run away if one inner solve makes the gap this many times the size of the point that it began at.
const RUNAWAY: f64 = 1e3;
/// The objective has no lower bound if X grows to this many times the size that its start and the terms suggest.
const UNBOUNDED: f64 = 1e15;
/// The terms are infeasible if any feasible point within FAR times the size of X has COSTLY times its objective.
const FAR: f64 = 1e3;
const COSTLY: f64 = 1e7;
/// The warning names the terms with this share of the work.
const NAMED_SHARE: f64 = 1e-3;

/// The method.
pub(in crate::solver) struct Lagrangian<'a, S: Space> {
    problem: &'a Problem<'a>,
    gauge: Gauge<'a>,
    rho: Rho,
    rigour: Rigour,
    inner: Icg<S>,
    /// Where the inner solve began, and its steps so far.
    origin: Rc<S::Point>,
    steps: u64,
    /// The last iterate.
    point: Rc<S::Point>,
    measure: Measure,
    /// The size of the objective's slope at the start.
    first_pull: f64,
    /// The largest size of X or an image at the start of any inner solve.
    largest_size: f64,
    /// That at the start or, if it is more, the length of a first step.
    first_size: f64,
}

impl<'a, S: Space> Lagrangian<'a, S> {
    /// From a point that was evaluated under f1 alone, whose curvature is about `curvature`.
    pub fn new(
        run: &'a Run<'_>,
        problem: &'a Problem<'a>,
        loss: &'a Augmented<'a>,
        space: &mut S,
        start: &S::Point,
        curvature: f64,
    ) -> Result<Self> {
        let g = space.regulariser();
        let has_finite_term = loss.terms.iter().any(|posed| !posed.term.is_constraint());
        let has_other_slopes =
            has_finite_term || !g.is_built_in() || g.terms.steepest() > 0.0 || g.curvature() != Some((0.0, 0.0));
        let first_pull = start.summary().gradient_norm + g.terms.steepest();
        let gauge = Gauge { context: &run.context, geometry: &problem.geometry, loss, has_other_slopes };

        // The first ρ makes the terms pull as hard as the objective does. If zero is feasible, they are as stiff as f1.
        let mut distance: f64 = 0.0;
        for posed in &loss.terms {
            let image = gauge.image(space.view(start), &*posed.action)?;
            let nearest = posed.term.prox(&image, curvature, &posed.weights)?;
            distance = distance.hypot(posed.scaled_norm(&image).max(posed.scaled_norm(&nearest)));
        }
        let first_pull = if first_pull > 0.0 { first_pull } else { 1.0 };
        let balanced = Some(first_pull / distance).filter(|rho| rho.is_normal());
        let earlier = problem.start_duals.as_ref().map(|duals| duals.rho).filter(|rho| rho.is_normal() && *rho > 0.0);
        let rho = run.options.rho.or(earlier).or(balanced).unwrap_or(curvature);
        loss.rho.set(Some(rho));

        let point = space.relinearise(start)?;
        let measure = gauge.measure(space.view(&point), point.summary())?;
        Ok(Self {
            problem,
            gauge,
            rho: Rho::new(rho),
            rigour: Rigour::default(),
            inner: Icg::new(
                run,
                point.clone(),
                UpperCurvature::Estimated(if loss.is_mostly_flat() { rho } else { curvature + rho }),
            ),
            origin: point.clone(),
            steps: 0,
            point,
            largest_size: measure.size(),
            first_size: measure.size().max(first_pull / curvature),
            measure,
            first_pull,
        })
    }

    /// Begins an inner solve at a point, under the present multipliers and ρ.
    fn begin(&mut self, space: &mut S, run: &Run<'_>, from: &S::Point) -> Result<()> {
        let growth = self.rho.value / self.measure.rho;
        self.gauge.loss.rho.set(Some(self.rho.value));
        self.origin = space.relinearise(from)?;
        let curvature = growth.max(1.0) / self.inner.stepsize();
        self.inner = Icg::new(run, self.origin.clone(), UpperCurvature::Estimated(curvature));
        self.steps = 0;
        Ok(())
    }

    /// y ← y₊, and the next inner solve.
    fn update_multipliers(&mut self, space: &mut S, run: &Run<'_>) -> Result<()> {
        for (posed, term) in self.gauge.loss.terms.iter().zip(&self.measure.terms) {
            posed.multiplier.replace(term.split.multiplier.clone());
        }
        self.rigour.observe(self.measure.gap());
        self.largest_size = self.largest_size.max(self.measure.size());
        self.begin(space, run, &self.point.clone())
    }

    /// The residual at which the last iterate proves that the terms are infeasible, once their multipliers suggest it.
    ///
    /// For convex terms, the objective at a feasible X′ is at least that at X, plus the work, less residual·‖X′ − X‖.
    fn telling_residual(&self) -> Option<f64> {
        let work: f64 = self.measure.terms.iter().map(|term| term.work).sum();
        let size = self.measure.size().max(self.measure.gap());
        let scale = self.measure.summary.objective.abs().max(self.first_pull * size);
        (work > COSTLY * scale).then_some(work / (FAR * size))
    }

    /// Whether the last iterate is certified to this residual.
    fn is_stationary(&self, space: &mut S, tolerance: f64) -> Result<bool> {
        let verdict = space.certify(&self.point, Demand::Within(tolerance))?;
        space.steer(self.point.summary().rank(), &verdict.growth);
        Ok(verdict.residual.certified().is_some_and(|residual| residual <= tolerance))
    }

    fn has_left_the_constraints(&self) -> bool {
        let gap = self.measure.gap();
        gap > RUNAWAY * self.largest_size && self.largest_size > 0.0 && RUNAWAY * gap > self.measure.size()
    }

    /// Whether X has grown along the constraints until they are lost in its rounding.
    fn is_unbounded(&self) -> bool {
        self.measure.size() > UNBOUNDED * self.first_size && !self.has_left_the_constraints()
    }

    /// How many times further the last iterate is from stationary than from feasible.
    fn lag(&self, residual: f64) -> f64 {
        let gradient_norm = self.point.summary().gradient_norm.max(self.measure.summary.gradient_norm);
        let relative_gap = self.measure.terms.iter().fold(0.0, |most, term| (term.gap / term.size).max(most));
        // Where every gradient vanishes, the residual has nothing to be relative to.
        if residual < gradient_norm { residual / gradient_norm / relative_gap } else { 1.0 }
    }

    fn infeasibility_warning(&self, is_convex: bool) -> String {
        let most = self.measure.terms.iter().fold(0.0, |most, term| term.work.abs().max(most));
        let measured = self.problem.subject_to.iter().enumerate().filter(|(_, term)| !term.kept.is_empty());
        let at_fault =
            measured.zip(&self.measure.terms).filter(|(_, measure)| measure.work.abs() >= NAMED_SHARE * most);
        let count = self.problem.subject_to.len();
        let names: Vec<String> =
            at_fault.map(|((k, term), _)| format!("term {} of {count} ({})", k + 1, term.description())).collect();
        let place = if is_convex { "No X" } else { "No X near this one, under the rank cap," };
        format!(
            "{place} meets {} within the domain of f1 and h: the least violation found is {:.2e}; relax or correct them.",
            names.join(" and "),
            self.measure.violation
        )
    }

    fn is_feasible(&self, options: &Options) -> bool {
        let tol = options.tol.unwrap_or(DEFAULT_TOLERANCE);
        if let Some(most) = options.feas_tol.or((options.tol_type == TolType::Absolute).then_some(tol)) {
            return self.measure.primal_residual <= most;
        }
        // Where X and the images all vanish, their earlier size stands in.
        self.measure.terms.iter().all(|term| term.gap <= tol * term.size.max(tol * self.largest_size))
    }
}

impl<S: Space> ConstrainedMethod<S> for Lagrangian<'_, S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>, last: Judged) -> Result<Iteration<S::Point>> {
        if self.is_unbounded() {
            return Ok(Break(Outcome::Diverged));
        }
        let telling = self.telling_residual().filter(|_| !self.is_feasible(run.options));
        if let Some(telling) = telling.filter(|&telling| last.residual <= telling)
            && self.is_stationary(space, telling)?
        {
            run.warn(self.infeasibility_warning(space.regulariser().terms.max_rank == usize::MAX));
            return Ok(Break(Outcome::Infeasible));
        }
        let gap = self.measure.gap();
        if self.steps > 0 && gap > 0.0 {
            let enough = (self.rigour.share() * self.rho.value * gap).max(0.5 * last.tolerance);
            let is_solved = last.residual <= enough.min(telling.unwrap_or(f64::INFINITY));
            if self.has_left_the_constraints() {
                self.rho.after_runaway();
                self.begin(space, run, &self.origin.clone())?;
            } else if is_solved {
                self.rho.after_solve(self.steps, gap, self.lag(last.residual));
                self.update_multipliers(space, run)?;
            } else if self.steps >= self.rigour.most_steps()
                && self.rho.value * self.inner.stepsize() > SLIGHT_CURVATURE
            {
                self.rho.after_cut(gap);
                self.update_multipliers(space, run)?;
            }
        }

        let point = match self.inner.step(space, run)? {
            Continue(point) => point,
            // The inner problem is solved to rounding, which the next one is not.
            Break(Outcome::Stalled) if self.steps > 0 && gap > 0.0 => {
                self.update_multipliers(space, run)?;
                return self.step(space, run, last);
            }
            Break(outcome) => return Ok(Break(outcome)),
        };
        self.measure = self.gauge.measure(space.view(&point), point.summary())?;
        self.point = point.clone();
        self.steps += 1;
        Ok(Continue(point))
    }

    fn standing(&self, options: &Options) -> Standing {
        Standing {
            summary: self.measure.summary.clone(),
            gap: self.measure.gap(),
            is_feasible: self.is_feasible(options),
        }
    }

    fn duals(&self) -> Duals {
        self.measure.duals(&self.problem.subject_to)
    }

    fn start(&self) -> Rc<S::Point> {
        self.origin.clone()
    }

    fn stepsize(&self) -> f64 {
        self.inner.stepsize()
    }

    fn curvature(&self) -> Option<f64> {
        self.inner.curvature()
    }
}
