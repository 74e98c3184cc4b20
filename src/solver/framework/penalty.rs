//! The quadratic penalty method, round any solver.
//!
//! W. Kong, J. G. Melo and R. D. C. Monteiro, An efficient adaptive accelerated inexact proximal point method for solving
//! linearly constrained nonconvex composite problems, 2020.

use std::rc::Rc;

use crate::error::Result;
use crate::solver::framework::penalised::{Last, Penalised, Scheme};
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};
use crate::space::interface::Space;

/// Starts the solver from a point, where the penalty adds these lower and upper curvatures.
pub(super) type StartSolver<'m, 'd> =
    dyn Fn(&Dense<'d>, Rc<DensePoint>, (f64, f64)) -> Result<Box<dyn Method<Dense<'d>> + 'm>> + 'm;

pub(super) struct QuadraticPenalty<'m, 'd> {
    pub term: &'m Penalised<'m>,
    pub growth: f64,
    pub start: Box<StartSolver<'m, 'd>>,
    pub solver: Option<Box<dyn Method<Dense<'d>> + 'm>>,
}

impl<'d> Scheme<'d> for QuadraticPenalty<'_, 'd> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, last: Last<'_>) -> Result<Iteration<DensePoint>> {
        if last.is_stationary() {
            self.term.weight.set(self.growth * self.term.weight.get());
            self.solver = None;
        }
        let solver = match &mut self.solver {
            Some(solver) => solver,
            None => {
                let from = space.relinearise(last.point)?;
                self.solver.insert((self.start)(space, from, self.term.added_curvature())?)
            }
        };
        solver.step(space, run)
    }
}
