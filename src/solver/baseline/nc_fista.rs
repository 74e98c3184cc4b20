//! NC-FISTA: FISTA with a vanishing proximal term.
//!
//! J. Liang, R. D. C. Monteiro and C.-K. Sim, A FISTA-type accelerated gradient algorithm for solving smooth
//! nonconvex composite optimization problems, arXiv:1905.07010, with (ξ, λ) = (1.05m, 0.99/M).

use std::ops::ControlFlow::{Break, Continue};

use crate::error::{Result, require};
use crate::linalg::vector::combine;
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::bounds::{Bounds, required};
use crate::solver::baseline::steps::gradient_step;
use crate::solver::method::{Iteration, Method};
use crate::solver::paper::projection::Projection;
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};

pub(super) struct NcFista<'a> {
    lambda: f64,
    xi: f64,
    omega: Projection<'a>,
    /// A_k.
    sum: f64,
    x: Buffer,
    y: Buffer,
}

impl<'a> NcFista<'a> {
    pub fn new(options: &Options, bounds: Bounds, omega: Projection<'a>, start: Linearised) -> Result<Self> {
        let lambda = options.lambda.map_or_else(|| bounds.upper("nc-fista").map(|upper| 0.99 / upper), Ok)?;
        let m = required(bounds.lower, "nc-fista", "m1 and m2")?.max(0.0);
        let xi = options.xi.unwrap_or(1.05 * m);
        require!(xi > m || m == 0.0, "xi is {xi}; nc-fista needs one above the lower curvature, {m}");
        // For a convex f, ξ = 0 and A₀ = 0 make this FISTA.
        let sum = if xi > 0.0 { 2.0 * (xi / (xi - m)) * ((xi + m) / (xi - m)) } else { 0.0 };
        Ok(Self { lambda, xi, omega, sum, x: start.x.clone(), y: start.x })
    }
}

impl<'a> Method<Dense<'a>> for NcFista<'_> {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let (a, kappa) = (0.5 + (0.25 + self.sum).sqrt(), 2.0 * self.xi * self.lambda);
        self.sum += a;
        let tilde = space.smooth(combine([(1.0 - a / self.sum, &self.y), (a / self.sum, &self.x)]))?;
        let y = gradient_step(space, &tilde, self.lambda / (1.0 + kappa / a))?;
        self.x = self
            .omega
            .apply(combine([((a + kappa) / (1.0 + kappa), &y.at.x), ((1.0 - a) / (1.0 + kappa), &self.y)]))?;
        self.y = y.at.x.clone();
        Ok(run.count_inner(1, true).map_or(Continue(y), Break))
    }

    fn stepsize(&self) -> f64 {
        self.lambda
    }
}
