//! The Matrix Market exchange format.

use crate::data::observations::Observations;
use crate::error::{Error, Result};
use crate::io::entries::{BYTES_PER_ENTRY, Entries};
use crate::io::number;
use crate::io::text::{Lines, at_line, shown, trim};
use crate::options::Options;
use crate::options::values::Decimal;
use crate::runtime::memory::require_memory;

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Hermitian,
    Skew,
}

/// What the first line declares.
struct Banner {
    array: bool,
    integer: bool,
    complex: bool,
    symmetry: Symmetry,
}

/// Looks past the first line too, so that a misplaced or damaged banner is reported and its file not taken for a table.
pub fn has_banner(lines: Lines) -> bool {
    let mut top = lines.map(|(_, line)| line).filter(|line| !trim(line).is_empty()).take(100);
    let is_damaged = |line: &[u8]| line.contains(&b'%') && memchr::memmem::find(line, b" matrix coordinate ").is_some();
    top.any(|line| after_tag(line).is_some() || is_damaged(line))
}

/// What follows `%%MatrixMarket`, which some writers indent or give a single `%`.
fn after_tag(line: &[u8]) -> Option<&[u8]> {
    let line = trim(line).strip_prefix(b"%")?;
    let (tag, rest) = line.strip_prefix(b"%").unwrap_or(line).trim_ascii_start().split_at_checked(12)?;
    tag.eq_ignore_ascii_case(b"MatrixMarket").then_some(rest)
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// The words of a line, if it has exactly `N`.
fn exactly<const N: usize>(line: &[u8]) -> Option<[&[u8]; N]> {
    let mut words = words(line);
    let found: [&[u8]; N] = std::array::from_fn(|_| words.next().unwrap_or_default());
    (!found[N - 1].is_empty() && words.next().is_none()).then_some(found)
}

fn whole(word: &[u8]) -> Option<u64> {
    str::from_utf8(word).ok()?.parse().ok()
}

impl Banner {
    fn parse(line: usize, text: &[u8]) -> Result<Self> {
        let refuse = |cause: &str| Err(at_line(line, format!("the banner {} {cause}", shown(text))));
        let Some(rest) = after_tag(text) else {
            return refuse(
                "must begin with %%MatrixMarket; correct it, or pass over any text above it with 'skip_lines'",
            );
        };
        let Some(words) = exactly::<4>(rest).filter(|words| words.iter().all(|word| word.len() < 64)) else {
            return refuse("must have the form '%%MatrixMarket matrix coordinate real general'");
        };
        let [object, format, field, symmetry] = words.map(<[u8]>::to_ascii_lowercase);
        if object != b"matrix" {
            return refuse("must declare a matrix");
        }
        let array = match &format[..] {
            b"coordinate" => false,
            b"array" => true,
            _ => return refuse("must declare the format coordinate or array"),
        };
        let integer = match &field[..] {
            b"real" | b"double" | b"complex" => false,
            b"integer" | b"unsigned-integer" => true,
            b"pattern" => return refuse("declares a pattern, which has no values; give a real or integer matrix"),
            _ => return refuse("must declare the field real, integer or complex"),
        };
        let symmetry = match &symmetry[..] {
            b"general" => Symmetry::General,
            b"symmetric" => Symmetry::Symmetric,
            b"hermitian" => Symmetry::Hermitian,
            b"skew-symmetric" => Symmetry::Skew,
            _ => return refuse("must declare the symmetry general, symmetric or skew-symmetric"),
        };
        Ok(Self { array, integer, complex: field == b"complex", symmetry })
    }

    /// The rows, the columns and the number of entries that the size line promises.
    fn size(&self, line: usize, text: &[u8]) -> Result<(u64, u64, u64)> {
        let (size, form) = match self.array {
            true => (exactly(text).map(|[m, n]| [whole(m), whole(n), Some(0)]), "rows and columns"),
            false => (exactly(text).map(|words| words.map(whole)), "rows, columns and entries"),
        };
        let Some([Some(rows), Some(cols), Some(listed)]) = size else {
            return Err(at_line(line, format!("the size line {} must give the {form} in digits", shown(text))));
        };
        let most = Observations::MAX_EXTENT as u64;
        let count = match self.symmetry {
            _ if !self.array => listed as f64,
            Symmetry::General => rows as f64 * cols as f64,
            Symmetry::Symmetric | Symmetry::Hermitian => rows as f64 * (rows as f64 + 1.0) / 2.0,
            Symmetry::Skew => rows as f64 * (rows as f64 - 1.0) / 2.0,
        };
        require_memory(count * BYTES_PER_ENTRY, || format!("line {line} declares {count} entries, and reading them"))?;
        if rows.min(cols) == 0 || rows.max(cols) > most {
            return Err(at_line(line, format!("the matrix is {rows} x {cols}; each side must be from 1 to {most}")));
        }
        if self.symmetry != Symmetry::General && rows != cols {
            return Err(at_line(line, format!("a {rows} x {cols} matrix has no symmetry; declare it general")));
        }
        Ok((rows, cols, count as u64))
    }

    /// The first row that an array stores of a column.
    fn top(&self, col: u64) -> u64 {
        match self.symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric | Symmetry::Hermitian => col,
            Symmetry::Skew => col + 1,
        }
    }
}

/// One part of the values.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Real,
    Imaginary,
}

/// Whether a file that has a banner declares complex values.
pub fn is_complex(lines: Lines) -> bool {
    let mut lines = lines.map(|(line, text)| (line, trim(text))).filter(|(_, text)| !text.is_empty());
    lines.next().is_some_and(|(line, text)| Banner::parse(line, text).is_ok_and(|banner| banner.complex))
}

/// The entries and the shape.
pub fn read(lines: Lines, part: Part, options: &Options) -> Result<(Entries, (usize, usize))> {
    let length = lines.rest.len() as u64;
    let mut lines = lines.map(|(line, text)| (line, trim(text))).filter(|(_, text)| !text.is_empty());
    let (line, text) = lines.next().unwrap_or_default();
    let banner = Banner::parse(line, text)?;
    let mut lines = lines.filter(|(_, text)| !text.starts_with(b"%"));
    let (size_line, text) = lines.next().ok_or_else(|| at_line(line, "no size line follows; the file is cut short"))?;
    let (rows, cols, count) = banner.size(size_line, text)?;

    // An entry takes two bytes at least, so a short file cannot make a large reservation.
    let mut entries = Entries::with_capacity(count.min(length / 2) as usize)?;
    let mark = options.decimal.unwrap_or(Decimal::Point);
    let (mut next, mut last_line) = ((banner.top(0), 0), size_line);
    let mut found = 0;
    for (line, text) in lines {
        if found == count {
            return Err(at_line(
                line,
                format!("the file goes on after the {count} entries that line {size_line} declares"),
            ));
        }
        let malformed = |form: &str| at_line(line, format!("{} must be {form}", shown(text)));
        // A complex value is two words, of which the last is taken off first.
        let (text, imaginary) = match text.iter().rposition(u8::is_ascii_whitespace).filter(|_| banner.complex) {
            Some(gap) => (&text[..gap], &text[gap + 1..]),
            None => (text, &[][..]),
        };
        if banner.complex
            && words(text).count() + usize::from(!imaginary.is_empty()) != if banner.array { 2 } else { 4 }
        {
            return Err(malformed(if banner.array { "two parts" } else { "a row, a column and two parts" }));
        }
        let (row, col, real) = if banner.array {
            let [word] = exactly(text).ok_or_else(|| malformed("one value"))?;
            let (row, col) = next;
            next = if row + 1 < rows { (row + 1, col) } else { (banner.top(col + 1), col + 1) };
            (row, col, word)
        } else {
            let [row, col, word] = exactly(text).ok_or_else(|| malformed("a row, a column and a value"))?;
            (index(row, "row", rows, line)?, index(col, "column", cols, line)?, word)
        };
        let word = if part == Part::Real { real } else { imaginary };
        // The format has no thousands separators, so `1,234` is not taken for 1234.
        if word.contains(if mark == Decimal::Point { &b',' } else { &b'.' }) {
            let cause = format!("is not a number with a decimal {}; correct it, or set 'decimal'", mark.name());
            return Err(at_line(line, format!("the value {} {cause}", shown(word))));
        }
        found += 1;
        last_line = line;
        let is_gap = |word: &[u8]| number::parse(word, mark).is_some_and(f64::is_nan);
        if is_gap(real) || (banner.complex && is_gap(imaginary)) {
            continue;
        }
        let value = number::value(word, mark, line)?;
        if banner.integer && value.fract() != 0.0 {
            return Err(at_line(line, format!("the value {} is not an integer; declare the field real", shown(word))));
        }
        if banner.symmetry == Symmetry::Skew && row == col && value != 0.0 {
            return Err(at_line(line, "the diagonal of a skew-symmetric matrix must be zero"));
        }
        entries.push((row as u32, col as u32, value), line)?;
    }
    if found < count {
        return Err(Error::Format(format!(
            "line {size_line} declares {count} entries, but the file ends at line {last_line} after {found}; \
             it is cut short, or the count is wrong"
        )));
    }
    if banner.array && banner.symmetry == Symmetry::Skew {
        // An array gives every entry, including the zeros that its symmetry implies.
        (0..rows as u32).try_for_each(|k| entries.push((k, k, 0.0), last_line))?;
    }
    entries.mirror = match banner.symmetry {
        Symmetry::General => None,
        Symmetry::Hermitian if part == Part::Imaginary => Some(-1.0),
        Symmetry::Symmetric | Symmetry::Hermitian => Some(1.0),
        Symmetry::Skew => Some(-1.0),
    };
    Ok((entries, (rows as usize, cols as usize)))
}

/// From the file's index, which counts from 1.
#[inline]
fn index(word: &[u8], side: &str, extent: u64, line: usize) -> Result<u64> {
    match whole(word) {
        Some(index) if (1..=extent).contains(&index) => Ok(index - 1),
        _ => Err(at_line(line, format!("the {side} {} must be a whole number from 1 to {extent}", shown(word)))),
    }
}
