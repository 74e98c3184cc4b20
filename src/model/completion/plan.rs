//! Every choice of a completion that depends on the number of observations. They are made once, before any fit.

use std::fmt;

use crate::model::statistics::NEGLIGIBLE;
use crate::options::Options;

/// Up to this many observations a fit is cheap, so what seldom helps is tried too, and the tolerance is the tightest.
const CHEAP: usize = 20_000;
/// The folds together fit about this many observations, since one split of fewer is luck. More are not worth sorting.
const BUDGET_OF_FOLDS: usize = 60_000;
/// By default the data is dealt into ten parts, and a fold holds out one. In a small table it matters which entries go
/// together, so it gets as many parts as the budget of small folds can fit.
const FEWEST_PARTS: usize = 10;
const MOST_PARTS: usize = 36;
const BUDGET_OF_SMALL_FOLDS: usize = 8000;
/// A fold that held out more would validate another problem than the whole.
const LARGEST_SHARE: f64 = 0.5;
/// The observations times the rank beyond which a search of noisy data forgoes gains of a few parts in a thousand.
const MOST_WORK: usize = 5_000_000;
/// Under a chosen weight the tolerance grows from this, in proportion to the observations. On large data the rest
/// of the way would take a third of the time, and hardly change the held-out error.
const TIGHTEST_TOLERANCE: f64 = 1e-4;

/// How much a completion does.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan {
    /// Whether the penalty is to be chosen. If not, only the tolerance counts.
    has_search: bool,
    /// The share of the observations that a fold holds out, and the number of such parts.
    pub validation_share: f64,
    pub parts: usize,
    /// How many of the parts are held out in turn.
    pub folds: usize,
    /// Whether the observations are dealt out in the order of their values, and not at random.
    pub is_stratified: bool,
    /// Whether to try an exact fit of data with few distinct values, and standard units for data that seems to be in one.
    pub tries_unlikely_fits: bool,
    /// Above this rank, a search of noisy data keeps its first shape, and ends where its gains level off.
    pub thorough_rank: usize,
    /// The default tolerance, as a share of the gradient at zero.
    pub tolerance: f64,
}

impl Plan {
    /// The plan for one observation or more.
    pub fn new(count: usize, options: &Options) -> Self {
        let has_search = options.weight.is_none();
        let default_parts = (BUDGET_OF_SMALL_FOLDS / count).clamp(FEWEST_PARTS, MOST_PARTS);
        let validation_share = options.validation_share.unwrap_or(1.0 / default_parts as f64).min(LARGEST_SHARE);
        let parts = validation_share.recip().round() as usize;
        let loosening = if has_search { count as f64 / CHEAP as f64 } else { 1.0 };
        Self {
            has_search,
            validation_share,
            parts,
            folds: (BUDGET_OF_FOLDS / count).clamp(1, parts.min(MOST_PARTS)),
            is_stratified: count <= BUDGET_OF_FOLDS,
            tries_unlikely_fits: count <= CHEAP,
            thorough_rank: MOST_WORK / count,
            tolerance: (loosening * TIGHTEST_TOLERANCE).clamp(TIGHTEST_TOLERANCE, NEGLIGIBLE),
        }
    }

    /// For one comparison, on as many held-out entries as leave the problem much the same.
    pub fn with_one_fold(self) -> Self {
        let parts = FEWEST_PARTS / 2;
        Self { validation_share: 1.0 / parts as f64, parts, folds: 1, ..self }
    }
}

impl fmt::Display for Plan {
    /// One line of `name=value` for each choice.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.has_search {
            writeln!(out, "folds={}", self.folds)?;
            writeln!(out, "validation_share={}", self.validation_share)?;
            writeln!(out, "stratified={}", self.is_stratified)?;
            writeln!(out, "tries_unlikely_fits={}", self.tries_unlikely_fits)?;
            writeln!(out, "thorough_rank={}", self.thorough_rank)?;
        }
        write!(out, "tolerance={:.2e}", self.tolerance)
    }
}
