//! Saved results.

pub mod folder;
pub mod manifest;
pub mod reopen;
pub mod results;
pub mod stored;
