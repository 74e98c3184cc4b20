//! From a problem and options to a path, a method and a result.

use std::cell::RefCell;
use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::dense::factorise::{factorise, trivial_factors};
use crate::linalg::geometry::Structure;
use crate::linalg::vector;
use crate::loss::interface::Loss;
use crate::loss::terms::augmented::Augmented;
use crate::options::Options;
use crate::options::values::Path;
use crate::penalty::truncated::Truncated;
use crate::runtime::threads::Threads;
use crate::solver::baseline::choice::baseline;
use crate::solver::begin::{Beginning, Begun};
use crate::solver::constrained::inactive::{Inactive, are_inactive};
use crate::solver::constrained::lagrangian::Lagrangian;
use crate::solver::driver::{Goal, Task, conclude, drive};
use crate::solver::escape::Escape;
use crate::solver::f1::F1;
use crate::solver::icg::Icg;
use crate::solver::method::Method;
use crate::solver::monitor::Monitor;
use crate::solver::paper::icg::PaperIcg;
use crate::solver::paper::restarting::{Restarting, Starter};
use crate::solver::problem::{Curvature, Earlier, Problem, Start};
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::solver::stopping::{Criteria, Tolerance};
use crate::space::adaptive::{Adaptive, AdaptivePoint};
use crate::space::dense::{Dense, DensePoint};
use crate::space::estimate::Estimate;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::space::Factored;
use crate::space::interface::Space;
use crate::space::path::{Paths, Route};
use crate::space::probe::UpperCurvature;
use crate::space::summary::{Iterate, Summary};

/// A start is a result of the same problem if its objective is that result's to within this share. At an exact fit it has
/// few correct digits.
const SAME_OBJECTIVE: f64 = 1e-3;
/// The first step from such a start only gives a certificate, which has the rounding error of X over t. It moves X by this
/// share, at the tolerance.
const CONFIRMING_MOVE: f64 = 1e-11;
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
        run.note_callbacks(self.has_callbacks());
        let solve = || match &self.constraint_function {
            Some(function) => self.solve_by_framework(run, &*loss, function),
            None => self.solve_with_terms(run, loss.clone(), absolute.map(Tolerance::Absolute)),
        };
        Ok(match run.unless_stopped(solve()).map_err(Error::for_caller)? {
            Continue(solution) => solution,
            Break(outcome) => run.unfinished(outcome, self.unevaluated_start()?),
        })
    }

    /// While every iterate meets the constraints by itself, the solve is the one without them. The augmented Lagrangian
    /// takes over from the first that does not.
    fn solve_with_terms(&self, run: &Run<'_>, f1: Rc<dyn Loss + '_>, tolerance: Option<Tolerance>) -> Result<Solution> {
        let augmented = self.augmented(run, &f1)?;
        let mut handover: Option<Handover> = None;
        loop {
            let terms = match &augmented {
                None => Terms::None,
                Some(loss) if handover.is_none() && are_inactive(run, self, loss)? => Terms::Inactive(loss),
                Some(loss) => Terms::Active(loss.clone()),
            };
            let loss = if let Terms::Active(augmented) = &terms { augmented.clone() } else { f1.clone() };
            let start = handover.as_ref().map_or(&self.start, |handover| &handover.start);
            let tolerance = handover.as_ref().map(|handover| handover.tolerance).or(tolerance);
            let from = Beginning { problem: self, run, loss, start, tolerance };
            let ending = Solve { from, terms, handover: handover.as_ref() }.run()?;
            match ending {
                Break(solution) => return Ok(solution),
                Continue(next) => handover = Some(next),
            }
        }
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

/// The part that the terms gₖ have in a solve.
enum Terms<'s> {
    None,
    /// They are constraints, and are only watched.
    Inactive(&'s Augmented<'s>),
    Active(Rc<Augmented<'s>>),
}

/// What a solve leaves at its first iterate that violates a constraint.
struct Handover {
    start: Start,
    tolerance: Tolerance,
    initial_objective: f64,
}

/// A solve ends with a result, or hands over.
type Ending = ControlFlow<Solution, Handover>;

/// One solve.
struct Solve<'s> {
    from: Beginning<'s>,
    terms: Terms<'s>,
    /// What it takes over.
    handover: Option<&'s Handover>,
}

impl Solve<'_> {
    fn run(&self) -> Result<Ending> {
        let Beginning { problem, run, ref loss, .. } = self.from;
        let geometry = &problem.geometry;
        let f1 =
            |x: &[f64], gradient: Option<&mut [f64]>| loss.evaluate_dense(&run.context.threads, geometry, x, gradient);
        let g = problem.regulariser(run.options)?;
        let dense = || {
            let copies = if run.options.is_default_icg() { COPIES_IN_DEFAULT_ICG } else { COPIES_IN_OTHERS };
            Dense::new(&run.context, geometry, (&f1, g.clone()), run.options.path != Path::Svd, copies)
        };
        let factored = || problem.factored(run, loss.clone());
        let paths = Paths::new(geometry, &**loss, &g, run.options, || dense().is_ok())?;
        match paths.route {
            Route::Dense => self.on_dense_path(dense()?),
            Route::LowRank => self.on_low_rank_path(factored()?, paths),
            Route::Either | Route::RefinedDense => {
                self.on_either_path(Adaptive::new(factored()?, dense()?, paths), paths)
            }
        }
    }

    fn on_dense_path<'d>(&self, mut space: Dense<'d>) -> Result<Ending> {
        let Beginning { problem, run, ref loss, .. } = self.from;
        let begun = self.from.dense(&mut space)?;
        if run.options.is_default_icg() {
            return self.default_icg(&mut space, begun);
        }
        let curvature = problem.curvature_with(&**loss)?;
        let method = problem.dense_method(run, &space, begun.point.clone(), curvature, begun.upper_curvature)?;
        self.finish(&mut space, method, begun, &RefCell::default())
    }

    fn on_low_rank_path(&self, mut space: Factored<'_>, paths: Paths) -> Result<Ending> {
        let geometry = &self.from.problem.geometry;
        let start = match (self.from.low_rank_start(paths)?, self.from.start) {
            (Some(x), _) => x,
            (None, Start::Factors(x)) => x.clone(),
            (None, start) => trivial_factors(geometry, &start.in_full(geometry)),
        };
        let begun = self.from.factored(&mut space, start)?;
        self.default_icg(&mut space, begun)
    }

    fn on_either_path(&self, mut space: Adaptive<'_>, paths: Paths) -> Result<Ending> {
        let factors = if paths.route == Route::Either { self.from.low_rank_start(paths)? } else { None };
        let factored = factors.map(|x| self.from.factored(&mut space.factored, x)).transpose();
        let factored = match factored {
            // The dense path can bring a start into the domain of h.
            Err(error) if space.dense.g.may_have_domain() && space.dense.g.is_outside_domain(&error) => None,
            factored => factored?,
        };
        let begun = match factored {
            Some(begun) => begun.map(AdaptivePoint::Factored),
            None => self.from.dense(&mut space.dense)?.map(|point| AdaptivePoint::Dense(point, None)),
        };
        self.default_icg(&mut space, begun)
    }

    fn default_icg<S: Space>(&self, space: &mut S, mut begun: Begun<S::Point>) -> Result<Ending> {
        let Beginning { problem, run, .. } = self.from;
        let confirming_step = |start: &Summary| {
            let size = vector::norm(&start.spectrum);
            self.resumed(start).filter(|_| size > 0.0).map(|earlier| CONFIRMING_MOVE * size / earlier.tolerance)
        };
        if let Terms::Active(loss) = &self.terms {
            let mut method = Lagrangian::new(run, problem, loss, space, &begun.point, begun.upper_curvature)?;
            if let Some(t) = confirming_step(method.summary()) {
                method.resume(space, run, t)?;
            }
            begun.point = method.point();
            return self.finish(space, Box::new(method), begun, &RefCell::default());
        }
        let mut method = Icg::new(run, begun.point.clone(), begun.upper_curvature);
        if let Some(t) = confirming_step(begun.point.summary()) {
            method = method.confirming(t);
        }
        let violating = RefCell::default();
        let method: Box<dyn Method<S>> = match self.terms {
            Terms::Inactive(loss) => Box::new(Inactive::new(problem, loss, method, begun.point.summary(), &violating)),
            _ => Box::new(method),
        };
        self.finish(space, method, begun, &violating)
    }

    /// The converged result that the start is, if the problem seems to be the same.
    fn resumed(&self, start: &Summary) -> Option<&Earlier> {
        let earlier = self.from.problem.earlier.as_ref().filter(|_| self.handover.is_none())?;
        let is_same =
            (start.objective - earlier.objective).abs() <= SAME_OBJECTIVE * start.objective.abs() + start.noise;
        (is_same && earlier.tolerance > 0.0).then_some(earlier)
    }

    fn criteria(&self, tolerance: Tolerance, start: &Summary) -> Criteria {
        let problem = self.from.problem;
        let inherited = match (tolerance, self.resumed(start)) {
            (Tolerance::OfTerms(tol), Some(earlier)) if tol >= earlier.tol => earlier.tolerance,
            (Tolerance::Absolute(tolerance), Some(_)) => tolerance,
            _ => 0.0,
        };
        let least_slope = match &problem.f1 {
            Some(F1::Linear(linear)) => linear.least_line(&problem.geometry),
            _ => f64::INFINITY,
        };
        Criteria { tolerance, least_slope, inherited }
    }

    /// Drives the method. It may end early, by leaving an iterate in `violating`.
    fn finish<S: Space>(
        &self,
        space: &mut S,
        method: Box<dyn Method<S> + '_>,
        Begun { point, tolerance, .. }: Begun<S::Point>,
        violating: &RefCell<Option<Start>>,
    ) -> Result<Ending> {
        let Beginning { problem, run, .. } = self.from;
        let f1 = if let Terms::Active(augmented) = &self.terms { &augmented.f1 } else { &self.from.loss };
        let start = method.standing().map_or_else(|| point.summary().clone(), |standing| standing.summary.clone());
        let initial_objective = self.handover.map_or(start.objective, |handover| handover.initial_objective);
        let task = Task {
            start: point,
            goal: Goal::Certified(self.criteria(tolerance, &start)),
            convexity: problem.f1().ok().map(|_| problem.convexity(&**f1, run.options)).transpose()?.flatten(),
            takes_over: self.handover.is_some() && run.context.counts.get().iterations > 0,
        };
        let escape = Escape::new(run, &**f1, space.regulariser(), initial_objective);
        let finish = drive(run, space, escape.watching(method), task)?;
        if let Some(start) = violating.take() {
            return Ok(Continue(Handover { start, tolerance, initial_objective }));
        }
        escape.warn_at_end(space, &finish.point)?;
        let tol = if let Tolerance::OfTerms(tol) = tolerance { tol } else { f64::NAN };
        Ok(Break(Solution { initial_objective, tol, ..conclude(run, space, finish) }))
    }
}
