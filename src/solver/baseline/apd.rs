//! APD: accelerated proximal descent, which needs no curvature.
//!
//! W. Kong, Complexity-optimal and parameter-free first-order methods for finding stationary points of composite
//! optimization problems, arXiv:2205.13055.

use std::ops::ControlFlow;
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::{Result, require};
use crate::linalg::vector::norm;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::proximal::{Proximal, curvature_growth};
use crate::solver::method::{Iteration, Method};
use crate::solver::paper::r_acg::{Moduli, RAcg};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};
use crate::space::summary::Iterate;

/// The first estimate of the lower curvature m, which gives λ = 1/(2m), is this share of L.
const FIRST_SHARE: f64 = 1e-4;
/// A subproblem is solved once its subgradient is at most this share of the step.
const SIGMA: f64 = 0.25;
const THETA: f64 = 4.0;
/// λ stays within this factor of the first.
const MOST_SHRINKAGE: f64 = 1e20;

/// What the optimistic variant divides an estimate by. It undoes less than one rise by `growth`.
fn retreat(growth: f64) -> f64 {
    0.5 * (1.0 + growth)
}

pub(super) struct Apd {
    theta: f64,
    alpha: f64,
    /// The factor by which the line search raises its estimate of M, if that is fixed.
    beta: Option<f64>,
    /// Whether the estimates of m and M may fall again.
    is_optimistic: bool,
    first: f64,
    lambda: f64,
    /// The estimate of M.
    upper: f64,
    z: Rc<DensePoint>,
}

impl Apd {
    pub fn new(options: &Options, bounds: Bounds, z: Rc<DensePoint>) -> Result<Self> {
        let theta = options.theta.unwrap_or(THETA);
        require!(theta > 2.0, "theta is {theta}; apd needs one above 2");
        require!(options.apd_alpha > 1.0, "apd_alpha is {}; give one above 1", options.apd_alpha);
        let lambda = options.lambda.unwrap_or(0.5 / (FIRST_SHARE * bounds.lipschitz));
        Ok(Self {
            theta,
            alpha: options.apd_alpha,
            beta: curvature_growth(options)?,
            is_optimistic: options.apd_optimistic,
            first: lambda,
            lambda,
            upper: options.first_curvature.unwrap_or(0.0),
            z,
        })
    }

    /// Where the next subproblem's line search starts.
    fn first_trial(&self) -> f64 {
        let last = 1.0 + self.lambda * self.upper;
        if self.is_optimistic { (last / retreat(self.beta.unwrap_or(2.0))).max(1.0) } else { last }
    }

    /// The end of one subproblem, unless that proves not to be strongly convex.
    fn attempt(
        &mut self,
        space: &mut Dense<'_>,
        run: &Run<'_>,
    ) -> Result<ControlFlow<Outcome, Option<Rc<DensePoint>>>> {
        let Self { lambda, theta, .. } = *self;
        let centre = self.z.clone();
        // A callback's h may not tell that the start lies outside its domain.
        let is_unvouched = centre.certificate.is_none() && space.g.h.is_some();
        let before = if is_unvouched { f64::INFINITY } else { lambda * centre.summary().objective };
        let noise = lambda * centre.summary().noise;
        let mut psi = Proximal::new(space, &centre.at.x, lambda);
        psi.curvature_growth = self.beta;
        let mut is_solved = false;
        let ends = |psi: &Proximal<'_, '_>, acg: &RAcg| {
            let fall = before - acg.z.psi + 0.5 * acg.travelled().powi(2) + 8.0 * (noise + acg.z.noise);
            let is_accurate = norm(&psi.subgradient()) <= SIGMA * acg.travelled() + acg.rounding();
            is_solved = is_accurate && (lambda * psi.point().residual).powi(2) <= theta * fall;
            is_solved || !acg.invariant_holds() || (before.is_finite() && !acg.supports(&acg.z0, before, noise))
        };
        let solved = psi.solve(run, Moduli { mu: 0.5, m: self.first_trial(), line_search: true }, ends)?;
        Ok(solved.map_continue(|acg| {
            self.upper = (acg.moduli.m - 1.0) / lambda;
            is_solved.then(|| psi.point())
        }))
    }
}

impl<'a> Method<Dense<'a>> for Apd {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        while self.lambda > self.first / MOST_SHRINKAGE {
            match self.attempt(space, run)? {
                Continue(Some(point)) => {
                    self.z = point.clone();
                    if self.is_optimistic {
                        self.lambda = (retreat(self.alpha) * self.lambda).min(self.first);
                    }
                    return Ok(Continue(point));
                }
                Continue(None) => self.lambda /= self.alpha,
                Break(outcome) => return Ok(Break(outcome)),
            }
        }
        Ok(Break(Outcome::Stalled))
    }

    fn stepsize(&self) -> f64 {
        self.lambda
    }
}
