//! The static and dynamic IA-ICG and DA-ICG methods, as the paper states them.
//!
//! Kong and Monteiro, arXiv:2007.11772, Sections 3.2 and 3.3, with the modifications of Section 5.1 as options.

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::{Error, Result, require};
use crate::linalg::vector::{combine, distance, norm};
use crate::options::Options;
use crate::options::values::{Solver, Variant};
use crate::outcome::Outcome;
use crate::runtime::buffer::Buffer;
use crate::solver::method::{Iteration, Method};
use crate::solver::paper::projection::Projection;
use crate::solver::paper::r_acg::{Moduli, RAcg};
use crate::solver::paper::spectral_r_acg::{Solved, Subproblem};
use crate::solver::problem::Curvature;
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint};
use crate::space::summary::{Iterate, Summary};

/// The adaptive λ stays within this factor of the first. Unbounded, the printed rule can drive it to zero.
const LAMBDA_RANGE: f64 = 16.0;
/// Doublings of ξ after which a failure cannot be due to nonconvexity.
const MOST_DOUBLINGS: u32 = 100;

struct Parameters {
    doubly_accelerated: bool,
    dynamic: bool,
    /// M₁, and m₂ and M₂ where known, all before the shift by ξ.
    upper1: f64,
    lower2: f64,
    upper2: Option<f64>,
    first_lambda: f64,
    theta: f64,
    mu: f64,
    relaxed_stopping: bool,
    line_search: bool,
    warm_start: bool,
    adaptive_lambda: bool,
    relax_by_tau: bool,
    monotone: bool,
}

/// The four methods. A static one is a dynamic one with ξ = 0 that stops at its first failure.
pub struct PaperIcg<'a> {
    parameters: Parameters,
    omega: Projection<'a>,
    start: Rc<DensePoint>,
    lambda: f64,
    xi: f64,
    doublings: u32,
    /// The line search's estimate of the shifted M₂.
    bend: f64,
    y: Rc<DensePoint>,
    /// DA-ICG's x_k and A_k.
    x: Buffer,
    a: f64,
}

impl<'a> PaperIcg<'a> {
    /// The method that the options name, from `start`.
    pub fn new(options: &Options, curvature: Curvature, omega: Projection<'a>, start: Rc<DensePoint>) -> Result<Self> {
        let dynamic = options.variant == Variant::Dynamic;
        let unknown =
            |name: &str| Error::Invalid(format!("this variant needs the curvature {name}; set it on the problem"));
        let upper1 = curvature.upper1.ok_or_else(|| unknown("M1"))?;
        let line_search = options.line_search.unwrap_or(dynamic || curvature.upper2.is_none());
        if !line_search && curvature.upper2.is_none() {
            return Err(unknown("M2, or line_search"));
        }
        let (scale, theta) = (if upper1 > 0.0 { upper1 } else { 1.0 }, options.theta.unwrap_or(0.5));
        let xi = if dynamic { options.xi.unwrap_or(scale) } else { 0.0 };
        let longest = longest_lambda(upper1 - xi, theta);
        let lambda = options.lambda.unwrap_or((5.0 / scale).min(longest));
        require!(theta < 1.0 && lambda > 0.0, "theta is {theta}, which leaves no lambda; give one below 0.7");
        require!(
            lambda * (upper1 - xi) + theta * theta <= 0.5 + 1e-12,
            "lambda = {lambda} and theta = {theta} break lambda * (M1 - xi) + theta^2 <= 1/2, where M1 = {upper1} and \
             xi = {xi}; lower one of them"
        );
        let parameters = Parameters {
            doubly_accelerated: options.first_order_solver() == Solver::DaIcg,
            dynamic,
            upper1,
            lower2: curvature.lower2.unwrap_or(0.0),
            upper2: curvature.upper2,
            first_lambda: lambda,
            theta,
            mu: options.mu.unwrap_or(if dynamic { 0.5 } else { 1.0 }),
            relaxed_stopping: options.relaxed_stopping.unwrap_or(dynamic),
            line_search,
            warm_start: options.warm_start,
            adaptive_lambda: options.adaptive_lambda.unwrap_or(dynamic),
            relax_by_tau: options.relax_by_tau.unwrap_or(dynamic),
            monotone: options.monotone,
        };
        let (x, y) = (start.at.x.clone(), start.clone());
        Ok(Self { parameters, omega, start, lambda, xi, doublings: 0, bend: 0.0, y, x, a: 0.0 })
    }

    /// One iteration of the static method, whose failure is [`Outcome::Failed`].
    fn attempt(&mut self, space: &mut Dense<'_>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let a = 0.5 + (0.25 + self.a).sqrt();
        let centre = match self.parameters.doubly_accelerated && self.a > 0.0 {
            true => {
                Rc::new(space.linearise(combine([(self.a / (self.a + a), &self.y.at.x), (a / (self.a + a), &self.x)]))?)
            }
            false => self.y.at.clone(),
        };
        let subproblem = Subproblem::new(space, &centre, self.lambda, self.xi)?;
        let solved = match self.solve(space, run, &subproblem)? {
            Continue(solved) => solved,
            Break(outcome) => return Ok(Break(outcome)),
        };
        // The paper takes the start to lie in the domain of h, which a callback's value may not tell.
        let vouched = objective(&self.y).is_finite() && !(space.g.h.is_some() && Rc::ptr_eq(&self.y, &self.start));
        if vouched && !subproblem.supports(&solved, &self.y) {
            return Ok(Break(Outcome::Failed));
        }
        if self.parameters.adaptive_lambda {
            self.adapt_lambda(&solved);
        }
        if self.parameters.doubly_accelerated {
            let x = combine([(1.0, &self.x), (-a, &solved.v), (-a, &centre.x), (a, &solved.y.at.x)]);
            (self.x, self.a) = (self.omega.apply(x)?, self.a + a);
        }
        let Summary { objective: current, noise, .. } = *self.y.summary();
        let keeps_the_better = self.parameters.doubly_accelerated && self.parameters.monotone && vouched;
        if !keeps_the_better || objective(&solved.y) <= current + noise {
            self.y = solved.y;
        }
        Ok(Continue(solved.refined))
    }

    /// The R-ACG call.
    fn solve(
        &mut self,
        space: &mut Dense<'_>,
        run: &Run<'_>,
        subproblem: &Subproblem,
    ) -> Result<ControlFlow<Outcome, Solved>> {
        let Parameters { theta, mu, line_search, upper1, upper2, .. } = self.parameters;
        let (lambda, xi) = (self.lambda, self.xi);
        let upper = 1.0 + lambda * upper2.map_or(0.0, |upper2| (upper2 + xi).max(0.0));
        let moduli =
            Moduli { mu, line_search, m: if line_search { 1.0 + lambda * (0.5 * self.bend).max(xi) } else { upper } };
        let tau = if self.parameters.relax_by_tau { theta * theta * subproblem.off_diagonal } else { 0.0 };
        let relaxed = self.parameters.relaxed_stopping && !self.parameters.doubly_accelerated;
        let at_centre = Some(subproblem.value(&self.y).0).filter(|value| relaxed && value.is_finite());
        let descends = |acg: &RAcg, at_centre: f64| {
            // Section 5.1's Δ_φ^λ, from the vectors alone.
            let square = acg.travelled().powi(2) + subproblem.off_diagonal;
            let descent = 4.0 * (at_centre - acg.z.psi + 0.5 * (1.0 - lambda * (upper1 - xi)) * square);
            square.max(norm(&acg.r).powi(2)).max(2.0 * acg.eta) <= descent - 16.0 * acg.z.noise
        };
        subproblem.solve(space, moduli, upper, &mut |acg| {
            self.bend = (acg.moduli.m - 1.0) / lambda;
            let done = acg.is_accurate(theta, tau) || at_centre.is_some_and(|value| descends(acg, value));
            run.count_inner(std::mem::take(&mut acg.iterations), done).map_or(Continue(done), Break)
        })
    }

    /// Section 5.1's rule, which balances the two parts of V̂.
    fn adapt_lambda(&mut self, solved: &Solved) {
        let Parameters { upper1, lower2, upper2, first_lambda, theta, .. } = self.parameters;
        let (y, refined) = (&solved.y.at.x, &solved.refined.at.x);
        let Some(v) = solved.refined.certificate.as_ref().filter(|_| distance(y, refined) > 1e-12 * norm(y)) else {
            return;
        };
        let curvatures =
            upper2.map_or(self.bend, |upper2| upper2 + self.xi).max(0.0) + 2.0 * (lower2 - self.xi).max(0.0);
        let weight = self.lambda * curvatures + 1.0;
        let ratio = weight * distance(y, refined) / norm(&combine([(1.0, v), (-weight, y), (weight, refined)]));
        let factor: f64 = if ratio < 0.5 {
            0.5
        } else if ratio > 2.0 {
            2.0
        } else {
            1.0
        };
        let lambda = (self.lambda * factor.sqrt()).clamp(first_lambda / LAMBDA_RANGE, first_lambda * LAMBDA_RANGE);
        self.lambda = lambda.min(longest_lambda(upper1 - self.xi, theta));
    }
}

fn objective(point: &DensePoint) -> f64 {
    point.summary().objective
}

/// The largest λ with λM₁ + θ² ≤ ½.
fn longest_lambda(upper1: f64, theta: f64) -> f64 {
    if upper1 > 0.0 { (0.5 - theta * theta) / upper1 } else { f64::INFINITY }
}

impl<'a> Method<Dense<'a>> for PaperIcg<'_> {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        loop {
            match self.attempt(space, run)? {
                Break(Outcome::Failed) if self.parameters.dynamic => {}
                iteration => return Ok(iteration),
            }
            if self.doublings == MOST_DOUBLINGS {
                return Ok(Break(Outcome::Stalled));
            }
            (self.xi, self.doublings) = (2.0 * self.xi, self.doublings + 1);
            if !self.parameters.warm_start {
                (self.y, self.x, self.a) = (self.start.clone(), self.start.at.x.clone(), 0.0);
            }
            if let Some(outcome) = run.limit_reached() {
                return Ok(Break(outcome));
            }
        }
    }

    fn stepsize(&self) -> f64 {
        self.lambda
    }
}
