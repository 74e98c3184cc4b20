//! From a file's bytes to numbered lines.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};
use crate::runtime::memory::require_memory;

/// How files that are mistaken for text begin, and what to do with them.
const SIGNATURES: &[(&[u8], &str)] = &[
    (b"\x1f\x8b", "compressed with gzip twice; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"BZh91AY", "compressed with bzip2; unpack it first"),
    (b"PK\x03\x04", "a zip archive, or a workbook other than .xlsx; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"MATLAB 5.0 MAT", "a MAT-file; export the entries as CSV"),
    (b"MATLAB 7.3 MAT", "a MAT-file; export the entries as CSV"),
    (b"\x93NUMPY", "a NumPy array; export the entries as CSV"),
    (
        b"PAR1\x15",
        "a Parquet table; in Python pass pandas.read_parquet(path) in place of the path, or export it as CSV",
    ),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// Bytes that are tested together.
const RUN: usize = 128;

/// How a file spells its text.
#[derive(Clone, Copy)]
pub struct Coding {
    encoding: &'static Encoding,
    has_mark: bool,
}

/// The content in UTF-8, which is also the encoding unless a byte-order mark or `declared` gives another.
pub fn decode<'a>(bytes: Cow<'a, [u8]>, declared: Option<&'static Encoding>) -> Result<(Cow<'a, [u8]>, Coding)> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(Error::Format(format!("the file is {kind}")));
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let coding = Coding { encoding: marked.or(declared).unwrap_or(UTF_8), has_mark: marked.is_some() };
    if coding.encoding != UTF_8 || Encoding::utf8_valid_up_to(&bytes) < bytes.len() {
        require_memory(3.0 * bytes.len() as f64, || "decoding the file".into())?;
    }
    let (text, _, is_malformed) = coding.encoding.decode(&bytes);
    let fault = if is_malformed { text.find(char::REPLACEMENT_CHARACTER) } else { text.find('\0') };
    if let Some(at) = fault {
        let cause = format!(
            "this is not {} text; save the file as UTF-8, or name its own in the option 'encoding', as in \
             windows-1252 or utf-16le",
            coding.encoding.name()
        );
        return Err(at_line(line_breaks(&text.as_bytes()[..at]) + 1, cause));
    }
    match text {
        Cow::Owned(text) => Ok((Cow::Owned(text.into_bytes()), coding)),
        Cow::Borrowed(_) => Ok((bytes, coding)),
    }
}

/// Undoes [`decode`].
pub fn encode(text: Vec<u8>, Coding { encoding, has_mark }: Coding) -> Result<Vec<u8>> {
    if encoding == UTF_8 {
        return Ok(text);
    }
    require_memory(4.0 * text.len() as f64, || "encoding the file".into())?;
    let text = String::from_utf8_lossy(&text);
    // encoding_rs reads UTF-16, but does not write it.
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let unit = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        return Ok(has_mark.then_some(0xfeff).into_iter().chain(text.encode_utf16()).flat_map(unit).collect());
    }
    match encoding.encode(&text) {
        (bytes, _, false) => Ok(bytes.into_owned()),
        _ => Err(Error::Format(format!("its text cannot be written back in {}; save it as UTF-8", encoding.name()))),
    }
}

/// The lines of a text with their numbers, whether they end in LF, CRLF or CR.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    /// The text that is still to come.
    pub rest: &'a [u8],
    /// The number of the line that `rest` begins in, from 1.
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        // DOS tools end a file with Ctrl-Z.
        Self { rest: text.strip_suffix(b"\x1a").unwrap_or(text), number: 1 }
    }

    /// Moves past any lines of blanks, at the speed of memory.
    #[inline]
    pub fn pass_blank_lines(&mut self) {
        let is_blank = |byte: u8| (byte == b'\n') | (byte == b'\r') | (byte == b' ') | (byte == b'\t');
        if !self.rest.first().is_some_and(|&byte| is_blank(byte)) {
            return;
        }
        let is_blank_run = |run: &&[u8]| run.iter().fold(true, |all, &byte| all & is_blank(byte));
        let in_runs = RUN * self.rest.chunks_exact(RUN).take_while(is_blank_run).count();
        let blanks = in_runs + self.rest[in_runs..].iter().take_while(|&&byte| is_blank(byte)).count();
        let end = memchr::memrchr2(b'\n', b'\r', &self.rest[..blanks]).map_or(0, |last| last + 1);
        self.number += line_breaks(&self.rest[..end]);
        self.rest = &self.rest[end..];
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = (usize, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let (line, rest) = self.rest.split_at(memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len()));
        self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or(rest);
        self.number += 1;
        Some((self.number - 1, line))
    }
}

/// How many lines end within `text`.
pub fn line_breaks(text: &[u8]) -> usize {
    let Some((last, _)) = text.split_last() else { return 0 };
    // Counted in bytes, a run at a time, so that it vectorises.
    let in_run = |(bytes, following): (&[u8], &[u8])| {
        let ends_line = |(&byte, &next): (&u8, &u8)| u8::from((byte == b'\n') | ((byte == b'\r') & (next != b'\n')));
        usize::from(bytes.iter().zip(following).map(ends_line).sum::<u8>())
    };
    text.chunks(RUN).zip(text[1..].chunks(RUN)).map(in_run).sum::<usize>() + usize::from(matches!(last, b'\n' | b'\r'))
}

/// Without spaces at either end, including the no-break spaces of web pages and the marks inside joined files.
#[inline]
pub fn trim(text: &[u8]) -> &[u8] {
    let text = text.trim_ascii();
    if text.first().is_none_or(u8::is_ascii) && text.last().is_none_or(u8::is_ascii) {
        return text;
    }
    str::from_utf8(text)
        .map_or(text, |text| text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').as_bytes())
}

/// A piece of the file as a message quotes it: short, and with nothing that would upset a terminal.
pub fn shown(text: &[u8]) -> String {
    const LONGEST: usize = 60;
    let start = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]).replace('\t', " ");
    format!("'{}{}'", start.replace(char::is_control, "\u{fffd}"), if text.len() > LONGEST { "..." } else { "" })
}

/// An error in the content of a line.
pub(super) fn at_line(line: usize, cause: impl std::fmt::Display) -> Error {
    Error::Format(format!("line {line}: {cause}"))
}
