//! f2ⱽ and hⱽ: the built-in penalties, the user's callbacks, and the vector subproblem of a step.

pub mod built_in;
pub mod capped_l1;
pub mod definition;
pub mod descent;
pub mod geman;
pub mod laplace;
pub mod log_sum;
pub mod mcp;
pub mod momentum;
pub mod nuclear;
pub mod nuclear_ball;
pub mod profile;
pub mod regulariser;
pub mod scad;
pub mod secant;
pub mod subgradient;
pub mod table;
pub mod tail;
pub mod terms;
pub mod truncated;
pub mod truncated_nuclear;
