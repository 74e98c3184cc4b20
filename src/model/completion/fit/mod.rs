//! Choosing a completion's units and penalty, and the rough fits from which its certified solve starts.

pub mod backfitting;
pub(super) mod certify;
pub mod choose;
pub mod exact;
pub mod fitter;
pub mod folds;
mod narrow;
pub mod preprocessing;
pub mod refit;
pub mod search;
mod tall;
