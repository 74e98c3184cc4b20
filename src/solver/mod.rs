//! The methods, and the one driver that runs them.

mod advice;
pub mod baseline;
pub mod callbacks;
pub mod check;
pub mod continuation;
pub mod driver;
pub mod icg;
pub mod method;
pub mod monitor;
pub mod paper;
pub mod problem;
pub mod run;
pub mod solution;
pub mod solve;
pub mod status;
pub mod stepsize;
pub mod stopping;
