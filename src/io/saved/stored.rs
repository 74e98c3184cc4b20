//! The parts of a saved result, read strictly: whatever is missing, cut short or of the wrong size is an error.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::io::escape::{quoted, unescaped};
use crate::io::packed::load;
use crate::io::saved::archive::{unpack, unpack_matrix};
use crate::io::saved::folder::Folder;
use crate::io::saved::manifest::{BIASES, CHECKS, FACTORS, IDS, MANIFEST, Manifest, SEEN, VERSIONED, checksum};
use crate::io::saved::part::Array;
use crate::io::text::shown;
use crate::model::completion::predict::training::Seen;
use crate::runtime::memory::{require_memory, reserved};

enum Source<'a> {
    Folder(Folder),
    Archive(BTreeMap<&'a [u8], &'a [u8]>),
}

/// A saved result's folder or bytes.
pub struct Stored<'a> {
    source: Source<'a>,
    /// A folder of specopt 1.0 has none.
    pub manifest: Option<Manifest>,
}

fn damaged(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::Format(format!("{name} is cut short or damaged: {cause}"))
}

impl<'a> Stored<'a> {
    pub fn in_folder(folder: Folder) -> Result<Self> {
        let has_manifest = VERSIONED.iter().any(|name| folder.has(name));
        let stored = Self { source: Source::Folder(folder), manifest: None };
        if has_manifest { stored.with_manifest() } else { Ok(stored) }
    }

    pub fn in_bytes(bytes: &'a [u8]) -> Result<Self> {
        Self { source: Source::Archive(unpack(bytes)?), manifest: None }.with_manifest()
    }

    fn with_manifest(self) -> Result<Self> {
        Ok(Self { manifest: Some(Manifest::parse(&self.bytes(MANIFEST)?)?), ..self })
    }

    /// Whether the result has this part.
    pub fn has(&self, name: &str) -> bool {
        match (&self.source, &self.manifest) {
            (Source::Archive(parts), _) => parts.contains_key(name.as_bytes()),
            (Source::Folder(_), Some(manifest)) => manifest.length_of(name).is_some(),
            (Source::Folder(folder), None) => folder.has(name),
        }
    }

    pub fn bytes(&self, name: &str) -> Result<Cow<'a, [u8]>> {
        match &self.source {
            Source::Archive(parts) => match parts.get(name.as_bytes()) {
                Some(content) => Ok(Cow::Borrowed(content)),
                None => Err(Error::Format(format!("{name} is missing"))),
            },
            Source::Folder(folder) if folder.has(name) => load(&folder.path(name), name).map(Cow::Owned),
            Source::Folder(_) => {
                Err(Error::Io(format!("{name} is missing; give a folder that holds a whole saved result")))
            }
        }
    }

    fn text(&self, name: &str) -> Result<String> {
        let bytes = self.bytes(name)?;
        let written = self.manifest.as_ref().and_then(|manifest| manifest.length_of(name));
        if let Some(written) = written.filter(|&written| written != bytes.len()) {
            return Err(damaged(name, format!("it has {} bytes, but was saved with {written}", bytes.len())));
        }
        if !bytes.ends_with(b"\n") {
            return Err(damaged(name, "its last line does not end"));
        }
        String::from_utf8(bytes.into_owned()).map_err(|_| damaged(name, "it is not UTF-8"))
    }

    /// Fails if any file has changed since it was saved. It comes last, since the other checks say more of what is wrong.
    pub fn verify(&self) -> Result<()> {
        let Some(manifest) = &self.manifest else { return Ok(()) };
        manifest.verify()?;
        for name in [&FACTORS[..], &BIASES, &IDS, &VERSIONED].concat() {
            if let Some(saved) = manifest.checksum_of(name)
                && saved != checksum(&self.bytes(name)?)
            {
                return Err(damaged(name, "its checksum does not match"));
            }
        }
        Ok(())
    }

    fn market_array(&self, name: &str) -> Result<Option<Array<'static>>> {
        let text = self.text(name)?;
        let is_complex = text.starts_with("%%MatrixMarket matrix array complex ");
        if !(is_complex || text.starts_with("%%MatrixMarket matrix array real ")) {
            return Err(damaged(name, "it is not a Matrix Market array"));
        }
        let mut words = text.lines().filter(|line| !line.starts_with('%')).flat_map(str::split_ascii_whitespace);
        let mut size = || words.next().and_then(|word| word.parse::<usize>().ok());
        let Some((rows, cols)) = size().zip(size()) else { return Ok(None) };
        let rows = if is_complex { rows.saturating_mul(2) } else { rows };
        // A value takes two bytes at least, so a short file cannot make a large reservation.
        let mut values = reserved(rows.saturating_mul(cols).min(text.len() / 2), "reading a saved result")?;
        for word in words {
            let value = word.parse::<f64>().ok().filter(|value| value.is_finite());
            values.push(value.ok_or_else(|| damaged(name, format!("{} is not a number", shown(word.as_bytes()))))?);
        }
        Ok(Some(Array { rows, cols, values: values.into() }))
    }

    /// A matrix with so many rows and columns, where those are known.
    pub fn array(&self, name: &str, wanted_rows: Option<usize>, wanted_cols: Option<usize>) -> Result<Array<'static>> {
        let array = match self.source {
            Source::Folder(_) => self.market_array(name)?,
            Source::Archive(_) => unpack_matrix(&self.bytes(name)?)?,
        };
        let array = array.ok_or_else(|| damaged(name, "it has no size"))?;
        let Array { rows, cols, .. } = array;
        let wanted_rows = wanted_rows.unwrap_or(rows);
        let wanted_cols = wanted_cols.unwrap_or(cols);
        if (rows, cols) != (wanted_rows, wanted_cols) {
            let cause = format!("it is {rows} x {cols}, but the other files need {wanted_rows} x {wanted_cols}");
            return Err(damaged(name, cause));
        }
        let count = rows.saturating_mul(cols);
        if array.values.len() != count {
            return Err(damaged(name, format!("it has {} of its {count} values", array.values.len())));
        }
        Ok(array)
    }

    pub fn column(&self, name: &str, length: Option<usize>) -> Result<Vec<f64>> {
        self.array(name, length, Some(1)).map(|array| array.values.into_owned())
    }

    pub fn ids(&self, name: &str, count: usize) -> Result<Vec<String>> {
        let text = self.text(name)?;
        require_memory(text.len() as f64 + 48.0 * count as f64, || "storing the ids".into())?;
        let mut rest = text.strip_prefix('\u{feff}').unwrap_or(&text);
        let mut ids = Vec::new();
        while !rest.is_empty() {
            let (cell, after) = quoted(rest).unwrap_or_else(|| {
                let (cell, after) = rest.split_at(rest.find(['\r', '\n']).unwrap_or(rest.len()));
                (cell.into(), after)
            });
            ids.push(unescaped(&cell).unwrap_or(cell));
            let next = after.strip_prefix("\r\n").or(after.strip_prefix('\n'));
            rest = next.ok_or_else(|| damaged(name, format!("text follows id {}", ids.len())))?;
        }
        if ids.len() != count {
            return Err(damaged(name, format!("it has {} ids, but the other files need {count}", ids.len())));
        }
        Ok(ids)
    }

    pub fn seen(&self, (rows, cols): (usize, usize)) -> Result<Seen> {
        let mut seen = Seen::new();
        for line in self.text(SEEN)?.lines() {
            let column = |word: &str| word.parse::<u32>().ok()?.checked_sub(1).filter(|&col| (col as usize) < cols);
            let columns: Option<Vec<u32>> = line.split_ascii_whitespace().map(column).collect();
            let columns = columns.filter(|columns| columns.is_sorted());
            seen.push_row(&columns.ok_or_else(|| damaged(SEEN, format!("see line {}", seen.rows() + 1)))?)?;
        }
        if seen.rows() != rows {
            return Err(damaged(SEEN, format!("it has {} of its {rows} lines", seen.rows())));
        }
        if self.has(CHECKS) {
            let text = self.text(CHECKS)?;
            let checks = text.split_ascii_whitespace().map(|word| u16::from_str_radix(word, 16).ok());
            let checks = checks.collect::<Option<Vec<u16>>>().filter(|checks| checks.len() == seen.count());
            seen.checks = checks.ok_or_else(|| damaged(CHECKS, "it does not have one number for each observation"))?;
        }
        Ok(seen)
    }
}
