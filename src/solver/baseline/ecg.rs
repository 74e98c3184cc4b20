//! ECG: the exact composite gradient method.
//!
//! Yu. Nesterov, Gradient methods for minimizing composite objective function, 2007: the primal gradient method,
//! with (λ, γᵤ, γ_d) = (100/L, 2, 2).

use std::ops::ControlFlow::{Break, Continue};

use crate::error::Result;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::penalty::secant::secant_curvature;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::steps::gradient_step;
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};

const GAMMA: f64 = 2.0;

pub(super) struct Ecg {
    line_search: bool,
    longest: f64,
    lambda: f64,
    y: Linearised,
}

impl Ecg {
    pub fn new(options: &Options, bounds: Bounds, y: Linearised) -> Result<Self> {
        let line_search = options.line_search.unwrap_or(true);
        if !line_search && options.lambda.is_none() {
            bounds.upper("ecg without a line search")?;
        }
        let lambda = options.lambda.unwrap_or(if line_search { 100.0 } else { 1.0 } / bounds.lipschitz);
        Ok(Self { line_search, longest: lambda, lambda, y })
    }
}

impl<'a> Method<Dense<'a>> for Ecg {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        while self.lambda > 1e-30 * self.longest {
            let point = gradient_step(space, &self.y, self.lambda)?;
            let next = space.smooth_part(&point)?;
            let curvature = secant_curvature(self.y.sample(), next.sample()).filter(|_| self.line_search);
            let accepted = curvature.is_none_or(|curvature| self.lambda * curvature <= 1.0);
            if let Some(outcome) = run.count_inner(1, accepted) {
                return Ok(Break(outcome));
            }
            if accepted {
                (self.y, self.lambda) = (next, (self.lambda * GAMMA).min(self.longest));
                return Ok(Continue(point));
            }
            self.lambda /= GAMMA;
        }
        Ok(Break(Outcome::Stalled))
    }

    fn stepsize(&self) -> f64 {
        self.lambda
    }
}
