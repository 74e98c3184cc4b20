//! C callbacks, and the closures that stand for them.

use std::ffi::{c_char, c_void};

use crate::error::{Error, Result};
use crate::loss::entries::entry_function::EntryFn;
use crate::penalty::regulariser::SmoothFn;

/// A smooth function, f1 or f2. It sets *value and, unless gradient is NULL, fills in gradient[0..length), which
/// arrives as zeros. For f1, x is the matrix X. For f2, x is a spectrum that may be unsorted or negative.
/// Outside its domain it sets *value to INFINITY, and the solve takes a shorter step. Where h is infinite, NaN will do.
pub type SmoothCallback = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        x: *const f64,
        length: i64,
        value: *mut f64,
        gradient: *mut f64,
    ) -> i32,
>;

/// An entrywise loss, on a batch of count entries in no fixed order. For each k it sets values[k] to the loss of
/// predictions[k] against observed[k], and derivatives[k] to its derivative by the prediction. Both arrive as zeros.
/// On complex entries, all but the values are complex, and a derivative is that by the real part plus i times the other.
pub type EntryLossCallback = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        predictions: *const f64,
        observed: *const f64,
        count: i64,
        values: *mut f64,
        derivatives: *mut f64,
    ) -> i32,
>;

/// f1 at X = u * diag(s) * v', for u (rows x rank), s (rank) and v (cols x rank). It sets *value, and keeps whatever
/// the products with the gradient there will need. rank may be 0. u and v need not be orthonormal, and s may have any
/// order and signs. For a Hermitian X, u and v are complex and v' is the conjugate transpose.
pub type FactorsCallback = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        rank: i64,
        u: *const f64,
        s: *const f64,
        v: *const f64,
        value: *mut f64,
    ) -> i32,
>;

/// A product with G, the gradient of f1 at the factors that were last given. It sets out (rows x width) to G * block,
/// for a block of cols x width; or, if transposed is 1, out (cols x width) to G' * block, for a block of rows x width.
/// out arrives as zeros. For a Hermitian X, block and out are complex.
pub type ProductCallback = Option<
    unsafe extern "C" fn(user_data: *mut c_void, transposed: i32, width: i64, block: *const f64, out: *mut f64) -> i32,
>;

/// The convex function h. It sets *value, to INFINITY outside the domain. x may be unsorted or negative.
pub type ValueCallback =
    Option<unsafe extern "C" fn(user_data: *mut c_void, x: *const f64, length: i64, value: *mut f64) -> i32>;

/// The proximal map of h. It sets out[0..length) to the u that minimises step * h(u) + |u - x|^2 / 2.
/// x may be unsorted or negative.
pub type ProxCallback =
    Option<unsafe extern "C" fn(user_data: *mut c_void, x: *const f64, length: i64, step: f64, out: *mut f64) -> i32>;

/// A projection. It sets out[0..length) to the point of its set that is nearest to the matrix x.
pub type ProjectCallback =
    Option<unsafe extern "C" fn(user_data: *mut c_void, x: *const f64, length: i64, out: *mut f64) -> i32>;

/// A linear map, or its adjoint. It writes the image of x[0..length) into out[0..out_length), which arrives as zeros. Both
/// lengths count doubles.
pub type MapCallback = Option<
    unsafe extern "C" fn(user_data: *mut c_void, x: *const f64, length: i64, out: *mut f64, out_length: i64) -> i32,
>;

/// Called after each iteration, and with the same figures again every 0.03 s within a long Newton step.
/// The residual is NaN for an iterate that the low-rank path did not certify.
pub type ProgressCallback = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        iteration: i64,
        objective: f64,
        residual: f64,
        rank: i64,
        seconds: f64,
    ) -> i32,
>;

/// Called with each line of the iteration table, without its newline.
pub type LogCallback = Option<unsafe extern "C" fn(user_data: *mut c_void, line: *const c_char) -> i32>;

/// What a callback's return value means.
pub(super) fn proceed(code: i32) -> Result<()> {
    if code == 0 { Ok(()) } else { Err(Error::STOP) }
}

/// Refuses a NULL callback.
pub(super) fn given<F>(name: &str, callback: Option<F>) -> Result<F> {
    callback.ok_or_else(|| Error::Invalid(format!("the callback {name} is NULL; give a function")))
}

/// The closure for a smooth callback, which must stay callable with `user_data` while the closure lives.
pub(super) unsafe fn smooth(
    name: &str,
    callback: SmoothCallback,
    user_data: *mut c_void,
) -> Result<Box<SmoothFn<'static>>> {
    let callback = given(name, callback)?;
    Ok(Box::new(move |x: &[f64], gradient: Option<&mut [f64]>| {
        let (mut value, gradient) = (f64::NAN, gradient.map_or(std::ptr::null_mut(), <[f64]>::as_mut_ptr));
        // SAFETY: the gradient is NULL or as long as x, and the user vouches for the rest.
        proceed(unsafe { callback(user_data, x.as_ptr(), x.len() as i64, &mut value, gradient) }).map(|()| value)
    }))
}

/// The closure for an entrywise callback, which must stay callable with `user_data` while the closure lives.
pub(super) unsafe fn entry_loss(callback: EntryLossCallback, user_data: *mut c_void) -> Result<Box<EntryFn<'static>>> {
    let callback = given("loss", callback)?;
    Ok(Box::new(move |predictions: &[f64], observed: &[f64], values: &mut [f64], derivatives: &mut [f64]| {
        let count = values.len() as i64;
        // SAFETY: each array holds that many numbers, and the user vouches for the rest.
        proceed(unsafe {
            callback(
                user_data,
                predictions.as_ptr(),
                observed.as_ptr(),
                count,
                values.as_mut_ptr(),
                derivatives.as_mut_ptr(),
            )
        })
    }))
}

/// For a constraint function g: it writes the gradient of <y, g(X)> at x into out[0..length), which arrives as zeros.
pub type PullBackCallback = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        x: *const f64,
        length: i64,
        y: *const f64,
        count: i64,
        out: *mut f64,
    ) -> i32,
>;
