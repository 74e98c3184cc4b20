//! Ready models: each takes the user's data, chooses its own parameters, and returns a certified result.

mod biases;
mod completion;
mod paper;
mod phase_retrieval;

pub use biases::Biases;
pub use completion::{Completion, complete};
pub use paper::{paper_observations, paper_problem, paper_start};
pub use phase_retrieval::{PhaseRetrieval, phase_retrieval};

use crate::Options;
use crate::options::TolType;

/// A model's absolute tolerance. It has no added 1, so that scaling the data scales the answer.
fn tolerance(options: &Options, default: f64, gradient_at_zero: f64) -> f64 {
    options.tol.unwrap_or(default) * if options.tol_type == TolType::Relative { gradient_at_zero } else { 1.0 }
}
