//! f1 as a sum over observed entries: one loss, and three ways for it to remember a point.

pub mod effects;
pub mod entry_function;
mod exchange;
pub mod loss;
pub mod observed;
mod own_gradient;
pub mod predictions;
mod relaxation;
mod shared_gradient;
pub mod sparse_gradient;
pub mod sweep;
pub mod working_response;
