//! AG: the accelerated gradient method for nonconvex composite problems.
//!
//! S. Ghadimi and G. Lan, Accelerated gradient methods for nonconvex nonlinear and stochastic programming, 2016:
//! Algorithm 2, with αₖ = 2/(k + 1), β = 1/(2M) and λₖ = kβ/2.

use std::ops::ControlFlow::{Break, Continue};

use crate::error::Result;
use crate::linalg::vector::combine;
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::steps::{gradient_step, prox_step};
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};

pub(super) struct Ag {
    beta: f64,
    k: f64,
    x: Buffer,
    x_ag: Buffer,
}

impl Ag {
    pub fn new(options: &Options, bounds: Bounds, start: Linearised) -> Result<Self> {
        let beta = options.lambda.map_or_else(|| bounds.upper("ag").map(|upper| 0.5 / upper), Ok)?;
        Ok(Self { beta, k: 0.0, x: start.x.clone(), x_ag: start.x })
    }
}

impl<'a> Method<Dense<'a>> for Ag {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        self.k += 1.0;
        let alpha = 2.0 / (self.k + 1.0);
        let x_md = space.smooth(combine([(1.0 - alpha, &self.x_ag), (alpha, &self.x)]))?;
        self.x = prox_step(space, &self.x, &x_md.gradient, 0.5 * self.k * self.beta)?.at.x.clone();
        let x_ag = gradient_step(space, &x_md, self.beta)?;
        self.x_ag = x_ag.at.x.clone();
        Ok(run.count_inner(1, true).map_or(Continue(x_ag), Break))
    }

    fn stepsize(&self) -> f64 {
        self.beta
    }
}
