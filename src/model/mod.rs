//! Ready models: each takes the user's data, chooses its own parameters, and returns a certified result.

pub mod completion;
pub mod family;
pub mod paper;
pub mod phase_retrieval;
mod rescale;
pub mod robust;
pub mod rules;
mod statistics;
pub mod tabular;
