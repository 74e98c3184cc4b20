//! The rows that are most like one, as far as one variable is concerned.

use crate::model::tabular::cells::{Cells, spread};
use crate::model::tabular::normal::Normal;
use crate::model::tabular::variable::{Variable, likeliest};

/// How many are found.
pub const NEAREST: usize = 16;
/// They are sought among so many rows with the nearest predictions, which keeps the cost in proportion to the rows.
const CANDIDATES: usize = 512;
/// A distance counts so many of the variables that are most related to the target.
const MOST_AXES: usize = 12;
/// A relation is measured on as many rows, in so many bands of half a deviation.
const BANDS: usize = 9;

/// A variable that distances count.
struct Axis<'a> {
    variable: &'a Variable,
    weight: f32,
    /// The most that a squared difference counts. Any two words are equally far apart.
    cap: f32,
    /// Its coordinates.
    of_rows: &'a [f32],
    of_candidates: Vec<f32>,
}

pub struct Search<'a> {
    cells: &'a Cells,
    predictions: &'a Cells,
    target: &'a Variable,
    /// The rows that have the target, each after its key, by which they are sorted.
    candidates: Vec<(f64, usize)>,
    axes: Vec<Axis<'a>>,
    distances: Vec<f32>,
}

/// For each variable, a number or the index of the likeliest word in each row, with the gaps filled.
pub fn coordinates(variables: &[Variable], cells: &Cells, predictions: &Cells) -> Vec<Vec<f32>> {
    let coordinate = |variable: &Variable, row: usize| {
        let filled = if cells.at(row, variable.places.start).is_nan() { predictions } else { cells };
        let own = &filled.row(row)[variable.places.clone()];
        if variable.has_words() { likeliest(own) as f32 } else { own[0] as f32 }
    };
    variables.iter().map(|variable| (0..cells.rows()).map(|row| coordinate(variable, row)).collect()).collect()
}

/// The share of a standard y's variance that its means over bands of a standard x explain, less what chance gives. Unlike a
/// correlation, it sees a curve.
fn correlation_ratio(pairs: impl Iterator<Item = (f32, f64)>) -> f64 {
    let mut bands = [(0.0, 0.0); BANDS];
    for (x, y) in pairs {
        let band = &mut bands[((2.0 * x + 0.5 * BANDS as f32) as usize).min(BANDS - 1)];
        *band = (band.0 + 1.0, band.1 + y);
    }
    let used = || bands.iter().filter(|band| band.0 > 0.0);
    used().map(|(count, sum)| sum * sum / count - 1.0).sum::<f64>() / used().map(|band| band.0).sum::<f64>()
}

/// One number for a prediction, which similar rows share.
fn key(target: &Variable, row: &[f64]) -> f64 {
    row[target.places.clone()].iter().zip(1..).map(|(value, k)| value * f64::from(k)).sum()
}

impl<'a> Search<'a> {
    pub fn new(
        normal: &Normal,
        (variables, coordinates): (&'a [Variable], &'a [Vec<f32>]),
        target: &'a Variable,
        cells: &'a Cells,
        predictions: &'a Cells,
    ) -> Self {
        let known = cells.rows_with(target.places.start);
        let mut candidates: Vec<(f64, usize)> =
            known.into_iter().map(|row| (key(target, predictions.row(row)), row)).collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let others = variables.iter().zip(coordinates).filter(|(other, _)| other.places != target.places);
        let sample: Vec<usize> = spread(candidates.len(), CANDIDATES).into_iter().map(|k| candidates[k].1).collect();
        let relation = |other: &Variable, of_rows: &[f32]| {
            let pairs = sample.iter().map(|&row| (of_rows[row], cells.at(row, target.places.start)));
            let is_numeric = !target.has_words() && !other.has_words();
            normal.relation(target, other).max(if is_numeric { correlation_ratio(pairs) } else { 0.0 })
        };
        let mut related: Vec<_> = others.map(|(other, of_rows)| (relation(other, of_rows), other, of_rows)).collect();
        related.sort_by(|a, b| b.0.total_cmp(&a.0));
        let axis = |(relation, variable, of_rows): (f64, &'a Variable, &'a Vec<f32>)| {
            let of_candidates = candidates.iter().map(|&(_, row)| of_rows[row]).collect();
            // Two standard numbers differ by 2 in the mean square.
            let (factor, cap) = if variable.has_words() { (2.0, 1.0) } else { (1.0, f32::INFINITY) };
            Axis { variable, weight: factor * relation as f32, cap, of_rows, of_candidates }
        };
        let axes = related.into_iter().take(MOST_AXES).map(axis).collect();
        Self { cells, predictions, target, candidates, axes, distances: Vec::new() }
    }

    /// Other rows that have the target, the nearest first. Only the row's known cells count, since its fills would tell of
    /// its own target.
    pub fn nearest(&mut self, row: usize, found: &mut Vec<usize>) {
        let own = self.cells.row(row);
        let key = key(self.target, self.predictions.row(row));
        let count = CANDIDATES.min(self.candidates.len());
        let middle = self.candidates.partition_point(|candidate| candidate.0 < key);
        let first = middle.saturating_sub(count / 2).min(self.candidates.len() - count);
        found.clear();
        self.distances.clear();
        for Axis { variable, weight, cap, of_rows, of_candidates } in &self.axes {
            if !own[variable.places.start].is_nan() {
                self.distances.resize(count, 0.0);
                let at = of_rows[row];
                for (distance, other) in self.distances.iter_mut().zip(&of_candidates[first..]) {
                    let square = (other - at) * (other - at);
                    *distance += weight * if square < *cap { square } else { *cap };
                }
            }
        }
        let mut best = [(f32::INFINITY, usize::MAX); NEAREST];
        for (&distance, &(_, other)) in self.distances.iter().zip(&self.candidates[first..]) {
            if distance < best[NEAREST - 1].0 && other != row {
                let place = best.partition_point(|nearer| nearer.0 <= distance);
                best.copy_within(place..NEAREST - 1, place + 1);
                best[place] = (distance, other);
            }
        }
        found.extend(best.iter().map(|nearer| nearer.1).filter(|&other| other != usize::MAX));
    }
}
