//! Continuation: one problem under a sequence of penalties, each fit starting from an earlier one in a warm space.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::effects::Effects;
use crate::loss::interface::Loss;
use crate::penalty::built_in::Penalty;
use crate::penalty::terms::Terms;
use crate::solver::driver::{Finish, Goal, Task, conclude, drive};
use crate::solver::icg::Icg;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::solver::stopping::Tolerance;
use crate::space::factored::point::FactoredPoint;
use crate::space::factored::space::Factored;
use crate::space::interface::Space;
use crate::space::probe::UpperCurvature;

/// One rough fit of the sequence.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    /// Its penalty.
    pub penalty: Penalty,
    /// Its rank cap.
    pub max_rank: usize,
    /// It ends at an estimated residual of this.
    pub tolerance: f64,
    /// Or after this many iterations.
    pub steps: u64,
}

/// A model's problem on the low-rank path.
pub struct Continuation<'a> {
    run: &'a Run<'a>,
    /// The space, which keeps its spare directions from fit to fit.
    pub space: Factored<'a>,
    upper_curvature: f64,
    /// The stepsize that the last fit ended at, if each is to start from it.
    stepsize: Option<f64>,
}

impl<'a> Continuation<'a> {
    /// The problem's X and g, with this f1. `estimate` stands for M₁ if the loss knows none.
    pub fn new(
        run: &'a Run<'a>,
        problem: &'a Problem<'a>,
        loss: Rc<dyn Loss + 'a>,
        estimate: Option<f64>,
    ) -> Result<Self> {
        let upper_curvature = loss.upper_curvature().or(estimate).unwrap_or(1.0);
        Ok(Self { run, space: problem.factored(run, loss)?, upper_curvature, stepsize: None })
    }

    /// Makes the next fit start from this stepsize, and each later one from where the last ended.
    pub fn carry_stepsize(&mut self, t: f64) {
        self.stepsize = Some(t);
    }

    /// M₁, or the estimate of it.
    pub fn upper_curvature(&self) -> f64 {
        self.upper_curvature
    }

    /// Changes f1. Earlier points must be evaluated anew.
    pub fn set_loss(&mut self, loss: Rc<dyn Loss + 'a>) {
        self.space.evaluator.loss = loss;
    }

    /// Orthonormal factors as a point to start from.
    pub fn evaluate(&self, x: Rc<Spectral>) -> Result<Rc<FactoredPoint<'a>>> {
        self.space.evaluator.evaluate(x)
    }

    /// Whether a limit or a stop has ended the sequence. A fit then returns its start.
    pub fn is_over(&self) -> bool {
        self.run.limit_reached().is_some()
    }

    /// The last iterate of a rough fit.
    pub fn fit(&mut self, from: Rc<FactoredPoint<'a>>, stage: Stage) -> Result<Rc<FactoredPoint<'a>>> {
        let goal = Goal::Rough { tolerance: stage.tolerance, steps: stage.steps };
        Ok(self.drive(from, stage.penalty, stage.max_rank, goal)?.point)
    }

    /// The point after one iteration.
    pub fn step(
        &mut self,
        from: Rc<FactoredPoint<'a>>,
        penalty: Penalty,
        max_rank: usize,
    ) -> Result<Rc<FactoredPoint<'a>>> {
        Ok(self.drive(from, penalty, max_rank, Goal::OneStep)?.point)
    }

    /// Changes the penalty and the rank cap. Earlier points must be evaluated anew.
    pub fn set_penalty(&mut self, penalty: Penalty, max_rank: usize) {
        self.space.set_terms(Terms { penalty: Some(penalty), max_rank, ..self.space.regulariser().terms.clone() });
    }

    /// The last fit, which is certified, and the result of the whole run.
    pub fn finish(
        &mut self,
        from: Rc<FactoredPoint<'a>>,
        penalty: Penalty,
        max_rank: usize,
        tolerance: f64,
    ) -> Result<Solution> {
        Ok(self.finish_with_effects(from, penalty, max_rank, tolerance)?.0)
    }

    /// The same, and the effects of that fit, if the loss has any.
    pub fn finish_with_effects(
        &mut self,
        from: Rc<FactoredPoint<'a>>,
        penalty: Penalty,
        max_rank: usize,
        tolerance: f64,
    ) -> Result<(Solution, Option<Rc<Effects>>)> {
        self.run.begin(Activity::SOLVING);
        let finish = self.drive(from, penalty, max_rank, Goal::Certified(Tolerance::Absolute(tolerance).into()))?;
        let effects = finish.point.at.f1.effects.clone();
        Ok((conclude(self.run, &self.space, finish), effects))
    }

    fn drive(
        &mut self,
        from: Rc<FactoredPoint<'a>>,
        penalty: Penalty,
        max_rank: usize,
        goal: Goal,
    ) -> Result<Finish<FactoredPoint<'a>>> {
        self.set_penalty(penalty, max_rank);
        let start = self.space.evaluator.reassess(&from)?;
        drop(from);
        let method = Icg::new(self.run, start.clone(), UpperCurvature::Known(self.upper_curvature));
        let method = match self.stepsize {
            Some(t) => method.with_stepsize(t),
            None => method,
        };
        let finish = drive(self.run, &mut self.space, Box::new(method), Task::new(start, goal))?;
        self.stepsize = self.stepsize.map(|_| finish.stepsize);
        Ok(finish)
    }
}
