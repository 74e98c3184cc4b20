//! The subspace in which a step is taken.

pub mod rectangular;
pub mod search;
pub mod self_adjoint;
pub mod spare;
