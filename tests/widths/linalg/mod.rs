//! The library's sparse kernels, compiled from their own source around a `dispatch` that the test controls.
#![allow(dead_code, reason = "only the kernels are called")]

#[path = "../../../src/linalg/panel.rs"]
pub mod panel;
#[path = "../../../src/linalg/partial_sums.rs"]
pub mod partial_sums;
#[path = "../../../src/linalg/single.rs"]
pub mod single;
pub mod sparse;
#[path = "../../../src/linalg/vector.rs"]
pub mod vector;

pub mod dense {
    pub use super::product;
}
#[path = "../../../src/linalg/dense/product.rs"]
pub mod product;
