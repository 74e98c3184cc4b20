//! From a file to observations.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::data::observations::{Observations, Reading};
use crate::error::{Error, Result};
use crate::io::packed::{Unpacked, unpack};
use crate::io::table::grid::Grid;
use crate::io::table::records::Records;
use crate::io::table::wide::Wide;
use crate::io::table::{delimited, layout, long_or_wide};
use crate::io::text::Lines;
use crate::io::{market, text};
use crate::options::Options;
use crate::options::values::TableLayout;
use crate::runtime::memory::{make_room, reserved};

/// Reads a Matrix Market file, a long file of "row id, column id, value" or a wide table. The content decides which.
pub fn read_observations(path: &Path, options: &Options) -> Result<Observations> {
    let name = path.display().to_string();
    load(path, &name).and_then(|bytes| parse(Cow::Owned(bytes), options)).map_err(|error| in_file(error, &name))
}

/// [`read_observations`] for content that is already in memory. Errors call it `name`.
pub fn parse_observations(bytes: &[u8], name: &str, options: &Options) -> Result<Observations> {
    parse(Cow::Borrowed(bytes), options).map_err(|error| in_file(error, name))
}

/// What kind of file a text is.
pub(super) enum Content<'a> {
    Market(Lines<'a>),
    /// With the same lines as a grid, if they form one.
    Long(Records<'a>, Option<Grid<'a>>),
    Wide(Box<Wide<'a>>),
}

/// `known` holds the ids of the columns of any model that the file is read for.
pub(super) fn content<'a>(text: &'a [u8], options: &'a Options, known: &[String]) -> Result<Content<'a>> {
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
        (None, Ok(grid)) => long_or_wide::decide(grid, options)?,
        (None, Err(_)) => TableLayout::Long,
    };
    match layout {
        TableLayout::Long => Ok(Content::Long(records, grid.ok())),
        TableLayout::Wide => Wide::new(grid?, options, known).map(|table| Content::Wide(Box::new(table))),
    }
}

fn parse(bytes: Cow<[u8]>, options: &Options) -> Result<Observations> {
    let Unpacked { bytes, warning } = unpack(bytes, options)?;
    let text = text::decode(bytes, options.encoding)?;
    let mut may_be_wide = false;
    let mut imaginary = None;
    let parts = match content(&text, options, &[])? {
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
        Content::Wide(table) => table.entries().map(|entries| (entries, table.shape(), Some(table.ids), table.reading)),
    };
    let with_hint = |error: Error| match error {
        Error::Format(message) if may_be_wide => Error::Format(format!("{message}; {}", long_or_wide::IF_WIDE)),
        other => other,
    };
    let (entries, shape, ids, mut reading) = parts.map_err(with_hint)?;
    reading.warnings.extend(warning);
    // The text and the finished matrix are never in memory together.
    drop(text);
    let observations = entries.into_observations(shape, options).map_err(with_hint)?.with_reading(reading);
    match (ids, imaginary) {
        (Some(ids), _) => observations.with_ids(ids),
        (None, Some(imaginary)) => observations.with_imaginary_parts(&imaginary),
        (None, None) => Ok(observations),
    }
}

/// The whole file. A pipe has no length, so the buffer may have to grow, each time within the memory check.
pub(super) fn load(path: &Path, name: &str) -> Result<Vec<u8>> {
    let failed = |cause: std::io::Error| Error::Io(format!("cannot read {name}: {cause}"));
    let file = File::open(path).map_err(failed)?;
    let length = usize::try_from(file.metadata().map_err(failed)?.len()).unwrap_or(usize::MAX);
    let mut bytes = reserved(length.saturating_add(1), "reading the file")?;
    loop {
        let room = bytes.capacity() - bytes.len();
        if (&file).take(room as u64).read_to_end(&mut bytes).map_err(failed)? < room {
            return Ok(bytes);
        }
        make_room(&mut bytes, 1 << 16, "reading the file")?;
    }
}

pub(super) fn in_file(error: Error, name: &str) -> Error {
    match error {
        Error::Format(message) => Error::Format(format!("{name}: {message}")),
        Error::Memory(message) => Error::Memory(format!("{name}: {message}")),
        other => other,
    }
}
