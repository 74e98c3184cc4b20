//! Cutting delimited text into records and fields, without copying it.
//!
//! CSV libraries take one byte as the delimiter and close a stray quote silently at the end of the file. This reader
//! also needs `::`, runs of blanks, a space before a quote, and an error for that stray quote.

use crate::error::Result;
use crate::io::number::{is_gap, is_number};
use crate::io::text::{Lines, at_line, line_breaks, trim};
use crate::options::values::Delimiter;

/// It bounds what one line can allocate.
pub const MOST_FIELDS: usize = 1 << 20;

/// One field, as it stands in the file.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Cell<'a> {
    /// Without the spaces and quotes around it.
    pub text: &'a [u8],
    /// Whether it stood in quotes, so that `""` in `text` stands for `"`.
    pub quoted: bool,
}

/// A line, or several if a quoted field spans them.
#[derive(Clone, Default)]
pub struct Record<'a> {
    /// The line that it begins on.
    pub line: usize,
    pub fields: Vec<Cell<'a>>,
    /// The empty text after its last field.
    pub end: &'a [u8],
}

impl<'a> Record<'a> {
    /// The text of a field; empty beyond the last.
    pub fn text(&self, column: usize) -> &'a [u8] {
        self.fields.get(column).map_or(&[], |field| field.text)
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a [u8]> {
        self.fields.iter().map(|field| field.text)
    }

    /// The number of fields, without empty ones at the end.
    pub fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1)
    }
}

/// A position in delimited text. Copy it to look ahead.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub lines: Lines<'a>,
    pub delimiter: Delimiter,
}

impl<'a> Records<'a> {
    /// Fills `record` with the next one that holds anything. False at the end of the text.
    pub fn read(&mut self, record: &mut Record<'a>) -> Result<bool> {
        self.read_if(record, |record| record.width() > 0)
    }

    /// The same, where a line of nothing but delimiters is a record too.
    pub fn read_even_empty(&mut self, record: &mut Record<'a>) -> Result<bool> {
        self.read_if(record, |record| record.width() > 0 || record.fields.len() > 1)
    }

    #[inline]
    fn read_if(&mut self, record: &mut Record<'a>, is_wanted: impl Fn(&Record) -> bool) -> Result<bool> {
        loop {
            if !(self.delimiter == Delimiter::Tab && self.lines.rest.starts_with(b"\t")) {
                self.lines.pass_blank_lines();
            }
            if self.lines.rest.is_empty() {
                return Ok(false);
            }
            if self.at_comment() {
                self.lines.next();
                continue;
            }
            record.line = self.lines.number;
            record.fields.clear();
            let start = self.lines;
            loop {
                record.fields.push(self.field()?);
                if !self.pass_delimiter() {
                    break;
                }
                if record.fields.len() == MOST_FIELDS {
                    return Err(at_line(
                        record.line,
                        format!(
                            "there are more than {MOST_FIELDS} fields, which is the limit; give so wide a table as a long file"
                        ),
                    ));
                }
            }
            if self.lines.number > record.line {
                self.require_one_record(record, start)?;
            }
            let rest = self.lines.rest;
            record.end = &rest[..0];
            self.lines.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or(rest);
            self.lines.number += 1;
            if is_wanted(record) {
                return Ok(true);
            }
        }
    }

    /// A field may span lines. But if its first line and another each have numbers where the record has, then two
    /// stray quotes, as in `"Great` and `12"`, have joined separate records.
    #[cold]
    fn require_one_record(&self, record: &Record, start: Lines) -> Result<()> {
        let numeric: Vec<usize> = (0..record.fields.len()).filter(|&k| is_number(record.text(k))).collect();
        let Some(&last) = numeric.last() else { return Ok(()) };
        let is_record = |(_, line): (usize, &[u8])| {
            let cells = self.split(line);
            let holds_number = |&k: &usize| is_number(cells[k]);
            let fits = |k: &usize| holds_number(k) || is_gap(cells[*k]);
            let is_as_wide = cells.len() == record.fields.len() && cells.len() > 2;
            cells.len() > last && numeric.iter().all(fits) && (is_as_wide || numeric.iter().any(holds_number))
        };
        let mut lines = start.take(self.lines.number - record.line + 1);
        if !(lines.next().is_some_and(is_record) && lines.any(is_record)) {
            return Ok(());
        }
        let cause = format!(
            "a quote opens a field that runs to line {}, over what look like other entries; remove the stray quote, \
             or put the field in quotes and double it",
            self.lines.number
        );
        Err(at_line(record.line, cause))
    }

    /// One line cut at every delimiter, whatever its quotes.
    pub fn split<'b>(&self, line: &'b [u8]) -> Vec<&'b [u8]> {
        let mut cells = Vec::new();
        let mut rest = line;
        while let Some(end) = (0..rest.len()).find(|&k| self.delimiter_at(&rest[k..]) > 0) {
            if cells.len() == MOST_FIELDS {
                break;
            }
            if end > 0 || self.delimiter != Delimiter::Space {
                cells.push(trim(&rest[..end]));
            }
            rest = &rest[end + self.delimiter_at(&rest[end..])..];
        }
        cells.push(trim(rest));
        cells
    }

    /// An id may begin with `#` or `%`, so a comment needs a blank after its mark and must not look like an entry.
    #[inline]
    fn at_comment(&self) -> bool {
        let [b'#' | b'%', ..] = self.lines.rest else { return false };
        let line = self.lines.clone().next().unwrap_or_default().1;
        let after = line.iter().find(|byte| !matches!(byte, b'#' | b'%'));
        let delimiters = (0..line.len()).filter(|&k| self.delimiter_at(&line[k..]) > 0);
        let ends_in_digit = |k: usize| line[..k].trim_ascii_end().last().is_some_and(u8::is_ascii_digit);
        let like_entry = || delimiters.chain([line.len()]).skip(2).any(ends_in_digit);
        after.is_none_or(|&byte| byte == b' ' || byte == b'\t') && (self.delimiter == Delimiter::Space || !like_entry())
    }

    /// The length of the delimiter that `text` begins with, or 0.
    #[inline]
    fn delimiter_at(&self, text: &[u8]) -> usize {
        match (self.delimiter, text) {
            (Delimiter::DoubleColon, [b':', b':', ..]) => 2,
            (Delimiter::Comma, [b',', ..])
            | (Delimiter::Semicolon, [b';', ..])
            | (Delimiter::Pipe, [b'|', ..])
            | (Delimiter::Tab, [b'\t', ..])
            | (Delimiter::Space, [b' ' | b'\t', ..]) => 1,
            _ => 0,
        }
    }

    #[inline]
    fn ends_field(&self, text: &[u8]) -> bool {
        matches!(text, [] | [b'\n' | b'\r', ..]) || self.delimiter_at(text) > 0
    }

    #[inline]
    fn after_blanks(&self, text: &'a [u8]) -> &'a [u8] {
        let is_blank = |byte: u8| byte == b' ' || (byte == b'\t' && self.delimiter != Delimiter::Tab);
        &text[text.iter().take_while(|&&byte| is_blank(byte)).count()..]
    }

    /// Whether another field follows.
    #[inline]
    fn pass_delimiter(&mut self) -> bool {
        let length = self.delimiter_at(self.lines.rest);
        self.lines.rest = &self.lines.rest[length..];
        if self.delimiter == Delimiter::Space {
            self.lines.rest = self.after_blanks(self.lines.rest);
            return !self.ends_field(self.lines.rest);
        }
        length > 0
    }

    #[inline]
    fn field(&mut self) -> Result<Cell<'a>> {
        let start = self.after_blanks(self.lines.rest);
        let mut end = 0;
        while !self.ends_field(&start[end..]) {
            end += 1;
        }
        if let [b'"', inside @ ..] = start {
            let close = closing_quote(inside);
            let after = close.map(|close| &inside[close + 1..]);
            let after = after.map(|after| if self.ends_field(after) { after } else { self.after_blanks(after) });
            match close.zip(after) {
                Some((close, after)) if self.ends_field(after) => {
                    self.lines = Lines { rest: after, number: self.lines.number + line_breaks(&inside[..close]) };
                    return Ok(Cell { text: trim(&inside[..close]), quoted: true });
                }
                // As in `"Weird Al" Yankovic`, from a writer that does not quote.
                Some((close, _)) if close + 1 < end => {}
                _ => {
                    let cause = "a quote opens a field but none ends it; close it, and double any quote inside";
                    return Err(at_line(self.lines.number, cause));
                }
            }
        }
        self.lines.rest = &start[end..];
        Ok(Cell { text: trim(&start[..end]), quoted: false })
    }
}

/// The first quote that is not one of a pair.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let quote = from + memchr::memchr(b'"', &text[from..])?;
        if text.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
