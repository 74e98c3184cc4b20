//! The methods, and the one driver that runs them.

mod driver;
mod icg;
mod problem;
mod solution;
mod solve;

pub use driver::{Finish, Goal, Method, Monitor, Record, Run};
pub use icg::Icg;
pub use problem::{Curvature, Problem};
pub use solution::Solution;
