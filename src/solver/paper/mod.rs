//! The static and dynamic methods, as the paper states them.

pub mod icg;
pub mod projection;
pub mod r_acg;
pub mod restarting;
pub mod spectral_r_acg;
