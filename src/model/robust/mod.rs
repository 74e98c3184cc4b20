//! Robust PCA: D = X + E + noise, with X of low rank and E sparse.

mod attempt;
mod cases;
mod concave;
mod convex;
mod descent;
mod elemental;
pub mod kept;
mod lines;
pub mod new_lines;
mod noise;
pub mod split;
mod thin;
pub mod units;
