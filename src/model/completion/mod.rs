//! Matrix completion.

pub mod biases;
mod choose;
pub mod complete;
mod determinacy;
mod effects;
mod exact;
mod fitter;
mod folds;
pub mod model;
mod refit;
pub mod scaling;
pub mod search;
mod treatment;
