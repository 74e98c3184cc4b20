//! Ready models: each takes the user's data, chooses its own parameters, and returns a certified result.

mod biases;
mod completion;
mod family;
mod paper;
mod phase_retrieval;
mod robust_pca;
mod tuning;

pub use biases::Biases;
pub use completion::{Completion, complete};
pub use paper::{paper_observations, paper_problem, paper_start};
pub use phase_retrieval::{PhaseRetrieval, phase_retrieval};
pub use robust_pca::{RobustPca, robust_pca};
pub use tuning::PathPoint;

use crate::error::require;
use crate::options::{Path, TolType};
use crate::{Options, Result};
use family::Family;

/// For the models that have a low-rank path alone.
fn require_default_icg(model: &str, options: &Options) -> Result<()> {
    require!(
        options.is_default_icg() && matches!(options.path, Path::Auto | Path::LowRank),
        "{model} runs the default variant of da-icg or ia-icg on the low-rank path, not solver {}, variant {} and \
         path {}; reset those options",
        options.solver.name(),
        options.variant.name(),
        options.path.name()
    );
    Ok(())
}

/// A model's absolute tolerance. It has no added 1, so that scaling the data scales the answer.
fn tolerance(options: &Options, default: f64, gradient_at_zero: f64) -> f64 {
    options.tol.unwrap_or(default) * if options.tol_type == TolType::Relative { gradient_at_zero } else { 1.0 }
}
