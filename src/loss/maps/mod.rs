//! Linear maps of X: what the user describes, and how each kind acts on factors.

pub mod action;
pub mod full;
pub mod image;
pub mod map;
pub mod product;
pub mod sparse;
