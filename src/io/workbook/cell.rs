//! One cell of a sheet as a field of CSV: what it shows, in a form that no spreadsheet runs.

use calamine::{DataRef, ExcelDateTime};

use crate::io::escape::defused;
use crate::io::number::is_gap;

/// Excel's own limit on the characters of a cell.
pub const LONGEST: usize = 32_767;
const MILLISECONDS_IN_A_DAY: f64 = 86_400_000.0;

/// A cell's name, such as `C2`, from its row and column counted from 0.
pub fn address((row, col): (u32, u32)) -> String {
    let letters = std::iter::successors(Some(col), |&rest| (rest / 26).checked_sub(1));
    let mut letters: Vec<char> = letters.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    letters.reverse();
    format!("{}{}", String::from_iter(letters), u64::from(row) + 1)
}

/// The text that it holds, if it is no number, time or truth value.
pub fn text<'a>(cell: &'a DataRef<'_>) -> Option<&'a str> {
    match cell {
        DataRef::SharedString(text) => Some(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Some(text),
        DataRef::Empty => Some(""),
        _ => None,
    }
}

pub fn quoted(text: &str) -> String {
    let text = if is_gap(text.trim().as_bytes()) { text.into() } else { defused(text) };
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// Hours, minutes and seconds, with any milliseconds.
fn clock(days: f64) -> String {
    let total = (days.abs() * MILLISECONDS_IN_A_DAY).round() as u64;
    let (seconds, fraction) = (total / 1000, total % 1000);
    let fraction = if fraction > 0 { format!(".{fraction:03}") } else { String::new() };
    let sign = if days < 0.0 { "'-" } else { "" };
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn moment(time: &ExcelDateTime) -> String {
    // The last day of the year 9999.
    const LAST_DAY: f64 = 2_958_465.0;
    let days = (time.as_f64() * MILLISECONDS_IN_A_DAY).round() / MILLISECONDS_IN_A_DAY;
    if time.is_duration() || days < 1.0 {
        return clock(days);
    }
    if days.is_nan() || days >= LAST_DAY + 1.0 {
        return time.as_f64().to_string();
    }
    let (year, month, day, ..) = time.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    if days.fract() == 0.0 { date } else { format!("{date} {}", clock(days.fract())) }
}

/// Excel shows and compares 15 digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(value)
}

/// Every digit is kept, but of the format only what changes the meaning: a percentage, and the zeros before a code.
fn number(value: f64, format: &str) -> String {
    let is_literal = |c: char| c == '"' || c == '\\';
    if format.ends_with('%') && !format.contains(is_literal) {
        return format!("{}%", rounded(100.0 * value));
    }
    let is_code = format.bytes().all(|byte| byte == b'0') && value >= 0.0 && value.fract() == 0.0;
    let width = if is_code { format.len().min(usize::from(u8::MAX)) } else { 0 };
    format!("{:0width$}", if value.fract() == 0.0 { value } else { rounded(value) })
}

/// `format` is the cell's number format.
pub fn field(cell: &DataRef<'_>, format: &str) -> String {
    match cell {
        DataRef::Int(value) => number(*value as f64, format),
        DataRef::Float(value) => number(*value, format),
        DataRef::Bool(value) => value.to_string().to_uppercase(),
        DataRef::DateTime(time) => moment(time),
        DataRef::Error(error) => error.to_string(),
        _ => quoted(text(cell).unwrap_or_default()),
    }
}
