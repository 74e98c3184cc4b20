//! From a problem and options to a result.

use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::{Error, Result, require};
use crate::linalg::dense::factorise::factorise;
use crate::linalg::geometry::Structure;
use crate::loss::coupled::Coupled;
use crate::loss::interface::Loss;
use crate::loss::start::Start;
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::posed::RowSquares;
use crate::loss::variable::Variable;
use crate::options::Options;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::solver::attempt::{Handover, Position, Role, Solve};
use crate::solver::balance::Balance;
use crate::solver::constrained::inactive::are_inactive;
use crate::solver::f1::Smooth;
use crate::solver::interior::changeover::Interior;
use crate::solver::mixing;
use crate::solver::monitor::Monitor;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::solver::stopping::Tolerance;
use crate::space::estimate::Estimate;

impl Problem<'_> {
    /// Solves the problem. Callbacks run only on the calling thread.
    pub fn solve(&self, options: &Options, monitor: Monitor<'_>) -> Result<Solution> {
        let run = Run::of_call(options, monitor, self.usage());
        self.unused_parts(options).into_iter().for_each(|warning| run.warn(warning));
        let threads = &run.context.threads;
        if self.variables.len() == 1 {
            return self.solve_in(&run, self.f1()?.loss(threads, &self.geometry, options)?, None);
        }
        require!(
            options.is_default_icg() && self.constraint_function.is_none(),
            "several variables need the default variant of da-icg or ia-icg, and no constraint function"
        );
        let geometries = self.geometries();
        let f1 = self.f1()?.coupled(threads, &geometries, options)?;
        self.solve_for(&run, Smooth::Several(Coupled { geometries: &geometries, f1: &f1, envelopes: None }), None)
    }

    /// Solves the problem with this f1, as part of a longer run, to a tolerance of the caller's if it gives one.
    pub(crate) fn solve_in(&self, run: &Run<'_>, loss: Rc<dyn Loss + '_>, absolute: Option<f64>) -> Result<Solution> {
        self.solve_for(run, Smooth::One(loss), absolute)
    }

    fn solve_for(&self, run: &Run<'_>, f1: Smooth<'_>, absolute: Option<f64>) -> Result<Solution> {
        run.begin(Activity::SOLVING);
        run.note_callbacks(self.has_callbacks());
        let solve = || match (&self.constraint_function, &f1) {
            (Some(function), Smooth::One(loss)) => self.solve_by_framework(run, &**loss, function),
            _ => self.solve_with_terms(run, &f1, absolute.map(Tolerance::Absolute)),
        };
        Ok(match run.unless_stopped(solve()).map_err(Error::for_caller)? {
            Continue(solution) => solution,
            Break(outcome) => {
                let mut others: Vec<Estimate> = self.variables.iter().map(unevaluated_start).collect::<Result<_>>()?;
                let first = others.remove(0);
                Solution { others, ..run.unfinished(outcome, first) }
            }
        })
    }

    /// While every iterate meets the constraints by itself, the solve is the one without them. The augmented Lagrangian
    /// takes over from the first that does not.
    fn solve_with_terms(&self, run: &Run<'_>, f1: &Smooth<'_>, tolerance: Option<Tolerance>) -> Result<Solution> {
        let has_terms = !self.subject_to.is_empty();
        require!(
            !has_terms || run.options.is_default_icg(),
            "constraints and terms need the default variant of da-icg or ia-icg"
        );
        let mut terms = self.posed(run)?;
        let random = &mut Random::new(run.context.seed);
        let squares: Vec<Vec<RowSquares>> = terms.iter().map(|term| term.row_squares(random)).collect::<Result<_>>()?;
        let Balance { units, curvature } = match f1 {
            Smooth::One(_) => Balance::of_one(&mut terms, squares),
            Smooth::Several(f1) => Balance::of_several(run, &self.survey(run, *f1)?, &mut terms, &squares)?,
        };
        let envelopes = &Envelopes { terms, data_size: OnceCell::new(), rho: Cell::new(None), units };
        // A model poses its own f1, and gives its own tolerance.
        let interior = if tolerance.is_none() { Interior::new(self, run, &envelopes.terms)? } else { None };
        let interior = interior.as_ref();
        let mixed = if has_terms { mixing::answer(self, run, &envelopes.terms)? } else { None };
        let mut handover =
            mixed.map(|found| Handover { position: Position::Found(found), tolerance, initial_objective: 0.0 });
        loop {
            let found = handover.as_ref().and_then(Handover::found);
            if let Some(found) = found {
                envelopes.replace_multipliers(found.multipliers.clone());
            }
            // Every part begins under f1 alone.
            envelopes.rho.set(None);
            let role = match has_terms || found.is_some() {
                false => Role::None,
                true if handover.is_none() && are_inactive(run, self, envelopes)? => Role::Inactive,
                true => Role::Active,
            };
            let starts = handover.as_ref().map_or_else(|| self.starts(), |handover| handover.starts().iter().collect());
            let tolerance = handover.as_ref().and_then(|handover| handover.tolerance).or(tolerance);
            let solve = Solve {
                problem: self,
                run,
                f1,
                envelopes,
                interior,
                role,
                starts,
                tolerance,
                handover: handover.as_ref(),
            };
            let ending = match f1 {
                Smooth::One(f1) => solve.of_one(f1)?,
                Smooth::Several(f1) => solve.of_several(*f1, curvature)?,
            };
            match ending {
                Break(solution) => return Ok(solution),
                Continue(next) => handover = Some(next),
            }
        }
    }
}

/// A variable's start, for a solve that was stopped before it had evaluated it.
fn unevaluated_start(variable: &Variable<'_>) -> Result<Estimate> {
    let geometry = variable.geometry.clone();
    let has_factors = geometry.structure() != Structure::General;
    Ok(match &variable.start {
        Start::Zero if has_factors => Estimate::unevaluated(geometry, None, None),
        Start::Factors(x) if has_factors && geometry.blocks.len() == 1 => {
            let factors = factorise(&Threads::new(1), &geometry, x.clone())?;
            Estimate::unevaluated(geometry, None, Some(factors))
        }
        // The start was given in full, or the solve is on the dense path, whose memory has been checked.
        _ => Estimate::unevaluated(geometry, Some(variable.dense_start()), None),
    })
}
