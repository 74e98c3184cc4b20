//! Phase retrieval: a signal x from b = |Ax|², through the semidefinite X = xx*.

mod defaults;
mod descent;
mod detector;
mod determinacy;
mod illumination;
mod noise;
mod readings;
pub mod retrieve;
mod search;
mod smoothed;
mod squared;
mod start;
