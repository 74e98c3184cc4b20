//! Refusing work that would not fit in memory, before it allocates.

use crate::error::{Error, Result};

/// Below this, a check would cost more than the allocation.
const NEGLIGIBLE: f64 = (4u32 << 20) as f64;

/// Fails, with the size needed, unless `bytes` more can be had. Sizes are `f64`, so that products cannot overflow.
pub fn require_memory(bytes: f64, purpose: impl FnOnce() -> String) -> Result<()> {
    if bytes < NEGLIGIBLE || (bytes <= ceiling() && can_reserve((bytes as usize).saturating_add(headroom()))) {
        return Ok(());
    }
    Err(shortage(bytes + headroom() as f64, &purpose()))
}

/// Whether a limit on the address space leaves room for so many threads, with their stacks and allocators.
pub(super) fn has_room_for_threads(count: usize) -> bool {
    headroom() == 0 || can_reserve((headroom() + (96 << 20)).saturating_mul(count + 1))
}

/// What to keep free under a limit on the address space, for allocations that no budget counts and that cannot fail
/// gently. The largest is the buffer of faer's matrix product: up to twice the L3 cache, mostly untouched.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn headroom() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: getrlimit writes only to the struct, and sysconf takes no pointer.
    let cache = unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &mut limit);
        libc::sysconf(libc::_SC_LEVEL3_CACHE_SIZE)
    };
    if limit.rlim_cur == libc::RLIM_INFINITY { 0 } else { (32 << 20) + 2 * cache.max(0) as usize }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn headroom() -> usize {
    0
}

/// An empty vector with room for `count` elements, or the error of [`require_memory`].
pub fn reserved<T>(count: usize, purpose: &str) -> Result<Vec<T>> {
    let bytes = count as f64 * size_of::<T>() as f64;
    let mut vector = Vec::new();
    if (bytes >= NEGLIGIBLE && bytes > ceiling()) || vector.try_reserve_exact(count).is_err() {
        return Err(shortage(bytes, purpose));
    }
    Ok(vector)
}

/// `count` copies of `value`, or the error of [`require_memory`].
pub fn filled<T: Clone>(value: T, count: usize, purpose: &str) -> Result<Vec<T>> {
    let mut vector = reserved(count, purpose)?;
    vector.resize(count, value);
    Ok(vector)
}

/// `Vec::reserve` that fails with the size needed, where that would abort.
#[inline]
pub fn make_room<T>(vector: &mut Vec<T>, more: usize, purpose: &str) -> Result<()> {
    if vector.capacity() - vector.len() < more {
        let mut larger = reserved(vector.len().saturating_add(more.max(vector.len())), purpose)?;
        larger.append(vector);
        *vector = larger;
    }
    Ok(())
}

pub(super) fn shortage(bytes: f64, purpose: &str) -> Error {
    let size = if bytes < 1e9 { format!("{:.0} MB", bytes / 1e6) } else { format!("{:.1} GB", bytes / 1e9) };
    Error::Memory(format!(
        "{purpose} needs about {size}, more than this process can have; make the problem smaller or raise the limit"
    ))
}

/// Asks the allocator without touching the pages, which detects address-space limits.
fn can_reserve(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&probe);
    granted
}

/// Physical memory or the container's limit. An overcommitting kernel grants more, then kills the process.
fn ceiling() -> f64 {
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .iter()
        .find_map(|path| std::fs::read_to_string(path).ok()?.trim().parse::<f64>().ok());
    physical().min(container.unwrap_or(f64::INFINITY)).min(isize::MAX as f64)
}

#[cfg(unix)]
fn physical() -> f64 {
    // SAFETY: sysconf takes no pointer and only reads system constants.
    let (pages, size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    if pages > 0 && size > 0 { pages as f64 * size as f64 } else { f64::INFINITY }
}

/// Windows does not overcommit, so the allocator's answer is enough.
#[cfg(not(unix))]
fn physical() -> f64 {
    f64::INFINITY
}

/// Asks for a large, still untouched array to be backed by huge pages, which cost less to fault in and to address.
pub(super) fn prefer_huge_pages<T>(_array: &[T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let (start, bytes) = (_array.as_ptr().cast::<u8>(), size_of_val(_array));
        let skipped = start.align_offset(HUGE_PAGE);
        if bytes >= skipped + HUGE_PAGE {
            let length = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
            // SAFETY: the range lies within the array, and this advice changes no content. Failure is harmless.
            unsafe { libc::madvise(start.add(skipped).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
}
