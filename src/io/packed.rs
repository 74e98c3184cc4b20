//! The one way from a file to its text: through gzip or a workbook, and then its encoding.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};
use crate::io::text::{Coding, decode};
use crate::io::unpacked::Unpacked;
use crate::io::workbook::{Sheet, read_sheet};
use crate::options::Options;
use crate::runtime::memory::{make_room, reserved};

const GZIP: &[u8] = b"\x1f\x8b";

/// A file's text, in UTF-8.
pub struct Text<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub coding: Coding,
    /// If it is a workbook's sheet, as CSV.
    pub sheet: Option<Sheet>,
}

impl<'a> Text<'a> {
    pub fn of(bytes: Cow<'a, [u8]>, options: &Options) -> Result<Self> {
        if let Some((csv, sheet)) = read_sheet(&bytes, options)? {
            return decode(csv.into(), None).map(|(bytes, coding)| Self { bytes, coding, sheet: Some(sheet) });
        }
        let bytes = if bytes.starts_with(GZIP) { gunzip(&bytes)?.into() } else { bytes };
        decode(bytes, options.encoding).map(|(bytes, coding)| Self { bytes, coding, sheet: None })
    }

    /// Errors call the file `name`.
    pub fn read(path: &Path, name: &str, options: &Options) -> Result<Self> {
        load(path, name).and_then(|bytes| Self::of(bytes.into(), options)).map_err(|error| in_file(error, name))
    }
}

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut decoder = MultiGzDecoder::new(bytes);
    let (mut text, mut piece) = (Unpacked::from_packed(bytes.len()), vec![0; 1 << 16]);
    loop {
        match decoder.read(&mut piece) {
            Ok(0) => return Ok(text.bytes),
            Ok(length) => text.append(&piece[..length])?,
            Err(cause) => return Err(Error::Format(format!("the gzip file is cut short or damaged: {cause}"))),
        }
    }
}

/// The whole file. A pipe has no length, so the buffer may have to grow, each time within the memory check.
pub fn load(path: &Path, name: &str) -> Result<Vec<u8>> {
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

pub fn in_file(error: Error, name: &str) -> Error {
    match error {
        Error::Format(message) => Error::Format(format!("{name}: {message}")),
        Error::Memory(message) => Error::Memory(format!("{name}: {message}")),
        other => other,
    }
}
