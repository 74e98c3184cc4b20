//! Numbers that are written with a sign for their unit.

use crate::io::number::{is_number, negated};
use crate::io::text::trim;

const CURRENCIES: [&str; 5] = ["$", "€", "£", "¥", "₹"];

/// A number with a percent sign or a currency beside it.
#[derive(Clone, Copy, Default)]
pub struct Amount<'a> {
    /// Whether a minus or brackets stand outside the currency.
    pub is_negated: bool,
    pub prefix: &'a [u8],
    pub number: &'a [u8],
    pub suffix: &'a [u8],
}

impl<'a> Amount<'a> {
    pub fn of(cell: &'a [u8]) -> Option<Self> {
        let size = negated(cell).map(|(size, _)| &cell[size]).or(cell.strip_prefix(b"-"));
        let (is_negated, cell) = (size.is_some(), size.unwrap_or(cell));
        let signs = || CURRENCIES.iter().map(|sign| sign.as_bytes());
        let amount = if let Some(rest) = signs().find_map(|sign| cell.strip_prefix(sign)) {
            let number = trim(rest);
            Self { is_negated, prefix: &cell[..cell.len() - number.len()], number, suffix: &[] }
        } else {
            let number = trim(signs().chain([&b"%"[..]]).find_map(|sign| cell.strip_suffix(sign))?);
            Self { is_negated, prefix: &[], number, suffix: &cell[number.len()..] }
        };
        is_number(amount.number).then_some(amount)
    }

    /// A cell's number, without any such sign.
    pub fn bare(cell: &'a [u8]) -> &'a [u8] {
        if cell.last().is_some_and(u8::is_ascii_digit) && cell[0].is_ascii_digit() {
            return cell;
        }
        Self::of(cell).map_or(cell, |amount| amount.number)
    }

    pub fn unit(&self) -> (&'a [u8], &'a [u8]) {
        (trim(self.prefix), trim(self.suffix))
    }
}
