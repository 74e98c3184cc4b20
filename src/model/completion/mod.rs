//! Matrix completion.

pub mod biases;
mod choose;
pub mod complete;
mod determinacy;
mod effects;
mod exact;
mod fitter;
mod fold_in;
mod folds;
pub mod matching;
pub mod model;
mod refit;
mod row_fit;
pub mod scaling;
pub mod search;
pub mod training;
mod treatment;
