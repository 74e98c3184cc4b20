//! f1 for phase retrieval: a loss on the intensities diag(AXA*).

pub mod intensity;
pub mod quartic;
pub mod sensing;
pub mod smoothed;
