//! Convex functions of the whole spectrum, which are all of hⱽ and are known by their value and their prox.

pub mod entropy;
pub mod fantope;
pub mod function;
pub mod joined;
pub mod log_det;
pub mod simplex;
pub mod spectral_ball;
pub mod spectral_norm;
