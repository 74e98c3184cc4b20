//! What a geometry supplies to a certificate: a view of N = (I − UU*)G(I − VV*), the part of G = ∇f1(X) that is
//! normal to the matrices of X's rank.
//!
//! A subgradient's tail cancels N as far as the spectrum of −N lies within its range. The length of what lies outside
//! is the excess.

use crate::error::Result;
use crate::linalg::iterative::lanczos::Budget;
use crate::penalty::subgradient::Tail;
use crate::runtime::random::Random;

/// A search stops when this says so. It sees a lower bound on the excess, and how many values are known to be outside.
pub(crate) type Decisive<'a> = dyn FnMut(f64, usize) -> bool + 'a;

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
    fn search(&self, tail: Tail, decisive: &mut Decisive<'_>, budget: &Budget, random: &mut Random) -> Result<Excess>;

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
