//! f1.

mod observations;

pub use observations::{Ids, Observation, Observations};
