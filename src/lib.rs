//! Nonconvex spectral optimisation with certified residuals.

mod error;
pub mod io;
pub mod linalg;
pub mod loss;
pub mod options;

pub use error::{Error, Outcome, Result};
pub use loss::{Ids, Observation, Observations};
pub use options::Options;
