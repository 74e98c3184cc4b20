//! Refusing work that would not fit in memory, before it allocates.

use std::path::Path;

use crate::error::{Error, Result};
use crate::runtime::cgroup;

/// Below this, a check would cost more than the allocation.
const NEGLIGIBLE: f64 = (4u32 << 20) as f64;
/// Enough for the small allocations that no budget counts.
const UNCOUNTED: usize = 32 << 20;
/// What a thread takes of a limit: its stack and, with glibc, the address space of an arena of its own.
const THREAD_COST: usize = if cfg!(windows) { 4 << 20 } else { 128 << 20 };
/// What faer's own x86 matrix product allocates on each thread, whatever the size of the caches.
const X86_PRODUCT_BUFFER: usize = 4 << 20;

/// Fails, with the size needed, unless `bytes` more can be had. Sizes are `f64`, so that products cannot overflow.
pub fn require_memory(bytes: f64, purpose: impl FnOnce() -> String) -> Result<()> {
    if bytes < NEGLIGIBLE || (bytes <= ceiling() && can_reserve((bytes as usize).saturating_add(headroom()))) {
        return Ok(());
    }
    Err(shortage(bytes + headroom() as f64, &purpose()))
}

/// [`require_memory`] for work that multiplies matrices. However small it is, a limit must leave room for that.
pub(crate) fn require_memory_for_products(bytes: f64, purpose: impl FnOnce() -> String) -> Result<()> {
    require_memory(if allocations_can_fail() { bytes.max(NEGLIGIBLE) } else { bytes }, purpose)
}

/// What some work gave, or `None` if it was refused for want of memory.
pub(crate) fn within_memory<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Memory(_)) => Ok(None),
        result => result.map(Some),
    }
}

/// Whether a limit leaves room for so many threads, with their stacks and allocators.
pub(crate) fn has_room_for_threads(count: usize) -> bool {
    if !allocations_can_fail() {
        return true;
    }
    let threads = (THREAD_COST + product_buffer()).saturating_mul(count);
    can_reserve(threads.saturating_add(headroom()))
}

/// What to keep free under a limit, for allocations that no budget counts and that cannot fail gently.
fn headroom() -> usize {
    if allocations_can_fail() { UNCOUNTED + product_buffer() } else { 0 }
}

/// The most that one thread's matrix product allocates. Without AVX2, faer uses the gemm crate, which sizes its
/// packed operands by the caches.
fn product_buffer() -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return X86_PRODUCT_BUFFER;
    }
    X86_PRODUCT_BUFFER.max(2 * last_level_cache())
}

/// In bytes, or 0 if unknown.
fn last_level_cache() -> usize {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: sysconf takes no pointer and only reads system constants.
    return unsafe { libc::sysconf(libc::_SC_LEVEL3_CACHE_SIZE) }.max(0) as usize;
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    0
}

/// Linux overcommits, so a modest allocation fails only under a limit on the address space.
#[cfg(target_os = "linux")]
fn allocations_can_fail() -> bool {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: getrlimit writes only to the struct.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur != libc::RLIM_INFINITY
}

/// Windows never overcommits.
#[cfg(not(target_os = "linux"))]
fn allocations_can_fail() -> bool {
    cfg!(windows)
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
    prefer_huge_pages(vector.spare_capacity_mut());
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

pub(crate) fn shortage(bytes: f64, purpose: &str) -> Error {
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

/// Physical memory or the control group's limit. An overcommitting kernel grants more, then kills the process.
fn ceiling() -> f64 {
    let group = if cfg!(target_os = "linux") { cgroup::memory_limit(Path::new("/")) } else { None };
    physical().min(group.map_or(f64::INFINITY, |bytes| bytes as f64)).min(isize::MAX as f64)
}

#[cfg(unix)]
fn physical() -> f64 {
    // SAFETY: sysconf takes no pointer and only reads system constants.
    let (pages, size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    if pages > 0 && size > 0 { pages as f64 * size as f64 } else { f64::INFINITY }
}

/// Windows would grant more, from its page file. The call is declared here because windows-sys would make a MinGW
/// build need `dlltool`.
#[cfg(windows)]
fn physical() -> f64 {
    /// MEMORYSTATUSEX.
    #[repr(C)]
    #[derive(Default)]
    struct MemoryStatus {
        length: u32,
        load: u32,
        total_physical: u64,
        other_sizes: [u64; 6],
    }

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GlobalMemoryStatusEx(status: *mut MemoryStatus) -> i32;
    }

    let mut status = MemoryStatus { length: size_of::<MemoryStatus>() as u32, ..MemoryStatus::default() };
    // SAFETY: the call writes only to the struct, whose length it is told.
    let succeeded = unsafe { GlobalMemoryStatusEx(&mut status) } != 0;
    // Wine's answer is zero while another thread is asking.
    if succeeded && status.total_physical > 0 { status.total_physical as f64 } else { f64::INFINITY }
}

#[cfg(not(any(unix, windows)))]
fn physical() -> f64 {
    f64::INFINITY
}

/// Asks for a large, still untouched array to be backed by huge pages, which cost less to fault in and to address.
pub(crate) fn prefer_huge_pages<T>(_array: &[T]) {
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
