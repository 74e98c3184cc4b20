//! Cells that are far from all others of their row or column: outliers, and codes for a missing value.

use hashbrown::HashMap;

use crate::data::domain::is_code;
use crate::data::observations::{Observation, Observations};
use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::model::statistics::ERROR_SHARE;

/// A value stands out if the gap to the rest of its line is this many times their range.
const STANDS_OUT: f64 = 0.5;
/// It is suspect beyond this many, which is about 20 deviations of normal values; a code, beyond the second.
const FAR: f64 = 3.0;
const FAR_FOR_A_CODE: f64 = 1.0;
/// A shorter line needs a wider gap, so that chance gives one suspect in this many tables.
const LONG_LINE: usize = 30;
const TABLES_FOR_A_FALSE_ALARM: f64 = 1e4;
const FEWEST_OTHERS: usize = 3;
/// A line in which so many cells stand out across is large as a whole, as a large country is. In a short one, two do.
const LARGE_LINE: usize = 3;
/// Data with at most so many distinct values is a scale of ratings, and a value that recurs so often belongs to it.
const MOST_LEVELS: usize = 32;
const RECURS: usize = 3;

/// The count of each value, if there are few.
pub fn levels(table: &Observations) -> Option<Vec<(f64, usize)>> {
    let mut counts: HashMap<u64, usize> = HashMap::new();
    for value in &table.sparse().values {
        *counts.entry(value.to_bits()).or_default() += 1;
        if counts.len() > MOST_LEVELS {
            return None;
        }
    }
    Some(counts.into_iter().map(|(bits, count)| (f64::from_bits(bits), count)).collect())
}

/// A line's values, rising.
struct Line<'a> {
    sorted: &'a [f64],
    /// How many lines are searched.
    lines: usize,
}

impl Line<'_> {
    /// The range without any code at either end.
    fn without_codes(&self) -> &[f64] {
        let mut rest = self.sorted;
        while let [first, .., last] = *rest {
            let above = &rest[rest.partition_point(|&value| value <= first)..];
            let below = &rest[..rest.partition_point(|&value| value < last)];
            let is_apart = |others: &[f64], gap: f64| gap > FAR_FOR_A_CODE * (others[others.len() - 1] - others[0]);
            let varies = |others: &[f64]| others.len() >= FEWEST_OTHERS && others[0] < others[others.len() - 1];
            let is_only_negative = || first <= -99.0 && above[0] >= 0.0;
            rest = if varies(above) && (is_apart(above, above[0] - first) || is_only_negative()) && is_code(first) {
                above
            } else if varies(below) && is_apart(below, last - below[below.len() - 1]) && is_code(last) {
                below
            } else {
                break;
            };
        }
        rest
    }

    /// The least and the greatest of the values that are left when those beyond a gap of `ratio` ranges are taken away.
    fn bulk(sorted: &[f64], ratio: f64) -> (f64, f64) {
        let count = sorted.len();
        let most = ((ERROR_SHARE * count as f64) as usize).max(1).min(count.saturating_sub(FEWEST_OTHERS));
        let mut bulk = (sorted[0], sorted[count - 1]);
        // The values at the ends are taken away in the order of their distance from the middle.
        let middle = 0.5 * sorted[count / 2] + 0.5 * sorted[(count - 1) / 2];
        let (mut low, mut high) = (0, count - 1);
        for _ in 0..most {
            let gap = if middle - sorted[low] > sorted[high] - middle {
                low += 1;
                sorted[low] - sorted[low - 1]
            } else {
                high -= 1;
                sorted[high + 1] - sorted[high]
            };
            let range = sorted[high] - sorted[low];
            if range > 0.0 && gap > ratio * range {
                bulk = (sorted[low], sorted[high]);
            }
        }
        bulk
    }

    /// The gap, in ranges, that makes a value suspect. Chance gives a ratio r with a probability of about r^(2 − n).
    fn far(&self, values: &[f64]) -> f64 {
        if values.len() >= LONG_LINE {
            return FAR;
        }
        let distinct = values.chunk_by(|a, b| a == b).count();
        (TABLES_FOR_A_FALSE_ALARM * self.lines as f64).powf(1.0 / distinct.saturating_sub(1).max(1) as f64).max(FAR)
    }
}

/// The cells that are suspect within their columns or, if `by_rows`, their rows.
fn on_side(table: &Observations, by_rows: bool) -> Result<Vec<Observation>> {
    let turned = |(row, col): (usize, usize)| if by_rows { (row, col) } else { (col, row) };
    let as_entry = |o: Observation| (turned((o.row, o.col)).0, turned((o.row, o.col)).1, o.value, 1.0);
    let lines = Sparse::group(turned(table.shape()), false, || table.iter().map(as_entry))?;
    let mut across = vec![(0, 0); lines.extent];
    let (mut codes, mut outliers, mut sorted) = (Vec::new(), Vec::new(), Vec::new());
    for at in (0..lines.lines()).filter(|&at| lines.line(at).len() > FEWEST_OTHERS) {
        sorted.clear();
        sorted.extend_from_slice(&lines.values[lines.line(at)]);
        sorted.sort_unstable_by(f64::total_cmp);
        let line = Line { sorted: &sorted, lines: lines.lines() };
        // Across variables in different units, any value may be far from the rest.
        let uncoded = if by_rows { &sorted[..] } else { line.without_codes() };
        let ordinary = Line::bulk(uncoded, STANDS_OUT);
        let credible = Line::bulk(uncoded, line.far(uncoded));
        for k in lines.line(at) {
            let (place, value) = (lines.places[k] as usize, lines.values[k]);
            let is_outside = |(low, high): (f64, f64)| value < low || value > high;
            let (row, col) = turned((at, place));
            let cell = Observation { row, col, value, weight: 1.0 };
            across[place].0 += 1;
            if is_outside((uncoded[0], uncoded[uncoded.len() - 1])) {
                codes.push(cell);
            } else if is_outside(ordinary) {
                across[place].1 += 1;
                outliers.extend(is_outside(credible).then_some((place, cell)));
            }
        }
    }
    let is_large = |(cells, standing_out): (usize, usize)| {
        standing_out >= if cells < 2 * LARGE_LINE { LARGE_LINE - 1 } else { LARGE_LINE }
    };
    // Many short lines are cases. If one of their variables stands out throughout, they are in mixed units.
    if lines.lines() > lines.extent && across.iter().copied().any(is_large) {
        return Ok(codes);
    }
    codes.extend(outliers.into_iter().filter(|&(place, _)| !is_large(across[place])).map(|(_, cell)| cell));
    Ok(codes)
}

/// The suspect cells, by row and then by column.
pub fn suspect_cells(table: &Observations) -> Result<Vec<Observation>> {
    let levels = levels(table);
    let is_level = |value: f64| {
        levels.iter().flatten().any(|&(level, count)| level == value && count >= RECURS && !is_code(level))
    };
    if levels.as_ref().is_some_and(|levels| levels.iter().all(|&(level, _)| is_level(level))) {
        return Ok(Vec::new());
    }
    let mut cells = on_side(table, false)?;
    // The variables may be the rows of a wide table.
    if !table.is_tall() {
        cells.extend(on_side(table, true)?);
    }
    cells.retain(|cell| !is_level(cell.value));
    cells.sort_unstable_by_key(|cell| (cell.row, cell.col));
    cells.dedup();
    Ok(cells)
}
