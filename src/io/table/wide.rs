//! Tables with one column for each variable.

use hashbrown::HashSet;

use crate::data::observations::{Ids, Reading};
use crate::error::{Error, Result};
use crate::io::entries::Entries;
use crate::io::number::{self, is_integer, is_number};
use crate::io::table::columns::{ROW, described, is_label, listed, role};
use crate::io::table::decimal::decimal_mark;
use crate::io::table::grid::{Census, Grid};
use crate::io::table::ids::{case_warnings, name_of};
use crate::io::table::kinds::{Kind, Variable};
use crate::io::table::records::{Field, Record};
use crate::io::text::at_line;
use crate::options::Options;
use crate::options::values::Decimal;
use crate::runtime::memory::{make_room, require_memory};

/// A warning names at most so many lines.
const MOST_NAMED: usize = 8;

/// A table whose columns have been told apart.
pub struct Wide<'a> {
    pub grid: Grid<'a>,
    pub variables: Vec<Variable<'a>>,
    pub mark: Decimal,
    pub ids: Ids,
    pub reading: Reading,
}

impl<'a> Wide<'a> {
    /// `known` holds the ids of the columns of any model that it is read for.
    pub fn new(grid: Grid<'a>, options: &Options, known: &[String]) -> Result<Self> {
        if options.columns.is_some() {
            return Err(Error::Format("the option 'columns' is for long files; unset it, or 'layout'".into()));
        }
        let mut censuses = vec![Census::default(); grid.width];
        let mut firsts = Vec::new();
        let irregular = grid.for_each_row(|row| {
            censuses.iter_mut().enumerate().for_each(|(k, census)| census.add(&grid, row.text(k)));
            make_room(&mut firsts, 1, "storing the row names")?;
            firsts.push(row.fields[0]);
            Ok(())
        })?;
        let is_first_numeric = censuses[0].is_measured();
        let first_is_label = !is_first_numeric || labels_rows(&grid, &firsts);
        let names = if first_is_label { row_names(&firsts)? } else { None };
        let is_named = names.is_some();
        let rows = names.unwrap_or_else(|| (1..=firsts.len()).map(|number| number.to_string()).collect());

        let mut kinds = Vec::new();
        for (k, census) in censuses.iter().enumerate() {
            let is_margin =
                k + 1 == grid.width && grid.name(k) == b"All" && rows.last().is_some_and(|row| row == "All");
            if is_label(grid.name(k)) || is_margin || (k == 0 && first_is_label && (is_named || is_first_numeric)) {
                continue;
            }
            let kind = match options.categories {
                true => Kind::of(&grid, k, census, known)?,
                false => census.is_numeric().then_some(Kind::Numbers),
            };
            kinds.extend(kind.map(|kind| (k, kind)));
        }
        let columns: Vec<usize> = kinds.iter().map(|&(k, _)| k).collect();
        if columns.is_empty() {
            return Err(Error::Format("there are no entries: no column holds numbers".into()));
        }
        let holds_values = |k: usize| columns.binary_search(&k).is_ok();
        let is_numeric = |(_, kind): &&(usize, Kind)| matches!(kind, Kind::Numbers | Kind::Amounts(_));
        let numeric: Vec<usize> = kinds.iter().filter(is_numeric).map(|&(k, _)| k).collect();
        let mark = options.decimal.map_or_else(|| decimal_mark(grid.start, &numeric), Ok)?;
        let mut ids = Ids { rows, cols: Vec::new() };
        let mut variables = Vec::new();
        for ((field, kind), name) in kinds.into_iter().zip(column_names(&grid, &columns)) {
            let variable = Variable { field, first: ids.cols.len(), name, kind };
            ids.cols.extend(variable.ids());
            variables.push(variable);
        }

        let describe = |k: usize| described(k, name_of(grid.name(k)).as_bytes());
        let is_blank = |k: usize| grid.name(k).is_empty() && censuses[k].gaps == firsts.len();
        let is_unread = |k: usize| !holds_values(k) && !is_blank(k) && (k > 0 || !is_named);
        let unread: Vec<usize> = (0..grid.width).filter(|&k| is_unread(k)).collect();
        let mut summary = format!("a wide table, with values in {}", listed("column", &columns, describe));
        if is_named {
            summary += &format!("; row names in column {}", describe(0));
        }
        if !unread.is_empty() {
            summary += &format!("; passed over {}", listed("column", &unread, describe));
        }
        if !irregular.passed.is_empty() {
            summary += &format!("; passed over {}", listed("line", &irregular.passed, |line| line.to_string()));
        }

        let mut warnings = case_warnings(&ids)?;
        for &k in &unread {
            if censuses[k].gaps == firsts.len() {
                warnings.push(format!("Column {} is empty, so it was not read and cannot be filled.", describe(k)));
            } else if k > 0 && !censuses[k].is_numeric() && (censuses[k].numbers > 0 || has_units(&grid, k)) {
                warnings.push(format!("Column {} mixes numbers with text, so it was not read.", describe(k)));
            } else if censuses[k].gaps > 0 && 2 * censuses[k].gaps < firsts.len() && !is_label(grid.name(k)) && k > 0 {
                warnings.push(format!(
                    "Column {} has no few categories that recur, so its gaps cannot be filled.",
                    describe(k)
                ));
            }
        }
        if !irregular.short.is_empty() {
            let lines =
                listed("line", &irregular.short[..irregular.short.len().min(MOST_NAMED)], |line| line.to_string());
            warnings.push(format!("Some rows end early ({lines}), so their last cells were taken to be gaps."));
        }
        Ok(Self { grid, variables, mark, ids, reading: Reading { layout: "wide", summary, warnings } })
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.ids.rows.len(), self.ids.cols.len())
    }

    /// Visits the cells of the variables in the file's order, each with its row, its variable's number and its line.
    pub fn for_each_cell(&self, mut visit: impl FnMut(u32, usize, &Record<'a>) -> Result<()>) -> Result<()> {
        let mut row = 0;
        let visited = self.grid.for_each_row(|record| {
            (0..self.variables.len()).try_for_each(|variable| visit(row, variable, record))?;
            row = row.checked_add(1).ok_or_else(|| at_line(record.line, "there are too many rows"))?;
            Ok(())
        });
        visited.map(drop)
    }

    pub fn entries(&self) -> Result<Entries> {
        let mut entries = Entries::with_capacity(0)?;
        self.for_each_cell(|row, variable, record| {
            let variable = &self.variables[variable];
            let (cell, line) = (record.text(variable.field), record.line);
            if self.grid.is_gap(cell) {
                return Ok(());
            }
            variable.read(cell, self.mark, line, |col, value| entries.push((row, col as u32, value), line))
        })?;
        Ok(entries)
    }
}

/// Whether a first column of numbers names the rows: the header says so, or it counts up in equal steps.
fn labels_rows(grid: &Grid, cells: &[Field]) -> bool {
    let name = grid.name(0);
    if grid.has_index || is_label(name) || role(name) == Some(ROW) {
        return true;
    }
    let whole = |cell: &Field| number::parse(cell.text, Decimal::Point).filter(|_| is_integer(cell.text));
    let step = |pair: &[Field]| Some(whole(&pair[1])? - whole(&pair[0])?).filter(|&step| step > 0.0);
    let is_even = cells.len() >= 3 && cells.windows(2).all(|pair| step(pair).is_some() && step(pair) == step(cells));
    let usual_names = ["respondent", "subject", "participant", "patient", "sample", "case", "no", "year"];
    is_even || usual_names.iter().any(|usual| name.eq_ignore_ascii_case(usual.as_bytes()))
}

/// The cells as ids, unless one is empty or occurs twice.
fn row_names(cells: &[Field]) -> Result<Option<Vec<String>>> {
    let bytes = cells.iter().map(|cell| 96.0 + 3.0 * cell.text.len() as f64).sum();
    require_memory(bytes, || "storing the row names".into())?;
    let names: Vec<String> = cells.iter().map(|cell| name_of(cell.text)).collect();
    let mut seen = HashSet::new();
    let are_ids = names.iter().all(|name| !name.is_empty() && seen.insert(name));
    drop(seen);
    Ok(are_ids.then_some(names))
}

/// The header's names. A column with none goes by its number among `columns`, and a repeated name gains that number.
fn column_names(grid: &Grid, columns: &[usize]) -> Vec<String> {
    let mut seen = HashSet::new();
    let name = |(number, &k): (usize, &usize)| {
        let mut name = if grid.name(k).is_empty() { number.to_string() } else { name_of(grid.name(k)) };
        while !seen.insert(name.clone()) {
            name += &format!(" ({number})");
        }
        name
    };
    (1..).zip(columns).map(name).collect()
}

/// Whether a column holds cells such as `12%`, `$4` or `5 kg`.
fn has_units(grid: &Grid, column: usize) -> bool {
    grid.sample.iter().any(|row| {
        let cell = name_of(row.text(column));
        let amount = cell.trim_start_matches(['$', '€', '£', '¥', '<', '>']);
        is_number(amount.trim_end_matches(|c: char| !c.is_ascii_digit()).as_bytes())
    })
}
