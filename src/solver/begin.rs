//! The start of a solve: its first iterate, its first stepsize and its tolerance.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::spectral::Spectral;
use crate::loss::interface::Loss;
use crate::loss::start::Start;
use crate::options::Options;
use crate::options::values::TolType;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::stopping::Tolerance;
use crate::space::dense::{Dense, DensePoint};
use crate::space::factored::point::FactoredPoint;
use crate::space::factored::space::Factored;
use crate::space::probe::{Probe, UpperCurvature};

pub(super) const DEFAULT_TOLERANCE: f64 = 1e-6;

/// An evaluated start, with what the method and the stopping test need to know of it.
pub(super) struct Begun<P> {
    pub point: Rc<P>,
    pub tolerance: Tolerance,
    pub upper_curvature: UpperCurvature,
}

impl<P> Begun<P> {
    pub fn map<Q>(self, wrap: impl FnOnce(Rc<P>) -> Q) -> Begun<Q> {
        Begun { point: Rc::new(wrap(self.point)), tolerance: self.tolerance, upper_curvature: self.upper_curvature }
    }
}

/// A start that is still to be evaluated.
pub(super) struct Beginning<'s> {
    pub problem: &'s Problem<'s>,
    pub run: &'s Run<'s>,
    pub loss: Rc<dyn Loss + 's>,
    pub start: &'s Start,
    /// The tolerance, if it is settled already.
    pub tolerance: Option<Tolerance>,
}

impl Beginning<'_> {
    pub fn dense(&self, space: &mut Dense<'_>) -> Result<Begun<DensePoint>> {
        let point = space
            .start_from(self.start.in_full(&self.problem.geometry))
            .map_err(|error| explained(self.problem, error))?;
        let tolerance = self.tolerance(|| space.smooth_gradient_norm(&point))?;
        let upper_curvature = known_or_estimated(self.known_curvature()?, || space.probe(&point).map(Probe::guess))?;
        Ok(Begun { point, tolerance, upper_curvature })
    }

    pub fn factored<'f>(&self, space: &mut Factored<'f>, x: Spectral) -> Result<Begun<FactoredPoint<'f>>> {
        let point = space.start_from(x).map_err(|error| explained(self.problem, error))?;
        let tolerance = self.tolerance(|| space.evaluator.smooth_gradient_norm(&point))?;
        let known = self.loss.upper_curvature().or(self.known_curvature()?);
        let upper_curvature = known_or_estimated(known, || space.evaluator.probe(&point).map(Probe::guess))?;
        Ok(Begun { point, tolerance, upper_curvature })
    }

    fn known_curvature(&self) -> Result<Option<f64>> {
        Ok(self.problem.curvature_with(&*self.loss)?.upper1.filter(|&upper| upper > 0.0))
    }

    fn tolerance(&self, gradient_norm: impl FnOnce() -> Result<f64>) -> Result<Tolerance> {
        self.tolerance.map_or_else(|| tolerance(self.run.options, gradient_norm), Ok)
    }
}

/// The tolerance that the options set, given ‖∇f1 + ∇f2‖ at the start.
pub(super) fn tolerance(options: &Options, gradient_norm: impl FnOnce() -> Result<f64>) -> Result<Tolerance> {
    let tol = options.tol.unwrap_or(DEFAULT_TOLERANCE);
    match options.tol_type {
        TolType::Auto => Ok(Tolerance::OfTerms(tol)),
        TolType::Absolute => Ok(Tolerance::Absolute(tol)),
        TolType::Relative => match gradient_norm()? {
            norm if norm.is_finite() => Ok(Tolerance::Absolute(tol * (1.0 + norm))),
            _ => Err(Error::Overflow("the gradient at the start overflows; scale the problem down".into())),
        },
    }
}

fn known_or_estimated(known: Option<f64>, estimate: impl FnOnce() -> Result<UpperCurvature>) -> Result<UpperCurvature> {
    known.map_or_else(estimate, |known| Ok(UpperCurvature::Known(known)))
}

/// An error at the start, with the cure if the default start lies outside a callback's domain.
pub(super) fn explained(problem: &Problem<'_>, error: Error) -> Error {
    let is_default =
        problem.variables.iter().all(|variable| matches!(variable.start, Start::Zero)) && problem.has_callbacks();
    let cured = |cause: String| format!("{cause} at the start, which is zero: give a start inside its domain");
    match error {
        Error::Overflow(cause) if is_default => Error::Overflow(cured(cause)),
        Error::Undefined(cause) if is_default => Error::Undefined(cured(cause)),
        error => error,
    }
}
