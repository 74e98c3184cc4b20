//! Robust PCA: D = X + E + noise, with X of low rank and E sparse.

mod descent;
mod lines;
pub mod split;
pub mod units;
