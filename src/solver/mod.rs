//! The methods, and the one driver that runs them.

mod advice;
pub mod baseline;
pub mod callbacks;
pub mod check;
pub mod check_gradient;
pub mod check_prox;
pub mod continuation;
pub mod driver;
pub mod icg;
pub mod method;
pub mod monitor;
pub mod paper_icg;
pub mod path;
pub mod problem;
pub mod projection;
pub mod r_acg;
mod restarting;
pub mod run;
pub mod solution;
pub mod solve;
pub mod spectral_r_acg;
pub mod status;
pub mod stepsize;
pub mod stopping;
