//! The eigenvalues of a symmetric operator that lie above a threshold, with bounds on all the others.
//!
//! Ritz values are lower bounds, and a certificate needs upper ones. Step j of Lanczos gives a polynomial with
//! ‖pⱼ(H)v₁‖ = 1, so a top eigenvector with a component γ in the random start v₁ has |γ|·pⱼ(λ₁) ≤ 1. Beyond its
//! last root pⱼ rises, so pⱼ(x) ≥ 1/δ proves λ₁ ≤ x unless |γ| < δ. One run cannot see a repeated eigenvalue
//! twice, so what it finds is deflated and the search starts again, until a run finds nothing.

use std::cell::Cell;
use std::time::Instant;

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::linalg::dense::decompose::eigen;
use crate::linalg::vector;
use crate::runtime::random::Random;

/// A bound on the probability that one run misses an eigenvalue.
pub(super) const RISK: f64 = 1e-10;
pub(crate) const MOST_RUNS: usize = 8;
pub(super) const MOST_STEPS: usize = 400;
/// Steps between looks at the Ritz pairs.
const LOOK_EVERY: usize = 25;

/// A symmetric operator whose norm is far from overflow when squared.
pub type Operator<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

/// When a search has to end with whatever bound it has. The default never does.
#[derive(Default)]
pub struct Budget {
    steps_left: Cell<Option<usize>>,
    deadline: Option<Instant>,
}

impl Budget {
    /// So many steps in all.
    pub fn of_steps(steps: usize) -> Self {
        Self { steps_left: Cell::new(Some(steps)), deadline: None }
    }

    /// Any number of steps before the deadline.
    pub fn until(deadline: Option<Instant>) -> Self {
        Self { steps_left: Cell::new(None), deadline }
    }

    /// Whether no step is left.
    pub fn is_spent(&self) -> bool {
        self.steps_left.get() == Some(0) || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether work that cannot be counted in steps may start.
    pub fn is_open(&self) -> bool {
        self.steps_left.get().is_none() && !self.is_spent()
    }

    pub(super) fn spend_step(&self) {
        self.steps_left.set(self.steps_left.get().map(|steps| steps.saturating_sub(1)));
    }
}

/// In a basis that starts with `vectors`, the operator is diag(`values`, rest) plus an error of at most `error`
/// in the Frobenius norm, and no eigenvalue of the rest is above `rest`.
pub struct Above {
    /// Ritz values above the threshold.
    pub values: Vec<f64>,
    /// Their vectors.
    pub vectors: Vec<Vec<f64>>,
    /// See above.
    pub error: f64,
    /// See above. It is at most the threshold unless the search was cut short, and may be infinite.
    pub rest: f64,
}

/// Searches an operator on vectors of length `n`, which may be zero outside a subspace.
/// Every few steps `decisive` sees the Ritz values above the threshold, and ends the search by returning true.
pub fn eigenvalues_above(
    operator: &mut Operator<'_>,
    n: usize,
    threshold: f64,
    decisive: &mut dyn FnMut(&[f64]) -> bool,
    budget: &Budget,
    random: &mut Random,
) -> Result<Above> {
    let mut found = Above { values: Vec::new(), vectors: Vec::new(), error: 0.0, rest: f64::INFINITY };
    for _ in 0..MOST_RUNS {
        if found.vectors.len() == n {
            return Ok(Above { rest: threshold, ..found });
        }
        if budget.is_spent() {
            break;
        }
        let mut run = Run::new(n, &found.vectors, random);
        let pairs = loop {
            let exhausted = !run.extend(operator, &found.vectors)? || run.alphas.len() == MOST_STEPS;
            budget.spend_step();
            let is_spent = budget.is_spent();
            if run.growth(threshold).is_some_and(|growth| growth >= run.proof()) {
                return Ok(Above { rest: threshold, ..found });
            }
            if exhausted || is_spent || run.alphas.len().is_multiple_of(LOOK_EVERY) {
                let pairs = run.ritz_pairs(threshold)?;
                let values: Vec<f64> = found.values.iter().copied().chain(pairs.iter().map(|p| p.value)).collect();
                if decisive(&values) || is_spent {
                    found.rest = found.rest.min(run.upper_bound(threshold));
                    run.lock(&pairs, &mut found);
                    return Ok(found);
                }
                if exhausted || (!pairs.is_empty() && pairs.iter().all(Ritz::converged)) {
                    break pairs;
                }
            }
        };
        found.rest = found.rest.min(run.upper_bound(threshold));
        let converged: Vec<Ritz> = pairs.into_iter().filter(Ritz::converged).collect();
        if converged.is_empty() {
            break;
        }
        run.lock(&converged, &mut found);
    }
    Ok(found)
}

/// The largest eigenvalue of a positive semidefinite operator, from below, to a few digits.
pub fn largest_eigenvalue(operator: &mut Operator<'_>, n: usize, random: &mut Random) -> Result<f64> {
    let mut run = Run::new(n, &[], random);
    while run.extend(operator, &[])? && run.alphas.len() < LOOK_EVERY {}
    Ok(run.ritz_pairs(0.0)?.first().map_or(0.0, |pair| pair.value))
}

/// ln(1/δ), for vectors of length n.
pub(crate) fn growth_needed(n: usize) -> f64 {
    ((n as f64).sqrt() / RISK).ln()
}

/// The polynomial pⱼ at one point, step by step.
#[derive(Clone, Copy)]
pub(crate) struct Growth {
    pub x: f64,
    /// ln pⱼ(x).
    pub logarithm: f64,
    /// The last pivot of x − T, and the last β.
    pub pivot: f64,
    beta: f64,
}

impl Growth {
    pub fn at(x: f64) -> Self {
        Self { x, logarithm: 0.0, pivot: 1.0, beta: 0.0 }
    }

    /// After one more step; `None` if a Ritz value is then at or above x.
    pub fn after(self, alpha: f64, beta: f64) -> Option<Self> {
        let pivot = self.x - alpha - self.beta * (self.beta / self.pivot);
        (pivot > 0.0).then(|| Self { x: self.x, logarithm: self.logarithm + (pivot / beta).ln(), pivot, beta })
    }
}

struct Ritz {
    value: f64,
    residual: f64,
    coordinates: Vec<f64>,
}

impl Ritz {
    fn converged(&self) -> bool {
        self.residual <= 1e-13 * self.value.abs()
    }
}

/// One Lanczos run with full reorthogonalisation.
struct Run {
    basis: Vec<Vec<f64>>,
    alphas: Vec<f64>,
    betas: Vec<f64>,
}

impl Run {
    fn new(n: usize, locked: &[Vec<f64>], random: &mut Random) -> Self {
        let mut start = random.normals(n);
        let length = orthogonalise(&mut start, locked.iter());
        vector::scale(&mut start, length.recip());
        Self { basis: vec![start], alphas: Vec::new(), betas: Vec::new() }
    }

    /// One step. False once the basis spans an invariant subspace.
    fn extend(&mut self, operator: &mut Operator<'_>, locked: &[Vec<f64>]) -> Result<bool> {
        let last = &self.basis[self.alphas.len()];
        let mut next = operator(last)?;
        self.alphas.push(vector::dot(last, &next));
        let beta = orthogonalise(&mut next, locked.iter().chain(&self.basis));
        let scale = vector::largest(&self.alphas).max(vector::largest(&self.betas));
        let open = beta > 1e-14 * scale && locked.len() + self.basis.len() < next.len();
        self.betas.push(if open { beta } else { 0.0 });
        if open {
            vector::scale(&mut next, beta.recip());
            self.basis.push(next);
        }
        Ok(open)
    }

    fn proof(&self) -> f64 {
        growth_needed(self.basis[0].len())
    }

    /// ln pⱼ(x), or `None` if a Ritz value is at or above x.
    fn growth(&self, x: f64) -> Option<f64> {
        let mut steps = self.alphas.iter().zip(&self.betas);
        Some(steps.try_fold(Growth::at(x), |growth, (&alpha, &beta)| growth.after(alpha, beta))?.logarithm)
    }

    /// The least x ≥ `low` that this run proves to be above every eigenvalue.
    fn upper_bound(&self, mut low: f64) -> f64 {
        let proven = |x: f64| self.growth(x).is_some_and(|growth| growth >= self.proof());
        let mut high = (vector::largest(&self.alphas) + low.abs()).max(f64::MIN_POSITIVE);
        while !proven(high) && high.is_finite() {
            high *= 2.0;
        }
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            (low, high) = if proven(middle) { (low, middle) } else { (middle, high) };
        }
        high
    }

    fn ritz_pairs(&self, threshold: f64) -> Result<Vec<Ritz>> {
        let j = self.alphas.len();
        let entry = |a: usize, b: usize| match a.abs_diff(b) {
            0 => self.alphas[a],
            1 => self.betas[a.min(b)],
            _ => 0.0,
        };
        let ritz = eigen(Mat::from_fn(j, j, entry).as_ref())?;
        let vectors: MatRef<'_, f64> = ritz.vectors.as_ref();
        let pair = |(k, &value): (usize, &f64)| Ritz {
            value,
            residual: (self.betas[j - 1] * vectors[(j - 1, k)]).abs(),
            coordinates: vectors.col(k).iter().copied().collect(),
        };
        Ok(ritz.values.iter().take_while(|&&value| value > threshold).enumerate().map(pair).collect())
    }

    fn lock(&self, pairs: &[Ritz], found: &mut Above) {
        for pair in pairs {
            let mut sum = vec![0.0; self.basis[0].len()];
            pair.coordinates.iter().zip(&self.basis).for_each(|(&c, v)| vector::add_scaled(&mut sum, c, v));
            found.values.push(pair.value);
            found.vectors.push(sum);
            found.error = found.error.hypot(std::f64::consts::SQRT_2 * pair.residual);
        }
    }
}

/// Removes from x its components along orthonormal vectors, twice for accuracy, and returns what length is left.
pub(crate) fn orthogonalise<'a>(x: &mut [f64], basis: impl DoubleEndedIterator<Item = &'a Vec<f64>> + Clone) -> f64 {
    // The last two vectors hold nearly all of it, so the second pass need only repeat those.
    for v in basis.clone().rev().take(2).chain(basis) {
        vector::add_scaled(x, -vector::dot(x, v), v);
    }
    vector::norm(x)
}
