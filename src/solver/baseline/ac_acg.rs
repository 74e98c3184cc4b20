//! AC-ACG: the accelerated composite gradient method with the average of the curvatures seen.
//!
//! J. Liang and R. D. C. Monteiro, An average curvature accelerated composite gradient method for nonconvex smooth composite
//! optimization problems, arXiv:1909.04248.

use std::ops::ControlFlow::{Break, Continue};

use crate::error::Result;
use crate::linalg::vector::combine;
use crate::options::Options;
use crate::penalty::secant::secant_curvature;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::steps::{gradient_step, prox_step};
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};

/// A step is good if the curvature along it is at most this share of Mₖ.
const GOOD: f64 = 0.9;

pub(super) struct AcAcg {
    alpha: f64,
    /// γM, below which Mₖ does not fall.
    least: f64,
    /// Mₖ.
    curvature: f64,
    /// The sum of the curvatures seen, and their number.
    seen: (f64, f64),
    /// Aₖ.
    sum: f64,
    x: Buffer,
    y: Buffer,
}

impl AcAcg {
    pub fn new(options: &Options, bounds: Bounds, start: Linearised) -> Self {
        let least = options.lambda.map_or(options.ac_gamma * bounds.lipschitz, f64::recip);
        Self {
            alpha: options.ac_alpha,
            least,
            curvature: least,
            seen: (0.0, 0.0),
            sum: 0.0,
            x: start.x.clone(),
            y: start.x,
        }
    }
}

impl<'a> Method<Dense<'a>> for AcAcg {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let m = self.curvature;
        let a = (1.0 + (1.0 + 4.0 * m * self.sum).sqrt()) / (2.0 * m);
        self.sum += a;
        let share = a / self.sum;
        let tilde = space.smooth(combine([(1.0 - share, &self.y), (share, &self.x)]))?;
        self.x = prox_step(space, &self.x, &tilde.gradient, a)?.at.x.clone();
        let point = gradient_step(space, &tilde, m.recip())?;

        let seen = secant_curvature(tilde.sample(), space.smooth_part(&point)?.sample());
        let is_good = seen.is_none_or(|seen| seen <= GOOD * m);
        self.y = if is_good { point.at.x.clone() } else { combine([(1.0 - share, &self.y), (share, &self.x)]) };
        if let Some(seen) = seen {
            self.seen = (self.seen.0 + seen.max(0.0), self.seen.1 + 1.0);
            self.curvature = (self.seen.0 / self.seen.1 / self.alpha).max(self.least);
        }
        Ok(run.count_inner(1, true).map_or(Continue(point), Break))
    }

    fn stepsize(&self) -> f64 {
        self.curvature.recip()
    }
}
