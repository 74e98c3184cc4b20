//! Keeping out of a fit what is no data, and saying so.

use crate::data::domain::is_code;
use crate::data::observations::{Observation, Observations};
use crate::data::summaries::summary_rows;
use crate::error::Result;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::predict::matching::Side;
use crate::model::completion::table::suspects::suspect_cells;
use crate::model::rules::MOST_NAMED;
use crate::options::Options;

/// What is doubtful in a table.
#[derive(Default)]
pub struct Screening {
    pub summaries: Vec<usize>,
    suspects: Vec<Observation>,
}

/// The observations without those whose value the option `missing` names.
pub fn without_marks(table: &Observations, options: &Options) -> Result<Observations> {
    let marks: Vec<f64> = options.missing.iter().filter_map(|mark| mark.parse().ok()).collect();
    if marks.is_empty() || table.is_complex() {
        return Ok(table.clone());
    }
    table.filter_map(|_, o| (!marks.contains(&o.value)).then_some(o.value))
}

/// The rows that sum up the others. A sparse list has none.
pub fn summaries(table: &Observations) -> Result<Vec<usize>> {
    if !table.is_well_filled() || table.is_complex() {
        return Ok(Vec::new());
    }
    let is_numeric = table.numeric_cols();
    let cells = table.iter().filter(|o| is_numeric[o.col]).map(|o| (o.row, o.col, o.value));
    summary_rows(table.shape(), cells, |row| table.ids().map_or(String::new(), |ids| ids.rows[row].clone()))
}

fn line_name(table: &Observations, side: Side, line: usize) -> String {
    match table.ids() {
        Some(_) => format!("'{}'", side.id(table.ids(), line).escape_debug()),
        None => format!("{} (from 1)", line + 1),
    }
}

impl Screening {
    pub fn new(table: &Observations, options: &Options) -> Result<Self> {
        // The diagonal of a kernel stands out, and so do the large values that the other losses are for.
        let is_squared = options.entry_loss()?.is_none_or(|kind| kind == LossKind::Squared);
        if options.screen == Some(false) || table.is_complex() || options.is_symmetric() {
            return Ok(Self::default());
        }
        let mut screening = Self { summaries: summaries(table)?, suspects: Vec::new() };
        screening.suspects = suspect_cells(&screening.apply(table)?)?;
        screening.suspects.retain(|cell| is_squared || is_code(cell.value));
        Ok(screening)
    }

    pub fn is_empty(&self) -> bool {
        self.summaries.is_empty() && self.suspects.is_empty()
    }

    /// The table without it.
    pub fn apply(&self, table: &Observations) -> Result<Observations> {
        if self.is_empty() {
            return Ok(table.clone());
        }
        let is_suspect =
            |o: &Observation| self.suspects.binary_search_by_key(&(o.row, o.col), |cell| (cell.row, cell.col));
        table.filter_map(|_, o| (!self.summaries.contains(&o.row) && is_suspect(&o).is_err()).then_some(o.value))
    }

    pub fn warnings(&self, table: &Observations) -> Vec<String> {
        let consequence = "so the fit left that out; to keep it, set the option 'screen' to false";
        let mut warnings = Vec::new();
        if !self.summaries.is_empty() {
            let rows: Vec<String> = self.summaries.iter().map(|&row| line_name(table, Side::Rows, row)).collect();
            warnings.push(format!("The other rows seem to be summed up in row {}, {consequence}.", rows.join(" and ")));
        }
        let list = |cells: &[&Observation]| {
            let describe = |cell: &&Observation| {
                let (row, col) = (line_name(table, Side::Rows, cell.row), line_name(table, Side::Cols, cell.col));
                format!("{} in row {row}, column {col}", cell.value)
            };
            let mut named: Vec<String> = cells.iter().take(MOST_NAMED).map(describe).collect();
            named.extend((cells.len() > MOST_NAMED).then(|| format!("and {} more", cells.len() - MOST_NAMED)));
            named.join("; ")
        };
        let (codes, outliers): (Vec<&Observation>, _) = self.suspects.iter().partition(|cell| is_code(cell.value));
        if let Some(first) = codes.first() {
            warnings.push(format!(
                "What looks like a code for a missing value stands in the data ({}), {consequence}. To have it filled, \
                 set the option 'missing' to {}.",
                list(&codes),
                first.value
            ));
        }
        if !outliers.is_empty() {
            warnings.push(format!(
                "What may be an outlier lies far from all other values ({}), {consequence}.",
                list(&outliers)
            ));
        }
        warnings
    }
}

/// The options that say which of a table's cells are fitted, and beside what.
pub fn table_choices(options: &Options, is_screened: bool) -> Vec<(&'static str, String)> {
    let mut choices = Vec::new();
    choices.extend((is_screened || options.screen == Some(false)).then(|| ("screen", is_screened.to_string())));
    choices.extend(options.ordered.then(|| ("ordered", true.to_string())));
    choices.extend((!options.missing.is_empty()).then(|| ("missing", options.missing.join(";") + ";")));
    choices
}
