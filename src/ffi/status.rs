//! The version, and the message of the last error.

use std::ffi::c_char;

use crate::ffi::boundary::last_error;

/// The library's version, such as "1.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn specopt_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The message of this thread's last error, or "". It is valid until this thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn specopt_last_error() -> *const c_char {
    last_error()
}
