//! One first-order solve in any space: from its evaluated start to a result, or to a handover.

use std::cell::RefCell;
use std::ops::ControlFlow::{self, Break, Continue};

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::loss::misfit::linear::Linear;
use crate::loss::start::Start;
use crate::loss::terms::envelopes::Envelopes;
use crate::outcome::Outcome;
use crate::solver::begin::Begun;
use crate::solver::constrained::inactive::Inactive;
use crate::solver::constrained::lagrangian::Lagrangian;
use crate::solver::constrained::landing::{Found, Landing, Origin};
use crate::solver::driver::{Goal, Task, conclude, drive};
use crate::solver::escape::{Escape, Saturation};
use crate::solver::f1::{F1, Smooth};
use crate::solver::icg::Icg;
use crate::solver::interior::changeover::{Changeover, Interior};
use crate::solver::method::Method;
use crate::solver::problem::{Earlier, Problem};
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::splitting::Splitting;
use crate::solver::stopping::{Criteria, Tolerance};
use crate::space::interface::Space;
use crate::space::summary::{Iterate, Summary};

/// A start is a result of the same problem if its objective is that result's to within this share. At an exact fit it has
/// few correct digits.
const SAME_OBJECTIVE: f64 = 1e-3;
/// The first step from such a start only gives a certificate, which has the rounding error of X over t. It moves X by this
/// share, at the tolerance.
const CONFIRMING_MOVE: f64 = 1e-11;

/// The part that the terms gⱼ have in a solve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    None,
    /// They are constraints, and are only watched.
    Inactive,
    Active,
}

/// Where a solve is to go on from.
pub(super) enum Position {
    /// The first iterate that violates a constraint.
    Violating(Vec<Start>),
    Found(Found),
}

/// What one part of a solve leaves to the next.
pub(super) struct Handover {
    pub position: Position,
    /// Unless no start has been evaluated yet.
    pub tolerance: Option<Tolerance>,
    pub initial_objective: f64,
}

impl Handover {
    pub fn starts(&self) -> &[Start] {
        let (Position::Violating(starts) | Position::Found(Found { starts, .. })) = &self.position;
        starts
    }

    pub fn found(&self) -> Option<&Found> {
        if let Position::Found(found) = &self.position { Some(found) } else { None }
    }
}

/// A solve ends with a result, or hands over.
pub(super) type Ending = ControlFlow<Solution, Handover>;

/// One solve.
pub(super) struct Solve<'s> {
    pub problem: &'s Problem<'s>,
    pub run: &'s Run<'s>,
    pub f1: &'s Smooth<'s>,
    pub envelopes: &'s Envelopes<'s>,
    /// The interior-point method, if it may take over.
    pub interior: Option<&'s Interior<'s>>,
    pub role: Role,
    pub starts: Vec<&'s Start>,
    /// The tolerance, if it is settled already.
    pub tolerance: Option<Tolerance>,
    /// What it takes over.
    pub handover: Option<&'s Handover>,
}

impl Solve<'_> {
    pub(super) fn default_icg<S: Space>(&self, space: &mut S, mut begun: Begun<S::Point>) -> Result<Ending> {
        let Self { problem, run, envelopes, .. } = *self;
        let confirming_step = |start: &Summary| {
            let size = vector::norm(&start.spectrum);
            self.resumed(start).filter(|_| size > 0.0).map(|earlier| CONFIRMING_MOVE * size / earlier.tolerance)
        };
        if self.role == Role::Active {
            let mut method = Lagrangian::new(run, problem, envelopes, space, &begun.point, begun.upper_curvature)?;
            if let Some(found) = self.handover.and_then(Handover::found) {
                begun.point = method.point();
                return self.finish(space, Box::new(Landing::new(method, found, run)), begun, &RefCell::default());
            }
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
        let method: Box<dyn Method<S>> = match self.role {
            Role::Inactive => Box::new(Inactive::new(problem, envelopes, method, begun.point.summary(), &violating)),
            _ => Box::new(method),
        };
        self.finish(space, method, begun, &violating)
    }

    /// The converged result that the start is, if the problem seems to be the same.
    fn resumed(&self, start: &Summary) -> Option<&Earlier> {
        let earlier = self.problem.earlier.as_ref().filter(|_| self.handover.is_none())?;
        let is_same =
            (start.objective - earlier.objective).abs() <= SAME_OBJECTIVE * start.objective.abs() + start.noise;
        (is_same && earlier.tolerance > 0.0).then_some(earlier)
    }

    fn criteria(&self, tolerance: Tolerance, start: &Summary) -> Criteria {
        let problem = self.problem;
        let inherited = match (tolerance, self.resumed(start)) {
            (Tolerance::OfTerms(tol), Some(earlier)) if tol >= earlier.tol => earlier.tolerance,
            (Tolerance::Absolute(tolerance), Some(_)) => tolerance,
            _ => 0.0,
        };
        let least_slope = match &problem.f1 {
            Some(F1::Linear(costs)) => {
                let least = |(k, cost): &(usize, Linear)| {
                    self.envelopes.units[*k] * cost.least_line(&problem.variables[*k].geometry)
                };
                costs.iter().map(least).fold(f64::INFINITY, f64::min)
            }
            _ => f64::INFINITY,
        };
        let is_proved = |found: &Found| found.origin == Origin::InteriorPoint;
        let has_minimiser = self.handover.and_then(Handover::found).is_some_and(is_proved)
            || (least_slope.is_finite() && (0..problem.variables.len()).all(|k| problem.is_held(k)));
        Criteria { tolerance, least_slope, has_minimiser, inherited }
    }

    /// ADMM, if it suits the problem, and no other method has found an answer.
    fn splitting(&self) -> Result<Option<Splitting<'_>>> {
        let is_open = self.role == Role::Active && self.handover.and_then(Handover::found).is_none();
        let splitting = Splitting { problem: self.problem, f1: self.f1, envelopes: self.envelopes };
        Ok((is_open && splitting.suits(self.run.options)?).then_some(splitting))
    }

    /// Drives the method. It may end early, by leaving an iterate in `violating`.
    pub(super) fn finish<S: Space>(
        &self,
        space: &mut S,
        method: Box<dyn Method<S> + '_>,
        Begun { point, tolerance, .. }: Begun<S::Point>,
        violating: &RefCell<Option<Vec<Start>>>,
    ) -> Result<Ending> {
        let Self { problem, run, f1, .. } = *self;
        let start = method.standing().map_or_else(|| point.summary().clone(), |standing| standing.summary.clone());
        let initial_objective = self.handover.map_or(start.objective, |handover| handover.initial_objective);
        let method = match self.interior {
            Some(interior) => Box::new(Changeover::new(interior, self.splitting()?, method, point.clone())),
            None => method,
        };
        let task = Task {
            start: point,
            goal: Goal::Certified(self.criteria(tolerance, &start)),
            convexity: problem.convexity(run.options)?,
            takes_over: self.handover.is_some() && run.context.counts.get().iterations > 0,
        };
        let saturation = |x: &[Stored<'_>]| match f1 {
            Smooth::One(f1) => f1.largest_prediction(&run.context.threads, &x[0].in_factors(&problem.geometry)),
            Smooth::Several(f1) => f1.largest_prediction(&run.context.threads, x),
        };
        let saturation = f1.has_link().then_some(&saturation as &Saturation<'_>);
        let escape = Escape::new(run, saturation, &space.regularisers(), initial_objective);
        let finish = drive(run, space, escape.watching(method), task)?;
        let found = || self.interior?.found.take().map(Position::Found);
        if let Some(position) = violating.take().map(Position::Violating).or_else(found) {
            return Ok(Continue(Handover { position, tolerance: Some(tolerance), initial_objective }));
        }
        escape.warn_at_end(space, &finish.point)?;
        let tol = if let Tolerance::OfTerms(tol) = tolerance { tol } else { f64::NAN };
        let standing = finish.standing.clone();
        let mut solution = Solution { initial_objective, tol, ..conclude(run, space, finish) };
        if let Tolerance::Absolute(given) = tolerance {
            solution.tolerance = given;
        }
        standing.map_or(Ok(()), |standing| problem.add_images(run, &standing.points, &mut solution))?;
        solution.duals.take_if(|_| problem.subject_to.is_empty());
        let has_stalled = solution.outcome == Outcome::Stalled;
        if let Some(advice) = solution.warnings.last_mut().filter(|_| has_stalled) {
            advice.extend(self.interior.and_then(Interior::explain_stall));
        }
        Ok(Break(solution))
    }
}
