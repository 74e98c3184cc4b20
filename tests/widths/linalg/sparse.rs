//! The kernels, and the `dispatch` that they are compiled around.

#[path = "../../../src/linalg/sparse/factor_hessian.rs"]
pub mod factor_hessian;
#[path = "../../../src/linalg/sparse/kernels.rs"]
pub mod kernels;
#[path = "../../../src/linalg/sparse/matrix.rs"]
pub mod matrix;
#[path = "../../../src/linalg/sparse/ridge.rs"]
pub mod ridge;
#[path = "../../../src/linalg/sparse/simd.rs"]
mod shipped_simd;
#[path = "../../../src/linalg/sparse/targets.rs"]
pub mod targets;

/// The library's module, with another `dispatch`.
pub mod simd {
    use std::cell::Cell;

    pub(crate) use super::shipped_simd::*;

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

    pub(crate) fn dispatch<K: Kernel>(kernel: K) {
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
