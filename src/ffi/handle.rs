//! Opaque handles. Each knows its type and whether it is in use, so that misuse is an error.

use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError, TryLockResult};

use crate::ffi::boundary::{Call, Failure};
use crate::ffi::constants::{SPECOPT_ERROR_BUSY, SPECOPT_ERROR_INVALID};

/// What a C pointer to `T` really points at.
#[repr(C)]
struct Boxed<T> {
    tag: u64,
    content: RwLock<T>,
}

/// The content of a handle.
pub(super) trait Handle: Sized + Send + Sync {
    /// The C type's name.
    const NAME: &str;
    /// Tells the types apart for hosts, such as Julia, that pass untyped pointers.
    const TAG: &[u8; 8];

    fn into_raw(self) -> *mut Self {
        Box::into_raw(Box::new(Boxed { tag: u64::from_ne_bytes(*Self::TAG), content: RwLock::new(self) })).cast()
    }

    /// Shared access, for a pointer that is NULL or a live handle of any type.
    unsafe fn read<'a>(pointer: *const Self) -> Call<RwLockReadGuard<'a, Self>> {
        // SAFETY: the contract is that of `lock`.
        claimed::<Self, _>(unsafe { lock(pointer) }?.try_read())
    }

    /// Exclusive access, for a pointer that is NULL or a live handle of any type.
    unsafe fn write<'a>(pointer: *const Self) -> Call<RwLockWriteGuard<'a, Self>> {
        // SAFETY: the contract is that of `lock`.
        claimed::<Self, _>(unsafe { lock(pointer) }?.try_write())
    }

    /// Frees a handle that is not in use.
    unsafe fn free(pointer: *mut Self) -> Call {
        if !pointer.is_null() {
            // SAFETY: the tag shows that `into_raw` made the pointer, and the lock that nothing borrows from it.
            unsafe {
                drop(Self::write(pointer)?);
                drop(Box::from_raw(pointer.cast::<Boxed<Self>>()));
            }
        }
        Ok(())
    }
}

unsafe fn lock<'a, T: Handle>(pointer: *const T) -> Call<&'a RwLock<T>> {
    let refuse = |what: &str| Err(Failure(SPECOPT_ERROR_INVALID, format!("the {} handle is {what}", T::NAME)));
    if pointer.is_null() {
        return refuse("NULL; create one first");
    }
    // SAFETY: every live handle begins with its tag, and a matching tag means a `Boxed<T>`.
    unsafe {
        if pointer.cast::<u64>().read_unaligned() != u64::from_ne_bytes(*T::TAG) {
            return refuse("of another type; check the order of the arguments");
        }
        Ok(&(*pointer.cast::<Boxed<T>>()).content)
    }
}

fn claimed<T: Handle, G>(attempt: TryLockResult<G>) -> Call<G> {
    match attempt {
        Ok(guard) => Ok(guard),
        // Setters assign only checked values, so a panic cannot have left the content half changed.
        Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => {
            let message = format!("the {} handle is in use; wait until the call that uses it has returned", T::NAME);
            Err(Failure(SPECOPT_ERROR_BUSY, message))
        }
    }
}
