//! ADAP-NC-FISTA: NC-FISTA with line searches for both curvatures.
//!
//! J. Liang, R. D. C. Monteiro and C.-K. Sim, A FISTA-type accelerated gradient algorithm for solving smooth nonconvex
//! composite optimization problems, arXiv:1905.07010.

use std::ops::ControlFlow::{Break, Continue};

use crate::error::{Result, require};
use crate::linalg::vector::combine;
use crate::options::Options;
use crate::penalty::secant::secant_curvature;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::steps::gradient_step;
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};

/// A step stands if λ times the curvature along it is at most this.
const MARGIN: f64 = 0.9;
/// The first estimates of both curvatures are this share of L.
const FIRST_SHARE: f64 = 0.01;
const THETA: f64 = 1.25;

pub(super) struct AdapFista {
    theta: f64,
    lambda: f64,
    xi: f64,
    /// Aₖ.
    sum: f64,
    start: Buffer,
    x: Buffer,
    y: Buffer,
}

impl AdapFista {
    pub fn new(options: &Options, bounds: Bounds, start: Linearised) -> Result<Self> {
        let theta = options.theta.unwrap_or(THETA);
        require!(theta > 1.0, "theta is {theta}; adap-fista needs one above 1");
        let first = FIRST_SHARE * bounds.lipschitz;
        let lambda = options.lambda.unwrap_or(first.recip());
        let xi = options.xi.unwrap_or(2.0 * first);
        Ok(Self { theta, lambda, xi, sum: 0.0, x: start.x.clone(), y: start.x.clone(), start: start.x })
    }
}

impl<'a> Method<Dense<'a>> for AdapFista {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let a = 0.5 + (0.25 + self.sum).sqrt();
        self.sum += a;
        let share = a / self.sum;
        let tilde = space.smooth(combine([(1.0 - share, &self.y), (share, &self.x)]))?;
        let towards_start = space.smooth(combine([(1.0 - share, &self.y), (share, &self.start)]))?;
        let concavity =
            secant_curvature(tilde.sample(), towards_start.sample()).map_or(0.0, |curvature| (-curvature).max(0.0));

        let earlier = self.lambda;
        loop {
            let Self { lambda, xi, .. } = *self;
            let point = gradient_step(space, &tilde, lambda / (1.0 + 2.0 * xi * lambda / a))?;
            let curvature = secant_curvature(tilde.sample(), space.smooth_part(&point)?.sample()).unwrap_or(0.0);
            let is_too_long = lambda * curvature > MARGIN;
            // In the first step, a = 1 and the two points are the same.
            let is_too_concave = a > 1.0 && xi * (earlier - lambda / a) < 0.5 * concavity * lambda;
            if let Some(outcome) = run.count_inner(1, !(is_too_long || is_too_concave)) {
                return Ok(Break(outcome));
            }
            if is_too_long {
                self.lambda = (lambda / self.theta).min(MARGIN / curvature);
            }
            if is_too_concave {
                self.xi *= 2.0;
            }
            if !(is_too_long || is_too_concave) {
                let kappa = 2.0 * xi * lambda;
                self.x = combine([((a + kappa) / (1.0 + kappa), &point.at.x), ((1.0 - a) / (1.0 + kappa), &self.y)]);
                self.y = point.at.x.clone();
                return Ok(Continue(point));
            }
        }
    }

    fn stepsize(&self) -> f64 {
        self.lambda
    }
}
