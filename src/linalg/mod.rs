//! Decompositions, tall factors, sparse kernels and threads. Nothing here knows of optimisation.

mod buffer;
pub mod complex;
pub mod decompose;
mod gram;
mod kernels;
mod krylov;
pub mod lanczos;
pub mod memory;
mod panel;
pub mod product;
mod qr;
mod random;
mod ridge;
mod simd;
mod sparse;
mod threads;
pub mod vector;

pub use buffer::{Buffer, Recycling};
pub use gram::GramSvd;
pub use krylov::Krylov;
pub use panel::Panel;
pub use qr::Qr;
pub use random::Random;
pub use ridge::RidgeLines;
pub use sparse::{Entry, Sparse};
pub use threads::{Threads, split_at_ranges};
