//! What the user has measured: entries of a matrix, or intensities of a signal.

pub mod fourier;
pub mod measurements;
pub mod observations;
mod repeats;
