//! f1 as a function of a linear map's image.

pub mod data;
pub mod linear;
pub mod mapped;
pub mod product_squares;
pub mod product_sweep;
