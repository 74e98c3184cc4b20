//! From a problem and options to a path, a method and a result.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::dense::factorise::{factorise, low_rank_factors, trivial_factors};
use crate::linalg::geometry::Structure;
use crate::linalg::spectral::Spectral;
use crate::loss::interface::Loss;
use crate::loss::terms::augmented::Augmented;
use crate::options::Options;
use crate::options::values::{Path, TolType};
use crate::penalty::truncated::Truncated;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::solver::baseline::choice::baseline;
use crate::solver::constrained::{Lagrangian, drive_constrained};
use crate::solver::driver::{Goal, conclude, drive};
use crate::solver::escape::Escape;
use crate::solver::icg::Icg;
use crate::solver::method::Method;
use crate::solver::monitor::Monitor;
use crate::solver::paper::icg::PaperIcg;
use crate::solver::paper::restarting::{Restarting, Starter};
use crate::solver::problem::{Curvature, Problem, Start};
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::solver::stepsize::UpperCurvature;
use crate::solver::stopping::Tolerance;
use crate::space::adaptive::{Adaptive, AdaptivePoint};
use crate::space::dense::{Dense, DensePoint};
use crate::space::estimate::Estimate;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::point::FactoredPoint;
use crate::space::factored::space::Factored;
use crate::space::interface::Space;
use crate::space::path::{Paths, Route};
use crate::space::summary::Iterate;

pub(super) const DEFAULT_TOLERANCE: f64 = 1e-6;
/// Arrays of the size of X that the default methods hold, and that the others do.
const COPIES_IN_DEFAULT_ICG: usize = 16;
const COPIES_IN_OTHERS: usize = 32;

impl Problem<'_> {
    /// Solves the problem. Callbacks run only on the calling thread.
    pub fn solve(&self, options: &Options, monitor: Monitor<'_>) -> Result<Solution> {
        let run = Run::of_call(options, monitor, self.usage());
        self.unused_parts(options).into_iter().for_each(|warning| run.warn(warning));
        let loss = self.f1()?.loss(&run.context.threads, &self.geometry, options)?;
        self.solve_in(&run, loss, None)
    }

    /// Solves the problem with this f1, as part of a longer run, to a tolerance of the caller's if it gives one.
    pub(crate) fn solve_in(&self, run: &Run<'_>, loss: Rc<dyn Loss + '_>, absolute: Option<f64>) -> Result<Solution> {
        run.begin(Activity::SOLVING);
        let solve = || {
            if let Some(function) = &self.constraint_function {
                return self.solve_by_framework(run, &*loss, function);
            }
            let augmented = self.augmented(run, &loss)?;
            let loss = augmented.clone().map_or(loss.clone(), |augmented| augmented as Rc<dyn Loss>);
            Solve { problem: self, run, loss, augmented, absolute }.run()
        };
        Ok(match run.unless_stopped(solve()).map_err(Error::for_caller)? {
            Continue(solution) => solution,
            Break(outcome) => run.unfinished(outcome, self.unevaluated_start()?),
        })
    }

    /// The start, for a solve that was stopped before it had evaluated it.
    fn unevaluated_start(&self) -> Result<Estimate> {
        let geometry = self.geometry.clone();
        let has_factors = geometry.structure() != Structure::General;
        Ok(match &self.start {
            Start::Zero if has_factors => Estimate::unevaluated(geometry, None, None),
            Start::Factors(x) if has_factors && geometry.blocks.len() == 1 => {
                let factors = factorise(&Threads::new(1), &geometry, x.clone())?;
                Estimate::unevaluated(geometry, None, Some(factors))
            }
            // The start was given in full, or the solve is on the dense path, whose memory has been checked.
            _ => Estimate::unevaluated(geometry, Some(self.dense_start()), None),
        })
    }

    /// The method that the options name, on the dense path. `upper` is M₁, or an estimate of it.
    pub(super) fn dense_method<'m, 'd: 'm>(
        &'m self,
        run: &Run<'_>,
        space: &Dense<'d>,
        from: Rc<DensePoint>,
        curvature: Curvature,
        upper: UpperCurvature,
    ) -> Result<Box<dyn Method<Dense<'d>> + 'm>> {
        if run.options.is_default_icg() {
            return Ok(Box::new(Icg::new(run, from, upper)));
        }
        let start: Box<Starter<'m, 'd>> = Box::new(move |options, space, from| {
            let omega = self.projection();
            match options.is_icg() {
                true => Ok(Box::new(PaperIcg::new(options, curvature, omega, from)?)),
                false => baseline(options, space, (curvature, upper.value()), omega, from),
            }
        });
        Ok(Box::new(Restarting::new(start, run.options, space, from)?))
    }

    /// The low-rank space for this f1 and the problem's g.
    pub(crate) fn factored<'s>(&'s self, run: &'s Run<'_>, loss: Rc<dyn Loss + 's>) -> Result<Factored<'s>> {
        let geometry = &self.geometry;
        let regulariser = Truncated::new(self.regulariser(run.options)?, geometry);
        Factored::new(Evaluator { context: &run.context, geometry, loss, regulariser }, run.options.sweeps)
    }
}

/// One solve.
struct Solve<'s> {
    problem: &'s Problem<'s>,
    run: &'s Run<'s>,
    loss: Rc<dyn Loss + 's>,
    /// The same loss, if it has terms.
    augmented: Option<Rc<Augmented<'s>>>,
    /// The caller's tolerance, in place of the options'.
    absolute: Option<f64>,
}

/// An evaluated start, with what the method and the stopping test need to know of it.
struct Begun<P> {
    point: Rc<P>,
    tolerance: Tolerance,
    upper_curvature: UpperCurvature,
}

impl<'s> Solve<'s> {
    fn run(&self) -> Result<Solution> {
        let Self { problem, run, .. } = *self;
        let geometry = &problem.geometry;
        let f1 = |x: &[f64], gradient: Option<&mut [f64]>| {
            self.loss.evaluate_dense(&run.context.threads, geometry, x, gradient)
        };
        let g = problem.regulariser(run.options)?;
        let dense = || {
            let copies = if run.options.is_default_icg() { COPIES_IN_DEFAULT_ICG } else { COPIES_IN_OTHERS };
            Dense::new(&run.context, geometry, (&f1, g.clone()), run.options.path != Path::Svd, copies)
        };
        let factored = || problem.factored(run, self.loss.clone());
        let paths = Paths::new(geometry, &*self.loss, &g, run.options, || dense().is_ok())?;
        match paths.route {
            Route::Dense => self.on_dense_path(dense()?),
            Route::LowRank => self.on_low_rank_path(factored()?, paths),
            Route::Either | Route::RefinedDense => {
                self.on_either_path(Adaptive::new(factored()?, dense()?, paths), paths)
            }
        }
    }

    fn on_dense_path<'d>(&self, mut space: Dense<'d>) -> Result<Solution> {
        let options = self.run.options;
        let begun = self.begin_dense(&mut space)?;
        if options.is_default_icg() {
            return self.default_icg(&mut space, begun);
        }
        let curvature = self.problem.curvature_with(&*self.loss)?;
        let method =
            self.problem.dense_method(self.run, &space, begun.point.clone(), curvature, begun.upper_curvature)?;
        self.finish(&mut space, method, begun)
    }

    fn on_low_rank_path(&self, mut space: Factored<'_>, paths: Paths) -> Result<Solution> {
        let start = match (self.low_rank_start(paths)?, &self.problem.start) {
            (Some(x), _) => x,
            (None, Start::Factors(x)) => x.clone(),
            (None, _) => trivial_factors(&self.problem.geometry, &self.problem.dense_start()),
        };
        let begun = self.begin_factored(&mut space, start)?;
        self.default_icg(&mut space, begun)
    }

    fn on_either_path(&self, mut space: Adaptive<'_>, paths: Paths) -> Result<Solution> {
        let factors = if paths.route == Route::Either { self.low_rank_start(paths)? } else { None };
        let factored = factors.map(|x| self.begin_factored(&mut space.factored, x)).transpose();
        let factored = match factored {
            // The dense path can bring a start into the domain of h.
            Err(error) if space.dense.g.may_have_domain() && space.dense.g.is_outside_domain(&error) => None,
            factored => factored?,
        };
        let begun = match factored {
            Some(begun) => begun.map(AdaptivePoint::Factored),
            None => self.begin_dense(&mut space.dense)?.map(|point| AdaptivePoint::Dense(point, None)),
        };
        self.default_icg(&mut space, begun)
    }

    /// Factors of the start, if its rank is low enough for low-rank steps.
    fn low_rank_start(&self, paths: Paths) -> Result<Option<Spectral>> {
        let geometry = &self.problem.geometry;
        let context = &self.run.context;
        match &self.problem.start {
            Start::Zero => Ok(Some(Spectral::zero(geometry))),
            Start::Factors(x) => Ok((x.s.len() <= paths.handover).then(|| x.clone())),
            Start::Dense(x) => {
                low_rank_factors(&context.threads, geometry, x, paths.widest_start, &mut Random::new(context.seed))
            }
        }
    }

    fn begin_dense(&self, space: &mut Dense<'_>) -> Result<Begun<DensePoint>> {
        let point = space.start_from(self.problem.dense_start())?;
        let tolerance = self.tolerance(|| space.smooth_gradient_norm(&point))?;
        let upper_curvature = known_or_estimated(self.known_curvature()?, || space.first_curvature(&point))?;
        Ok(Begun { point, tolerance, upper_curvature })
    }

    fn begin_factored<'f>(&self, space: &mut Factored<'f>, x: Spectral) -> Result<Begun<FactoredPoint<'f>>> {
        let point = space.start_from(x)?;
        let tolerance = self.tolerance(|| space.evaluator.smooth_gradient_norm(&point))?;
        let known = self.loss.upper_curvature().or(self.known_curvature()?);
        let upper_curvature = known_or_estimated(known, || space.evaluator.first_curvature(&point))?;
        Ok(Begun { point, tolerance, upper_curvature })
    }

    fn known_curvature(&self) -> Result<Option<f64>> {
        Ok(self.problem.curvature_with(&*self.loss)?.upper1.filter(|&upper| upper > 0.0))
    }

    /// The tolerance, given ‖∇f1 + ∇f2‖ at the start.
    fn tolerance(&self, gradient_norm: impl FnOnce() -> Result<f64>) -> Result<Tolerance> {
        self.absolute
            .map_or_else(|| tolerance(self.run.options, gradient_norm), |absolute| Ok(Tolerance::Absolute(absolute)))
    }

    fn default_icg<S: Space>(&self, space: &mut S, begun: Begun<S::Point>) -> Result<Solution> {
        if let Some(loss) = &self.augmented {
            let Begun { point, tolerance, upper_curvature } = begun;
            let method = Lagrangian::new(self.run, self.problem, loss, space, &point, upper_curvature.value())?;
            drop(point);
            return drive_constrained(self.run, space, method, tolerance);
        }
        let method = Icg::new(self.run, begun.point.clone(), begun.upper_curvature);
        self.finish(space, Box::new(method), begun)
    }

    fn finish<S: Space>(
        &self,
        space: &mut S,
        method: Box<dyn Method<S> + '_>,
        begun: Begun<S::Point>,
    ) -> Result<Solution> {
        let initial_objective = begun.point.summary().objective;
        let escape = Escape::new(self.run, &*self.loss, space.regulariser(), initial_objective);
        let method = escape.watching(method);
        let finish = drive(self.run, space, method, begun.point, Goal::Certified(begun.tolerance))?;
        escape.warn_at_end(space, &finish.point)?;
        Ok(Solution { initial_objective, ..conclude(self.run, space, finish) })
    }
}

/// The tolerance that the options set, given ‖∇f1 + ∇f2‖ at the start.
pub(super) fn tolerance(options: &Options, gradient_norm: impl FnOnce() -> Result<f64>) -> Result<Tolerance> {
    let tol = options.tol.unwrap_or(DEFAULT_TOLERANCE);
    match options.tol_type {
        TolType::Auto => Ok(Tolerance::OfTerms(tol)),
        TolType::Absolute => Ok(Tolerance::Absolute(tol)),
        TolType::Relative => match gradient_norm()? {
            norm if norm.is_finite() => Ok(Tolerance::Absolute(tol * (1.0 + norm))),
            _ => Err(Error::Overflow("the gradient at the start overflows; scale the problem down".into())),
        },
    }
}

fn known_or_estimated(known: Option<f64>, estimate: impl FnOnce() -> Result<f64>) -> Result<UpperCurvature> {
    known.map_or_else(|| estimate().map(UpperCurvature::Estimated), |known| Ok(UpperCurvature::Known(known)))
}

impl<P> Begun<P> {
    fn map<Q>(self, wrap: impl FnOnce(Rc<P>) -> Q) -> Begun<Q> {
        Begun { point: Rc::new(wrap(self.point)), tolerance: self.tolerance, upper_curvature: self.upper_curvature }
    }
}
