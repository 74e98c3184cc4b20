//! Fitting only the rows and columns that hold anything, so that the empty ones cost next to nothing.

use crate::data::observations::{Observation, Observations};
use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::model::completion::predict::model::Completion;
use crate::runtime::memory::filled;

/// The rows and the columns that have an observation, rising.
pub struct Occupied {
    shape: (usize, usize),
    rows: Vec<usize>,
    cols: Vec<usize>,
}

fn spread(values: &[f64], lines: &[usize], count: usize) -> Result<Vec<f64>> {
    let mut all = filled(0.0, count, "the effects")?;
    lines.iter().zip(values).for_each(|(&line, &value)| all[line] = value);
    Ok(all)
}

impl Occupied {
    /// `None` unless most lines are empty, since the smaller table is a copy.
    pub fn new(table: &Observations) -> Result<Option<Self>> {
        let (rows, cols) = table.shape();
        let mut is_used = filled(false, rows + cols, "finding the empty rows and columns")?;
        for o in table.iter() {
            is_used[o.row] = true;
            is_used[rows + o.col] = true;
        }
        let used = |lines: &[bool]| (0..lines.len()).filter(|&line| lines[line]).collect();
        let own = Self { shape: (rows, cols), rows: used(&is_used[..rows]), cols: used(&is_used[rows..]) };
        Ok((2 * (own.rows.len() + own.cols.len()) < rows + cols).then_some(own))
    }

    /// The table without its empty lines.
    pub fn part_of(&self, table: &Observations) -> Result<Observations> {
        let place = |lines: &[usize], line: usize| lines.partition_point(|&other| other < line);
        let moved = |o: Observation| Some((place(&self.rows, o.row), place(&self.cols, o.col)));
        Ok(table.moved((self.rows.len(), self.cols.len()), moved)?.still_mirrored(table))
    }

    /// The model of that part, with zeros for the empty lines.
    pub fn whole(self, mut model: Completion) -> Result<Completion> {
        let (rows, cols) = self.shape;
        model.biases.rows = spread(&model.biases.rows, &self.rows, rows)?;
        model.biases.cols = spread(&model.biases.cols, &self.cols, cols)?;
        if let Some(scaling) = &mut model.scaling {
            let (lines, count) = if scaling.by_rows { (&self.rows, rows) } else { (&self.cols, cols) };
            scaling.units = spread(&scaling.units, lines, count)?;
            scaling.centres = spread(&scaling.centres, lines, count)?;
        }
        let geometry = Geometry::new(model.solution.estimate.geometry().structure(), rows, cols)?;
        model.solution.estimate = model.solution.estimate.embedded(geometry, self.rows, self.cols)?;
        Ok(model)
    }
}
