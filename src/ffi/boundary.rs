//! The one panic boundary, and the checks that turn C arguments into Rust values.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use crate::error::{Error, Result, require};
use crate::ffi::constants::{
    SPECOPT_ERROR_CALLBACK, SPECOPT_ERROR_FORMAT, SPECOPT_ERROR_INTERNAL, SPECOPT_ERROR_INVALID, SPECOPT_ERROR_IO,
    SPECOPT_ERROR_MEMORY, SPECOPT_ERROR_NUMERICAL, SPECOPT_OK,
};
use crate::runtime::memory::reserved;
use crate::runtime::registers::clear_upper_halves;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why a call failed, as C sees it.
pub(super) struct Failure(pub i32, pub String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Invalid(_) => SPECOPT_ERROR_INVALID,
            Error::Io(_) => SPECOPT_ERROR_IO,
            Error::Format(_) => SPECOPT_ERROR_FORMAT,
            Error::Memory(_) => SPECOPT_ERROR_MEMORY,
            Error::Callback(_) | Error::Undefined(_) | Error::Halt(_) => SPECOPT_ERROR_CALLBACK,
            Error::Overflow(_) | Error::Numerical(_) => SPECOPT_ERROR_NUMERICAL,
        };
        Self(code, error.to_string())
    }
}

pub(super) type Call<T = ()> = std::result::Result<T, Failure>;

/// Runs the body of an exported function, and turns any error or panic into a code and a message.
pub(super) fn guard(body: impl FnOnce() -> Call) -> i32 {
    let ended = catch_unwind(AssertUnwindSafe(body));
    clear_upper_halves();
    let Failure(code, message) = match ended {
        Ok(Ok(())) => return SPECOPT_OK,
        Ok(Err(failure)) => failure,
        Err(payload) => match payload.downcast::<Error>() {
            Ok(error) => Failure::from(*error),
            Err(payload) => {
                let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
                Failure(SPECOPT_ERROR_INTERNAL, format!("internal error, please report it: {}", text.unwrap_or("?")))
            }
        },
    };
    // During thread exit there is nowhere to keep the message; the code still tells.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    code
}

pub(super) fn last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

/// A size or count.
pub(super) fn size(name: &str, value: i64) -> Result<usize> {
    // No array of doubles can be longer.
    let fits = usize::try_from(value).ok().filter(|&size| size <= isize::MAX as usize / 16);
    fits.ok_or_else(|| {
        Error::Invalid(format!("{name} is {value}; give a size that is not negative and fits in memory"))
    })
}

/// An index base.
pub(super) fn index_base(base: i64) -> Result<i64> {
    require!(base == 0 || base == 1, "base is {base}; give 0 or 1");
    Ok(base)
}

/// `value`, which counts from `base`, as an index from 0 below `extent`.
pub(super) fn index(name: impl FnOnce() -> String, value: i64, base: i64, extent: usize) -> Result<usize> {
    let index = value.checked_sub(base).and_then(|index| usize::try_from(index).ok()).filter(|&index| index < extent);
    index.ok_or_else(|| Error::Invalid(format!("{} is {value}; give {base} to {}", name(), extent as i64 - 1 + base)))
}

fn require_pointer<T>(name: &str, pointer: *const T) -> Result<()> {
    require!(!pointer.is_null(), "{name} is NULL; give a valid pointer");
    require!(pointer.is_aligned(), "{name} is not aligned for its type");
    Ok(())
}

/// An input array. It may be NULL if it is empty.
pub(super) unsafe fn input<'a, T>(name: &str, pointer: *const T, length: usize) -> Result<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    require_pointer(name, pointer)?;
    // SAFETY: the caller vouches for `length` elements, and `size` has kept their bytes below isize::MAX.
    Ok(unsafe { std::slice::from_raw_parts(pointer, length) })
}

/// An input array that may be NULL.
pub(super) unsafe fn optional<'a, T>(name: &str, pointer: *const T, length: usize) -> Result<Option<&'a [T]>> {
    // SAFETY: as for `input`.
    (!pointer.is_null()).then(|| unsafe { input(name, pointer, length) }).transpose()
}

/// Room for a result. It is never read, so it may be uninitialised.
pub(super) struct Output<T> {
    pointer: *mut T,
    length: usize,
}

impl<T> Output<T> {
    /// Room for one value.
    pub unsafe fn one(name: &str, pointer: *mut T) -> Result<Self> {
        require_pointer(name, pointer).map(|()| Self { pointer, length: 1 })
    }

    /// Room for `needed` values, in an array said to hold `length`.
    pub unsafe fn array(name: &str, pointer: *mut T, length: i64, needed: usize) -> Result<Self> {
        require!(size("length", length)? >= needed, "{name} has room for {length} elements; give {needed}");
        if needed > 0 {
            require_pointer(name, pointer)?;
        }
        Ok(Self { pointer, length: needed })
    }

    pub fn set(self, value: T) {
        self.fill([value]);
    }

    pub fn fill(self, values: impl IntoIterator<Item = T>) {
        for (k, value) in values.into_iter().take(self.length).enumerate() {
            // SAFETY: the constructors checked the pointer, and their callers vouched for this many elements.
            unsafe { self.pointer.add(k).write(value) };
        }
    }
}

/// A string.
pub(super) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    require_pointer(name, pointer)?;
    // SAFETY: the caller vouches for the terminating zero.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|_| Error::Invalid(format!("{name} is not UTF-8")))
}

/// A file name: any bytes on Unix, UTF-8 elsewhere.
pub(super) unsafe fn file_name(name: &str, pointer: *const c_char) -> Result<PathBuf> {
    #[cfg(unix)]
    {
        use std::os::unix::ffi::OsStrExt;
        require_pointer(name, pointer)?;
        // SAFETY: the caller vouches for the terminating zero.
        Ok(std::ffi::OsStr::from_bytes(unsafe { CStr::from_ptr(pointer) }.to_bytes()).into())
    }
    // SAFETY: as for `text`.
    #[cfg(not(unix))]
    unsafe { text(name, pointer) }.map(PathBuf::from)
}

/// An array of strings.
pub(super) unsafe fn texts<'a>(name: &str, pointers: *const *const c_char, count: usize) -> Result<Vec<&'a str>> {
    let mut texts = reserved(count, "reading the texts")?;
    // SAFETY: the caller vouches for `count` strings.
    unsafe {
        for (k, &pointer) in input(name, pointers, count)?.iter().enumerate() {
            texts.push(text(name, pointer).or_else(|_| text(&format!("{name}[{k}]"), pointer))?);
        }
    }
    Ok(texts)
}

/// Ids, which must differ.
pub(super) fn distinct(name: &str, ids: Vec<&str>) -> Result<Vec<String>> {
    let mut met = HashSet::new();
    for id in &ids {
        require!(met.insert(id), "{name} holds '{id}' twice; give each line its own id");
    }
    Ok(ids.iter().map(|&id| id.into()).collect())
}
