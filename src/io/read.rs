//! From a file to observations.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};
use crate::io::{delimited, market, text};
use crate::linalg::memory::{make_room, reserved};
use crate::loss::observations::Observations;
use crate::options::Options;

/// Reads a Matrix Market file, or a delimited file of "row id, column id, value". The content decides which.
pub fn read_observations(path: &Path, options: &Options) -> Result<Observations> {
    let name = path.display().to_string();
    load(path, &name).and_then(|bytes| parse(Cow::Owned(bytes), options)).map_err(|error| in_file(error, &name))
}

/// [`read_observations`] for content that is already in memory. Errors call it `name`.
pub fn parse_observations(bytes: &[u8], name: &str, options: &Options) -> Result<Observations> {
    parse(Cow::Borrowed(bytes), options).map_err(|error| in_file(error, name))
}

fn parse(bytes: Cow<[u8]>, options: &Options) -> Result<Observations> {
    let text = text::decode(bytes, options.encoding)?;
    let mut lines = text::Lines::new(&text);
    lines.by_ref().take(usize::try_from(options.skip_lines).unwrap_or(usize::MAX)).for_each(drop);
    let (entries, shape, ids) = if market::has_banner(lines) {
        let (entries, shape) = market::read(lines, options)?;
        (entries, shape, None)
    } else {
        let (entries, ids) = delimited::read(lines, options)?;
        (entries, (ids.rows.len(), ids.cols.len()), Some(ids))
    };
    // The text and the finished matrix are never in memory together.
    drop(text);
    let observations = entries.into_observations(shape, options)?;
    match ids {
        Some(ids) => observations.with_ids(ids),
        None => Ok(observations),
    }
}

/// The whole file. A pipe has no length, so the buffer may have to grow, each time within the memory check.
fn load(path: &Path, name: &str) -> Result<Vec<u8>> {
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

fn in_file(error: Error, name: &str) -> Error {
    match error {
        Error::Format(message) => Error::Format(format!("{name}: {message}")),
        Error::Memory(message) => Error::Memory(format!("{name}: {message}")),
        other => other,
    }
}
