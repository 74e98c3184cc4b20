//! What the user has measured: entries of a matrix, or intensities of a signal.

pub mod domain;
pub mod fourier;
pub mod measurements;
pub mod observations;
mod repeats;
pub mod summaries;
pub mod table;
