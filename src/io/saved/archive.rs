//! Named parts as one string of bytes. `docs/saved-models.md` gives the layout, which is a promise.

use std::collections::BTreeMap;
use std::io::{self, Write};

use faer::MatRef;

use crate::error::{Error, Result};
use crate::io::saved::part::{Array, Part};
use crate::runtime::memory::{make_room, reserved};

const SIGNATURE: &[u8; 8] = b"\x89specopt";
/// It rises when an older library would misread the parts. The header and the checksum stay as they are.
const VERSION: u64 = 1;
/// The bytes of a whole number, and of a double.
const WORD: usize = 8;
/// The signature, the version and the total length.
const HEADER: usize = 3 * WORD;
const CHECKSUM: usize = 4;
const PURPOSE: &str = "a result as bytes";

/// Bytes that grow within the memory check. A refusal travels inside the `io::Error`.
struct Packer(Vec<u8>);

impl Write for Packer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        make_room(&mut self.0, bytes.len(), PURPOSE).map_err(io::Error::other)?;
        self.0.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Packer {
    fn number(&mut self, value: usize) -> io::Result<()> {
        self.write_all(&(value as u64).to_le_bytes())
    }

    fn set_number(&mut self, at: usize, value: usize) {
        self.0[at..at + WORD].copy_from_slice(&(value as u64).to_le_bytes());
    }

    /// What `content` writes, after its length.
    fn piece(&mut self, content: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        let start = self.0.len();
        self.number(0)?;
        content(self)?;
        self.set_number(start, self.0.len() - start - WORD);
        Ok(())
    }

    fn matrix(&mut self, matrix: MatRef<'_, f64>) -> io::Result<()> {
        self.number(matrix.nrows())?;
        self.number(matrix.ncols())?;
        matrix.col_iter().flat_map(|column| column.iter()).try_for_each(|value| self.write_all(&value.to_le_bytes()))
    }

    fn archive(&mut self, parts: &[(&str, Part<'_>)]) -> io::Result<()> {
        self.write_all(SIGNATURE)?;
        self.write_all(&VERSION.to_le_bytes())?;
        self.number(0)?;
        for (name, part) in parts {
            self.piece(|out| out.write_all(name.as_bytes()))?;
            self.piece(|out| match part {
                Part::Array(array) => out.matrix(array.view()),
                Part::View(matrix) => out.matrix(*matrix),
                Part::Text(print) => print(out),
            })?;
        }
        self.set_number(HEADER - WORD, self.0.len() + CHECKSUM);
        self.write_all(&crc32fast::hash(&self.0).to_le_bytes())
    }
}

pub fn pack(parts: &[(&str, Part<'_>)]) -> Result<Vec<u8>> {
    let mut packer = Packer(Vec::new());
    packer.archive(parts).map_err(|refusal| Error::Memory(refusal.to_string()))?;
    Ok(packer.0)
}

fn take_number(rest: &mut &[u8]) -> Option<u64> {
    rest.split_off(..WORD)?.try_into().ok().map(u64::from_le_bytes)
}

fn take_size(rest: &mut &[u8]) -> Option<usize> {
    take_number(rest)?.try_into().ok()
}

fn take_piece<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_size(rest)?;
    rest.split_off(..length)
}

/// What lies between the header and the checksum, if both are right.
fn verified(bytes: &[u8]) -> Result<&[u8]> {
    let refuse = |cause: String| Err(Error::Format(cause));
    let found = bytes.len();
    if !bytes.iter().zip(SIGNATURE).all(|(byte, expected)| byte == expected) {
        return refuse("they are not a specopt result; give what to_bytes gave, unchanged".into());
    }
    let Some((checked, checksum)) = bytes.split_last_chunk::<CHECKSUM>().filter(|_| found >= HEADER + CHECKSUM) else {
        return refuse(format!("they are cut short: there are only {found}"));
    };
    let (header, body) = checked.split_at(HEADER);
    let word = |k: usize| u64::from_le_bytes(header.as_chunks().0[k]);
    let (version, length) = (word(1), word(2));
    if length != found as u64 {
        return refuse(format!("they are cut short or damaged: there are {found}, but {length} were written"));
    }
    if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
        return refuse("they are damaged: their checksum does not match".into());
    }
    if version > VERSION {
        return refuse(format!(
            "they have version {version}, and this library reads up to {VERSION}; open them with a newer specopt"
        ));
    }
    Ok(body)
}

/// The content of each part, by its name.
pub fn unpack(bytes: &[u8]) -> Result<BTreeMap<&[u8], &[u8]>> {
    let mut rest = verified(bytes)?;
    let mut parts = BTreeMap::new();
    while !rest.is_empty() {
        let (name, content) = take_piece(&mut rest)
            .zip(take_piece(&mut rest))
            .ok_or_else(|| Error::Format("they are damaged: a part runs past their end".into()))?;
        parts.insert(name, content);
    }
    Ok(parts)
}

/// The matrix that a part holds, or `None` if it has no size. The caller checks the size against the values.
pub fn unpack_matrix(mut content: &[u8]) -> Result<Option<Array<'static>>> {
    let size = take_size(&mut content).zip(take_size(&mut content));
    let (Some((rows, cols)), (words, [])) = (size, content.as_chunks::<WORD>()) else { return Ok(None) };
    let mut values = reserved(words.len(), "reading a saved result")?;
    values.extend(words.iter().copied().map(f64::from_le_bytes));
    Ok(Some(Array { rows, cols, values: values.into() }))
}
