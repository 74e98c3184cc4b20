//! Files: observations from Matrix Market or delimited text, and results back out. `docs/files.md` is the manual.

mod columns;
mod delimited;
mod doubts;
mod entries;
mod ids;
mod layout;
mod market;
mod number;
pub(crate) mod read;
mod records;
pub(crate) mod results;
mod text;
mod write;

pub use read::{parse_observations, read_observations};
pub use results::{write_completion, write_factors};
pub use write::{write_ids, write_matrix};
