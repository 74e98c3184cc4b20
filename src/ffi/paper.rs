//! The paper's instances.

use std::ffi::c_char;

use crate::ffi::boundary::{Output, guard, text};
use crate::ffi::handle::Handle;
use crate::ffi::observations::ObservationsHandle;
use crate::ffi::problem::ProblemHandle;
use crate::model::paper::{paper_observations, paper_problem, paper_start};

/// Generates the paper's "binomial" or "truncated-normal" matrix: 5 x 5 blocks of 50 x 100, a quarter observed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_paper_observations(
    name: *const c_char,
    seed: u64,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("observations", observations)?;
        out.set(ObservationsHandle::raw(paper_observations(text("name", name)?, seed)?));
        Ok(())
    })
}

/// Creates the paper's completion problem: the log-sum penalty with weight mu * beta and shape theta, tau with weight
/// alpha * beta and width theta, and the paper's ball and curvatures. It has one block and starts at zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_paper_problem(
    observations: *const ObservationsHandle,
    alpha: f64,
    beta: f64,
    mu: f64,
    theta: f64,
    problem: *mut *mut ProblemHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, data) = (Output::one("problem", problem)?, ObservationsHandle::read(observations)?);
        out.set(ProblemHandle(paper_problem(&data.observations, alpha, beta, mu, theta)?).into_raw());
        Ok(())
    })
}

/// Writes the paper's random start for these observations into x, which has room for length doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_paper_start(
    observations: *const ObservationsHandle,
    seed: u64,
    x: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let observations = &ObservationsHandle::read(observations)?.observations;
        let (rows, cols) = observations.shape();
        Output::array("x", x, length, rows.saturating_mul(cols))?.fill(paper_start(observations, seed)?);
        Ok(())
    })
}
