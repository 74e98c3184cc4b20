//! The published methods for a constraint g(X) ∈ S, where g is smooth and may be nonlinear. They work on the dense space.

mod aidal;
mod choice;
pub mod function;
mod iaipal;
mod ialm;
mod penalised;
mod penalty;
mod set_function;
mod sprox_alm;
