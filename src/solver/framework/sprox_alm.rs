//! The smoothed proximal augmented Lagrangian method, which takes one gradient step for each step of the multiplier.
//!
//! J. Zhang and Z.-Q. Luo, A global dual error bound and its application to the analysis of linearly constrained nonconvex
//! optimization, arXiv:2006.16440.

use std::ops::ControlFlow::{Break, Continue};

use crate::error::Result;
use crate::linalg::vector::combine;
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::solver::framework::penalised::{Last, Penalised, Scheme};
use crate::solver::method::Iteration;
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};
use crate::space::interface::Space;

/// Γ, the weight of the penalty, and α as a share of it.
pub(super) const GAMMA: f64 = 10.0;
const DUAL_SHARE: f64 = 0.25;
const BETA: f64 = 0.5;

pub(super) struct SproxAlm<'m> {
    term: &'m Penalised<'m>,
    alpha: f64,
    beta: f64,
    stepsize: Option<f64>,
    /// The running average of the iterates.
    z: Buffer,
}

impl<'m> SproxAlm<'m> {
    pub fn new(options: &Options, term: &'m Penalised<'m>, start: &DensePoint) -> Self {
        let alpha = options.dual_step.unwrap_or(DUAL_SHARE * term.weight.get());
        Self { term, alpha, beta: options.damping.unwrap_or(BETA), stepsize: options.lambda, z: start.at.x.clone() }
    }
}

impl<'d> Scheme<'d> for SproxAlm<'_> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, last: Last<'_>) -> Result<Iteration<DensePoint>> {
        let term = self.term;
        if let Some(violation) = last.violation {
            term.multiplier.replace_with(|y| combine([(1.0, y), (self.alpha, &violation.residual)]));
        }
        let p = term.upper.max(term.lower);
        let t = self.stepsize.unwrap_or(0.5 / (term.total_upper() + p));
        let here = space.relinearise(last.point)?;
        let at = space.smooth_part(&here)?;
        let point = space.prox(&combine([(1.0 - t * p, &at.x), (-t, &at.gradient), (t * p, &self.z)]), t)?;
        self.z = combine([(1.0 - self.beta, &self.z), (self.beta, &point.at.x)]);
        Ok(run.count_inner(1, true).map_or(Continue(point), Break))
    }
}
