//! How a point is stored, decomposed and certified. The solvers are written once, against [`Space`].

pub mod adaptive;
pub mod context;
pub mod dense;
pub mod estimate;
pub mod factored;
pub mod interface;
pub mod noise;
pub mod path;
pub mod probe;
pub(crate) mod product;
pub mod summary;
