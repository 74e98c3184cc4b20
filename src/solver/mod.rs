//! The methods, and the one driver that runs them.

mod advice;
pub mod baseline;
pub mod check;
pub mod constrained;
pub mod continuation;
pub mod driver;
pub mod escape;
pub mod f1;
pub mod framework;
pub mod icg;
pub mod method;
pub mod monitor;
pub mod paper;
pub mod problem;
pub mod run;
pub mod set_f1;
pub mod solution;
pub mod solve;
pub mod status;
pub mod stepsize;
pub mod stopping;
