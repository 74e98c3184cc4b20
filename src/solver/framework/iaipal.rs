//! IAIPAL: the inner accelerated inexact proximal augmented Lagrangian method, for a g that is convex with respect to S.
//!
//! W. Kong, J. G. Melo and R. D. C. Monteiro, Iteration-complexity of a proximal augmented Lagrangian method for solving
//! nonconvex composite optimization problems with nonlinear convex constraints, arXiv:2008.07080.

use std::ops::ControlFlow::{Break, Continue};

use crate::error::Result;
use crate::linalg::vector::{combine, norm};
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::proximal::Proximal;
use crate::solver::framework::penalised::{Last, Penalised, Scheme};
use crate::solver::method::Iteration;
use crate::solver::paper::r_acg::{RAcg, refine};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};
use crate::space::summary::Iterate;

pub(super) struct Iaipal<'m> {
    term: &'m Penalised<'m>,
    lambda: f64,
    sigma: f64,
    /// ν, which scales the least fall that keeps a cycle going.
    nu: f64,
    growth: f64,
    /// R-ACG's estimate of the subproblem's curvature.
    curvature: f64,
    line_search: bool,
    /// zₖ and pₖ, which the last step left for this one.
    next: Option<(Buffer, Buffer)>,
    /// The augmented Lagrangian after the first step at the present c, and the steps since.
    cycle: Option<(f64, f64)>,
}

impl<'m> Iaipal<'m> {
    pub fn new(options: &Options, term: &'m Penalised<'m>, growth: f64) -> Self {
        let lambda = options.lambda.unwrap_or(term.proximal_stepsize());
        let sigma = options.theta.unwrap_or(std::f64::consts::FRAC_1_SQRT_2);
        Self {
            term,
            lambda,
            sigma,
            nu: options.iaipal_nu.unwrap_or((sigma * (lambda * term.upper + 1.0)).sqrt()),
            growth,
            curvature: options.first_curvature.unwrap_or(1.0),
            line_search: options.line_search.unwrap_or(true),
            next: None,
            cycle: None,
        }
    }

    /// Raises c once the augmented Lagrangian has fallen too slowly in this cycle for the tolerance to be what holds it up.
    fn judge_cycle(&mut self, space: &mut Dense<'_>, z: &Buffer, tolerance: f64) -> Result<()> {
        let Self { term, lambda, sigma, nu, .. } = *self;
        let value = space.evaluate(z.clone())?.summary().objective;
        let Some((first, steps)) = &mut self.cycle else {
            self.cycle = Some((value, 0.0));
            return Ok(());
        };
        *steps += 1.0;
        let c = term.weight.get();
        let mean_fall = (*first - value - norm(&term.multiplier.borrow()).powi(2) / (2.0 * c)) / *steps;
        if mean_fall <= lambda * (1.0 - sigma * sigma) * tolerance * tolerance / (2.0 * (1.0 + 2.0 * nu).powi(2)) {
            term.weight.set(self.growth * c);
            self.cycle = None;
        }
        Ok(())
    }
}

impl<'d> Scheme<'d> for Iaipal<'_> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>, last: Last<'_>) -> Result<Iteration<DensePoint>> {
        let centre = match self.next.take() {
            Some((z, multiplier)) => {
                self.term.multiplier.replace(multiplier);
                self.judge_cycle(space, &z, last.tolerance)?;
                z
            }
            None => last.point.at.x.clone(),
        };
        let Self { term, lambda, sigma, .. } = *self;
        let is_accurate = |_: &Proximal<'_, '_>, acg: &RAcg| {
            let gap = norm(&combine([(1.0, &acg.z0), (-1.0, &acg.z.at.x), (1.0, &acg.r)]));
            norm(&acg.r).powi(2) + 2.0 * acg.eta <= (sigma * gap).powi(2) + acg.rounding().powi(2)
        };
        let mut psi = Proximal::new(space, &centre, lambda);
        let acg = match psi.solve(run, term.moduli(lambda, self.curvature, self.line_search), is_accurate)? {
            Continue(acg) => acg,
            Break(outcome) => return Ok(Break(outcome)),
        };
        self.curvature = acg.moduli.m;
        refine(&mut psi, acg.moduli.m.max(1.0 + lambda * term.total_upper()), &acg.z.at, &acg.r)?;
        self.next = Some((acg.z.at.x.clone(), term.at(&acg.z.at.x)?.multiplier));
        Ok(Continue(psi.point()))
    }
}
