//! Nonconvex spectral optimisation with certified residuals:
//!
//! minimise f1(X) + f2ⱽ(σ(X)) + hⱽ(σ(X)),
//!
//! by Kong and Monteiro's accelerated inexact composite gradient methods.
//!
//! ```
//! use specopt::{Monitor, Observations, Options, Outcome, Penalty, PenaltyKind, Problem, Structure};
//!
//! let options = Options::default().with("tol", 1e-9)?;
//! let seen = Observations::new(2, 2, &[(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0)], &options)?;
//! let mut problem = Problem::new(Structure::SingularValues, 2, 2)?;
//! problem.set_observations(&seen)?;
//! problem.set_penalty(Penalty::new(PenaltyKind::LogSum, 0.1, 1.0)?);
//! let solution = problem.solve(&options, Monitor::default())?;
//! assert_eq!(solution.outcome, Outcome::Converged);
//! # Ok::<(), specopt::Error>(())
//! ```
//!
//! The documented items are the Rust API. The hidden modules are public only for the tests and benchmarks.

mod error;
mod options;

#[doc(hidden)]
pub mod linalg;
#[doc(hidden)]
pub mod loss;
#[doc(hidden)]
pub mod penalty;
#[doc(hidden)]
pub mod solver;
#[doc(hidden)]
pub mod space;

mod model;

pub mod io;

mod ffi;

pub use error::{Error, Outcome, Result};
pub use loss::{Ids, Measurements, Observation, Observations};
pub use model::{
    Biases, Completion, PathPoint, RobustPca, complete, paper_observations, paper_problem, paper_start, robust_pca,
};
pub use model::{PhaseRetrieval, phase_retrieval};
pub use options::{OptionInfo, Options, PenaltyKind};
pub use penalty::Penalty;
pub use solver::{Curvature, Monitor, Problem, Record, Solution};
pub use space::{Counts, Estimate, Geometry, Spectral, Structure};
