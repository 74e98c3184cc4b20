//! iALM: the inexact augmented Lagrangian method, whose subproblems an inexact proximal point method solves.
//!
//! Z. Li, P.-Y. Chen, S. Liu, S. Lu and Y. Xu, Rate-improved inexact augmented Lagrangian method for constrained nonconvex
//! optimization, arXiv:2007.01284. The slack of an inequality is minimised out.

use std::f64::consts::LN_2;

use crate::error::Result;
use crate::linalg::vector::{combine, norm};
use crate::options::Options;
use crate::solver::baseline::proximal::Proximal;
use crate::solver::framework::penalised::{Last, Penalised, Scheme, Violation};
use crate::solver::method::Iteration;
use crate::solver::paper::r_acg::{Moduli, RAcg};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};

/// A proximal subproblem is solved to this share of the tolerance.
const INNER_SHARE: f64 = 0.25;

pub(super) struct Ialm<'m> {
    term: &'m Penalised<'m>,
    growth: f64,
    /// w₀.
    dual_step: f64,
    /// The first stage's violation, and the stages so far.
    first_gap: Option<f64>,
    stage: f64,
}

impl<'m> Ialm<'m> {
    pub fn new(options: &Options, term: &'m Penalised<'m>, growth: f64) -> Self {
        Self { term, growth, dual_step: options.dual_step.unwrap_or(1.0), first_gap: None, stage: 0.0 }
    }

    /// A bounded step of the multiplier, and a larger weight.
    fn next_stage(&mut self, violation: &Violation) {
        let primal_residual = norm(&violation.residual);
        let first_gap = *self.first_gap.get_or_insert(primal_residual);
        let summable = LN_2.powi(2) * first_gap / ((self.stage + 1.0) * (self.stage + 2.0).ln().powi(2));
        let step = self.dual_step * (summable / primal_residual).min(1.0);
        self.term.multiplier.replace_with(|y| combine([(1.0, y), (step, &violation.residual)]));
        self.term.weight.set(self.growth * self.term.weight.get());
        self.stage += 1.0;
    }
}

impl<'d> Scheme<'d> for Ialm<'_> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, last: Last<'_>) -> Result<Iteration<DensePoint>> {
        if let Some(violation) = last.violation.filter(|_| last.is_stationary()) {
            self.next_stage(violation);
        }
        let lambda = (self.term.proximal_stepsize().recip() + 2.0 * self.term.added_curvature().0).recip();
        let enough = lambda * INNER_SHARE * last.tolerance;
        let is_accurate = |psi: &Proximal<'_, '_>, acg: &RAcg| norm(&psi.subgradient()) <= enough + acg.rounding();
        let mut psi = Proximal::new(space, &last.point.at.x, lambda);
        let moduli = Moduli { mu: 0.5, m: 1.0 + lambda * self.term.total_upper(), line_search: true };
        Ok(psi.solve(run, moduli, is_accurate)?.map_continue(|_| psi.point()))
    }
}
