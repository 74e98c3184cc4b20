//! What the models have in common in reading their options, and in ending and reporting their work.

use crate::error::{Result, require};
use crate::options::Options;
use crate::options::values::{Path, Solver, TolType};

/// An iteration that converges by itself is still ended after this many rounds.
pub(super) const MOST_ROUNDS: usize = 200;
/// Estimates that depend on each other, and need only be rough, are made in turn so many times.
pub(super) const FEW_ROUNDS: usize = 4;
/// A search gives up after so many tries in a row that gain nothing.
pub(super) const PATIENCE: usize = 3;
/// A path of weights, or of thresholds, keeps at most this share of one from a fit to the next.
pub(super) const MOST_KEPT: f64 = 0.8;
/// The share of its diagonal that keeps a system regular where the data may not determine it.
pub(super) const LEAST_RIDGE: f64 = 1e-10;
/// The default tolerance where the data may be exact, as a share of the gradient at zero.
pub(super) const EXACT_TOLERANCE: f64 = 1e-9;
/// The passes of subspace iteration for rough singular vectors.
pub(super) const POWER_PASSES: usize = 6;
/// The cells or readings that a warning lists.
pub(super) const MOST_NAMED: usize = 8;

/// For the models that have a low-rank path alone.
pub(super) fn require_default_icg(model: &str, options: &Options) -> Result<()> {
    require!(
        options.is_default_icg()
            && options.solver != Solver::InteriorPoint
            && matches!(options.path, Path::Auto | Path::LowRank),
        "{model} runs the default variant of da-icg or ia-icg on the low-rank path, not solver {}, variant {} and \
         path {}; reset those options",
        options.solver.name(),
        options.variant.name(),
        options.path.name()
    );
    Ok(())
}

/// A model's absolute tolerance. It has no added 1, so that scaling the data scales the answer.
pub(super) fn tolerance(options: &Options, default: f64, gradient_at_zero: f64) -> f64 {
    options.tol.unwrap_or(default) * if options.tol_type == TolType::Absolute { 1.0 } else { gradient_at_zero }
}
