//! The ready models.

use super::boundary::{Output, guard};
use super::fields::Answer;
use super::handle::Handle;
use super::observations::ObservationsHandle;
use super::options::{OptionsHandle, with_options};
use super::result::ResultHandle;

/// Completes a matrix: removes the mean and the row and column biases, and fits a low-rank X to the rest.
/// Use specopt_result_predict() for the completed entries; "x" is the low-rank part alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_complete(
    observations: *const ObservationsHandle,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, data) = (Output::one("result", result)?, ObservationsHandle::read(observations)?);
        let completion =
            with_options(options, |options, monitor| crate::complete(&data.observations, options, monitor))?;
        out.set(ResultHandle::raw(Answer::Completion(completion)));
        Ok(())
    })
}
