//! The names of a wide table's rows and columns.

use hashbrown::HashSet;

use crate::error::Result;
use crate::io::number::{self, is_integer};
use crate::io::table::columns::{ROW, is_label, role};
use crate::io::table::grid::Grid;
use crate::io::table::ids::name_of;
use crate::io::table::kinds::Kind;
use crate::io::table::records::Cell;
use crate::options::values::Decimal;
use crate::runtime::memory::require_memory;

/// Whether a first column of numbers names the rows: the header says so, or it counts up in equal steps.
pub fn labels_rows(grid: &Grid, cells: &[Cell]) -> bool {
    let name = grid.name(0);
    if grid.has_index || is_label(name) {
        return true;
    }
    // Nobody leaves out the number of a row, but a measurement may have any name.
    if cells.iter().any(|cell| cell.text.is_empty()) {
        return false;
    }
    let whole = |cell: &Cell| number::parse(cell.text, Decimal::Point).filter(|_| is_integer(cell.text));
    let step = |pair: &[Cell]| Some(whole(&pair[1])? - whole(&pair[0])?).filter(|&step| step > 0.0);
    let is_even = cells.len() >= 3 && cells.windows(2).all(|pair| step(pair).is_some() && step(pair) == step(cells));
    let usual_names = ["respondent", "subject", "participant", "patient", "sample", "case", "no", "year"];
    is_even || role(name) == Some(ROW) || usual_names.iter().any(|usual| name.eq_ignore_ascii_case(usual.as_bytes()))
}

/// The cells as ids, unless one is empty or occurs twice.
pub fn row_names(cells: &[Cell]) -> Result<Option<Vec<String>>> {
    let bytes = cells.iter().map(|cell| 96.0 + 3.0 * cell.text.len() as f64).sum();
    require_memory(bytes, || "storing the row names".into())?;
    let names: Vec<String> = cells.iter().map(|cell| name_of(cell.text)).collect();
    let mut seen = HashSet::new();
    let are_ids = names.iter().all(|name| !name.is_empty() && seen.insert(name));
    drop(seen);
    Ok(are_ids.then_some(names))
}

/// The header's names. A column with none goes by its number among those with values, and a repeated name gains that number.
pub fn column_names(grid: &Grid, kinds: &[(usize, Kind)]) -> Vec<String> {
    let mut seen = HashSet::new();
    let mut number = 0;
    let name = |&(k, kind): &(usize, Kind)| {
        let is_label = matches!(kind, Kind::Labels);
        number += usize::from(!is_label);
        let mut name = if grid.name(k).is_empty() { number.to_string() } else { name_of(grid.name(k)) };
        while !is_label && !seen.insert(name.clone()) {
            name += &format!(" ({number})");
        }
        name
    };
    kinds.iter().map(name).collect()
}
