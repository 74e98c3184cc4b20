//! The methods, and the one driver that runs them.

mod advice;
pub mod baseline;
mod begin;
pub mod check;
pub mod constrained;
pub mod continuation;
pub mod driver;
pub mod escape;
pub mod f1;
pub mod framework;
pub mod icg;
pub mod lower_bound;
pub mod method;
pub mod monitor;
pub mod paper;
pub mod problem;
mod progress;
pub mod run;
pub mod set_f1;
pub mod solution;
pub mod solve;
pub mod standing;
pub mod status;
pub mod stepsize;
pub mod stopping;
