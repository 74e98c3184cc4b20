//! The vector subproblem of the default variant: lower ψ(u) = t·g(u) + ½‖u − c‖².

use crate::error::Result;
use crate::linalg::vector;
use crate::penalty::momentum::Momentum;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::secant::{Sample, secant_curvature};

/// An inner solve stops when ‖v‖ is this share of the outer step's length.
const THETA: f64 = 0.1;
/// Whatever is left after this many iterations goes to the next outer step.
const MOST_ITERATIONS: usize = 100;
/// A step stands if f2ⱽ curves by no more than this share beyond what it allowed for.
const CURVATURE_SLACK: f64 = 0.01;
/// Beyond this t·M₂ a step is lost in rounding, and only a faulty callback asks for more.
const STIFFEST: f64 = 1e30;
/// A step to where f2ⱽ is infinite is shortened by this factor, until it is 1/ε of its first length.
const AFTER_OVERFLOW: f64 = 4.0;
const STIFFEST_AT_AN_EDGE: f64 = 1.0 / f64::EPSILON;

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

    /// (c − y + v)/t, which is a subgradient of g at y.
    pub fn slopes(&self, c: &[f64], t: f64) -> Vec<f64> {
        (0..c.len()).map(|k| (c[k] - self.y[k] + self.v[k]) / t).collect()
    }
}

/// Given g and the spectrum c of W − t∇f1(W), solves the vector subproblem.
pub type InnerSolver<'a> = dyn FnMut(&Regulariser<'_>, &[f64]) -> Result<Inner> + 'a;

/// f2ⱽ and its gradient at some point.
type Smooth = (f64, Vec<f64>);

#[derive(Clone, Copy)]
struct Subproblem<'a> {
    g: &'a Regulariser<'a>,
    c: &'a [f64],
    t: f64,
    /// The spectrum of the current iterate, and the length of the step that gave it.
    last: &'a [f64],
    last_step: f64,
}

/// A monotone accelerated composite gradient method with a line search.
#[derive(Default)]
pub struct Descent {
    /// The estimate of M₂, the upper curvature of f2ⱽ, carried from one subproblem to the next.
    upper_curvature: f64,
    /// Iterations so far.
    pub iterations: u64,
}

impl Descent {
    /// The estimate of M₂.
    pub fn upper_curvature(&self) -> f64 {
        self.upper_curvature
    }

    /// A point no worse than `last`, the spectrum of the current iterate, whose step had the length `last_step`.
    ///
    /// A local method never revives a zero under a steep penalty, so it also starts from the global prox of a
    /// built-in penalty, or from c for callbacks.
    pub fn solve(&mut self, g: &Regulariser<'_>, c: &[f64], t: f64, last: &[f64], last_step: f64) -> Result<Inner> {
        let last = with_length(last, c.len());
        let (bold_start, exact) = if g.is_built_in() { g.global_prox(c, t, &last)? } else { (c.to_vec(), false) };
        if exact && g.terms.tau.is_none() {
            return self.exact(g, bold_start);
        }
        self.upper_curvature *= 0.5;
        let subproblem = Subproblem { g, c, t, last: &last, last_step };
        let bold = if exact { self.exact(g, bold_start) } else { self.descend(&subproblem, bold_start) };
        // Either start may lie outside the domain of f2ⱽ.
        let Some(bold) = g.if_defined(bold)? else { return self.descend(&subproblem, last.clone()) };
        let Some(warm) = g.if_defined(self.descend(&subproblem, last.clone()))? else { return Ok(bold) };
        Ok(if bold.psi(c, t) <= warm.psi(c, t) { bold } else { warm })
    }

    /// The local minimiser that a start from c itself reaches.
    pub fn solve_from_c(g: &Regulariser<'_>, c: &[f64], t: f64) -> Result<Inner> {
        Self::default().descend(&Subproblem { g, c, t, last: c, last_step: 0.0 }, c.to_vec())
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
        let mut before = start;
        let mut momentum = Momentum::default();
        for _ in 0..MOST_ITERATIONS {
            let beta = momentum.advance();
            let step = if beta > 0.0 {
                let x = vector::combine([(1.0 + beta, &best.y), (-beta, &before)]);
                let step = g.if_defined(g.smooth(&x).and_then(|at| self.step(problem, &x, &at)))?;
                step.filter(|(next, _)| next.psi(c, t) <= best.psi(c, t))
            } else {
                Some(self.step(problem, &best.y, &smooth)?)
            };
            let Some((next, next_smooth)) = step else {
                momentum = Momentum::default();
                continue;
            };
            before = std::mem::replace(&mut best, next).y;
            smooth = next_smooth;
            let outer_step = vector::distance(&best.y, last).max(0.5 * last_step);
            let rounding = f64::EPSILON * vector::norm(c);
            if vector::norm(&best.v) <= (THETA * outer_step).max(rounding) {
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
            let stiffness = t * self.upper_curvature;
            let m = 1.0 + stiffness;
            let y = g.prox(&vector::combine([(stiffness / m, x), (1.0 / m, c), (-t / m, &at.1)]), t / m)?;
            let new = match g.smooth(&y) {
                Err(error) if g.is_outside_domain(&error) && stiffness < STIFFEST_AT_AN_EDGE => {
                    self.upper_curvature = AFTER_OVERFLOW * m / t;
                    continue;
                }
                new => new?,
            };
            let from = Sample { x, value: at.0, gradient: &at.1 };
            let to = Sample { x: &y, value: new.0, gradient: &new.1 };
            let curvature = secant_curvature(from, to).unwrap_or(0.0);
            if t * curvature > stiffness + CURVATURE_SLACK * m && stiffness < STIFFEST {
                self.upper_curvature = (1.1 * curvature).max(2.0 * self.upper_curvature).min(2.0 * STIFFEST / t);
                continue;
            }
            let v = (0..y.len()).map(|k| stiffness * (x[k] - y[k]) + t * (new.1[k] - at.1[k])).collect();
            let (value, size) = g.value_at_prox(&y, new.0)?;
            return Ok((Inner { y, v, value, size, stiffness }, new));
        }
    }
}

/// A falling spectrum with zeros put in, or taken out, to give it this length.
pub fn with_length(spectrum: &[f64], length: usize) -> Vec<f64> {
    if spectrum.len() == length {
        return spectrum.to_vec();
    }
    let mut resized: Vec<f64> = spectrum.iter().copied().filter(|&value| value > 0.0).collect();
    let negative: Vec<f64> = spectrum.iter().copied().filter(|&value| value < 0.0).take(length).collect();
    resized.resize(length - negative.len(), 0.0);
    resized.extend(negative);
    resized
}
