//! The wrong cells of a table: those far from what the rest of their row predicts.
//!
//! Wrong cells would spoil the model that is to find them. So the search begins without any that are in doubt, takes back
//! those that the model of the others explains, and puts out the worst of each row that it does not (A. C. Atkinson's
//! forward search).

use crate::data::domain::Domain;
use crate::error::Result;
use crate::model::rules::FEW_ROUNDS;
use crate::model::statistics::{NEGLIGIBLE, UNUSUAL, USUAL, USUAL_IF_NORMAL, quantile};
use crate::model::tabular::cells::Cells;
use crate::model::tabular::model::TableModel;
use crate::runtime::threads::Threads;

/// A misfit is gross beyond this many times the usual one of its column's. For normal noise that is 4.9 deviations, which
/// is also the least limit.
const GROSS: f64 = 3.0;

/// Puts in doubt the cells that are far from the middle of their column. A flag or a scale is in no doubt.
fn doubt_by_column(cells: &Cells, is_out: &mut [bool]) {
    for col in 0..cells.cols {
        let middle = quantile(&mut cells.known(col).collect::<Vec<f64>>(), 0.5);
        let usual = quantile(&mut cells.known(col).map(|value| (value - middle).abs()).collect::<Vec<f64>>(), USUAL);
        let is_scale = !Domain::of(cells.known(col)).steps.is_empty();
        for at in (col..is_out.len()).step_by(cells.cols) {
            let is_far = usual > 0.0 && (cells.values[at] - middle).abs() > GROSS * usual;
            is_out[at] = is_far || (is_out[at] && !is_scale);
        }
    }
}

/// The table, with its prediction in place of each wrong cell. `is_out` marks the cells that are in doubt at first.
pub fn corrected(
    threads: &Threads,
    cells: &Cells,
    mut is_out: Vec<bool>,
    must_end: &dyn Fn() -> bool,
) -> Result<Cells> {
    let cols = cells.cols;
    doubt_by_column(cells, &mut is_out);
    let mut corrected = cells.clone();
    // A round changes one cell of a row.
    for _ in (0..cols + FEW_ROUNDS).take_while(|_| !must_end()) {
        let values = cells.values.iter().zip(&is_out).map(|(&value, &is_out)| if is_out { f64::NAN } else { value });
        let trusted = Cells { cols, values: values.collect() };
        let model = TableModel::of_rows_alone(
            threads,
            &trusted,
            (0..cols).map(|col| (String::new(), col..col + 1)).collect(),
            must_end,
        )?;
        let predictions = model.normal.predict(threads, &model.standardised(&trusted, true), &model.variables, true)?;
        let size = |at: usize| {
            let (variable, value) = (&model.variables[at % cols], cells.values[at]);
            let is_impossible = (variable.is_logarithmic && value <= 0.0) || (variable.unit == 0.0 && is_out[at]);
            let misfit =
                if is_impossible { f64::INFINITY } else { variable.standardise(value) - predictions.values.values[at] };
            if value.is_nan() { 0.0 } else { misfit.abs() / predictions.deviations.values[at] }
        };
        let expected = |at: usize| {
            let variable = &model.variables[at % cols];
            variable.restore(variable.bounded(predictions.values.values[at], predictions.deviations.values[at]))
        };
        let distance = |at: usize| (cells.values[at] - expected(at)).abs();
        let usual = |col: usize, measure: &dyn Fn(usize) -> f64| {
            let places = (col..is_out.len()).step_by(cols).filter(|&at| !trusted.values[at].is_nan());
            quantile(&mut places.map(measure).collect::<Vec<f64>>(), USUAL)
        };
        let limits = |col: usize| [GROSS * usual(col, &size).max(USUAL_IF_NORMAL), GROSS * usual(col, &distance)];
        let limits: Vec<[f64; 2]> = (0..cols).map(limits).collect();
        let excess = |at: usize| {
            let [of_size, of_distance] = limits[at % cols];
            // Logarithms shrink an error that was added. One that is gross in the data's units need only be unusual in them.
            let is_shrunk = model.variables[at % cols].is_logarithmic && distance(at) > of_distance;
            size(at) / if is_shrunk { of_size * UNUSUAL / (GROSS * USUAL_IF_NORMAL) } else { of_size }
        };
        let excess: Vec<f64> = (0..is_out.len()).map(excess).collect();
        let mut next = is_out.clone();
        for row in (0..cells.rows()).map(|row| row * cols..(row + 1) * cols) {
            // One wrong cell makes the others of its row look wrong, so a row changes in one way at a time.
            let worst = row.clone().filter(|&at| !is_out[at]).max_by(|&a, &b| excess[a].total_cmp(&excess[b]));
            match worst.filter(|&at| excess[at] > 1.0) {
                Some(at) => next[at] = true,
                None => row.for_each(|at| next[at] &= excess[at] > 1.0),
            }
        }
        for (at, cell) in corrected.values.iter_mut().enumerate() {
            let is_wrong = next[at] && excess[at] > 1.0 && expected(at).is_finite();
            *cell = if is_wrong { expected(at) } else { cells.values[at] };
        }
        // Among many cells, some always lie at the limit, and cross it back and forth.
        let changes = next.iter().zip(&is_out).filter(|(next, before)| next != before).count();
        if changes as f64 <= NEGLIGIBLE * next.iter().filter(|&&is_out| is_out).count() as f64 {
            break;
        }
        is_out = next;
    }
    Ok(corrected)
}
