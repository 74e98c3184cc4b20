//! Linear maps and images: what the user describes, and how each kind acts on factors.

pub mod action;
pub mod affine;
pub mod block_row;
mod combined;
pub mod full;
pub mod given;
pub mod image;
pub mod map;
pub mod multiplier;
pub mod product;
pub mod shape;
pub mod sparse;
