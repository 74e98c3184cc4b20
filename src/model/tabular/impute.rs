//! One imputation of a table, by predictive mean matching (R. J. A. Little, Missing-data adjustments in large surveys, 1988).
//!
//! The model is fitted to a bootstrap sample, so that imputations differ as much as it is in doubt. Each gap then takes the
//! misfit of a known cell with a like prediction, and the known value nearest to that. So a column keeps its steps, its limits
//! and its shape.

use crate::error::Result;
use crate::linalg::dense::triangle::Triangle;
use crate::linalg::vector;
use crate::model::rules::FEW_ROUNDS;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::model::{MOST_FITTED, TableModel};
use crate::model::tabular::normal::{Normal, Row};
use crate::model::tabular::variable::Variable;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// A gap chooses among so many known cells, and is drawn a few times in turn with the other gaps of its row.
const DONORS: usize = 5;

struct Chain<'a> {
    normal: Normal,
    standard: &'a Cells,
    /// The standard cells less their means, with the present draws in the gaps.
    deviations: Cells,
    random: Random,
}

fn below(random: &mut Random, count: usize) -> usize {
    ((random.uniform() * count as f64) as usize).min(count - 1)
}

/// The row of the value that is nearest to `wanted`, among some that rise.
fn nearest(known: &[(f64, usize)], wanted: f64) -> usize {
    let next = known.partition_point(|cell| cell.0 < wanted);
    let (below, above) = (known[next.saturating_sub(1)], known[next.min(known.len() - 1)]);
    if wanted - below.0 < above.0 - wanted { below.1 } else { above.1 }
}

impl Chain<'_> {
    /// Draws each row's gaps from the normal model.
    fn start(&mut self) {
        let mut row = Row::default();
        for k in 0..self.standard.rows() {
            self.normal.condition(self.standard.row(k), false, &mut row);
            let mut noise = self.random.normals(row.gaps.len());
            row.triangle.substitute(&mut noise);
            row.gaps.iter().zip(noise).for_each(|(&col, noise)| row.deviations[col] += noise);
            self.deviations.row_mut(k).copy_from_slice(&row.deviations);
        }
    }

    fn slope(&self, row: usize, col: usize) -> f64 {
        vector::dot(self.normal.precision().row(col), self.deviations.row(row))
    }

    /// Gives each gap of a column of numbers a donor's value, in `table` too.
    fn match_numbers(&mut self, col: usize, table: &mut Cells) {
        let prediction =
            |row: usize| self.deviations.at(row, col) - self.slope(row, col) * self.normal.unexplained(col);
        let (mut gaps, donors): (Vec<(f64, usize)>, Vec<_>) = (0..table.rows())
            .map(|row| (prediction(row), row))
            .partition(|&(_, row)| self.standard.at(row, col).is_nan());
        let mut known: Vec<(f64, usize)> = donors.iter().map(|&(_, row)| (self.deviations.at(row, col), row)).collect();
        known.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A bootstrap sample, since a few donors may serve many gaps. Those with one prediction stand in a random order.
        let mut donors: Vec<(f64, usize)> =
            donors.iter().map(|_| donors[below(&mut self.random, donors.len())]).collect();
        donors.sort_by(|a, b| a.0.total_cmp(&b.0));
        gaps.retain(|_| !donors.is_empty());
        for (prediction, row) in gaps {
            let mut low = donors.partition_point(|donor| donor.0 < prediction);
            let mut high = donors.partition_point(|donor| donor.0 <= prediction);
            while high - low < DONORS.min(donors.len()) {
                let goes_down =
                    high == donors.len() || (low > 0 && prediction - donors[low - 1].0 < donors[high].0 - prediction);
                if goes_down { low -= 1 } else { high += 1 }
            }
            // Where no known cell has a like prediction, a donor's own value would be biased, but its misfit is not.
            let (own_prediction, donor) = donors[low + below(&mut self.random, high - low)];
            let donor = nearest(&known, self.deviations.at(donor, col) + (prediction - own_prediction));
            self.deviations.row_mut(row)[col] = self.deviations.at(donor, col);
            table.row_mut(row)[col] = table.at(donor, col);
        }
    }

    /// Gives each gap of a column of categories a word, with the chance that the model predicts for it.
    fn draw_words(&mut self, variable: &Variable, table: &mut Cells) {
        let (places, first, width) = (variable.places.clone(), variable.places.start, variable.places.len());
        let (mut block, mut misfits) = (Triangle::default(), Vec::new());
        for row in (0..table.rows()).filter(|&row| self.standard.at(row, first).is_nan()) {
            let precision = self.normal.precision();
            block.eliminate(width, width + 1, |i, j| {
                if j < width { precision.at(first + i, first + j) } else { self.slope(row, first + i) }
            });
            block.solve(&mut misfits);
            let chance =
                |(col, misfit): (usize, &f64)| (self.normal.mean[col] + self.deviations.at(row, col) - misfit).max(0.0);
            let chances: Vec<f64> = places.clone().zip(&misfits).map(chance).collect();
            let mut left = self.random.uniform() * vector::sum(&chances);
            let word = chances.iter().position(|chance| {
                left -= chance;
                left < 0.0
            });
            for col in places.clone() {
                let cell = f64::from(col == first + word.unwrap_or(0));
                table.row_mut(row)[col] = cell;
                self.deviations.row_mut(row)[col] = cell - self.normal.mean[col];
            }
        }
    }
}

/// The cells, in the data's units, with a draw in each gap.
pub fn impute(model: &TableModel, cells: &Cells, seed: u64) -> Result<Cells> {
    let mut random = Random::new(seed);
    let standard = &model.standardised(cells, true);
    let rows: Vec<usize> = (0..cells.rows().min(MOST_FITTED)).map(|_| below(&mut random, cells.rows())).collect();
    let normal =
        Normal::fit(&Threads::new(1), &standard.chosen(&rows)?, &model.variables, Some(&model.normal), &|| false);
    let mut chain = Chain { normal, standard, deviations: Cells::empty(cells.rows(), cells.cols)?, random };
    chain.start();
    let mut table = chain.deviations.clone();
    for (row, given) in table.values.chunks_exact_mut(cells.cols).zip(cells.values.chunks_exact(cells.cols)) {
        vector::add_scaled(row, 1.0, &chain.normal.mean);
        model.restore(row);
        row.iter_mut().zip(given).filter(|(_, given)| !given.is_nan()).for_each(|(cell, given)| *cell = *given);
    }
    // A donor would break an exact relation, which the first draw keeps.
    let matched = || model.variables.iter().filter(|variable| !model.normal.is_exact(variable));
    for variable in (0..FEW_ROUNDS).flat_map(|_| matched()) {
        match variable.has_words() {
            true => chain.draw_words(variable, &mut table),
            false => chain.match_numbers(variable.places.start, &mut table),
        }
    }
    table
        .values
        .iter_mut()
        .zip(&cells.values)
        .filter(|(_, given)| !given.is_nan())
        .for_each(|(cell, given)| *cell = *given);
    Ok(table)
}
