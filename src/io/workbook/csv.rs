//! A sheet as CSV. Its cells are streamed, since one stray cell can make its range vast.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::Cursor;

use calamine::{DataRef, Dimensions, Xlsx, XlsxError};

use crate::error::{Error, Result};
use crate::io::text::shown;
use crate::io::unpacked::Unpacked;
use crate::io::workbook::cell::{self, LONGEST, address};

pub type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
/// A row and a column, from 0.
type Place = (u32, u32);

/// What a first pass finds.
#[derive(Default)]
struct Survey {
    /// The columns that show anything.
    used: BTreeSet<u32>,
    /// The formulas that were saved with no value.
    formulas: BTreeMap<Place, String>,
}

fn is_blank(value: &DataRef<'_>) -> bool {
    cell::text(value).is_some_and(|text| text.trim().is_empty())
}

fn damaged(name: &str) -> impl Fn(XlsxError) -> Error {
    move |cause| Error::Format(format!("the sheet {} cannot be read: {cause}", shown(name.as_bytes())))
}

impl Survey {
    fn of(workbook: &mut Workbook, name: &str) -> Result<Self> {
        let mut survey = Self::default();
        let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged(name))?;
        while let Some(found) = cells.next_cell_with_formula().map_err(damaged(name))? {
            let texts = [cell::text(&found.value), found.formula.as_deref()];
            if texts.into_iter().flatten().any(|text| text.len() > LONGEST && text.chars().nth(LONGEST).is_some()) {
                let place = address(found.pos);
                return Err(Error::Format(format!("the cell {place} is over the limit of {LONGEST} characters")));
            }
            let formula = found.formula.filter(|_| found.value == DataRef::Empty);
            if formula.is_some() || !is_blank(&found.value) {
                survey.used.insert(found.pos.1);
            }
            survey.formulas.extend(formula.map(|formula| (found.pos, format!("={formula}"))));
        }
        Ok(survey)
    }

    /// The field of each used column. A run of empty columns between them becomes one.
    fn fields(&self) -> BTreeMap<u32, usize> {
        let mut last: Option<(u32, usize)> = None;
        let place = |&col: &u32| *last.insert((col, last.map_or(0, |(at, field)| field + (col - at).min(2) as usize)));
        self.used.iter().map(place).collect()
    }

    fn note(&self) -> Option<String> {
        let (&first, formula) = self.formulas.first_key_value()?;
        Some(format!(
            "{} of the cells hold a formula with no stored value, first {} in {}, and were kept as text; to use their \
             values, open the workbook in a spreadsheet and save it.",
            self.formulas.len(),
            shown(formula.as_bytes()),
            address(first)
        ))
    }
}

/// Writes a line for each row, so that an error names the row.
struct Writer {
    out: Unpacked,
    fields: BTreeMap<u32, usize>,
    /// The merged areas, by their first cell.
    merged: HashMap<Place, Dimensions>,
    /// Those that reach the current row, with what they show.
    open: Vec<(Dimensions, String)>,
    row: u32,
    /// The row's own cells, by field.
    cells: BTreeMap<usize, String>,
}

impl Writer {
    fn add(&mut self, (row, col): Place, field: String) -> Result<()> {
        if row < self.row {
            return Err(Error::Format("the sheet is damaged: its rows are out of order; save it as CSV".into()));
        }
        while self.row < row {
            // An empty row alone may be a row of gaps.
            self.end_row(!self.out.bytes.is_empty() && self.row + 1 == row)?;
        }
        if let Some(area) = self.merged.remove(&(row, col)) {
            self.open.push((area, field.clone()));
        }
        self.cells.extend(self.fields.get(&col).map(|&at| (at, field)));
        Ok(())
    }

    fn end_row(&mut self, keeps_empty: bool) -> Result<()> {
        let row = self.row;
        self.open.retain(|(area, _)| area.end.0 >= row && area.end.1 >= area.start.1);
        let is_heading = matches!(&self.open[..], [(area, text)] if area.start.0 == row && area.end.0 == row
            && self.cells.len() == 1 && text.starts_with('"'));
        let mut cells = std::mem::take(&mut self.cells);
        let mut last = self.fields.last_key_value().map_or(0, |last| *last.1);
        if is_heading {
            // Text that is merged across an otherwise empty row is a title, and has no gaps beside it.
            cells = cells.into_values().enumerate().collect();
            last = 0;
        } else {
            for (area, text) in &self.open {
                for (_, &at) in self.fields.range(area.start.1..=area.end.1) {
                    self.out.require_room(((cells.len() + 1) * text.len()) as u64)?;
                    cells.entry(at).or_insert_with(|| text.clone());
                }
            }
        }
        if keeps_empty || !cells.is_empty() {
            let mut written = 0;
            for (at, text) in cells.iter().map(|(&at, text)| (at, text.as_str())).chain([(last, "")]) {
                self.out.append(&b",".repeat(at - written))?;
                self.out.append(text.as_bytes())?;
                written = at;
            }
        }
        self.row = row.saturating_add(1);
        self.out.append(b"\n")
    }
}

/// The sheet's text, which is empty if it shows nothing, and what must be said of it. Each cell of a merged area gets
/// the area's value.
pub fn sheet_as_csv(workbook: &mut Workbook, name: &str, out: Unpacked) -> Result<(Vec<u8>, Vec<String>)> {
    let survey = Survey::of(workbook, name)?;
    if survey.used.is_empty() {
        return Ok((Vec::new(), Vec::new()));
    }
    let areas = workbook.merge_cells_by_sheet_name(name).map_err(damaged(name))?;
    let merged = areas.into_iter().map(|area| (area.start, area)).collect();
    let mut writer = Writer { out, fields: survey.fields(), merged, open: Vec::new(), row: 0, cells: BTreeMap::new() };
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged(name))?;
    while let Some((found, style)) = cells.next_cell_with_style_id().map_err(damaged(name))? {
        let (place, value) = (found.get_position(), found.get_value());
        if let Some(formula) = survey.formulas.get(&place) {
            writer.add(place, cell::quoted(formula))?;
        } else if !is_blank(value) {
            let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
            writer.add(place, cell::field(value, format.map_or("", |format| &format.format_code)))?;
        }
    }
    writer.end_row(false)?;
    Ok((writer.out.bytes, survey.note().into_iter().collect()))
}
