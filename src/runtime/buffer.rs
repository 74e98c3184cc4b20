//! Large aligned arrays, recycled during a solve so that a step does not fault in fresh pages.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use crate::runtime::memory::{prefer_huge_pages, shortage};

/// Doubles in a cache line.
pub const LINE: usize = 8;
/// The allocator serves shorter arrays well by itself.
const SHORTEST_RECYCLED: usize = 1 << 13;
const MOST_KEPT: usize = 12;

thread_local! {
    /// `Some` while a [`Recycling`] guard lives on this thread.
    static SPARE: RefCell<Option<Vec<Vec<f64>>>> = const { RefCell::new(None) };
}

/// While this lives, buffers dropped on this thread are kept for reuse.
pub struct Recycling {
    outermost: bool,
}

impl Recycling {
    /// Starts recycling. Guards may nest.
    pub fn begin() -> Self {
        SPARE.with_borrow_mut(|spare| {
            let outermost = spare.is_none();
            spare.get_or_insert_default();
            Self { outermost }
        })
    }
}

/// Frees the buffers that are kept, before work that has no use for them.
pub fn release_spare() {
    SPARE.with_borrow_mut(|spare| spare.iter_mut().for_each(Vec::clear));
}

impl Drop for Recycling {
    fn drop(&mut self) {
        if self.outermost {
            SPARE.set(None);
        }
    }
}

/// An array of doubles that starts on a cache line.
///
/// Callers check their memory budget first. Should an allocation still fail, it unwinds with a
/// [`crate::Error`] as the payload, where a `Vec` would abort the host process.
#[derive(Debug, Default)]
pub struct Buffer {
    storage: Vec<f64>,
    offset: usize,
    length: usize,
}

impl Buffer {
    /// A buffer with arbitrary contents, for a caller that overwrites all of it.
    pub fn dirty(length: usize) -> Self {
        // Untouched pages cost nothing, so leave room for the rank to grow.
        Self::with_room(length, (length / 2).min(1 << 20))
    }

    /// The same, for an array whose length does not follow the rank.
    pub fn snug(length: usize) -> Self {
        Self::with_room(length, 0)
    }

    fn with_room(length: usize, room: usize) -> Self {
        let needed = length + LINE - 1;
        let storage = if needed < SHORTEST_RECYCLED { vec![0.0; needed] } else { recycled(needed, room) };
        let offset = (storage.as_ptr() as usize / size_of::<f64>()).wrapping_neg() % LINE;
        Self { storage, offset, length }
    }

    /// A buffer of zeros.
    pub fn zeros(length: usize) -> Self {
        let mut buffer = Self::dirty(length);
        buffer.fill(0.0);
        buffer
    }

    /// A copy of `values`.
    pub fn copy_of(values: &[f64]) -> Self {
        let mut buffer = Self::dirty(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

fn recycled(needed: usize, room: usize) -> Vec<f64> {
    let reused = SPARE.with_borrow_mut(|spare| {
        let spare = spare.as_mut()?;
        let fitting = (0..spare.len()).rev().filter(|&k| (needed..=2 * needed).contains(&spare[k].len()));
        let best = fitting.min_by_key(|&k| spare[k].len());
        if best.is_none() {
            // The rank has outgrown these, and they would only add to the peak.
            spare.retain(|storage| !(needed / 2..needed).contains(&storage.len()));
        }
        best.map(|k| spare.remove(k))
    });
    reused
        .or_else(|| bytemuck::try_zeroed_vec(needed + room).ok().inspect(|storage| prefer_huge_pages(storage)))
        .unwrap_or_else(|| std::panic::resume_unwind(Box::new(shortage(8.0 * needed as f64, "one more working array"))))
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.storage.len() >= SHORTEST_RECYCLED {
            // Fails only while the thread is exiting, when freeing is right.
            let _ = SPARE.try_with(|spare| {
                if let Some(spare) = spare.borrow_mut().as_mut() {
                    if spare.len() == MOST_KEPT {
                        spare.remove(0);
                    }
                    spare.push(std::mem::take(&mut self.storage));
                }
            });
        }
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        Self::copy_of(self)
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.offset..][..self.length]
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.offset..][..self.length]
    }
}
