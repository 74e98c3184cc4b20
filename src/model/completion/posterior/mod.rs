//! A posterior for completion, by Gibbs sampling. `docs/posterior.md` gives the model.

mod chain;
pub mod draws;
pub mod features;
mod mixture;
mod new_rows;
mod noise;
mod pattern;
mod prior;
pub mod queries;
pub mod sample;
mod side;
mod summary;
