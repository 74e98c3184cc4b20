//! From a file's bytes to numbered lines.
//!
//! Text stays in bytes, and only ids must be valid UTF-8: an unknown code page in a title, a comment or an unused
//! column cannot change the result, so it is no reason to refuse a file.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};
use crate::runtime::memory::{make_room, require_memory};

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

/// The content in UTF-8. A byte-order mark outranks `declared`.
pub fn decode<'a>(bytes: Cow<'a, [u8]>, declared: Option<&'static Encoding>) -> Result<Cow<'a, [u8]>> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(Error::Format(format!("the file is {kind}")));
    }
    match encoding_of(&bytes, declared) {
        encoding if encoding == UTF_8 => Ok(bytes),
        encoding => transcode(&bytes, encoding).map(Cow::Owned),
    }
}

fn encoding_of(bytes: &[u8], declared: Option<&'static Encoding>) -> &'static Encoding {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    marked.or(declared).or_else(|| unmarked_utf16(bytes)).unwrap_or(UTF_8)
}

/// Undoes [`decode`]: `text` in the encoding of `original`, with its byte-order mark.
pub fn encode_like(text: Vec<u8>, original: &[u8], declared: Option<&'static Encoding>) -> Result<Vec<u8>> {
    let encoding = encoding_of(original, declared);
    if encoding == UTF_8 {
        return Ok(text);
    }
    require_memory(4.0 * text.len() as f64, || "encoding the file".into())?;
    let text = String::from_utf8_lossy(&text);
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let unit = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        let mark = Encoding::for_bom(original).map(|_| 0xfeff);
        return Ok(mark.into_iter().chain(text.encode_utf16()).flat_map(unit).collect());
    }
    match encoding.encode(&text) {
        (bytes, _, false) => Ok(bytes.into_owned()),
        _ => Err(Error::Format(format!("its text cannot be written back in {}; save it as UTF-8", encoding.name()))),
    }
}

/// Digits and delimiters in UTF-16 leave a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(1024)];
    let units = |zero: usize| start.chunks_exact(2).filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|&(_, zero)| units(zero) > start.len() / 6).map(|found| found.0)
}

fn transcode(mut bytes: &[u8], encoding: &'static Encoding) -> Result<Vec<u8>> {
    const PURPOSE: &str = "decoding the file";
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let likely = if encoding.is_ascii_compatible() { bytes.len() } else { bytes.len() / 2 };
    let (mut text, mut piece) = (Vec::new(), [0; 4096]);
    make_room(&mut text, likely + likely / 8, PURPOSE)?;
    loop {
        let (result, read, written) = decoder.decode_to_utf8_without_replacement(bytes, &mut piece, true);
        make_room(&mut text, written, PURPOSE)?;
        text.extend_from_slice(&piece[..written]);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                let name = encoding.name();
                let cause = format!("this is not valid {name}; the file is cut short, or needs another 'encoding'");
                return Err(at_line(line_breaks(&text) + 1, cause));
            }
        }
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
