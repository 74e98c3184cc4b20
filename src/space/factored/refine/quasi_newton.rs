//! Refinement for any loss: L-BFGS on the factors.
//!
//! The unknowns are A and B with X = ABᵀ or, for eigenvalues, L with X = L diag(±1) L*. Each column is measured in a
//! unit that gives it a curvature of about 1, so that small singular values move as fast as large ones.

use std::rc::Rc;

use faer::MatRef;

use crate::error::{Error, Result};
use crate::linalg::geometry::Orientation;
use crate::linalg::iterative::l_bfgs::{InverseHessian, Probe, Trial};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::{Evaluation, FactorProblem};
use crate::runtime::buffer::Buffer;
use crate::space::factored::evaluator::Evaluator;

/// The steps that L-BFGS remembers.
const MEMORY: usize = 5;
/// A refinement ends after this many evaluations, or once the gradient has shrunk by this factor. By then the next
/// ICG step, which can change the rank, is worth more.
const MOST_EVALUATIONS: usize = 20;
const ENOUGH: f64 = 0.03;

struct Objective<'s> {
    evaluator: &'s Evaluator<'s>,
    problem: &'s FactorProblem<'s>,
    /// The unit of each column.
    units: Vec<f64>,
}

/// Better factors, which are not orthonormal. `noise` is the rounding error of φ.
pub(crate) fn minimise(evaluator: &Evaluator<'_>, problem: &FactorProblem<'_>, noise: f64) -> Result<Spectral> {
    let objective = Objective::new(evaluator, problem);
    let mut current = objective.start()?;
    let enough = ENOUGH * vector::norm(&current.gradient);
    let mut hessian = InverseHessian::new(MEMORY);
    let mut evaluations = 0;
    let mut evaluate = |unknowns: Buffer| {
        evaluations += 1;
        if evaluations > MOST_EVALUATIONS {
            return Ok(Probe::Refused);
        }
        Ok(evaluator.regulariser.g.if_defined(objective.at(unknowns))?.map_or(Probe::Undefined, Probe::Defined))
    };
    while vector::norm(&current.gradient) > enough
        && let Some(lower) =
            hessian.line_search(&current, hessian.direction(&current.gradient), noise, &mut evaluate)?
    {
        current = lower;
    }
    Ok(objective.factors(&current.unknowns))
}

impl<'s> Objective<'s> {
    fn new(evaluator: &'s Evaluator<'s>, problem: &'s FactorProblem<'s>) -> Self {
        // One factor that stands for both has four times the curvature from f1, and twice that from its penalty.
        let copies = if evaluator.geometry.has_eigenvalues() { 2.0 } else { 1.0 };
        let unit = |(s, slope): (&f64, &f64)| {
            (copies * (copies * problem.curvature * s.abs() + slope.max(0.0))).sqrt().recip()
        };
        Self { evaluator, problem, units: problem.x.s.iter().zip(problem.slopes).map(unit).collect() }
    }

    /// The columns of the one or two factors, one after another.
    fn flatten(&self, left: &Panel, right: impl FnOnce() -> Result<Panel>) -> Result<Buffer> {
        let left = left.to_column_major();
        if self.evaluator.geometry.has_eigenvalues() {
            return Ok(left);
        }
        Ok(Buffer::copy_of(&[&*left, &right()?.to_column_major()].concat()))
    }

    fn factors(&self, unknowns: &[f64]) -> Spectral {
        let rank = self.units.len();
        let panel = |values: &[f64]| {
            Panel::copy_of(MatRef::from_column_major_slice(values, values.len() / rank, rank)).scaled(&self.units)
        };
        let (left, right) = unknowns.split_at(self.evaluator.geometry.stored_rows() * rank);
        let u = panel(left);
        let v = if right.is_empty() { u.clone() } else { panel(right) };
        Spectral { u, s: self.problem.x.s.iter().map(|s| s.signum()).collect(), v }
    }

    fn start(&self) -> Result<Trial> {
        let x = self.problem.x;
        let scales: Vec<f64> = x.s.iter().zip(&self.units).map(|(s, unit)| s.abs().sqrt() / unit).collect();
        let unknowns = self.flatten(&x.u.scaled(&scales), || Ok(x.v.scaled(&scales)))?;
        self.trial(&self.factors(&unknowns), unknowns, self.problem.at)
    }

    fn at(&self, unknowns: Buffer) -> Result<Trial> {
        if vector::first_not_finite(&unknowns).is_some() {
            return Err(Error::Overflow("a factor overflowed; scale the problem down".into()));
        }
        let x = Rc::new(self.factors(&unknowns));
        self.trial(&x, unknowns, &self.evaluator.f1(&x)?)
    }

    fn trial(&self, x: &Spectral, unknowns: Buffer, f1: &Evaluation<'_>) -> Result<Trial> {
        let copies = if self.evaluator.geometry.has_eigenvalues() { 2.0 } else { 1.0 };
        let units: Vec<f64> = self.units.iter().map(|unit| copies * unit).collect();
        let gradient_by = |orientation: Orientation| {
            let (own, other) = x.factors(orientation);
            let mut gradient = f1.gradient.times(&self.evaluator.context.threads, orientation, &other.scaled(&x.s))?;
            vector::add_scaled(gradient.data_mut(), 1.0, own.scaled(self.problem.slopes).data());
            Ok(gradient.scaled(&units))
        };
        let gradient = self.flatten(&gradient_by(Orientation::Plain)?, || gradient_by(Orientation::Transposed))?;
        let penalty = |factor: &Panel| vector::dot(factor.data(), factor.scaled(self.problem.slopes).data());
        Ok(Trial { unknowns, value: f1.value + 0.5 * (penalty(&x.u) + penalty(&x.v)), gradient })
    }
}
