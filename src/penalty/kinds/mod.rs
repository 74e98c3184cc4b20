//! The built-in penalties, one file each.

pub mod capped_l1;
pub mod geman;
pub mod laplace;
pub mod log_sum;
pub mod mcp;
pub mod nuclear;
pub mod nuclear_ball;
pub mod profile;
pub mod scad;
pub mod schatten;
pub mod truncated_nuclear;
