//! Copies of a result: as bytes, and from its arrays.

use std::ffi::c_char;

use faer::MatRef;

use crate::error::{Error, Result, require, require_finite};
use crate::ffi::boundary::{Output, guard, input, size, text};
use crate::ffi::handle::Handle;
use crate::ffi::observations::area;
use crate::ffi::result::ResultHandle;
use crate::io::saved::kinds::Saved;
use crate::io::saved::reopen::{bare_completion, from_bytes};
use crate::io::saved::results::to_bytes;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::biases::Biases;
use crate::runtime::memory::require_memory;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// Gives the number of bytes that specopt_result_to_bytes() writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_count_bytes(
    result: *const ResultHandle,
    with_certificate: i32,
    length: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, out) = (ResultHandle::read(result)?, Output::one("length", length)?);
        out.set(to_bytes(&result.answer, with_certificate != 0)?.len() as i64);
        Ok(())
    })
}

/// Copies the whole of any result into bytes, which has room for length of them. They are a stored format, the same on
/// every platform. The "certificate" has the size of X in full, so it goes in only if with_certificate is not 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_to_bytes(
    result: *const ResultHandle,
    with_certificate: i32,
    bytes: *mut u8,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let packed = to_bytes(&ResultHandle::read(result)?.answer, with_certificate != 0)?;
        Output::array("bytes", bytes, length, packed.len())?.fill(packed);
        Ok(())
    })
}

/// Opens what specopt_result_to_bytes() wrote, in this version or an earlier one. The result reads, predicts, is saved
/// and takes new rows as the original does. Bytes that were cut short or changed, or are of a newer version, give
/// SPECOPT_ERROR_FORMAT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_from_bytes(
    bytes: *const u8,
    length: i64,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, bytes) = (Output::one("result", result)?, input("bytes", bytes, size("length", length)?)?);
        out.set(ResultHandle::raw(from_bytes(bytes)?));
        Ok(())
    })
}

/// A rows x cols input of finite numbers, which there is room to copy.
unsafe fn finite<'a>(name: &str, values: *const f64, rows: i64, cols: i64) -> Result<&'a [f64]> {
    let length = area(rows, cols)?.2;
    require_memory(8.0 * length as f64, || format!("a copy of {name}"))?;
    // SAFETY: the caller vouches for rows * cols elements.
    let values = unsafe { input(name, values, length) }?;
    require_finite(name, values).map(|()| values)
}

/// Creates a completion from the arrays that were read from one: "u" (rows x rank), "s", "v" (cols x rank), "mean",
/// "row_biases", "col_biases", the text "loss", and the two ends of "range". Like a folder of version 1.0, it predicts,
/// but cannot fit new rows or rank unseen columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_from_factors(
    rows: i64,
    cols: i64,
    rank: i64,
    u: *const f64,
    s: *const f64,
    v: *const f64,
    mean: f64,
    row_biases: *const f64,
    col_biases: *const f64,
    loss: *const c_char,
    lowest: f64,
    highest: f64,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("result", result)?;
        let geometry = Geometry::new(Structure::SingularValues, size("rows", rows)?, size("cols", cols)?)?;
        let factor = |name: &str, values: *const f64, height: i64| {
            let values = finite(name, values, height, rank)?;
            Result::Ok(Panel::copy_of(MatRef::from_column_major_slice(values, height as usize, rank as usize)))
        };
        let x = Spectral { u: factor("u", u, rows)?, s: finite("s", s, rank, 1)?.to_vec(), v: factor("v", v, cols)? };
        require_finite("mean", &[mean])?;
        let biases = Biases {
            mean,
            rows: finite("row_biases", row_biases, rows, 1)?.to_vec(),
            cols: finite("col_biases", col_biases, cols, 1)?.to_vec(),
        };
        let mut model = bare_completion(Solution::uncertified(Estimate::unevaluated(geometry, None, Some(x))), biases)?;
        let loss = text("loss", loss)?;
        model.loss.kind =
            LossKind::parse(loss).map_err(|names| Error::Invalid(format!("the loss is '{loss}'; give {names}")))?;
        model.range = range(lowest, highest)?;
        out.set(ResultHandle::raw(Saved::Completion(model)));
        Ok(())
    })
}

fn range(lowest: f64, highest: f64) -> Result<(f64, f64)> {
    require!(lowest <= highest, "the range is {lowest} to {highest}; give the lowest first, or infinities for none");
    Ok((lowest, highest))
}
