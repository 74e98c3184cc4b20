//! The built-in losses of one prediction and one observed value, one file each.

pub mod definition;
pub mod huber;
pub mod logistic;
pub mod poisson;
pub mod squared;
pub mod table;
