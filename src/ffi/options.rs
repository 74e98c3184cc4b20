//! Options, with the progress and log callbacks.

use std::ffi::{CString, c_char, c_void};
use std::ptr::null_mut;
use std::sync::LazyLock;

use crate::error::Result;
use crate::ffi::boundary::{Call, Output, c_string, guard, size, text};
use crate::ffi::callbacks::{LogCallback, ProgressCallback, proceed};
use crate::ffi::handle::Handle;
use crate::options::Options;
use crate::solver::monitor::{Monitor, Record};

/// Settings for solvers, models and readers. Wherever a function takes them, NULL gives the defaults.
/// Several calls can share them at once.
pub struct OptionsHandle {
    options: Options,
    progress: (ProgressCallback, *mut c_void),
    log: (LogCallback, *mut c_void),
}

// SAFETY: beside plain options it holds only C functions and their user data, and the header leaves it to the caller to
// share those between threads only if they allow it.
unsafe impl Send for OptionsHandle {}
// SAFETY: as for `Send`.
unsafe impl Sync for OptionsHandle {}

impl Handle for OptionsHandle {
    const NAME: &str = "specopt_options";
    const TAG: &[u8; 8] = b"spOPTION";
}

/// Runs `work` with a handle's options and callbacks, or with the defaults for NULL.
pub(super) unsafe fn with_options<R>(
    handle: *const OptionsHandle,
    work: impl FnOnce(&Options, Monitor<'_>) -> Result<R>,
) -> Call<R> {
    if handle.is_null() {
        return Ok(work(&Options::default(), Monitor::default())?);
    }
    // SAFETY: the caller vouches for the handle.
    let handle = unsafe { OptionsHandle::read(handle) }?;
    let progress = |r: &Record| {
        let (Some(callback), data) = handle.progress else { return Ok(()) };
        // SAFETY: the user vouches for the callback and its data.
        proceed(unsafe { callback(data, r.iteration as i64, r.objective, r.residual, r.rank as i64, r.seconds) })
    };
    let log = |line: &str| {
        let (Some(callback), data) = handle.log else { return Ok(()) };
        // SAFETY: as above, and the line outlives the call.
        proceed(unsafe { callback(data, c_string(line).as_ptr()) })
    };
    Ok(work(&handle.options, Monitor { progress: Some(&progress), log: handle.log.0.map(|_| &log as _) })?)
}

/// Creates options, all at their defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_new(options: *mut *mut OptionsHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("options", options)?;
        out.set(
            OptionsHandle { options: Options::default(), progress: (None, null_mut()), log: (None, null_mut()) }
                .into_raw(),
        );
        Ok(())
    })
}

/// Frees options. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_free(options: *mut OptionsHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { OptionsHandle::free(options) })
}

/// Sets any option from text, such as ("solver", "ia-icg"), ("tol", "1e-8") or ("sweeps", "false").
/// specopt_options_describe() lists them. In a name, '-' stands for '_'.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_set(
    options: *mut OptionsHandle,
    name: *const c_char,
    value: *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(OptionsHandle::write(options)?.options.set(text("name", name)?, text("value", value)?)?) })
}

/// Sets an option that takes a number, or a flag from 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_set_number(
    options: *mut OptionsHandle,
    name: *const c_char,
    value: f64,
) -> i32 {
    // Both forms are exact. The plain one suits flags and counts, and the other keeps messages short.
    let value = if value.abs() < 1e15 && value.fract() == 0.0 { format!("{value}") } else { format!("{value:?}") };
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(OptionsHandle::write(options)?.options.set(text("name", name)?, value)?) })
}

/// Sets the progress callback. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_set_progress(
    options: *mut OptionsHandle,
    progress: ProgressCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { OptionsHandle::write(options).map(|mut options| options.progress = (progress, user_data)) })
}

/// Sets the log callback. NULL removes it; the library itself prints nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_set_log(
    options: *mut OptionsHandle,
    log: LogCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { OptionsHandle::write(options).map(|mut options| options.log = (log, user_data)) })
}

/// Gives the name, default and description of option number index, counting from 0, or three NULLs past the last.
/// The text lives as long as the library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_options_describe(
    index: i64,
    name: *mut *const c_char,
    default_value: *mut *const c_char,
    help: *mut *const c_char,
) -> i32 {
    static TABLE: LazyLock<Vec<[CString; 3]>> =
        LazyLock::new(|| Options::TABLE.iter().map(|row| [row.name, row.default, row.help].map(c_string)).collect());
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let row = TABLE.get(size("index", index)?);
        let outputs =
            [Output::one("name", name)?, Output::one("default_value", default_value)?, Output::one("help", help)?];
        for (k, out) in outputs.into_iter().enumerate() {
            out.set(row.map_or(std::ptr::null(), |row| row[k].as_ptr()));
        }
        Ok(())
    })
}
