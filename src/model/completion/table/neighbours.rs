//! New rows for a model that version 1.2 fitted to ordered rows. Each column there has companions that hold what its
//! neighbours say.

use crate::data::observations::{Ids, Observation, Observations};
use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::predict::model::WIDENING;
use crate::options::Options;
use crate::runtime::memory::require_memory;

/// What the id of each kind of companion adds to its column's.
const COMPANIONS: [&str; WIDENING - 1] = ["nearest", "second nearest"];

/// The table, followed by its companions: the line through a cell's nearest values above and below, and that through the
/// second nearest. A cell is never its own companion, so validation stays honest.
pub fn with_neighbours(table: &Observations) -> Result<Observations> {
    table.require_real("be ordered")?;
    let (rows, cols) = table.shape();
    let series = Sparse::group((cols, rows), true, || table.iter().map(|o| (o.col, o.row, o.value, o.weight)))?;
    let series = &series;
    let companions = move |(col, row): (usize, usize)| {
        let line = series.line(col);
        let place = move |k: usize| series.places[k] as usize;
        let own = line.start + series.places[line.clone()].partition_point(|&place| (place as usize) < row);
        let next = (own..line.end).find(|&k| place(k) > row).unwrap_or(line.end);
        (0..COMPANIONS.len()).filter_map(move |step| {
            let before = own.checked_sub(step + 1).filter(|before| line.contains(before))?;
            let after = Some(next + step).filter(|after| line.contains(after))?;
            let share = (row - place(before)) as f64 / (place(after) - place(before)) as f64;
            let value = (1.0 - share) * series.values[before] + share * series.values[after];
            let weight = series.weight(before).min(series.weight(after));
            Some(Observation { row, col: (step + 1) * cols + col, value, weight })
        })
    };
    let cells = || (0..cols).flat_map(|col| (0..rows).map(move |row| (col, row)));
    require_memory(12.0 * (WIDENING * rows) as f64 * cols as f64, || "the neighbours of each entry".into())?;
    let all = || table.iter().chain(cells().flat_map(companions));
    let wider = Observations::collect((rows, WIDENING * cols), all, |_| String::new(), &Options::default())?;
    let Some(ids) = table.ids() else { return Ok(wider) };
    let added = COMPANIONS.iter().flat_map(|kind| ids.cols.iter().map(move |id| format!("{id} ({kind})")));
    wider.with_ids(Ids { rows: ids.rows.clone(), cols: ids.cols.iter().cloned().chain(added).collect() })
}
