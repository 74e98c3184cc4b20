//! From a problem with a constraint function to the framework that the options name.

use std::cell::RefCell;
use std::ops::ControlFlow::Continue;
use std::rc::Rc;

use crate::error::{Result, require};
use crate::linalg::vector;
use crate::loss::interface::Loss;
use crate::options::values::{Framework, Path, TolType};
use crate::solver::begin::{DEFAULT_TOLERANCE, tolerance};
use crate::solver::driver::{Goal, Task, conclude, drive};
use crate::solver::framework::aidal::Aidal;
use crate::solver::framework::function::ConstraintFunction;
use crate::solver::framework::iaipal::Iaipal;
use crate::solver::framework::ialm::Ialm;
use crate::solver::framework::penalised::{Last, Penalised, Scheme, Violation};
use crate::solver::framework::penalty::{QuadraticPenalty, StartSolver};
use crate::solver::framework::sprox_alm::{GAMMA, SproxAlm};
use crate::solver::method::{Iteration, Judged, Method};
use crate::solver::problem::{Curvature, Problem};
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::standing::{Shortfall, Standing};
use crate::space::dense::{Dense, DensePoint};
use crate::space::interface::Space;
use crate::space::probe::{Probe, UpperCurvature};
use crate::space::summary::Iterate;

/// Arrays of the size of X that a framework holds.
const COPIES: usize = 36;
/// The factor by which the weight rises, and that for iALM.
const GROWTH: f64 = 2.0;
const IALM_GROWTH: f64 = 5.0;

impl Problem<'_> {
    /// Solves the problem with this f1, under its constraint function.
    pub(in crate::solver) fn solve_by_framework(
        &self,
        run: &Run<'_>,
        loss: &dyn Loss,
        function: &ConstraintFunction<'_>,
    ) -> Result<Solution> {
        let options = run.options;
        require!(self.subject_to.is_empty(), "a constraint function cannot join other terms; put them all in it");
        require!(options.path != Path::LowRank, "a constraint function needs a dense path; set path to auto");
        let geometry = &self.geometry;
        let g = self.regulariser(options)?;
        let plain =
            |x: &[f64], gradient: Option<&mut [f64]>| loss.evaluate_dense(&run.context.threads, geometry, x, gradient);
        let mut unconstrained = Dense::new(&run.context, geometry, (&plain, g.clone()), false, COPIES)?;
        let start = unconstrained.start_from(self.dense_start())?;
        let tolerance = tolerance(options, || unconstrained.smooth_gradient_norm(&start))?;
        let curvature = self.curvature_with(loss)?;
        let upper1 = curvature
            .upper1
            .map_or_else(|| unconstrained.probe(&start).map(Probe::guess).map(UpperCurvature::value), Ok)?;

        let mut term = Penalised::new(function);
        term.upper = upper1 + curvature.upper2.unwrap_or(0.0);
        term.lower = curvature.lower1.unwrap_or(upper1) + curvature.lower2.unwrap_or(term.upper);
        let term = &term;
        let usual = if options.framework == Framework::SproxAlm { GAMMA } else { term.usual_weight() };
        term.weight.set(options.rho.unwrap_or(usual));
        let growth =
            options.rho_growth.unwrap_or(if options.framework == Framework::Ialm { IALM_GROWTH } else { GROWTH });
        require!(growth > 1.0, "rho_growth is {growth}; give one above 1");

        let f1 = |x: &[f64], mut gradient: Option<&mut [f64]>| {
            Ok(plain(x, gradient.as_deref_mut())? + term.add_to(x, gradient)?)
        };
        let mut space = Dense::new(&run.context, geometry, (&f1, g), options.path != Path::Svd, COPIES)?;
        let point = space.relinearise(&start)?;
        let scheme: Box<dyn Scheme<'_>> = match options.framework {
            Framework::Penalty => {
                let start: Box<StartSolver<'_, '_>> = Box::new(move |space, from, (lower, upper)| {
                    let curvature = Curvature {
                        lower1: curvature.lower1.map(|m| m + lower),
                        upper1: curvature.upper1.map(|m| m + upper),
                        ..curvature
                    };
                    self.dense_method(run, space, from, curvature, UpperCurvature::Estimated(upper1.max(0.0) + upper))
                });
                Box::new(QuadraticPenalty { term, growth, start, solver: None })
            }
            Framework::Iaipal => Box::new(Iaipal::new(options, term, growth)),
            Framework::Aidal => Box::new(Aidal::new(options, term, growth)?),
            Framework::Ialm => Box::new(Ialm::new(options, term, growth)),
            Framework::SproxAlm => Box::new(SproxAlm::new(options, term, &point)),
        };
        let violation = term.at(&point.at.x)?;
        let tol = options.tol.unwrap_or(DEFAULT_TOLERANCE);
        let unit = if options.tol_type == TolType::Absolute { 1.0 } else { 1.0 + term.duals(&violation)?.violation };
        let feas_tol = options.feas_tol.unwrap_or(tol * unit);
        let assessor = Assessor { term, feas_tol, gradient_norm: start.summary().gradient_norm };
        let standing = assessor.standing(&point, &violation)?;
        let initial_objective = standing.summary.objective;
        let task = Task::new(point.clone(), Goal::Certified(tolerance.into()));
        let weights = RefCell::default();
        let method = Framed { scheme, assessor, point, violation, standing, tolerance: 0.0, weights: &weights };
        let finish = drive(run, &mut space, Box::new(method), task)?;
        Ok(Solution { initial_objective, rho_history: weights.take(), ..conclude(run, &space, finish) })
    }
}

/// Finds what a framework's iterates are worth in the problem itself.
struct Assessor<'m> {
    term: &'m Penalised<'m>,
    feas_tol: f64,
    /// ‖∇f1‖ at the start. The penalty can cancel all of ∇f1, and this is then what the residual is compared with.
    gradient_norm: f64,
}

impl Assessor<'_> {
    fn standing(&self, point: &DensePoint, violation: &Violation) -> Result<Rc<Standing>> {
        let penalised = point.summary();
        let gradient_norm = penalised.gradient_norm.max(self.gradient_norm);
        let mut summary = penalised.with_loss(penalised.loss - violation.value, gradient_norm);
        summary.noise = penalised.noise;
        let duals = self.term.duals(violation)?;
        let distance = duals.primal_residual;
        let work = vector::dot(&violation.multiplier, &violation.residual);
        Ok(Rc::new(Standing {
            points: Vec::new(),
            lagrangian: summary.objective + work,
            summary,
            duals,
            // The published methods end on their residuals alone.
            complementarity: 0.0,
            dual_norm: 0.0,
            infeasibility: distance,
            shortfall: (distance > self.feas_tol).then_some(Shortfall::Term { term: 0, is_constraint: true, distance }),
        }))
    }
}

/// A framework, with its last iterate.
struct Framed<'m, 'd> {
    scheme: Box<dyn Scheme<'d> + 'm>,
    assessor: Assessor<'m>,
    point: Rc<DensePoint>,
    violation: Violation,
    standing: Rc<Standing>,
    /// What the last iterate's residual was held to.
    tolerance: f64,
    /// The penalty's weight in each iteration so far.
    weights: &'m RefCell<Vec<f64>>,
}

impl<'d> Method<Dense<'d>> for Framed<'_, 'd> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let violation = self.point.certificate.is_some().then_some(&self.violation);
        let last = Last { point: &self.point, violation, tolerance: self.tolerance };
        let iteration = self.scheme.step(space, run, last)?;
        if let Continue(point) = &iteration {
            self.violation = self.assessor.term.at(&point.at.x)?;
            self.standing = self.assessor.standing(point, &self.violation)?;
            self.point = point.clone();
            self.weights.borrow_mut().push(self.assessor.term.weight.get());
        }
        Ok(iteration)
    }

    fn stepsize(&self) -> f64 {
        self.assessor.term.total_upper().recip()
    }

    fn standing(&self) -> Option<Rc<Standing>> {
        Some(self.standing.clone())
    }

    fn observe(&mut self, judged: Judged) {
        self.tolerance = judged.tolerance;
    }

    fn stage(&self) -> Option<f64> {
        Some(self.assessor.term.weight.get())
    }
}
