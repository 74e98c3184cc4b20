//! Rows in time order. Each column gets companions that hold what its neighbours say, so that the fit can use them.

use crate::data::observations::{Ids, Observation, Observations};
use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::predict::model::{Completion, WIDENING};
use crate::options::Options;
use crate::runtime::memory::require_memory;

/// What the id of each kind of companion adds to its column's.
const COMPANIONS: [&str; WIDENING - 1] = ["nearest", "second nearest"];

/// The order of the rows is worth using above this correlation of neighbouring misfits, over so many pairs or more.
const AUTOCORRELATED: f64 = 0.3;
const FEWEST_PAIRS: usize = 200;
/// Or above this correlation of the values, if some rows have nothing else to go by.
const SMOOTH: f64 = 0.7;
/// Misfits below this share of the variance are too small to care about.
const NEGLIGIBLE: f64 = 1e-6;
/// A table of series has at least so many rows for each column.
const TALL: usize = 4;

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

/// The correlation of neighbouring values in a column, pooled in the columns' own units, and the number of pairs.
fn autocorrelation(table: &Observations, value: impl Fn(&Observation) -> f64) -> (f64, usize, Vec<f64>) {
    #[derive(Clone, Default)]
    struct Column {
        last: Option<(usize, f64)>,
        count: f64,
        mean: f64,
        squares: f64,
        pairs: usize,
        steps: f64,
    }
    let mut columns = vec![Column::default(); table.shape().1];
    for o in table.iter() {
        let (column, value) = (&mut columns[o.col], value(&o));
        if let Some((_, last)) = column.last.replace((o.row, value)).filter(|&(row, _)| row + 1 == o.row) {
            column.pairs += 1;
            column.steps += (value - last).powi(2);
        }
        let deviation = value - column.mean;
        column.count += 1.0;
        column.mean += deviation / column.count;
        column.squares += deviation * (value - column.mean);
    }
    let varying = || columns.iter().filter(|column| column.squares > 0.0);
    let pairs: usize = varying().map(|column| column.pairs).sum();
    let steps: f64 = varying().map(|column| column.steps * column.count / column.squares).sum();
    (1.0 - 0.5 * steps / pairs as f64, pairs, columns.iter().map(|column| column.squares).collect())
}

/// The advice to set `ordered`, if a fit without it has left something that the neighbours know.
pub fn suggestion(model: &Completion, table: &Observations) -> Option<String> {
    let (rows, cols) = table.shape();
    if rows < TALL * cols || 2 * table.count() < rows * cols || table.count() == rows * cols || table.is_complex() {
        return None;
    }
    let (of_values, pairs, variation) = autocorrelation(table, |o| o.value);
    if pairs < FEWEST_PAIRS || of_values < AUTOCORRELATED {
        return None;
    }
    let (of_misfits, _, left) = autocorrelation(table, |o| o.value - model.predict(Some(o.row), Some(o.col)));
    let is_exact = left.iter().zip(variation).all(|(left, variation)| *left <= NEGLIGIBLE * variation);
    let has_empty_row = (0..rows).any(|row| table.sparse().line(row).is_empty());
    ((of_misfits > AUTOCORRELATED && !is_exact) || (has_empty_row && of_values > SMOOTH)).then(|| {
        "Neighbouring rows are alike in ways that the fit does not use; if the rows are in time order, set the option \
         'ordered' to true."
            .into()
    })
}
