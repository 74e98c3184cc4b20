//! Robust PCA of a table of cases. Its few columns are seldom near any low rank, so the errors come from
//! [the model of a table](crate::model::tabular::outliers), and X is fitted to the corrected cells.

use crate::error::Result;
use crate::model::robust::attempt::Attempt;
use crate::model::statistics::ENOUGH;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::outliers::corrected;
use crate::options::Options;
use crate::options::values::SparsePenalty;
use crate::solver::run::Run;

/// A table has at most so many columns, and so many rows for each.
const MOST_VARIABLES: usize = 24;
const ROWS_FOR_A_VARIABLE: usize = 4;

/// Whether the shape is that of a table, and no option poses a low-rank split in particular.
pub(super) fn is_table((rows, cols): (usize, usize), options: &Options) -> bool {
    let has_penalty = options.penalty.is_some() || options.weight.is_some() || options.shape.is_some();
    let has_threshold = options.sparse_weight.is_some() || options.sparse_penalty != SparsePenalty::Mcp;
    let is_posed = has_penalty || has_threshold || options.scale.is_some() || options.max_rank != u64::MAX;
    !is_posed && (2..=MOST_VARIABLES).contains(&cols) && rows >= ENOUGH.max(ROWS_FOR_A_VARIABLE * cols)
}

/// The column-major data, with what is expected in place of each wrong cell. The errors of a low-rank `split` are in doubt
/// from the start.
pub(super) fn corrected_data(
    run: &Run<'_>,
    (rows, cols): (usize, usize),
    data: &[f64],
    split: &Attempt,
) -> Result<Vec<f64>> {
    let places = || (0..rows * cols).map(|at| (at / cols, at % cols));
    let cells = Cells { cols, values: places().map(|(row, col)| data[row + col * rows]).collect() };
    let doubts = places().map(|(row, col)| split.is_error(row, col)).collect();
    let cells = corrected(&run.context.threads, &cells, doubts, &|| run.poll())?;
    Ok((0..rows * cols).map(|at| cells.at(at % rows, at / rows)).collect())
}
