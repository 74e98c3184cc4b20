//! Values as programs and spreadsheets write them.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::io::text::{at_line, shown};
use crate::options::values::Decimal;

/// What spreadsheets, R, NumPy, MATLAB, pandas and databases write for no value.
pub fn is_missing(text: &[u8]) -> bool {
    let marks = ["", "NA", "N/A", "#N/A", "<NA>", "NULL", "None", "missing", "\\N", "?", "NaN", "-NaN"];
    marks.iter().any(|mark| text.eq_ignore_ascii_case(mark.as_bytes()))
}

/// [`is_missing`], or what people type for no value in a column of numbers.
pub fn is_gap(text: &[u8]) -> bool {
    let marks = ["-", "--", "---", "–", "—", ".", "..", "...", "n.a.", "n.a", "n.d.", "ND", "nil", "#NV", "#NULL!"];
    let is_typed = || marks.iter().any(|mark| text.eq_ignore_ascii_case(mark.as_bytes()));
    !text.first().is_some_and(u8::is_ascii_digit) && (is_missing(text) || is_typed())
}

/// Whether `text` is one of the marks that the option `missing` names, as text or as a number.
pub fn is_marked(text: &[u8], marks: &[String]) -> bool {
    let number = |text: &[u8]| parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma));
    let matches =
        |mark: &[u8]| text.eq_ignore_ascii_case(mark) || number(mark).is_some_and(|mark| Some(mark) == number(text));
    marks.iter().any(|mark| matches(mark.as_bytes()))
}

/// The words for no and for yes.
pub const ANSWERS: [[&str; 2]; 3] = [["no", "yes"], ["false", "true"], ["n", "y"]];

/// 0 for a word for no, and 1 for one for yes.
pub fn answer(text: &[u8]) -> Option<usize> {
    ANSWERS.iter().find_map(|pair| pair.iter().position(|word| text.eq_ignore_ascii_case(word.as_bytes())))
}

/// Whether `text` counts the seconds or milliseconds from 1970 to a time between 1989 and 2039.
pub fn is_unix_time(text: &[u8]) -> bool {
    let is_in_range = |value: f64| [value, value / 1e3].iter().any(|seconds| (6e8..2.2e9).contains(seconds));
    !text.starts_with(b"0") && parse(text, Decimal::Point).is_some_and(is_in_range)
}

/// Whether `text` is a number that is not whole, by the mark that it shows.
pub fn is_fraction(text: &[u8]) -> bool {
    match evidence(text) {
        Evidence::Proves(mark) | Evidence::Ambiguous(mark) => parse(text, mark).is_some_and(|x| x.fract() != 0.0),
        Evidence::Silent => false,
    }
}

pub fn is_digits(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// Digits after an optional minus sign.
pub fn is_integer(text: &[u8]) -> bool {
    is_digits(text.strip_prefix(b"-").unwrap_or(text))
}

/// Whether `text` is a number with either decimal mark. NaN counts, and so does Inf, which has its own error.
pub fn is_number(text: &[u8]) -> bool {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma)).is_some()
}

/// The number that `text` spells with this decimal mark.
#[inline]
pub fn parse(text: &[u8], mark: Decimal) -> Option<f64> {
    let text = str::from_utf8(text).ok()?;
    let plain = if mark == Decimal::Point { text.parse().ok() } else { None };
    plain.or_else(|| match negated(text.as_bytes()) {
        Some((size, _)) => parse_formatted(&text[size], mark).map(|size| -size),
        None => parse_formatted(text, mark),
    })
}

/// The ways to write a negative number.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Minus {
    #[default]
    Leading,
    Trailing,
    Brackets,
}

/// For a negative number as accountants write it, `(12.50)` or `12.50-`: where its size stands, and which it is.
pub fn negated(text: &[u8]) -> Option<(Range<usize>, Minus)> {
    let (size, minus) = match text {
        [b'(', _, .., b')'] => (1..text.len() - 1, Minus::Brackets),
        [.., b'0'..=b'9', b'-'] => (0..text.len() - 1, Minus::Trailing),
        _ => return None,
    };
    let is_unsigned = !matches!(text[size.start], b'-' | b'+') && !text[size.start].is_ascii_alphabetic();
    is_unsigned.then_some((size, minus))
}

/// Also takes thousands separators, the typographic minus and Fortran's exponent, as in `1.5D+03`.
fn parse_formatted(text: &str, mark: Decimal) -> Option<f64> {
    let (point, other) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let is_separator = |c: char| c == other || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’');
    let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once(point).unwrap_or((unsigned, ""));
    if fraction.contains(is_separator) {
        return None;
    }
    if let Some(separator) = whole.chars().find(|&c| is_separator(c)) {
        let mut groups = whole.split(separator).map(str::as_bytes);
        let leads = groups.next().is_some_and(|group| is_digits(group) && group.len() <= 3 && group[0] != b'0');
        if !(leads && groups.all(|group| is_digits(group) && group.len() == 3)) {
            return None;
        }
    }
    let (mut plain, mut length) = ([0; 128], 0);
    for c in text.chars().filter(|&c| !is_separator(c)) {
        *plain.get_mut(length)? = match c {
            '−' => b'-',
            'd' | 'D' if !fraction.is_empty() => b'e',
            _ if c == point => b'.',
            _ => u8::try_from(c).ok()?,
        };
        length += 1;
    }
    str::from_utf8(&plain[..length]).ok()?.parse().ok()
}

/// The value on a line, or the error that says why there is none.
#[inline]
pub fn value(text: &[u8], mark: Decimal, line: usize) -> Result<f64> {
    parse(text, mark).filter(|value| value.is_finite()).ok_or_else(|| refusal(text, mark, line))
}

#[cold]
fn refusal(text: &[u8], mark: Decimal, line: usize) -> Error {
    let cause = match parse(text, mark) {
        Some(_) => "is not finite; leave a missing entry out".into(),
        None if is_number(text) => format!(
            "is not a number with a decimal {}; use one mark throughout, and name it in the option 'decimal'",
            mark.name()
        ),
        None => "is not a number".into(),
    };
    at_line(line, format!("the value {} {cause}", shown(text)))
}

/// What one value says about the decimal mark of its file.
#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    /// It has no mark, or is not a number.
    Silent,
    /// It is a number with only this mark.
    Proves(Decimal),
    /// Like `1.234`, it is a number either way. This is the mark that it shows.
    Ambiguous(Decimal),
}

pub fn evidence(text: &[u8]) -> Evidence {
    let Some(&mark) = text.iter().find(|byte| matches!(byte, b'.' | b',')) else { return Evidence::Silent };
    match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), Some(_)) => Evidence::Ambiguous(if mark == b'.' { Decimal::Point } else { Decimal::Comma }),
        (Some(_), None) => Evidence::Proves(Decimal::Point),
        (None, Some(_)) => Evidence::Proves(Decimal::Comma),
        (None, None) => Evidence::Silent,
    }
}
