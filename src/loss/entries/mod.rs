//! f1 as a sum over observed entries.

pub mod effects;
pub mod entry_function;
pub mod entrywise;
pub mod lean_squares;
pub mod least_squares;
pub mod observed;
mod relaxation;
pub mod shifted;
pub mod sparse_gradient;
pub mod sweep;
pub mod working_response;
