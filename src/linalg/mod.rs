//! Decompositions, tall factors, sparse kernels and iterative methods. Nothing here knows the problem being solved.

pub mod dense;
pub mod field;
pub mod geometry;
pub mod iterative;
mod mirror;
pub mod paired;
pub mod panel;
pub mod partial_sums;
pub mod single;
pub mod sparse;
pub mod spectral;
pub mod vector;
