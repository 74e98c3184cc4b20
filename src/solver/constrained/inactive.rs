//! A solve under constraints that no iterate has yet violated. It is the solve without them, step for step.

use std::cell::RefCell;
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::loss::start::Start;
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::term::Function;
use crate::outcome::Outcome;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::solver::icg::Icg;
use crate::solver::method::{Iteration, Method};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::standing::Standing;
use crate::solver::stopping::REACHABLE;
use crate::space::interface::{Space, values};
use crate::space::summary::{Iterate, Summary};

/// Whether every term is a constraint that the start meets, with no multiplier.
pub(in crate::solver) fn are_inactive(run: &Run<'_>, problem: &Problem<'_>, loss: &Envelopes<'_>) -> Result<bool> {
    if !loss.terms.iter().all(|posed| posed.term.is_constraint() && vector::largest(&posed.multiplier.borrow()) == 0.0)
    {
        return Ok(false);
    }
    let zeros = problem.zeros();
    Ok(distance_if_met(run, loss, &Start::all_stored(&problem.starts(), &zeros))?.is_some())
}

/// The distance of the images from their sets, if that is no more than the rounding of the projections.
fn distance_if_met(run: &Run<'_>, loss: &Envelopes<'_>, x: &[Stored<'_>]) -> Result<Option<f64>> {
    let mut total: f64 = 0.0;
    for posed in &loss.terms {
        let image = posed.map.apply(&run.context.threads, x)?;
        let distance = vector::distance(&image, &posed.nearest(&image, 1.0)?);
        let is_exact = matches!(posed.term.function, Function::Bounds(_));
        if distance > if is_exact { 0.0 } else { REACHABLE * vector::norm(&image) } {
            return Ok(None);
        }
        total = total.hypot(distance);
    }
    Ok(Some(total))
}

/// The default method, which ends at the first iterate that violates a constraint.
pub(in crate::solver) struct Inactive<'a, S: Space> {
    problem: &'a Problem<'a>,
    loss: &'a Envelopes<'a>,
    method: Icg<S>,
    standing: Rc<Standing>,
    /// Where that iterate is left.
    violating: &'a RefCell<Option<Vec<Start>>>,
}

impl<'a, S: Space> Inactive<'a, S> {
    pub fn new(
        problem: &'a Problem<'a>,
        loss: &'a Envelopes<'a>,
        method: Icg<S>,
        start: &Summary,
        violating: &'a RefCell<Option<Vec<Start>>>,
    ) -> Self {
        Self { problem, loss, method, standing: standing(problem, start, 0.0), violating }
    }
}

fn standing(problem: &Problem<'_>, summary: &Summary, distance: f64) -> Rc<Standing> {
    let multipliers = problem.subject_to.iter().map(|term| Multipliers::zeros(term.image)).collect();
    Rc::new(Standing {
        summary: summary.clone(),
        duals: Duals { multipliers, images: Vec::new(), violation: distance, primal_residual: distance, rho: 0.0 },
        points: Vec::new(),
        lagrangian: summary.objective,
        complementarity: 0.0,
        dual_norm: 0.0,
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
        let x = values(&space.views(&point));
        if let Some(distance) = distance_if_met(run, self.loss, &x)? {
            self.standing = standing(self.problem, point.summary(), distance);
            return Ok(Continue(point));
        }
        if let Some(outcome) = run.limit_reached().filter(|_| run.context.counts.get().iterations > 0) {
            return Ok(Break(outcome));
        }
        self.violating.replace(Some(x.into_iter().map(Start::from).collect()));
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
