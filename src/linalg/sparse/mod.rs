//! Sparse matrices, and the kernels that pass over their entries.

pub mod factor_hessian;
pub mod gram;
pub mod kernels;
pub mod matrix;
pub mod ridge;
pub mod ridge_places;
pub mod simd;
pub mod targets;
