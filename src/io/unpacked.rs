//! The limit on what a compressed file may unpack to.

use crate::error::{Error, Result};
use crate::runtime::memory::make_room;

/// A file may unpack to so many bytes, or to so many times its size if that is more. Real data packs to a tenth or so.
const ALWAYS_ALLOWED: u64 = 256_000_000;
const MOST_GROWTH: u64 = 100;

/// Bytes that come out of a packed file.
pub struct Unpacked {
    pub bytes: Vec<u8>,
    pub limit: u64,
}

impl Unpacked {
    pub fn from_packed(length: usize) -> Self {
        Self { bytes: Vec::new(), limit: ALWAYS_ALLOWED.max(MOST_GROWTH.saturating_mul(length as u64)) }
    }

    pub fn require_room(&self, length: u64) -> Result<()> {
        if length <= self.limit {
            return Ok(());
        }
        let megabytes = self.limit / 1_000_000;
        Err(Error::Format(format!(
            "it unpacks to over {megabytes} MB, the limit for a file of its size; if it is sound, give it as plain CSV"
        )))
    }

    pub fn append(&mut self, piece: &[u8]) -> Result<()> {
        self.require_room((self.bytes.len() + piece.len()) as u64)?;
        make_room(&mut self.bytes, piece.len(), "unpacking the file").map(|()| self.bytes.extend_from_slice(piece))
    }
}
