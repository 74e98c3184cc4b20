//! The methods, and the one driver that runs them.

mod baseline;
mod check;
mod driver;
mod icg;
mod paper_icg;
mod problem;
mod projection;
pub mod r_acg;
mod solution;
mod solve;
pub mod spectral_r_acg;

pub use driver::{Finish, Goal, Method, Monitor, Record, Run};
pub use icg::Icg;
pub use problem::{Curvature, Problem};
pub use projection::Projection;
pub use solution::Solution;
