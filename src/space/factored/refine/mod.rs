//! Lowering φ between steps, at the rank that a step has left.

pub mod concavity;
mod effect_columns;
pub mod newton;
pub mod pace;
mod pruning;
pub mod quasi_newton;
pub mod refiner;
pub mod trust_region;
pub mod unknowns;
