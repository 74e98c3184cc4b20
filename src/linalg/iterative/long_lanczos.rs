//! The same search as in `lanczos`, for as many steps as a crowded spectrum needs.
//!
//! The bound there uses only the three-term recurrence and that each vector has unit length. So the vectors need neither
//! be stored nor stay orthogonal, and a step costs one product. An eigenvector that is wanted comes from a second pass.

use std::f64::consts::SQRT_2;

use crate::error::Result;
use crate::linalg::iterative::lanczos::{Above, Budget, Growth, MOST_RUNS, Operator, growth_needed, orthogonalise};
use crate::linalg::vector;
use crate::runtime::random::Random;

/// A search ends after this many steps in all. They resolve a gap of about 1e-8 of the spectrum's width.
const MOST_STEPS: usize = 150_000;
/// An eigenvector is taken once its residual is this share of the room above the threshold.
const RESIDUAL_SHARE: f64 = 0.05;
/// It is looked at whenever the run has grown by this factor.
const LOOK_FACTOR: f64 = 1.2;
const BISECTIONS: usize = 60;
const INVERSE_ITERATIONS: usize = 3;

/// What a search has to show.
#[derive(Debug, Clone, Copy)]
pub struct Claim {
    /// That no eigenvalue is above this, if that is proved first.
    pub threshold: f64,
    /// Or else that none is above this, which is higher.
    pub sufficient: f64,
}

/// Proves the claim for an operator on vectors of length `n`, apart from the few eigenvalues that it finds and deflates.
/// After each of those, `decisive` sees them all, and ends the search by returning true.
pub fn prove(
    operator: &mut Operator<'_>,
    n: usize,
    claim: Claim,
    decisive: &mut dyn FnMut(&[f64]) -> bool,
    budget: &Budget,
    random: &mut Random,
) -> Result<Above> {
    let mut found = Above { values: Vec::new(), vectors: Vec::new(), error: 0.0, rest: f64::INFINITY };
    let mut steps_left = MOST_STEPS;
    for _ in 0..MOST_RUNS {
        let start = Recurrence::new(n, &found.vectors, random);
        let coordinates = match run(operator, start.clone(), &found.vectors, claim, budget, &mut steps_left)? {
            End::Proved(bound) => return Ok(Above { rest: bound, ..found }),
            End::CutShort => break,
            End::Found(coordinates) => coordinates,
        };
        let mut vector = start.combination(operator, &found.vectors, &coordinates)?;
        let length = orthogonalise(&mut vector, found.vectors.iter());
        vector::scale(&mut vector, length.recip());
        let mut residual = operator(&vector)?;
        found.values.push(vector::dot(&vector, &residual));
        found.vectors.push(vector);
        found.error = found.error.hypot(SQRT_2 * orthogonalise(&mut residual, found.vectors.iter()));
        if decisive(&found.values) {
            break;
        }
    }
    Ok(found)
}

/// How one run ended.
enum End {
    /// No eigenvalue is above this.
    Proved(f64),
    /// One is too large, and its vector has these coordinates.
    Found(Vec<f64>),
    CutShort,
}

fn run(
    operator: &mut Operator<'_>,
    mut recurrence: Recurrence,
    locked: &[Vec<f64>],
    claim: Claim,
    budget: &Budget,
    steps_left: &mut usize,
) -> Result<End> {
    let needed = growth_needed(recurrence.current.len());
    let mut growths = [claim.threshold, claim.sufficient].map(|x| Some(Growth::at(x)));
    let mut tridiagonal: Vec<(f64, f64)> = Vec::new();
    let mut next_look = 0;
    while *steps_left > 0 && !budget.is_spent() {
        *steps_left -= 1;
        let (alpha, beta) = recurrence.advance(operator, locked)?;
        tridiagonal.push((alpha, beta));
        growths = growths.map(|growth| growth?.after(alpha, beta));
        if let Some(proof) = growths.iter().flatten().find(|growth| growth.logarithm >= needed) {
            return Ok(End::Proved(proof.x));
        }
        let is_refuted = growths[1].is_none();
        if is_refuted && (tridiagonal.len() >= next_look || beta == 0.0) {
            next_look = (LOOK_FACTOR * tridiagonal.len() as f64) as usize + 1;
            let coordinates = top_eigenvector(&tridiagonal, claim.sufficient);
            let residual = (beta * coordinates[coordinates.len() - 1]).abs();
            if residual <= RESIDUAL_SHARE * (claim.sufficient - claim.threshold) {
                return Ok(End::Found(coordinates));
            }
        }
    }
    Ok(End::CutShort)
}

/// The last two Lanczos vectors.
#[derive(Clone)]
struct Recurrence {
    previous: Vec<f64>,
    current: Vec<f64>,
    beta: f64,
}

impl Recurrence {
    fn new(n: usize, locked: &[Vec<f64>], random: &mut Random) -> Self {
        let mut current = random.normals(n);
        let length = orthogonalise(&mut current, locked.iter());
        vector::scale(&mut current, length.recip());
        Self { previous: vec![0.0; n], current, beta: 0.0 }
    }

    /// One step, which gives α and β.
    fn advance(&mut self, operator: &mut Operator<'_>, locked: &[Vec<f64>]) -> Result<(f64, f64)> {
        let mut next = operator(&self.current)?;
        vector::add_scaled(&mut next, -self.beta, &self.previous);
        let alpha = vector::dot(&self.current, &next);
        vector::add_scaled(&mut next, -alpha, &self.current);
        self.beta = orthogonalise(&mut next, locked.iter());
        if self.beta > 0.0 {
            vector::scale(&mut next, self.beta.recip());
        }
        self.previous = std::mem::replace(&mut self.current, next);
        Ok((alpha, self.beta))
    }

    /// The vector with these coordinates in the Lanczos vectors from here on.
    fn combination(
        mut self,
        operator: &mut Operator<'_>,
        locked: &[Vec<f64>],
        coordinates: &[f64],
    ) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; self.current.len()];
        for &coordinate in coordinates {
            vector::add_scaled(&mut sum, coordinate, &self.current);
            self.advance(operator, locked)?;
        }
        Ok(sum)
    }
}

/// The pivots of x − T, for the tridiagonal T with these α and β, if x is above all its eigenvalues.
fn pivots(tridiagonal: &[(f64, f64)], x: f64) -> Option<Vec<f64>> {
    let mut growth = Growth::at(x);
    let next_pivot = |&(alpha, beta): &(f64, f64)| {
        growth = growth.after(alpha, beta)?;
        Some(growth.pivot)
    };
    tridiagonal.iter().map(next_pivot).collect()
}

/// The unit eigenvector of T's largest eigenvalue, which is at least `low`, by bisection and inverse iteration.
fn top_eigenvector(tridiagonal: &[(f64, f64)], mut low: f64) -> Vec<f64> {
    let mut high = tridiagonal.iter().fold(low.abs(), |most, (alpha, beta)| most.max(4.0 * (alpha.abs() + beta)));
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        (low, high) = if pivots(tridiagonal, middle).is_some() { (low, middle) } else { (middle, high) };
    }
    // Every β is positive, so the vector is too, and this start has a part along it.
    let mut vector = vec![1.0; tridiagonal.len()];
    let Some(pivots) = pivots(tridiagonal, high) else { return vector };
    let last = vector.len() - 1;
    for _ in 0..INVERSE_ITERATIONS {
        for k in 0..last {
            vector[k + 1] += tridiagonal[k].1 / pivots[k] * vector[k];
        }
        vector[last] /= pivots[last];
        for k in (0..last).rev() {
            vector[k] = (vector[k] + tridiagonal[k].1 * vector[k + 1]) / pivots[k];
        }
        let length = vector::norm(&vector);
        vector::scale(&mut vector, length.recip());
    }
    vector
}
