//! What a geometry supplies to a certificate: a view of N = (I − UU*)G(I − VV*), the part of G = ∇f1(X) that is
//! normal to the matrices of X's rank.
//!
//! A subgradient's tail cancels N as far as the spectrum of −N lies within its range. The length of what lies outside
//! is the excess.

use crate::error::Result;
use crate::linalg::iterative::lanczos::{Above, Budget, Operator, eigenvalues_above};
use crate::linalg::iterative::long_lanczos::{Claim, prove};
use crate::penalty::subgradient::Tail;
use crate::runtime::random::Random;

/// A search stops when this says so. It sees a lower bound on the excess, and how many values are known to be outside.
pub(crate) type Decisive<'a> = dyn FnMut(f64, usize) -> bool + 'a;

/// How far a search goes.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    pub budget: &'a Budget,
    /// With this, it goes on until the values that it has not found can add no more to the excess. Without, a few hundred
    /// steps have to do.
    pub slack: Option<f64>,
}

impl Effort<'_> {
    /// The eigenvalues of an operator above `threshold`. Those that are not found add at most a given slack to the excess
    /// while they are below what `sufficient` gives for it.
    pub fn eigenvalues_above(
        self,
        (operator, n): (&mut Operator<'_>, usize),
        threshold: f64,
        sufficient: impl FnOnce(f64) -> f64,
        decisive: &mut dyn FnMut(&[f64]) -> bool,
        random: &mut Random,
    ) -> Result<Above> {
        match self.slack.map(sufficient).filter(|&sufficient| sufficient > threshold) {
            Some(sufficient) => prove(operator, n, Claim { threshold, sufficient }, decisive, self.budget, random),
            None => eigenvalues_above(operator, n, threshold, decisive, self.budget, random),
        }
    }
}

/// What a search found of the excess.
pub(crate) struct Excess {
    pub at_least: f64,
    /// It fails to be a bound with a probability below 1e-10 for each Lanczos run.
    pub at_most: f64,
    /// The vectors of the values that were found outside the range.
    pub directions: Vec<Vec<f64>>,
}

/// N at one point.
pub(crate) trait NormalPart {
    /// An upper bound on the excess that costs nothing. It may be infinite.
    fn crude_bound(&self, tail: Tail) -> f64;

    /// Looks for values outside the range by Lanczos.
    fn search(
        &self,
        tail: Tail,
        decisive: &mut Decisive<'_>,
        effort: Effort<'_>,
        random: &mut Random,
    ) -> Result<Excess>;

    /// Whether N is small enough to decompose.
    fn is_small(&self) -> bool;

    /// Whether that takes less time than Lanczos needs to pin down even one value at a crowded edge.
    fn is_quick_to_decompose(&self) -> bool {
        false
    }

    /// Whether it takes less time than a search is likely to, whatever that finds.
    fn is_quicker_to_decompose(&self) -> bool {
        false
    }

    /// An upper bound on the excess from a full decomposition, which is tight up to rounding.
    fn exact_excess(&self, tail: Tail) -> Result<f64>;

    /// The largest value of −N, from below, to a few digits.
    fn largest_value(&self, random: &mut Random) -> Result<f64>;
}

/// Up to this side, a stored gradient's N is decomposed in full when Lanczos finds too much to bound tightly.
pub(crate) const LARGEST_DECOMPOSED: usize = 2000;
