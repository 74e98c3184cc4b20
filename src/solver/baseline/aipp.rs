//! AIPP: the accelerated inexact proximal point method, and its relaxed variants.
//!
//! W. Kong, J. G. Melo and R. D. C. Monteiro, An efficient adaptive accelerated inexact proximal point method for
//! solving linearly constrained nonconvex composite problems, 2020, with (λ, θ, τ) = (1/m, 4, 10(λM + 1)).

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::{Result, require};
use crate::linalg::vector::{combine, dot, norm};
use crate::options::Options;
use crate::options::values::AippType;
use crate::outcome::Outcome;
use crate::solver::baseline::bounds::{Bounds, required};
use crate::solver::baseline::proximal::{Proximal, curvature_growth};
use crate::solver::method::{Iteration, Method};
use crate::solver::paper::r_acg::{Moduli, RAcg, delta, refine};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};
use crate::space::summary::{Iterate, Summary};

/// R-AIPPv2 doubles λ after a subproblem that took fewer iterations than this.
const QUICK: u64 = 250;
/// λ stays within these factors of the first.
const MOST_GROWTH: f64 = 1e5;
const MOST_SHRINKAGE: f64 = 1e20;
/// A test that fails on a convex subproblem shows that the user's prox is inexact, as one by bisection is. The tests then
/// allow it these relative errors in turn, before λ is blamed. The residual does not rest on them.
const PROX_ERRORS: [f64; 4] = [0.0, 1e-12, 1e-10, 1e-8];

/// What one subproblem gave.
struct Tried {
    /// The refined point, if it got that far.
    refined: Option<Rc<DensePoint>>,
    /// Whether λ passed every test.
    passed: bool,
}

pub(super) struct Aipp {
    kind: AippType,
    theta: f64,
    tau: f64,
    sigma: f64,
    line_search: bool,
    curvature_growth: Option<f64>,
    /// M, and the line search's estimate of it.
    upper: f64,
    bend: f64,
    first: f64,
    lambda: f64,
    may_grow: bool,
    /// Up to this λ a subproblem is known to be strongly convex.
    safe_lambda: f64,
    /// A position in [`PROX_ERRORS`].
    leniency: usize,
    z: Rc<DensePoint>,
}

impl Aipp {
    pub fn new(options: &Options, bounds: Bounds, z: Rc<DensePoint>) -> Result<Self> {
        let (kind, line_search, theta) =
            (options.aipp_type, options.line_search.unwrap_or(true), options.theta.unwrap_or(4.0));
        require!(theta > 2.0, "theta is {theta}; aipp needs one above 2");
        let upper = if line_search { bounds.upper.unwrap_or(0.0).max(0.0) } else { bounds.upper("aipp")? };
        let positive = |lower: f64| if lower > 0.0 { lower } else { bounds.lipschitz };
        let lambda = match (options.lambda, kind) {
            (Some(lambda), _) => lambda,
            (None, AippType::V1) => 1.0,
            (None, AippType::V2) => positive(bounds.lower.unwrap_or(0.0)).recip(),
            (None, AippType::Constant) => 0.45 / positive(required(bounds.lower, "this aipp_type", "m1 and m2")?),
            (None, AippType::Original) => 0.5 / positive(required(bounds.lower, "this aipp_type", "m1 and m2")?),
        };
        let (tau, sigma) = (options.aipp_tau.unwrap_or(10.0 * (lambda * upper + 1.0)), options.aipp_sigma);
        Ok(Self {
            kind,
            theta,
            tau,
            sigma,
            line_search,
            curvature_growth: curvature_growth(options)?,
            upper,
            bend: options.first_curvature.map_or(0.0, |first| (first - 1.0).max(0.0) / lambda),
            first: lambda,
            lambda,
            may_grow: kind == AippType::V2,
            safe_lambda: bounds.lower.map_or(0.0, |lower| 0.5 / lower.max(0.0)),
            leniency: 0,
            z,
        })
    }

    /// One subproblem.
    fn attempt(&mut self, space: &mut Dense<'_>, run: &Run<'_>) -> Result<ControlFlow<Outcome, Tried>> {
        let (lambda, centre) = (self.lambda, self.z.clone());
        // A callback's h may not tell that the start lies outside its domain.
        let Summary { objective, noise, .. } = *centre.summary();
        let unvouched = centre.certificate.is_none() && space.g.h.is_some();
        let (before, noise) = (if unvouched { f64::INFINITY } else { lambda * objective }, lambda * noise);
        let mut psi = Proximal::new(space, &centre.at.x, lambda);
        psi.prox_error = PROX_ERRORS[self.leniency];
        psi.curvature_growth = self.curvature_growth;
        let upper = 1.0 + lambda * self.upper;
        let m = if self.line_search { 1.0 + 0.5 * lambda * self.bend } else { upper };
        let mut acg = RAcg::begin(&mut psi, Moduli { mu: 0.5, m, line_search: self.line_search }, &centre.at.x)?;
        let mut spent = 0;
        let gap = loop {
            let plausible = acg.invariant_holds() && (before.is_infinite() || acg.supports(&acg.z0, before, noise));
            let gap =
                norm(&combine([(1.0, &acg.z0), (-1.0, &acg.z.at.x), (1.0, &acg.r)])).powi(2) + acg.rounding().powi(2);
            let fall = before - acg.z.psi + 0.5 * acg.travelled().powi(2) + 8.0 * (noise + acg.z.noise);
            let done = match self.kind {
                AippType::Original => dot(&acg.r, &acg.r) + 2.0 * acg.eta <= self.sigma * gap + acg.rounding().powi(2),
                _ => 2.0 * upper.max(acg.moduli.m) * acg.eta <= self.tau * gap && gap <= self.theta * fall,
            };
            if let Some(outcome) = run.count_inner(acg.iterations - spent, done) {
                return Ok(Break(outcome));
            }
            (spent, self.bend) = (acg.iterations, (acg.moduli.m - 1.0) / lambda);
            match (plausible, done) {
                (false, _) => return Ok(Continue(Tried { refined: None, passed: false })),
                (true, true) => break gap,
                (true, false) => acg.iterate(&mut psi)?,
            }
        };
        let (next, m) = (psi.last.take(), upper.max(acg.moduli.m));
        let (refined, _) = refine(&mut psi, m, &acg.z.at, &acg.r)?;
        let gain = delta(0.0, acg.z.psi - refined.psi, &refined.at.x, &acg.z.at.x, &acg.r)
            - 8.0 * (acg.z.noise + refined.noise);
        let passed = self.kind == AippType::Original || 2.0 * m * gain <= self.tau * gap;
        if let Some(next) = next.filter(|_| passed) {
            self.z = next;
            if self.may_grow && spent < QUICK {
                self.lambda = (2.0 * lambda).min(self.first * MOST_GROWTH);
            }
        }
        Ok(Continue(Tried { refined: psi.last, passed }))
    }
}

impl<'a> Method<Dense<'a>> for Aipp {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        while self.lambda > self.first / MOST_SHRINKAGE {
            let Tried { refined, passed } = match self.attempt(space, run)? {
                Continue(tried) => tried,
                Break(outcome) => return Ok(Break(outcome)),
            };
            let may_blame_prox = space.g.h.is_some() && self.leniency + 1 < PROX_ERRORS.len();
            if !passed && may_blame_prox && self.lambda <= self.safe_lambda {
                self.leniency += 1;
                continue;
            }
            if !passed && matches!(self.kind, AippType::Constant | AippType::Original) {
                return Ok(Break(Outcome::Failed));
            }
            if !passed {
                (self.lambda, self.may_grow) = (0.5 * self.lambda, false);
            }
            if let Some(refined) = refined {
                return Ok(Continue(refined));
            }
        }
        Ok(Break(Outcome::Stalled))
    }

    fn stepsize(&self) -> f64 {
        self.lambda
    }
}
