//! The sizes of a matrix's rows and columns, where one threshold cannot serve them all.

use crate::model::robust::lines::Axis;
use crate::model::rules::FEW_ROUNDS;
use crate::model::statistics::quantile;
use crate::options::values::Scale;

/// A line's size is this quantile of its deviations: above the many small ones, and below the gross errors.
const SIZE: f64 = 0.75;
/// A side is left as it is if the logarithms of its sizes spread by less than this.
const EVEN: f64 = 0.3;

/// What each row and each column was divided by.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Units {
    /// One for each row.
    pub rows: Vec<f64>,
    /// One for each column.
    pub cols: Vec<f64>,
}

/// The data, as deviations from the medians of its columns or of its rows.
pub(super) struct Deviations<'a> {
    data: &'a [f64],
    /// The rows and the columns.
    pub sides: [Axis; 2],
    levelled: Axis,
    medians: Vec<f64>,
}

/// The size of these magnitudes. Where most are zero, it is that of the others.
pub(super) fn size(magnitudes: &mut Vec<f64>) -> f64 {
    let size = quantile(magnitudes, SIZE);
    if size > 0.0 {
        return size;
    }
    magnitudes.retain(|&magnitude| magnitude > 0.0);
    quantile(magnitudes, 0.5)
}

impl<'a> Deviations<'a> {
    /// Of a column-major matrix, from the medians of the side that leaves them smaller.
    pub fn new(data: &'a [f64], sides: [Axis; 2]) -> Self {
        let rows = sides[0].count();
        let [by_rows, by_cols] = sides.map(|levelled| {
            let medians = levelled.each(|i, j| data[i + j * rows], |values| quantile(values, 0.5));
            Self { data, sides, levelled, medians }
        });
        // The share of the entries that the columns' medians fit better, which no unit changes.
        let wins = |i: usize, j: usize| match by_cols.at(i, j) - by_rows.at(i, j) {
            0.0 => 0.0,
            difference => -difference.signum(),
        };
        let shorter = if rows < sides[1].count() { sides[0] } else { sides[1] };
        let votes: f64 = shorter.each(wins, |votes| votes.iter().sum()).iter().sum();
        if votes >= 0.0 { by_cols } else { by_rows }
    }

    /// The same data, as deviations from zero.
    pub fn without_levels(&self) -> Self {
        Self { medians: vec![0.0; self.medians.len()], ..*self }
    }

    /// The side with the levels, which holds the variables if any does.
    fn variables(&self) -> Scale {
        if self.levelled.of(0, 1) == 1 { Scale::Columns } else { Scale::Rows }
    }

    /// The magnitude of one; NaN at a gap.
    pub fn at(&self, row: usize, col: usize) -> f64 {
        (self.data[row + col * self.sides[0].count()] - self.medians[self.levelled.of(row, col)]).abs()
    }

    /// The size of a typical line, or NaN if every line is constant.
    pub fn typical(&self) -> f64 {
        let mut sizes = self.levelled.each(|i, j| self.at(i, j), size);
        sizes.retain(|&size| size > 0.0);
        quantile(&mut sizes, 0.5)
    }

    /// The units that make the deviations even, whatever units the rows and columns came in. Where both sides differ in
    /// size, no line has a level until those sizes are divided out.
    pub fn standard_units(&self) -> Option<Units> {
        let Some(mut units) = self.without_levels().units(None).filter(|units| units.sides() == Scale::Both) else {
            return self.units(None);
        };
        let mut even = self.data.to_vec();
        units.apply(&mut even, |value, unit| value / unit);
        let has_levels = self.medians.iter().any(|&median| median != 0.0);
        if let Some(further) = has_levels.then(|| Deviations::new(&even, self.sides).units(None)).flatten() {
            let pairs = units.rows.iter_mut().zip(further.rows).chain(units.cols.iter_mut().zip(further.cols));
            pairs.for_each(|(unit, further)| *unit *= further);
        }
        Some(units)
    }

    /// Units for the sides that the option names, or else for those that are uneven. `None` if there are no such sides.
    pub fn units(&self, scale: Option<Scale>) -> Option<Units> {
        let [rows, cols] = self.sides;
        let mut units = Units { rows: vec![1.0; rows.count()], cols: vec![1.0; cols.count()] };
        let mut is_scaled = [false; 2];
        let first = usize::from(self.variables() == Scale::Columns);
        for side in [first, 1 - first].repeat(FEW_ROUNDS) {
            let lines = self.sides[side];
            let mut sizes = lines.each(|i, j| self.at(i, j) / units.at(i, j), size);
            is_scaled[side] |= match scale {
                None => lines.spread(&sizes) > EVEN,
                Some(scale) => scale == Scale::Both || scale == [Scale::Rows, Scale::Columns][side],
            };
            if !is_scaled[side] {
                continue;
            }
            let own = if side == 0 { &mut units.rows } else { &mut units.cols };
            // A constant line has no deviation, and goes by its level.
            for (line, size) in sizes.iter_mut().enumerate().filter(|(_, size)| size.is_nan()) {
                let level = if side == first { self.medians[line].abs() / own[line] } else { 0.0 };
                *size = if level > 0.0 { level } else { 1.0 };
            }
            own.iter_mut().zip(&sizes).for_each(|(unit, size)| *unit *= size);
        }
        is_scaled.contains(&true).then_some(units)
    }
}

impl Units {
    /// The unit of one entry.
    pub(crate) fn at(&self, row: usize, col: usize) -> f64 {
        self.rows[row] * self.cols[col]
    }

    /// The option's value for them.
    pub(crate) fn sides(&self) -> Scale {
        match [&self.rows, &self.cols].map(|units| units.iter().any(|&unit| unit != 1.0)) {
            [true, true] => Scale::Both,
            [true, false] => Scale::Rows,
            [false, _] => Scale::Columns,
        }
    }

    /// Replaces each entry of a column-major matrix, or each part of a complex one, by `change` of it and its unit.
    pub(super) fn apply(&self, matrix: &mut [f64], change: impl Fn(f64, f64) -> f64) {
        let doubles = matrix.len() / (self.rows.len() * self.cols.len());
        for (j, column) in matrix.chunks_exact_mut(doubles * self.rows.len()).enumerate() {
            for (i, parts) in column.chunks_exact_mut(doubles).enumerate() {
                parts.iter_mut().for_each(|part| *part = change(*part, self.at(i, j)));
            }
        }
    }
}
