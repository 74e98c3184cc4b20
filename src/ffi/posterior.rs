//! A posterior for completion.

use crate::ffi::boundary::{Output, guard, index, index_base, input, size};
use crate::ffi::constants::SPECOPT_UNSEEN;
use crate::ffi::handle::Handle;
use crate::ffi::observations::ObservationsHandle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::ffi::result::ResultHandle;
use crate::io::saved::kinds::Saved;
use crate::model::completion::complete::complete_with_features;
use crate::model::completion::posterior::features::Features;
use crate::runtime::memory::reserved;

/// specopt_complete() with the option "draws" samples a posterior. Its predictions are the posterior's means; its "x" and
/// biases only sum the draws up. It has no certificate, so its outcome is SPECOPT_UNCERTIFIED unless it was cut short. It
/// adds "draws", the number kept.
///
/// This call also takes side features, which may be NULL: tables with a row for each row, or for each column, of the data,
/// and a column for each feature. Where the data and a table both have ids, they are matched by id, and lines that only
/// the table has are added to the model. Columns whose ids share the part before "=" are the levels of one category.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_complete_with_features(
    observations: *const ObservationsHandle,
    row_features: *const ObservationsHandle,
    col_features: *const ObservationsHandle,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, data) = (Output::one("result", result)?, ObservationsHandle::read(observations)?);
        let read =
            |table: *const ObservationsHandle| (!table.is_null()).then(|| ObservationsHandle::read(table)).transpose();
        let (rows, cols) = (read(row_features)?, read(col_features)?);
        let features = Features {
            rows: rows.as_ref().map(|table| &table.observations),
            cols: cols.as_ref().map(|table| &table.observations),
        };
        let model = with_options(options, |options, monitor| {
            complete_with_features(&data.observations, features, options, monitor)
        })?;
        out.set(ResultHandle::raw(Saved::Completion(model)));
        Ok(())
    })
}

/// Gives a posterior's central intervals for count entries, whose indices are as for specopt_result_predict(). Each holds a
/// new observation with the probability level, noise included. For yes-or-no data it is that of the chance of a yes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_interval(
    result: *const ResultHandle,
    count: i64,
    row_indices: *const i64,
    col_indices: *const i64,
    base: i64,
    level: f64,
    lower: *mut f64,
    upper: *mut f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, base, length) = (ResultHandle::read(result)?, index_base(base)?, size("count", count)?);
        let (rows, cols) = (input("row_indices", row_indices, length)?, input("col_indices", col_indices, length)?);
        let (lower, upper) =
            (Output::array("lower", lower, count, length)?, Output::array("upper", upper, count, length)?);
        let model = result.completion()?;
        let mut intervals = reserved(length, "the intervals")?;
        for k in 0..length {
            let seen = |name: &str, value: i64, extent: usize| {
                (value != SPECOPT_UNSEEN).then(|| index(|| format!("{name}[{k}]"), value, base, extent)).transpose()
            };
            let row = seen("row_indices", rows[k], model.shape().0)?;
            let col = seen("col_indices", cols[k], model.shape().1)?;
            intervals.push(model.interval(row, col, level)?);
        }
        lower.fill(intervals.iter().map(|interval| interval.0));
        upper.fill(intervals.iter().map(|interval| interval.1));
        Ok(())
    })
}

/// Writes number index, from 0, of count imputations: the table that was fitted, with one draw of the posterior and its
/// noise in the gaps. values has room for length doubles. count is at most the result's "draws".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_imputation(
    result: *const ResultHandle,
    index: i64,
    count: i64,
    values: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let result = ResultHandle::read(result)?;
        let model = result.completion()?;
        let out = Output::array("values", values, length, model.shape().0.saturating_mul(model.shape().1))?;
        out.fill(model.imputation(size("index", index)?, size("count", count)?)?);
        Ok(())
    })
}
