//! From a file to observations.

use std::path::Path;

use crate::data::observations::{Observations, Origin, Reading};
use crate::error::{Error, Result};
use crate::io::market;
use crate::io::packed::{Text, in_file};
use crate::io::table::grid::Grid;
use crate::io::table::records::Records;
use crate::io::table::wide::Wide;
use crate::io::table::{delimited, layout, long_or_wide};
use crate::io::text::Lines;
use crate::options::Options;
use crate::options::values::TableLayout;

/// Reads a Matrix Market file, a long file of "row id, column id, value" or a wide table. The content decides which.
pub fn read_observations(path: &Path, options: &Options) -> Result<Observations> {
    let name = path.display().to_string();
    parse(Text::read(path, &name, options)?, options, Expected::Anything).map_err(|error| in_file(error, &name))
}

/// Reads a file that is to be filled, and so is a wide table unless it is plainly a list of entries, which is refused.
pub fn read_table(path: &Path, options: &Options) -> Result<Observations> {
    let name = path.display().to_string();
    parse(Text::read(path, &name, options)?, options, Expected::Table).map_err(|error| in_file(error, &name))
}

/// [`read_observations`] for content that is already in memory. Errors call it `name`.
pub fn parse_observations(bytes: &[u8], name: &str, options: &Options) -> Result<Observations> {
    let parsed = Text::of(bytes.into(), options).and_then(|text| parse(text, options, Expected::Anything));
    parsed.map_err(|error| in_file(error, name))
}

#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Anything,
    Table,
}

/// What kind of file a text is.
enum Content<'a> {
    Market(Lines<'a>),
    /// With the same lines as a grid, if they form one.
    Long(Records<'a>, Option<Grid<'a>>),
    Wide(Grid<'a>),
}

fn content<'a>(text: &'a [u8], options: &Options, expected: Expected) -> Result<Content<'a>> {
    let mut lines = Lines::new(text);
    lines.by_ref().take(usize::try_from(options.skip_lines).unwrap_or(usize::MAX)).for_each(drop);
    if market::has_banner(lines) {
        return Ok(Content::Market(lines));
    }
    lines.pass_blank_lines();
    let records = layout::records(lines, options)?;
    let grid = Grid::new(records, options);
    let layout = match (options.layout, &grid) {
        (Some(given), _) => given,
        (None, Ok(grid)) if expected == Expected::Table => long_or_wide::decide_for_filling(grid, options),
        (None, Ok(grid)) => long_or_wide::decide(grid, options)?,
        (None, Err(_)) if expected == Expected::Table => TableLayout::Wide,
        (None, Err(_)) => TableLayout::Long,
    };
    match layout {
        TableLayout::Long => Ok(Content::Long(records, grid.ok())),
        TableLayout::Wide => grid.map(Content::Wide),
    }
}

/// The grid of a text that is to be filled.
pub(super) fn grid_to_fill<'a>(text: &'a [u8], options: &Options) -> Result<Grid<'a>> {
    match content(text, options, Expected::Table)? {
        Content::Wide(grid) => Ok(grid),
        _ => Err(Error::Format(format!(
            "it lists entries, so it has no gaps to fill; fit it and predict, or {}",
            long_or_wide::IF_WIDE
        ))),
    }
}

fn parse(text: Text<'_>, options: &Options, expected: Expected) -> Result<Observations> {
    let Some(sheet) = text.sheet.clone() else { return observations(text, options, expected) };
    let observations = observations(text, options, expected).map_err(|error| sheet.explain(error))?;
    let mut reading = observations.reading().clone();
    reading.warnings.extend(sheet.warnings());
    Ok(observations.with_reading(reading))
}

fn observations(text: Text<'_>, options: &Options, expected: Expected) -> Result<Observations> {
    let content = match expected {
        Expected::Table => Content::Wide(grid_to_fill(&text.bytes, options)?),
        Expected::Anything => content(&text.bytes, options, expected)?,
    };
    let mut may_be_wide = false;
    let mut imaginary = None;
    let parts = match content {
        Content::Wide(grid) => {
            let (table, reading) = Wide::new(grid, options, None)?.into_table();
            return Ok(Observations::from_variables(table)?.with_reading(reading).with_origin(Origin::Numbered));
        }
        Content::Market(lines) => {
            if market::is_complex(lines) {
                let (entries, shape) = market::read(lines, market::Part::Imaginary, options)?;
                imaginary = Some(entries.into_observations(shape, options)?);
            }
            let summary = "a Matrix Market file".into();
            let reading = Reading { layout: "matrix-market", summary, warnings: Vec::new() };
            market::read(lines, market::Part::Real, options).map(|(entries, shape)| (entries, shape, None, reading))
        }
        Content::Long(records, grid) => {
            may_be_wide = options.layout.is_none() && grid.as_ref().is_some_and(long_or_wide::could_be_wide);
            delimited::read(records, options).map(|(entries, ids, mut reading)| {
                reading.warnings.extend(grid.and_then(|grid| long_or_wide::warning(&grid, options)));
                (entries, (ids.rows.len(), ids.cols.len()), Some(ids), reading)
            })
        }
    };
    let with_hint = |error: Error| match error {
        Error::Format(message) if may_be_wide => Error::Format(format!("{message}; {}", long_or_wide::IF_WIDE)),
        other => other,
    };
    let (entries, shape, ids, reading) = parts.map_err(with_hint)?;
    // The text and the finished matrix are never in memory together.
    drop(text);
    let observations = entries.into_observations(shape, options).map_err(with_hint)?.with_reading(reading);
    match (ids, imaginary) {
        (Some(ids), _) => observations.with_origin(Origin::Listed).with_ids(ids),
        (None, Some(imaginary)) => observations.with_origin(Origin::Numbered).with_imaginary_parts(&imaginary),
        (None, None) => Ok(observations.with_origin(Origin::Numbered)),
    }
}
