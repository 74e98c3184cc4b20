//! Rough fits of X and the effects together, on one set of observations.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::observed::Observed;
use crate::loss::entries::shifted::{JointProblem, Shifted};
use crate::model::completion::fit::treatment::{Leading, Treatment};
use crate::penalty::built_in::Penalty;
use crate::penalty::terms::Terms;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::space::factored::point::FactoredPoint;
use crate::space::summary::Iterate;

/// Each round is one step, which changes the rank, and so many sweeps, which are cheaper.
const SWEEPS: usize = 2;
/// Without effects, a fit ends at this share of p′(0) as its residual. Near the sampling limit a small residual leaves a
/// large error, which the next penalty would let in as a new component, so an exact fit ends at the second share.
const TOLERANCE: f64 = 0.1;
const EXACT_TOLERANCE: f64 = 0.003;
/// A fit is as good as exact once a component that enters is below this share of ‖X‖.
const NEARLY_EXACT: f64 = 1e-2;
/// The first stepsize, times the loss's curvature along the leading pair.
const FIRST_STEP: f64 = 0.5;
/// Single precision is enough while an entering component is above this share of ‖X‖.
const ROUGH: f64 = 1e-4;
/// The factor for the working weights after sweeps that raised the objective.
const DAMPING_FACTOR: f64 = 2.0;

/// When a fit ends.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// After this many iterations.
    pub iterations: u64,
    /// When a round gains less than this share of p′(0)²/q, which is about what a component gains as it enters.
    pub settled: f64,
}

/// X and the effects.
#[derive(Clone)]
pub(crate) struct Fit {
    pub x: Rc<Spectral>,
    pub effects: Rc<Effects>,
}

pub(crate) struct Fitter<'a> {
    run: &'a Run<'a>,
    problem: &'a Problem<'a>,
    loss: Shifted<'a>,
    shrinkage: Shrinkage,
    continuation: Continuation<'a>,
    curvature: f64,
    damping: f64,
}

impl<'a> Fitter<'a> {
    /// A fitter for some of a treatment's observations. `problem` gives only the size.
    pub fn new(
        run: &'a Run<'a>,
        problem: &'a Problem<'a>,
        observed: &'a Observed,
        treatment: &Treatment,
        leading: Leading,
    ) -> Result<Self> {
        let Treatment { shrinkage, loss, .. } = *treatment;
        let loss = Shifted {
            is_swept: shrinkage == Shrinkage::FIXED,
            ..Shifted::new(observed, loss, treatment.effects.clone())
        };
        let curvature = leading.curvature;
        let mut continuation =
            Continuation::with_loss(run, problem, Rc::new(loss.clone()), Some(curvature / FIRST_STEP))?;
        continuation.carry_stepsize(FIRST_STEP / curvature);
        Ok(Self { run, problem, loss, shrinkage, continuation, curvature, damping: 1.0 })
    }

    /// About the largest singular value of the gradient that the last fit left out.
    pub fn left_out(&self) -> f64 {
        self.continuation.space.next_value()
    }

    /// The fit under this penalty, from an earlier one.
    pub fn fit(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<Fit> {
        if self.continuation.is_over() {
            return Ok(from.clone());
        }
        let max_rank = self.run.options.max_rank();
        self.continuation.set_penalty(penalty, max_rank);
        let entering = penalty.steepest() / self.curvature;
        self.loss.is_exact = entering < NEARLY_EXACT * vector::norm(&from.x.s);
        let mut point = self.evaluate(from)?;
        if self.shrinkage == Shrinkage::FIXED {
            let share = if self.loss.is_exact { EXACT_TOLERANCE } else { TOLERANCE };
            let stage = Stage { penalty, max_rank, tolerance: share * penalty.steepest(), steps: effort.iterations };
            let point = self.continuation.fit(point, stage)?;
            return Ok(self.fit_at(&point));
        }

        for _ in 0..effort.iterations {
            let before = self.objective(&point);
            point = self.continuation.step(point, penalty, max_rank)?;
            if self.continuation.is_over() {
                break;
            }
            point = self.swept(point, penalty, entering)?;
            if before - self.objective(&point) <= effort.settled * penalty.steepest() * entering {
                break;
            }
        }
        Ok(self.fit_at(&point))
    }

    fn fit_at(&self, point: &FactoredPoint<'a>) -> Fit {
        Fit { x: point.x.clone(), effects: self.loss.effects.clone() }
    }

    fn evaluate(&mut self, fit: &Fit) -> Result<Rc<FactoredPoint<'a>>> {
        self.loss.effects = fit.effects.clone();
        self.continuation.set_loss(Rc::new(self.loss.clone()));
        self.continuation.evaluate(fit.x.clone())
    }

    fn objective(&self, point: &FactoredPoint<'a>) -> f64 {
        point.summary().objective + self.shrinkage.cost(&self.loss.effects)
    }

    /// The point after sweeps over X and the effects, or as it was if they did not lower the objective.
    fn swept(
        &mut self,
        point: Rc<FactoredPoint<'a>>,
        penalty: Penalty,
        entering: f64,
    ) -> Result<Rc<FactoredPoint<'a>>> {
        let highest = self.objective(&point) + point.summary().noise;
        let unswept = self.fit_at(&point);
        drop(point);
        let swept = self.sweep(&unswept, penalty, entering).and_then(|fit| self.evaluate(&fit));
        match self.continuation.space.evaluator.regulariser.g.if_defined(swept)? {
            Some(point) if self.objective(&point) <= highest => Ok(point),
            _ => {
                self.damping *= DAMPING_FACTOR;
                self.evaluate(&unswept)
            }
        }
    }

    fn sweep(&mut self, from: &Fit, penalty: Penalty, entering: f64) -> Result<Fit> {
        let context = &self.run.context;
        let mut fit = from.clone();
        for _ in 0..SWEEPS {
            let problem = JointProblem {
                x: &fit.x,
                slopes: &Terms::from(penalty).penalty_slopes(&fit.x.s),
                shrinkage: self.shrinkage,
                rough: entering > ROUGH * vector::norm(&fit.x.s),
                damping: self.damping,
            };
            let loss = Shifted { effects: fit.effects.clone(), ..self.loss.clone() };
            let (x, effects) = loss.sweep_jointly(&context.threads, &problem)?;
            context.count(|counts| counts.sweeps += 1);
            let x = if x.s.is_empty() { x } else { factorise(&context.threads, self.problem.geometry(), x)? };
            fit = Fit { x: Rc::new(x), effects: Rc::new(effects) };
        }
        Ok(fit)
    }
}
