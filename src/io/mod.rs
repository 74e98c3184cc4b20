//! Files: observations from Matrix Market or delimited text, and saved results.
//!
//! `docs/files.md` and `docs/saved-models.md` are the manual.

mod entries;
mod escape;
mod market;
mod number;
mod packed;
pub(crate) mod predictions;
pub(crate) mod read;
mod replace;
pub(crate) mod saved;
pub(crate) mod sdpa;
mod suspects;
pub(crate) mod table;
mod text;
mod unpacked;
mod workbook;
mod write;

pub use crate::model::robust::kept::SavedRobustPca;
pub use predictions::{Predicted, predict_file, write_best_columns, write_recommendations};
pub use read::{parse_observations, read_observations, read_table};
#[doc(hidden)]
pub use replace::temporary_prefix;
pub use saved::kinds::Saved;
pub use saved::reopen::{from_bytes, read_completion, read_result};
pub use saved::results::{
    to_bytes, write_completion, write_completion_in_steps, write_factors, write_robust_pca, write_solution,
};
pub use sdpa::{parse_sdpa, read_sdpa, read_sdpa_with};
pub use suspects::write_suspects;
pub use table::fill::{fill_table, fill_table_with_warnings};
pub use write::{write_ids, write_matrix};
