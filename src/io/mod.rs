//! Files: observations from Matrix Market or delimited text, and results back out. `docs/files.md` is the manual.

mod columns;
mod decimal;
mod delimited;
mod doubts;
mod entries;
pub(crate) mod fill;
mod grid;
mod ids;
mod layout;
mod long_or_wide;
mod market;
mod number;
pub(crate) mod read;
mod records;
mod replace;
pub(crate) mod results;
mod sample;
mod text;
mod wide;
mod write;

pub use fill::fill_table;
pub use read::{parse_observations, read_observations};
pub use results::{write_completion, write_factors};
pub use write::{write_ids, write_matrix};
