//! From a grid with one column for each variable to a typed table.

use hashbrown::HashMap;

use crate::data::observations::{Ids, Reading};
use crate::data::summaries::summary_rows;
use crate::data::table::{Column, ColumnKind, Table};
use crate::error::{Error, Result};
use crate::io::number::{is_gap, is_number};
use crate::io::table::columns::{described, is_label, listed};
use crate::io::table::decimal::decimal_mark;
use crate::io::table::grid::{Census, Grid, Irregular};
use crate::io::table::ids::{case_warnings, name_of};
use crate::io::table::kinds::{Gaps, Kind, in_column};
use crate::io::table::names::{column_names, labels_rows, row_names};
use crate::io::table::records::{Cell, Record};
use crate::io::text::shown;
use crate::options::Options;
use crate::options::values::Decimal;
use crate::runtime::memory::{make_room, require_memory, reserved};

/// A warning names at most so many lines.
const MOST_NAMED: usize = 8;

/// A file's table, and where its cells stand in the file.
pub struct Wide<'a> {
    pub grid: Grid<'a>,
    /// For each column of the table, its field in a line and how it is written.
    pub kinds: Vec<(usize, Kind<'a>)>,
    pub mark: Decimal,
    pub table: Table,
    gaps: Gaps<'a>,
    reading: Reading,
}

/// What a first pass over the rows finds.
struct Survey<'a> {
    censuses: Vec<Census>,
    /// Each row's first cell, and its line.
    firsts: Vec<Cell<'a>>,
    lines: Vec<usize>,
    irregular: Irregular,
}

impl<'a> Survey<'a> {
    fn of(grid: &Grid<'a>) -> Result<Self> {
        let mut censuses = vec![Census::default(); grid.width];
        let (mut firsts, mut lines) = (Vec::new(), Vec::new());
        let irregular = grid.for_each_row(|row| {
            censuses.iter_mut().enumerate().for_each(|(k, census)| census.add(grid, row.text(k)));
            make_room(&mut firsts, 1, "storing the row names")?;
            make_room(&mut lines, 1, "storing the row names")?;
            firsts.push(row.fields[0]);
            lines.push(row.line);
            Ok(())
        })?;
        Ok(Self { censuses, firsts, lines, irregular })
    }
}

/// The cells of one column, as they are read.
#[derive(Default)]
struct Cells<'a> {
    numbers: Vec<f64>,
    /// The index of each spelling of a word.
    spellings: HashMap<&'a [u8], usize>,
    words: Vec<String>,
    /// The first cell that may have been meant otherwise, with its line, and how many there are.
    doubtful: Option<(&'a [u8], usize, usize)>,
}

impl<'a> Cells<'a> {
    fn add(&mut self, kind: Kind, cell: &'a [u8], mark: Decimal, line: usize) -> Result<()> {
        let number = if matches!(kind, Kind::Words | Kind::Labels) {
            if !self.spellings.contains_key(cell) {
                if self.spellings.len().is_power_of_two() {
                    require_memory(256.0 * self.spellings.len() as f64, || "storing the words".into())?;
                }
                self.spellings.insert(cell, self.spellings.len());
                self.words.extend(matches!(kind, Kind::Words).then(|| name_of(cell)));
            }
            Some(self.spellings[cell] as f64)
        } else {
            kind.number(cell, mark, line)?
        };
        if number.is_none() || (matches!(kind, Kind::Words) && is_gap(cell)) {
            self.doubtful.get_or_insert((cell, line, 0)).2 += 1;
        }
        self.numbers.push(number.unwrap_or(f64::NAN));
        Ok(())
    }

    fn note(&self, column: &str) -> Option<String> {
        let (cell, line, count) = self.doubtful?;
        let more = if count > 1 { format!(", and {} more", count - 1) } else { String::new() };
        let fate =
            if self.words.is_empty() { "is no value of its kind, and stays as it is" } else { "is taken as a word" };
        let cell = shown(cell);
        Some(format!(
            "In column {column}, {cell} (line {line}{more}) {fate}; if it marks a gap, name it in the option 'missing'."
        ))
    }
}

impl<'a> Wide<'a> {
    /// `known` holds the ids of the columns of any model that it is read for.
    pub fn new(mut grid: Grid<'a>, options: &Options, known: Option<&[String]>) -> Result<Self> {
        if options.columns.is_some() {
            return Err(Error::Format("the option 'columns' is for long files; unset it, or 'layout'".into()));
        }
        let survey = Survey::of(&grid)?;
        let mut wide = Self::read(grid.clone(), &survey, options, known)?;
        let is_screened = options.screen != Some(false) && !options.is_symmetric();
        let summaries = if is_screened { wide.summary_rows(&survey)? } else { Vec::new() };
        grid.summaries = summaries.iter().map(|&row| survey.lines[row]).collect();
        if !summaries.is_empty() {
            wide = Self::read(grid.clone(), &Survey::of(&grid)?, options, known)?;
        }
        grid.has_empty_rows = wide.kinds.first().is_some_and(|&(k, kind)| k == 0 && !matches!(kind, Kind::Labels))
            && wide.table.columns()[0].kind != ColumnKind::Labels;
        if grid.has_empty_rows {
            let survey = Survey::of(&grid)?;
            if survey.firsts.len() > wide.table.rows() {
                wide = Self::read(grid.clone(), &survey, options, known)?;
            }
        }
        if !summaries.is_empty() {
            wide.reading.warnings.push(format!(
                "The other rows are summed up in {}, so that was left out; to keep it, set the option 'screen' to false.",
                listed("line", &grid.summaries, |line| line.to_string())
            ));
        }
        Ok(wide)
    }

    fn summary_rows(&self, survey: &Survey) -> Result<Vec<usize>> {
        let columns = self.table.columns();
        let numbers = columns.iter().enumerate().filter(|(_, column)| column.kind == ColumnKind::Numbers);
        let cells = numbers.flat_map(|(col, column)| column.known().map(move |(row, value)| (row, col, value)));
        summary_rows((self.table.rows(), columns.len()), cells, |row| name_of(survey.firsts[row].text))
    }

    fn read(grid: Grid<'a>, survey: &Survey<'a>, options: &Options, known: Option<&[String]>) -> Result<Self> {
        let Survey { censuses, firsts, .. } = survey;
        let ids = known.unwrap_or_default();
        let first_name = name_of(grid.name(0));
        let is_known =
            |id: &String| id.strip_prefix(&first_name).is_some_and(|rest| rest.is_empty() || rest.starts_with('='));
        let is_measured = censuses[0].is_measured();
        let first_is_label =
            (first_name.is_empty() || !ids.iter().any(is_known)) && (!is_measured || labels_rows(&grid, firsts));
        let names = if first_is_label { row_names(firsts)? } else { None };
        let is_named = names.is_some();
        let rows = names.unwrap_or_else(|| (1..=firsts.len()).map(|number| number.to_string()).collect());

        let kind = |k: usize| {
            let is_margin = k + 1 == grid.width && grid.name(k) == b"All" && !grid.summaries.is_empty();
            match Kind::of(&grid, k, &censuses[k], ids) {
                _ if is_label(grid.name(k)) || is_margin || (k == 0 && first_is_label && is_measured) => Kind::Labels,
                Kind::Numbers => Kind::Numbers,
                _ if !options.categories => Kind::Labels,
                kind => kind,
            }
        };
        let is_blank = |k: usize| grid.name(k).is_empty() && censuses[k].gaps == firsts.len();
        let kinds: Vec<(usize, Kind)> =
            (usize::from(is_named)..grid.width).filter(|&k| !is_blank(k)).map(|k| (k, kind(k))).collect();
        let numeric: Vec<usize> = kinds.iter().filter(|(_, kind)| kind.is_numeric()).map(|&(k, _)| k).collect();
        let mark = options.decimal.map_or_else(|| decimal_mark(grid.start, &numeric), Ok)?;
        let gaps = Gaps::new(&grid, &kinds)?;
        let mut wide = Self { grid, kinds, mark, table: Table::new(rows), gaps, reading: Reading::default() };
        let notes = wide.add_columns(known)?;
        wide.reading = wide.describe(survey, is_named, notes)?;
        Ok(wide)
    }

    /// Gives what is to be said of each column's cells.
    fn add_columns(&mut self, known: Option<&[String]>) -> Result<Vec<Option<String>>> {
        let names = column_names(&self.grid, &self.kinds);
        require_memory(24.0 * self.table.rows() as f64 * names.len() as f64, || "storing the table".into())?;
        let empty =
            |_| reserved(self.table.rows(), "storing the table").map(|numbers| Cells { numbers, ..Cells::default() });
        let mut columns = (0..names.len()).map(empty).collect::<Result<Vec<Cells>>>()?;
        self.for_each_cell(|_, k, cell, record| match self.is_gap(k, cell) {
            true => {
                columns[k].numbers.push(f64::NAN);
                Ok(())
            }
            false => columns[k]
                .add(self.kinds[k].1, cell.text, self.mark, record.line)
                .map_err(|error| in_column(error, &names[k])),
        })?;
        let mut table = Table::new(self.table.row_ids().to_vec());
        let mut notes = Vec::new();
        for ((cells, name), &(field, kind)) in columns.into_iter().zip(names).zip(&self.kinds) {
            notes.push(cells.note(&self.described(field)));
            table.push(match kind {
                Kind::Words => Column::words(name, cells.words, cells.numbers),
                Kind::Labels => Column::labels(name, cells.numbers),
                _ => Column::numbers(name, cells.numbers),
            })?;
        }
        self.table = match known {
            Some(ids) => table.conformed(ids),
            None => table.classified(),
        };
        Ok(notes)
    }

    fn described(&self, field: usize) -> String {
        described(field, name_of(self.grid.name(field)).as_bytes())
    }

    fn describe(&self, survey: &Survey, is_named: bool, notes: Vec<Option<String>>) -> Result<Reading> {
        let Survey { censuses, irregular, .. } = survey;
        let (mut read, mut unread, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for ((&(k, kind), column), note) in self.kinds.iter().zip(self.table.columns()).zip(notes) {
            if column.kind != ColumnKind::Labels {
                read.push(k);
                warnings.extend(note);
                continue;
            }
            unread.push(k);
            if column.known().next().is_none() {
                warnings
                    .push(format!("Column {} is empty, so it was not read and cannot be filled.", self.described(k)));
            } else if k > 0 && matches!(kind, Kind::Words) && (censuses[k].numbers > 0 || has_units(&self.grid, k)) {
                warnings.push(format!("Column {} mixes numbers with text, so it was not read.", self.described(k)));
            }
        }
        if read.is_empty() || self.table.rows() == 0 {
            return Err(Error::Format(
                "there are no entries: no column holds numbers, or a few words that recur".into(),
            ));
        }
        let mut summary = format!("a wide table, with values in {}", listed("column", &read, |k| self.described(k)));
        if is_named {
            summary += &format!("; row names in column {}", self.described(0));
        }
        if !unread.is_empty() {
            summary += &format!("; passed over {}", listed("column", &unread, |k| self.described(k)));
        }
        if !irregular.passed.is_empty() {
            summary += &format!("; passed over {}", listed("line", &irregular.passed, |line| line.to_string()));
        }
        warnings.extend(self.table.unfillable());
        let cols = self.table.col_ids().map_err(|error| Error::Format(error.to_string()))?;
        warnings.extend(case_warnings(&Ids { rows: self.table.row_ids().to_vec(), cols })?);
        if !irregular.short.is_empty() {
            let lines =
                listed("line", &irregular.short[..irregular.short.len().min(MOST_NAMED)], |line| line.to_string());
            warnings.push(format!("Some rows end early ({lines}), so their last cells were taken to be gaps."));
        }
        Ok(Reading { layout: "wide", summary, warnings })
    }

    pub fn into_table(self) -> (Table, Reading) {
        (self.table, self.reading)
    }

    pub fn is_gap(&self, column: usize, cell: Cell) -> bool {
        self.gaps.has(&self.grid, self.kinds[column].1, cell)
    }

    /// Visits the table's cells in the file's order, each with its row, its column and its line. A cell that a short
    /// line lacks is the empty text at its end.
    pub fn for_each_cell(
        &self,
        mut visit: impl FnMut(usize, usize, Cell<'a>, &Record<'a>) -> Result<()>,
    ) -> Result<()> {
        let mut row = 0;
        let visited = self.grid.for_each_row(|record| {
            for (column, &(field, _)) in self.kinds.iter().enumerate() {
                let cell = record.fields.get(field).copied().unwrap_or(Cell { text: record.end, quoted: false });
                visit(row, column, cell, record)?;
            }
            row += 1;
            Ok(())
        });
        visited.map(drop)
    }
}

/// Whether a column holds cells such as `12%`, `$4` or `5 kg`.
fn has_units(grid: &Grid, column: usize) -> bool {
    grid.sample.iter().any(|row| {
        let cell = name_of(row.text(column));
        let amount = cell.trim_start_matches(['$', '€', '£', '¥', '<', '>']);
        is_number(amount.trim_end_matches(|c: char| !c.is_ascii_digit()).as_bytes())
    })
}
