//! Decompositions, tall factors, sparse kernels and threads. Nothing here knows of optimisation.

pub mod buffer;
pub mod cgroup;
pub mod complex;
pub mod decompose;
pub mod factor_hessian;
pub mod factorise;
pub mod field;
pub mod geometry;
pub mod gram;
pub mod kernels;
pub mod krylov;
pub mod l_bfgs;
pub mod lanczos;
pub mod memory;
pub mod panel;
pub mod product;
pub mod qr;
pub mod random;
pub mod ridge;
pub mod ridge_places;
pub mod simd;
pub mod single;
pub mod sparse;
pub mod sparse_gram;
pub mod spectral;
pub mod steihaug;
pub mod sturm;
pub mod threads;
pub mod vector;

// For the tests and benchmarks. The library imports each name from its own module.
pub use buffer::{Buffer, Recycling};
pub use krylov::Krylov;
pub use panel::Panel;
pub use qr::Qr;
pub use random::Random;
pub use ridge::RidgeLines;
pub use sparse::Sparse;
pub use threads::Threads;
