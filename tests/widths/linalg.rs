//! The library's sparse kernels, compiled from their own source around a `dispatch` that the test controls.
#![allow(dead_code, reason = "only the kernels are called")]

#[path = "../../src/linalg/buffer.rs"]
pub mod buffer;
#[path = "../../src/linalg/factor_hessian.rs"]
pub mod factor_hessian;
#[path = "../../src/linalg/kernels.rs"]
pub mod kernels;
#[path = "../../src/linalg/memory.rs"]
pub mod memory;
#[path = "../../src/linalg/panel.rs"]
pub mod panel;
#[path = "../../src/linalg/product.rs"]
pub mod product;
#[path = "../../src/linalg/ridge.rs"]
pub mod ridge;
#[path = "../../src/linalg/simd.rs"]
mod shipped_simd;
#[path = "../../src/linalg/single.rs"]
pub mod single;
#[path = "../../src/linalg/sparse.rs"]
pub mod sparse;
#[path = "../../src/linalg/threads.rs"]
pub mod threads;
#[path = "../../src/linalg/vector.rs"]
pub mod vector;

pub use specopt::linalg::{cgroup, random};

/// The library's module, with another `dispatch`.
pub mod simd {
    use std::cell::Cell;

    pub(super) use super::shipped_simd::*;

    /// The vectors that a kernel runs with.
    #[derive(Clone, Copy)]
    pub enum Width {
        /// One number, as on x86 without AVX2.
        Plain,
        /// Plain code with the lanes of NEON.
        Emulated128,
        /// Plain code with the lanes of AVX-512.
        Emulated512,
        #[cfg(target_arch = "x86_64")]
        Avx2(pulp::x86::V3),
    }

    thread_local! {
        pub static WIDTH: Cell<Option<Width>> = const { Cell::new(None) };
    }

    pub(super) fn dispatch<K: Kernel>(kernel: K) {
        match WIDTH.get().expect("the test sets a width, and starts no threads") {
            Width::Plain => kernel.run(pulp::Scalar),
            Width::Emulated128 => kernel.run(pulp::Scalar128b),
            Width::Emulated512 => kernel.run(pulp::Scalar512b),
            #[cfg(target_arch = "x86_64")]
            Width::Avx2(simd) => simd.vectorize(
                #[inline(always)]
                || kernel.run(simd),
            ),
        }
    }
}
