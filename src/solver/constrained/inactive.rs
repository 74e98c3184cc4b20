//! A solve under constraints that no iterate has yet violated. It is the solve without them, step for step.

use std::cell::RefCell;
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::maps::action::Action;
use crate::loss::terms::augmented::Augmented;
use crate::loss::terms::term::Function;
use crate::outcome::Outcome;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::solver::constrained::measure::image;
use crate::solver::icg::Icg;
use crate::solver::method::{Iteration, Method};
use crate::solver::problem::{Problem, Start};
use crate::solver::run::Run;
use crate::solver::standing::Standing;
use crate::solver::stopping::REACHABLE;
use crate::space::interface::{Space, View};
use crate::space::summary::{Iterate, Summary};

/// Whether every term is a constraint that the start meets, with no multiplier.
pub(in crate::solver) fn are_inactive(run: &Run<'_>, problem: &Problem<'_>, loss: &Augmented<'_>) -> Result<bool> {
    let threads = &run.context.threads;
    if !loss.terms.iter().all(|posed| posed.term.is_constraint() && vector::largest(&posed.multiplier.borrow()) == 0.0)
    {
        return Ok(false);
    }
    let at_start = |length: usize, action: &dyn Action| match &problem.start {
        Start::Zero => Ok(Buffer::zeros(length)),
        Start::Dense(x) => action.apply_dense(threads, &problem.geometry, x),
        Start::Factors(x) => action.apply(threads, x),
    };
    Ok(distance_if_met(loss, at_start)?.is_some())
}

/// The distance of the images from their sets, if that is no more than the rounding of the user's own projections.
fn distance_if_met(loss: &Augmented<'_>, image: impl Fn(usize, &dyn Action) -> Result<Buffer>) -> Result<Option<f64>> {
    let mut total: f64 = 0.0;
    for posed in &loss.terms {
        let image = image(posed.weights.len(), &*posed.action)?;
        let distance = vector::distance(&image, &posed.term.prox(&image, 1.0, &posed.weights)?);
        let is_own = matches!(posed.term.function, Function::Own(..));
        if distance > if is_own { REACHABLE * vector::norm(&image) } else { 0.0 } {
            return Ok(None);
        }
        total = total.hypot(distance);
    }
    Ok(Some(total))
}

/// The default method, which ends at the first iterate that violates a constraint.
pub(in crate::solver) struct Inactive<'a, S: Space> {
    problem: &'a Problem<'a>,
    loss: &'a Augmented<'a>,
    method: Icg<S>,
    standing: Rc<Standing>,
    /// Where that iterate is left.
    violating: &'a RefCell<Option<Start>>,
}

impl<'a, S: Space> Inactive<'a, S> {
    pub fn new(
        problem: &'a Problem<'a>,
        loss: &'a Augmented<'a>,
        method: Icg<S>,
        start: &Summary,
        violating: &'a RefCell<Option<Start>>,
    ) -> Self {
        Self { problem, loss, method, standing: standing(problem, start, 0.0), violating }
    }
}

fn standing(problem: &Problem<'_>, summary: &Summary, distance: f64) -> Rc<Standing> {
    let multipliers = problem.subject_to.iter().map(|term| Multipliers::zeros(term.image)).collect();
    Rc::new(Standing {
        summary: summary.clone(),
        duals: Duals { multipliers, violation: distance, primal_residual: distance, rho: 0.0 },
        lagrangian: summary.objective,
        complementarity: 0.0,
        infeasibility: 0.0,
        shortfall: None,
    })
}

impl<S: Space> Method<S> for Inactive<'_, S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        let point = match self.method.step(space, run)? {
            Continue(point) => point,
            ended => return Ok(ended),
        };
        let view = space.view(&point);
        if let Some(distance) =
            distance_if_met(self.loss, |_, action| image(&run.context, &self.problem.geometry, view, action))?
        {
            self.standing = standing(self.problem, point.summary(), distance);
            return Ok(Continue(point));
        }
        if let Some(outcome) = run.limit_reached().filter(|_| run.context.counts.get().iterations > 0) {
            return Ok(Break(outcome));
        }
        self.violating.replace(Some(match view {
            View::Dense { x, .. } => Start::Dense(Buffer::copy_of(x)),
            View::Factored(x, _) => Start::Factors(x.clone()),
        }));
        Ok(Break(Outcome::Uncertified))
    }

    fn stepsize(&self) -> f64 {
        self.method.stepsize()
    }

    fn curvature(&self) -> Option<f64> {
        self.method.curvature()
    }

    fn standing(&self) -> Option<Rc<Standing>> {
        Some(self.standing.clone())
    }
}
