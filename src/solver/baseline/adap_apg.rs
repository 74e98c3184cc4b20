//! The adaptive accelerated proximal gradient method for a strongly convex f, with a known modulus μ.
//!
//! Q. Lin and L. Xiao, An adaptive accelerated proximal gradient method and its homotopy continuation for sparse
//! optimization, 2014, with both factors of the line search 2.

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

const GAMMA: f64 = 2.0;

pub(super) struct AdapApg {
    mu: f64,
    line_search: bool,
    /// Lₖ.
    curvature: f64,
    /// αₖ₋₁.
    alpha: f64,
    x: Buffer,
    previous: Buffer,
}

impl AdapApg {
    pub fn new(options: &Options, bounds: Bounds, start: Linearised) -> Result<Self> {
        let mu = bounds.convexity();
        require!(
            mu > 0.0,
            "adap-apg needs a strongly convex f; give its modulus as a negative lower curvature m1 + m2"
        );
        let line_search = options.line_search.unwrap_or(true);
        let upper = if line_search { bounds.lipschitz } else { bounds.upper("adap-apg without a line search")? };
        let curvature = options.lambda.map_or(upper, f64::recip).max(mu);
        Ok(Self { mu, line_search, curvature, alpha: 1.0, x: start.x.clone(), previous: start.x })
    }
}

impl<'a> Method<Dense<'a>> for AdapApg {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        loop {
            let alpha = (self.mu / self.curvature).sqrt();
            let beta = alpha * (1.0 - self.alpha) / (self.alpha * (1.0 + alpha));
            let y = space.smooth(combine([(1.0 + beta, &self.x), (-beta, &self.previous)]))?;
            let point = gradient_step(space, &y, self.curvature.recip())?;
            let seen = secant_curvature(y.sample(), space.smooth_part(&point)?.sample()).filter(|_| self.line_search);
            let stands = seen.is_none_or(|seen| seen <= self.curvature);
            if let Some(outcome) = run.count_inner(1, stands) {
                return Ok(Break(outcome));
            }
            if stands {
                self.previous = std::mem::replace(&mut self.x, point.at.x.clone());
                self.alpha = alpha;
                if seen.is_some() {
                    self.curvature = (self.curvature / GAMMA).max(self.mu);
                }
                return Ok(Continue(point));
            }
            self.curvature *= GAMMA;
        }
    }

    fn stepsize(&self) -> f64 {
        self.curvature.recip()
    }
}
