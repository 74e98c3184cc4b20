//! Files: observations from Matrix Market or delimited text, and saved results.
//!
//! `docs/files.md` and `docs/saved-models.md` are the manual.

mod columns;
mod decimal;
mod delimited;
mod doubts;
mod entries;
mod escape;
pub(crate) mod fill;
mod folder;
mod grid;
mod ids;
mod layout;
mod long_or_wide;
mod manifest;
mod market;
mod number;
mod pairs;
pub(crate) mod predictions;
pub(crate) mod read;
mod records;
pub(crate) mod reopen;
mod replace;
pub(crate) mod results;
mod sample;
mod stored;
mod text;
mod wide;
mod write;

pub use fill::fill_table;
pub use predictions::{Predicted, predict_file, write_best_columns};
pub use read::{parse_observations, read_observations};
pub use reopen::{Saved, read_completion, read_result};
pub use results::{write_completion, write_completion_in_steps, write_factors, write_solution};
pub use write::{write_ids, write_matrix};
