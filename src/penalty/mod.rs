//! f2ⱽ and hⱽ: the built-in penalties, the user's callbacks, and the vector subproblem of a step.

pub mod built_in;
pub mod convex;
pub mod definition;
pub mod descent;
pub mod kinds;
pub mod momentum;
pub mod rank_cap;
pub mod regulariser;
pub mod secant;
pub mod subgradient;
pub mod table;
pub mod tail;
pub mod terms;
pub mod truncated;
pub mod weighted_nuclear;
