//! Refinement for any loss: preconditioned L-BFGS on the factors, which keeps its memory from one step to the next.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::iterative::l_bfgs::{InverseHessian, Probe, Trial};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::{Evaluation, FactorProblem};
use crate::runtime::buffer::Buffer;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::refine::unknowns::Unknowns;

/// The steps that L-BFGS remembers.
const MEMORY: usize = 10;
/// Evaluations of a mostly flat loss are cheap beside the recursion, and more steps would save few of them.
const MEMORY_IF_FLAT: usize = 5;
/// A refinement ends once the gradient has shrunk by this factor. By then the next ICG step, which can change the rank, is
/// worth more.
const ENOUGH: f64 = 0.03;
/// Without a metric, no column is taken to curve less than this share of the largest. The Hessian on the factors also holds
/// ∇f1, which bends a small component more than f1's own curvature does.
const DAMPING: f64 = 0.01;

/// What one refinement leaves to the next.
#[derive(Default)]
pub(crate) struct QuasiNewton {
    /// The remembered steps, and the factors that they belong to.
    memory: Option<(InverseHessian, Spectral)>,
}

impl QuasiNewton {
    /// Better factors, which are not orthonormal. `noise` is the rounding error of φ, and `most` limits the
    /// evaluations.
    pub fn minimise(
        &mut self,
        evaluator: &Evaluator<'_>,
        problem: &FactorProblem<'_>,
        noise: f64,
        most: usize,
    ) -> Result<Spectral> {
        let metric = evaluator.loss.metric();
        let unknowns = Unknowns::new(&evaluator.context.threads, evaluator.geometry, metric, problem.x);
        let is_flat = evaluator.loss.is_mostly_flat();
        let mut hessian =
            if is_flat { InverseHessian::new(MEMORY_IF_FLAT).expanding() } else { InverseHessian::new(MEMORY) };
        if let Some((remembered, factors)) = self.memory.take() {
            hessian = remembered;
            hessian.transport(unknowns.transport(&factors)?);
        }

        let (curvature, damping) = match metric {
            Some(metric) => (metric.scale, 0.0),
            None => (problem.curvature, DAMPING * problem.curvature * vector::largest(&problem.x.s)),
        };
        let ridge: Vec<f64> = problem.slopes.iter().map(|slope| slope.max(0.0) + damping).collect();

        let objective = Objective { evaluator, problem, unknowns: &unknowns };
        let mut current = objective.start()?;
        let mut evaluations = 0;

        let mut evaluate = |offsets: Buffer| {
            evaluations += 1;
            if evaluations > most || evaluator.context.must_end() {
                return Ok(Probe::Refused);
            }
            Ok(evaluator.regulariser.g.if_defined(objective.at(offsets))?.map_or(Probe::Undefined, Probe::Defined))
        };
        let enough = ENOUGH * vector::norm(&current.gradient);
        while vector::norm(&current.gradient) > enough {
            let direction = if is_flat {
                // The preconditioner knows only the curvature of f1, and would magnify the small components in vain.
                let scale = (curvature * vector::largest(&problem.x.s)).recip() / 4.0;
                hessian.preconditioned_direction(&current.gradient, |gradient| vector::combine([(scale, gradient)]))
            } else {
                let Ok(inverse) = unknowns.preconditioner(&current.unknowns, curvature, &ridge) else { break };
                hessian.preconditioned_direction(&current.gradient, inverse)
            };
            match hessian.line_search(&current, direction, noise, &mut evaluate)? {
                Some(lower) => current = lower,
                None => break,
            }
        }
        let factors = unknowns.factors(&current.unknowns);
        self.memory = Some((hessian, factors.clone()));
        Ok(factors)
    }
}

/// A [`FactorProblem`] as a function of the unknowns.
struct Objective<'s> {
    evaluator: &'s Evaluator<'s>,
    problem: &'s FactorProblem<'s>,
    unknowns: &'s Unknowns<'s>,
}

impl Objective<'_> {
    fn start(&self) -> Result<Trial> {
        let offsets = self.unknowns.zeros();
        self.trial(&self.unknowns.factors(&offsets), offsets, self.problem.at)
    }

    fn at(&self, offsets: Buffer) -> Result<Trial> {
        if vector::first_not_finite(&offsets).is_some() {
            return Err(Error::Overflow("a factor overflowed; scale the problem down".into()));
        }
        let x = Rc::new(self.unknowns.factors(&offsets));
        self.trial(&x, offsets, &self.evaluator.f1(&x)?)
    }

    fn trial(&self, x: &Spectral, offsets: Buffer, f1: &Evaluation<'_>) -> Result<Trial> {
        let slopes = self.problem.slopes;
        let mut gradient = self.unknowns.gradient(|orientation| {
            let (own, other) = x.factors(orientation);
            let mut gradient = f1.gradient.times(&self.evaluator.context.threads, orientation, &other.scaled(&x.s))?;
            vector::add_scaled(gradient.data_mut(), 1.0, own.scaled(slopes).data());
            Ok(gradient)
        })?;
        if self.evaluator.geometry.has_eigenvalues() {
            vector::scale(&mut gradient, 2.0);
        }
        let penalty = |factor: &Panel| vector::dot(factor.data(), factor.scaled(slopes).data());
        Ok(Trial { unknowns: offsets, value: f1.value + 0.5 * (penalty(&x.u) + penalty(&x.v)), gradient })
    }
}
