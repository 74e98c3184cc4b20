//! The range that each column's predictions are clipped to.

use crate::data::observations::Observations;
use crate::model::completion::scaling::Scaling;
use crate::model::statistics::ENOUGH;

/// The least and the greatest value of each column, or of each row if the variables are the rows.
#[derive(Clone)]
pub struct Ranges {
    pub by_rows: bool,
    pub lowest: Vec<f64>,
    pub highest: Vec<f64>,
}

impl Ranges {
    /// A line that shows too little gets the `whole` range. In a common unit it needs enough values, or to be half full.
    pub fn new(table: &Observations, scaling: Option<&Scaling>, whole: (f64, f64)) -> Self {
        let by_rows = scaling.is_some_and(|scaling| scaling.by_rows);
        let (rows, cols) = table.shape();
        let (count, length) = if by_rows { (rows, cols) } else { (cols, rows) };
        let mut lines = vec![(0, f64::INFINITY, f64::NEG_INFINITY); count];
        for o in table.iter() {
            let line = &mut lines[if by_rows { o.row } else { o.col }];
            *line = (line.0 + 1, o.value.min(line.1), o.value.max(line.2));
        }
        let fewest = if scaling.is_some() { 1 } else { ENOUGH.min(length.div_ceil(2)) };
        let (lowest, highest) =
            lines.iter().map(|&(count, low, high)| if count >= fewest { (low, high) } else { whole }).unzip();
        Self { by_rows, lowest, highest }
    }

    /// From 0 to 1 for the columns that hold both and nothing else, and no bound for the others. `None` if there are none.
    pub fn of_flags(table: &Observations) -> Option<Self> {
        let mut shown = vec![[false; 3]; table.shape().1];
        table
            .iter()
            .for_each(|o| shown[o.col][[0.0, 1.0].iter().position(|&flag| flag == o.value).unwrap_or(2)] = true);
        let range = |shown: &[bool; 3]| {
            if *shown == [true, true, false] { (0.0, 1.0) } else { (f64::NEG_INFINITY, f64::INFINITY) }
        };
        let (lowest, highest): (Vec<f64>, Vec<f64>) = shown.iter().map(range).unzip();
        lowest.contains(&0.0).then_some(Self { by_rows: false, lowest, highest })
    }

    /// The range of an entry, if its line was in the fit.
    pub fn at(&self, row: Option<usize>, col: Option<usize>) -> Option<(f64, f64)> {
        let line = if self.by_rows { row } else { col }?;
        Some((*self.lowest.get(line)?, self.highest[line]))
    }
}
