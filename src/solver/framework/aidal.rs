//! AIDAL: the accelerated inexact dampened augmented Lagrangian method.
//!
//! W. Kong and R. D. C. Monteiro, An accelerated inexact dampened augmented Lagrangian method for linearly-constrained
//! nonconvex composite optimization problems, arXiv:2110.11151.

use crate::error::{Result, require};
use crate::linalg::vector::{combine, norm};
use crate::options::Options;
use crate::solver::baseline::proximal::Proximal;
use crate::solver::framework::penalised::{Last, Penalised, Scheme};
use crate::solver::method::Iteration;
use crate::solver::paper::r_acg::RAcg;
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};

const THETA: f64 = 0.5;
const SIGMA: f64 = 0.3;

pub(super) struct Aidal<'m> {
    term: &'m Penalised<'m>,
    lambda: f64,
    sigma: f64,
    /// The damping of the multiplier, and the share of a full step that it takes.
    theta: f64,
    chi: f64,
    growth: f64,
    /// R-ACG's estimate of the subproblem's curvature.
    curvature: f64,
    line_search: bool,
}

impl<'m> Aidal<'m> {
    pub fn new(options: &Options, term: &'m Penalised<'m>, growth: f64) -> Result<Self> {
        let theta = options.damping.unwrap_or(THETA);
        require!(theta < 1.0, "damping is {theta}; aidal needs one below 1");
        // The longest step that the paper's analysis allows; with no damping, that of the classical method.
        let chi = if theta > 0.0 { (theta * theta / (2.0 * (2.0 - theta) * (1.0 - theta))).min(1.0) } else { 1.0 };
        Ok(Self {
            term,
            lambda: options.lambda.unwrap_or(term.proximal_stepsize()),
            sigma: options.theta.unwrap_or(SIGMA),
            theta,
            chi: options.dual_step.unwrap_or(chi),
            growth,
            curvature: 1.0,
            line_search: options.line_search.unwrap_or(true),
        })
    }
}

impl<'d> Scheme<'d> for Aidal<'_> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, last: Last<'_>) -> Result<Iteration<DensePoint>> {
        let Self { term, sigma, theta, chi, .. } = *self;
        if let Some(violation) = last.violation {
            // The term holds (1 − θ)p.
            let c = term.weight.get();
            term.multiplier.replace_with(|damped| {
                combine([(1.0 - theta, damped), ((1.0 - theta) * chi * c, &violation.residual)])
            });
            if last.is_stationary() {
                term.weight.set(self.growth * c);
            }
        }
        let is_accurate =
            |psi: &Proximal<'_, '_>, acg: &RAcg| norm(&psi.subgradient()) <= sigma * acg.travelled() + acg.rounding();
        let mut psi = Proximal::new(space, &last.point.at.x, self.lambda);
        let solved = psi.solve(run, term.moduli(self.lambda, self.curvature, self.line_search), is_accurate)?;
        Ok(solved.map_continue(|acg| {
            self.curvature = acg.moduli.m;
            psi.point()
        }))
    }
}
