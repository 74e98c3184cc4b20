//! Measurements, and phase retrieval.

use std::ffi::c_void;

use crate::data::measurements::Measurements;
use crate::error::Result;
use crate::ffi::boundary::{Output, guard, input, size};
use crate::ffi::callbacks::{given, proceed};
use crate::ffi::handle::Handle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::ffi::result::ResultHandle;
use crate::io::saved::kinds::Saved;
use crate::model::phase_retrieval::retrieve::phase_retrieval;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;

/// A complex linear map, or its adjoint. It sets out[0..out_length), which arrives as zeros, to the image of x.
/// Both arrays are complex, even for a real signal, and both lengths count doubles.
pub type OperatorCallback = Option<
    unsafe extern "C" fn(user_data: *mut c_void, x: *const f64, length: i64, out: *mut f64, out_length: i64) -> i32,
>;

/// The complex linear map A, from a signal of n numbers to m measurements, whose intensities |Ax|^2 phase retrieval
/// is given. It never changes.
pub struct MeasurementsHandle(Measurements<'static>);

// SAFETY: beside arrays and Fourier plans it holds only C functions and their user data, and the header leaves it to the
// caller to share those between threads only if they allow it.
unsafe impl Send for MeasurementsHandle {}
// SAFETY: as for `Send`.
unsafe impl Sync for MeasurementsHandle {}

impl Handle for MeasurementsHandle {
    const NAME: &str = "specopt_measurements";
    const TAG: &[u8; 8] = b"spMEASUR";
}

/// A complex input array with these extents, refused before it is read if a copy could not be stored.
unsafe fn complex_input<'a>(name: &str, values: *const f64, extents: &[i64]) -> Result<&'a [f64]> {
    let doubles = extents.iter().fold(2i64, |product, &extent| product.saturating_mul(extent));
    let doubles = size(&format!("the length of {name}"), doubles)?;
    require_memory(8.0 * doubles as f64, || format!("a copy of {name}"))?;
    // SAFETY: the caller vouches for that many doubles.
    unsafe { input(name, values, doubles) }
}

/// Creates measurements from A as a complex matrix of count x length: 2 * count * length doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_measurements_from_dense(
    count: i64,
    length: i64,
    matrix: *const f64,
    measurements: *mut *mut MeasurementsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, m, n) = (Output::one("measurements", measurements)?, size("count", count)?, size("length", length)?);
        let matrix = complex_input("matrix", matrix, &[count, length])?;
        out.set(MeasurementsHandle(Measurements::from_dense(m, n, matrix)?).into_raw());
        Ok(())
    })
}

/// Creates masked Fourier measurements of a rows x cols signal; cols is 1 in one dimension. masks holds mask_count
/// complex matrices of that size, one after another. So do the measurements: for each mask d, counting from 0,
///   y[p, q] = sum over j, k of d[j, k] x[j, k] exp(-2 pi i (p j / rows + q k / cols)) / sqrt(rows * cols)
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_measurements_from_masks(
    rows: i64,
    cols: i64,
    mask_count: i64,
    masks: *const f64,
    measurements: *mut *mut MeasurementsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("measurements", measurements)?;
        let (height, width, count) = (size("rows", rows)?, size("cols", cols)?, size("mask_count", mask_count)?);
        let masks = complex_input("masks", masks, &[rows, cols, mask_count])?;
        out.set(MeasurementsHandle(Measurements::from_masks(height, width, count, masks)?).into_raw());
        Ok(())
    })
}

/// Creates measurements from callbacks: forward maps length complex numbers to count of them, and adjoint is its
/// conjugate transpose, which a solve checks on one random pair. Both must stay callable while the handle lives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_measurements_from_operator(
    count: i64,
    length: i64,
    forward: OperatorCallback,
    adjoint: OperatorCallback,
    user_data: *mut c_void,
    measurements: *mut *mut MeasurementsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers; each callback gets arrays of the lengths that it is told.
    guard(|| unsafe {
        let (out, m, n) = (Output::one("measurements", measurements)?, size("count", count)?, size("length", length)?);
        let [forward, adjoint] = [given("forward", forward)?, given("adjoint", adjoint)?].map(|callback| {
            move |x: &[f64], y: &mut [f64]| {
                proceed(callback(user_data, x.as_ptr(), x.len() as i64, y.as_mut_ptr(), y.len() as i64))
            }
        });
        out.set(MeasurementsHandle(Measurements::from_operator(m, n, forward, adjoint)?).into_raw());
        Ok(())
    })
}

/// Frees measurements. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_measurements_free(measurements: *mut MeasurementsHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { MeasurementsHandle::free(measurements) })
}

/// Simulates the m intensities |Ax|^2 of a signal, into an array with room for length doubles. signal_length is n
/// for a real signal and 2 n for a complex one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_measurements_intensities(
    measurements: *const MeasurementsHandle,
    signal: *const f64,
    signal_length: i64,
    intensities: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let map = &MeasurementsHandle::read(measurements)?.0;
        let out = Output::array("intensities", intensities, length, map.count())?;
        out.fill(map.intensities(input("signal", signal, size("signal_length", signal_length)?)?)?);
        Ok(())
    })
}

/// Recovers a signal x from the count = m intensities b = |Ax|^2, by minimising a loss of z = diag(A X A') plus a
/// penalty on the eigenvalues of a positive semidefinite X, which is never formed. An intensity may be negative, or NaN
/// if it is missing. With Z = z + smoothing and B = max(b + smoothing, 0), the option loss gives the sum of
///   amplitude  (sqrt(Z) - sqrt(B))^2 / 2, which is the default
///   poisson    Z - B - B log(Z / B)
///   squared    (z - b)^2 / 2. auto takes it if weight, shape, a penalty other than mcp or an absolute tol is set
/// The solver is da-icg or ia-icg. A relative tol is multiplied by the mean of the diagonal of A'A or, for the squared
/// loss, by the spectral norm of the gradient at zero. The result adds the text "loss", and
///   "smoothing"  the number above; 0 for the squared loss
///   "outliers"   m x 1: 1 for each intensity that was left out as far from the fit, and otherwise 0. None is left out
///                if the loss is squared or weight is set
///   "signal"  sqrt(s) u for the largest eigenvalue: n x 1, or rows x cols for masks; complex, unless the option
///             real_signal is set. Intensities cannot tell the global phase, so it is chosen to make the sum of the
///             entries real and positive or, if that sum is negligible, the first large entry.
/// With callbacks as measurements the residual is certified as usual, but "certificate" cannot be read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_phase_retrieval(
    measurements: *const MeasurementsHandle,
    intensities: *const f64,
    count: i64,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, map) = (Output::one("result", result)?, MeasurementsHandle::read(measurements)?);
        let given = input("intensities", intensities, size("count", count)?)?;
        // A callback may change the array, so it is copied, unless its length is about to be refused.
        let copy = (given.len() == map.0.count()).then(|| Buffer::copy_of(given));
        let intensities = copy.as_deref().unwrap_or(given);
        let model = with_options(options, |options, monitor| phase_retrieval(&map.0, intensities, options, monitor))?;
        out.set(ResultHandle::raw(Saved::PhaseRetrieval(model)));
        Ok(())
    })
}
