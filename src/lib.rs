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
mod outcome;

#[doc(hidden)]
pub mod data;
#[doc(hidden)]
pub mod linalg;
#[doc(hidden)]
pub mod loss;
#[doc(hidden)]
pub mod penalty;
#[doc(hidden)]
pub mod runtime;
#[doc(hidden)]
pub mod solver;
#[doc(hidden)]
pub mod space;

mod model;

pub mod io;

mod ffi;

pub use data::measurements::Measurements;
pub use data::observations::{Ids, Observation, Observations, Reading};
pub use data::table::{Column, ColumnKind, Table};
#[doc(hidden)]
pub use error::printable;
pub use error::{Error, Result};
pub use linalg::geometry::{Geometry, Structure};
pub use linalg::spectral::Spectral;
pub use loss::callback::operator::{Factors, GradientProduct};
pub use loss::maps::given::{AnyMatrix, DenseMatrix};
pub use loss::maps::image::Image;
pub use loss::maps::map::LinearMap;
pub use loss::terms::term::Groups;
pub use loss::variable::Variable;
pub use model::completion::biases::Biases;
pub use model::completion::complete::{complete, complete_with_features};
pub use model::completion::fit::search::PathPoint;
pub use model::completion::posterior::features::Features;
pub use model::completion::predict::model::Completion;
pub use model::completion::scaling::Scaling;
pub use model::completion::table::fill::{Filled, Fills};
pub use model::paper::{paper_observations, paper_problem, paper_start};
pub use model::phase_retrieval::retrieve::{PhaseRetrieval, phase_retrieval};
pub use model::robust::split::{RobustPca, robust_pca, robust_pca_complex};
pub use model::robust::units::Units;
pub use model::tabular::variable::Accuracy;
pub use options::values::PenaltyKind;
pub use options::{OptionInfo, Options};
pub use outcome::Outcome;
pub use penalty::built_in::Penalty;
pub use solver::constrained::duals::{Duals, Multipliers};
pub use solver::framework::function::ConstraintBounds;
pub use solver::monitor::{Monitor, Record};
pub use solver::problem::{Curvature, Problem};
pub use solver::solution::Solution;
pub use space::context::Counts;
pub use space::estimate::Estimate;
