//! The vector subproblem of the default variant: lower ψ(u) = t·g(u) + ½‖u − c‖².

use super::{Regulariser, Sample, secant_curvature};
use crate::Result;
use crate::linalg::vector;

/// An inner solve stops when ‖v‖ is this share of the outer step's length.
const THETA: f64 = 0.1;
/// Whatever is left after this many iterations goes to the next outer step.
const MOST_ITERATIONS: usize = 100;

/// Nesterov's sequence of extrapolation weights.
#[derive(Debug, Clone, Copy)]
pub struct Momentum(f64);

impl Default for Momentum {
    fn default() -> Self {
        Self(1.0)
    }
}

impl Momentum {
    /// The next β. The first is 0.
    pub fn advance(&mut self) -> f64 {
        let next = 0.5 + (0.25 + self.0 * self.0).sqrt();
        (std::mem::replace(&mut self.0, next) - 1.0) / next
    }
}

/// A point y with v ∈ ∂ψ(y).
#[derive(Debug, Clone)]
pub struct Inner {
    /// The new spectrum, in the order of c.
    pub y: Vec<f64>,
    /// The subgradient.
    pub v: Vec<f64>,
    /// g(y).
    pub value: f64,
    /// The size of the terms in `value`.
    pub size: f64,
    /// The rounding error of y enters v multiplied by this.
    pub stiffness: f64,
}

impl Inner {
    fn psi(&self, c: &[f64], t: f64) -> f64 {
        t * self.value + 0.5 * vector::distance(&self.y, c).powi(2)
    }
}

/// A monotone accelerated composite gradient method with a line search.
#[derive(Default)]
pub struct Descent {
    /// The estimate of f2ⱽ's upper curvature, carried from one subproblem to the next.
    bend: f64,
    /// Iterations so far.
    pub iterations: u64,
}

impl Descent {
    /// A point no worse than `last`, the spectrum of the current iterate, whose step had the length `last_step`.
    ///
    /// A local method never revives a zero under a steep penalty, so it also starts from the global prox of a
    /// built-in penalty, or from c for callbacks.
    pub fn solve(&mut self, g: &Regulariser<'_>, c: &[f64], t: f64, last: &[f64], last_step: f64) -> Result<Inner> {
        let mut warm = last.to_vec();
        warm.resize(c.len(), 0.0);
        let (bold, exact) = if g.is_built_in() { g.global_prox(c, t, &warm) } else { (c.to_vec(), false) };
        if exact && g.terms.tau.is_none() {
            return self.exact(g, bold);
        }
        self.bend *= 0.5;
        let subproblem = Subproblem { g, c, t, last: &warm, last_step };
        let bold = if exact { self.exact(g, bold)? } else { self.descend(&subproblem, bold)? };
        let warm = self.descend(&subproblem, warm.clone())?;
        Ok(if bold.psi(c, t) <= warm.psi(c, t) { bold } else { warm })
    }

    fn exact(&mut self, g: &Regulariser<'_>, y: Vec<f64>) -> Result<Inner> {
        self.iterations += 1;
        let (value, size) = g.value_at_prox(&y, 0.0)?;
        Ok(Inner { v: vec![0.0; y.len()], y, value, size, stiffness: 0.0 })
    }

    fn descend(&mut self, problem: &Subproblem<'_>, start: Vec<f64>) -> Result<Inner> {
        let Subproblem { g, c, t, last, last_step } = *problem;
        // The start may lie outside the domain of h, so the first step is taken whatever its value.
        let (mut best, mut smooth) = self.step(problem, &start, &g.smooth(&start)?)?;
        let (mut before, mut momentum) = (start, Momentum::default());
        for _ in 0..MOST_ITERATIONS {
            let beta = momentum.advance();
            let next = if beta > 0.0 {
                let x = vector::combine([(1.0 + beta, &best.y), (-beta, &before)]);
                self.step(problem, &x, &g.smooth(&x)?)?
            } else {
                self.step(problem, &best.y, &smooth)?
            };
            if beta > 0.0 && next.0.psi(c, t) > best.psi(c, t) {
                momentum = Momentum::default();
                continue;
            }
            before = std::mem::replace(&mut best, next.0).y;
            smooth = next.1;
            let length = vector::distance(&best.y, last).max(0.5 * last_step);
            if vector::norm(&best.v) <= (THETA * length).max(f64::EPSILON * vector::norm(c)) {
                break;
            }
        }
        Ok(best)
    }

    /// One composite gradient step from x, where f2ⱽ has the value and gradient `at`; and those at the new point.
    fn step(&mut self, problem: &Subproblem<'_>, x: &[f64], at: &Smooth) -> Result<(Inner, Smooth)> {
        let Subproblem { g, c, t, .. } = *problem;
        loop {
            self.iterations += 1;
            let stiffness = t * self.bend;
            let m = 1.0 + stiffness;
            let y = g.prox(&vector::combine([(stiffness / m, x), (1.0 / m, c), (-t / m, &at.1)]), t / m)?;
            let new = g.smooth(&y)?;
            let from = Sample { x, value: at.0, gradient: &at.1 };
            let curvature = secant_curvature(from, Sample { x: &y, value: new.0, gradient: &new.1 }).unwrap_or(0.0);
            // Beyond this stiffness the step is lost in rounding, and only a faulty callback asks for more.
            if t * curvature > stiffness + 0.01 * m && stiffness < 1e30 {
                self.bend = (1.1 * curvature).max(2.0 * self.bend).min(2e30 / t);
                continue;
            }
            let v = (0..y.len()).map(|k| stiffness * (x[k] - y[k]) + t * (new.1[k] - at.1[k])).collect();
            let (value, size) = g.value_at_prox(&y, new.0)?;
            return Ok((Inner { y, v, value, size, stiffness }, new));
        }
    }
}

type Smooth = (f64, Vec<f64>);

#[derive(Clone, Copy)]
struct Subproblem<'a> {
    g: &'a Regulariser<'a>,
    c: &'a [f64],
    t: f64,
    last: &'a [f64],
    last_step: f64,
}
