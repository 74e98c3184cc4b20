//! The ready models.

use crate::error::Error;
use crate::ffi::boundary::{Call, Output, guard};
use crate::ffi::constants::{SPECOPT_COLS, SPECOPT_ROWS};
use crate::ffi::handle::Handle;
use crate::ffi::maps::dense;
use crate::ffi::observations::ObservationsHandle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::ffi::result::ResultHandle;
use crate::io::saved::kinds::Saved;
use crate::loss::maps::given::AnyMatrix;
use crate::model::completion::complete::complete;
use crate::model::robust::split::split_matrix;

/// Completes a matrix: fits a mean, row and column effects and a low-rank X, and chooses the units and the penalty by
/// validation unless the option "weight" is set. specopt_result_predict() gives the completed entries on the data's
/// scale; "x" is the low-rank part alone. Complex observations give a complex X with no effects, which
/// specopt_result_predict_complex() predicts. The options "symmetric" and "semidefinite" make X so. The result adds:
///   "mean", "row_biases", "col_biases"  with X, they sum to the prediction, or to its log or log-odds
///   "row_shrinkage", "col_shrinkage"    the ridge on those biases; INFINITY where there are none
///   "units"            if columns or rows were standardised, what each was divided by. X is in the data's own units;
///                      the objective, the residual and the certificate are those of X in standard units
///   "huber_threshold"  for that loss
///   "range"            what predictions are clipped to. A column with enough values is clipped to its own range too
///   "data_cols"        the number of the data's columns, in a model that version 1.2 fitted to ordered rows
///   "validation_rmse"  the held-out error of the chosen penalty; NaN if nothing was held out
///   "path_weight", "path_shape", "path_rank", "path_rmse"  for each weight that was tried under the chosen units and loss
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_complete(
    observations: *const ObservationsHandle,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, data) = (Output::one("result", result)?, ObservationsHandle::read(observations)?);
        let completion = with_options(options, |options, monitor| complete(&data.observations, options, monitor))?;
        out.set(ResultHandle::raw(Saved::Completion(completion)));
        Ok(())
    })
}

/// Splits a rows x cols matrix, in which NaN marks a missing entry, into a low-rank "x", a "sparse" part and noise.
/// The result also adds "sparse_weight", the size up to which a misfit counts as noise. If rows or columns were
/// standardised, it adds "row_units" and "col_units": entry (i, j) was divided by their product. "x" and "sparse" are
/// in the data's own units; the weights, the objective, the residual and the certificate are in standard ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_robust_pca(
    rows: i64,
    cols: i64,
    data: *const f64,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { split(dense("data", rows, cols, data, 0)?, options, result) })
}

/// The same for a complex matrix, of 2 * rows * cols doubles. Errors are judged and shrunk by their modulus.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_robust_pca_complex(
    rows: i64,
    cols: i64,
    data: *const f64,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { split(dense("data", rows, cols, data, 1)?, options, result) })
}

unsafe fn split(data: AnyMatrix<'_>, options: *const OptionsHandle, result: *mut *mut ResultHandle) -> Call {
    // SAFETY: the caller vouches for both pointers.
    unsafe {
        let out = Output::one("result", result)?;
        let split = with_options(options, |options, monitor| split_matrix(data, options, monitor))?;
        out.set(ResultHandle::raw(Saved::RobustPca(split.try_into()?)));
    }
    Ok(())
}

/// Splits new frames by a real robust PCA: a rows x cols matrix whose columns are new, if axis is SPECOPT_COLS, or whose
/// rows are, if it is SPECOPT_ROWS. NaN marks a missing entry. Each frame is fitted alone, within the span of the model's
/// X. The new result has their "x" and "sparse", and the outcome SPECOPT_UNCERTIFIED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_split(
    result: *const ResultHandle,
    axis: i32,
    rows: i64,
    cols: i64,
    data: *const f64,
    split: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, out) = (ResultHandle::read(result)?, Output::one("split", split)?);
        let Saved::RobustPca(model) = &result.answer else {
            Err(Error::Invalid("only a robust PCA can split frames".into()))?
        };
        if ![SPECOPT_ROWS, SPECOPT_COLS].contains(&axis) {
            Err(Error::Invalid(format!("axis is {axis}; give SPECOPT_ROWS or SPECOPT_COLS")))?;
        }
        let AnyMatrix { shape, values, .. } = dense("data", rows, cols, data, 0)?;
        out.set(ResultHandle::raw(Saved::RobustPca(model.split_new(shape, values, axis == SPECOPT_ROWS)?)));
        Ok(())
    })
}
