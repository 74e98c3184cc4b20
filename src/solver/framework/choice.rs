//! From a problem with a constraint function to the framework that the options name.

use std::ops::ControlFlow::Continue;
use std::rc::Rc;

use crate::error::{Result, require};
use crate::loss::interface::Loss;
use crate::options::Options;
use crate::options::values::{Framework, Path, TolType};
use crate::solver::constrained::duals::Duals;
use crate::solver::constrained::{ConstrainedMethod, Judged, Standing, drive_constrained};
use crate::solver::framework::aidal::Aidal;
use crate::solver::framework::function::ConstraintFunction;
use crate::solver::framework::iaipal::Iaipal;
use crate::solver::framework::ialm::Ialm;
use crate::solver::framework::penalised::{Last, Penalised, Scheme, Violation};
use crate::solver::framework::penalty::{QuadraticPenalty, StartSolver};
use crate::solver::framework::sprox_alm::{GAMMA, SproxAlm};
use crate::solver::method::Iteration;
use crate::solver::problem::{Curvature, Problem};
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::solve::{DEFAULT_TOLERANCE, tolerance};
use crate::solver::stepsize::UpperCurvature;
use crate::space::dense::{Dense, DensePoint};
use crate::space::interface::Space;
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
        let upper1 = curvature.upper1.map_or_else(|| unconstrained.first_curvature(&start), Ok)?;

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
        let mut space = Dense::new(&run.context, geometry, (&f1, g), false, COPIES)?;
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
        let duals = term.duals(&violation)?;
        let tol = options.tol.unwrap_or(DEFAULT_TOLERANCE);
        let feas_tol = options.feas_tol.unwrap_or(if options.tol_type == TolType::Absolute {
            tol
        } else {
            tol * (1.0 + duals.violation)
        });
        let method = Framed { scheme, term, point, violation, duals, feas_tol, pull: start.summary().gradient_norm };
        drive_constrained(run, &mut space, method, tolerance)
    }
}

/// A framework, with its last iterate.
struct Framed<'m, 'd> {
    scheme: Box<dyn Scheme<'d> + 'm>,
    term: &'m Penalised<'m>,
    point: Rc<DensePoint>,
    violation: Violation,
    duals: Duals,
    feas_tol: f64,
    /// ‖∇f1‖ at the start. The penalty can cancel all of ∇f1, and this is then what the residual is compared with.
    pull: f64,
}

impl<'d> ConstrainedMethod<Dense<'d>> for Framed<'_, 'd> {
    fn start(&self) -> Rc<DensePoint> {
        self.point.clone()
    }

    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, judged: Judged) -> Result<Iteration<DensePoint>> {
        let violation = self.point.certificate.is_some().then_some(&self.violation);
        let iteration =
            self.scheme.step(space, run, Last { point: &self.point, violation, tolerance: judged.tolerance })?;
        if let Continue(point) = &iteration {
            let violation = self.term.at(&point.at.x)?;
            self.duals = self.term.duals(&violation)?;
            self.violation = violation;
            self.point = point.clone();
        }
        Ok(iteration)
    }

    fn standing(&self, _: &Options) -> Standing {
        let mut summary = self.point.summary().clone();
        summary.objective -= self.violation.value;
        summary.loss -= self.violation.value;
        summary.gradient_norm = summary.gradient_norm.max(self.pull);
        let gap = self.duals.primal_residual;
        Standing { summary, gap, is_feasible: gap <= self.feas_tol }
    }

    fn duals(&self) -> Duals {
        self.duals.clone()
    }

    fn stage(&self) -> Option<f64> {
        Some(self.term.weight.get())
    }

    fn stepsize(&self) -> f64 {
        self.term.total_upper().recip()
    }
}
