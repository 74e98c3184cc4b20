//! Linear algebra.

pub mod memory;
mod sparse;

pub use sparse::{Entry, Sparse};
