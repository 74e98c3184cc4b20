//! Writing a fill as its column would: in its words, with its digits, its sign and its unit.

use crate::data::table::{Column, ColumnKind};
use crate::io::escape::defused;
use crate::io::number::{ANSWERS, Minus, negated};
use crate::io::table::amount::Amount;
use crate::io::table::kinds::Kind;
use crate::io::table::records::Cell;
use crate::options::values::Decimal;

/// A fraction is written to at least this many digits of its column's largest value.
const LEAST_DIGITS: i32 = 3;

/// What the cells of one column show.
pub struct Spelling<'a> {
    kind: Kind<'a>,
    mark: Decimal,
    minus: Minus,
    /// What parts the thousands, if anything does.
    grouping: Option<char>,
    decimals: usize,
    has_exponent: bool,
    has_fraction: bool,
    /// The least and the greatest size.
    sizes: Option<(f64, f64)>,
    /// The first cell of each answer or word.
    words: Vec<Option<Cell<'a>>>,
}

impl<'a> Spelling<'a> {
    pub fn new(kind: Kind<'a>, column: &Column, mark: Decimal) -> Self {
        let words = vec![None; if matches!(kind, Kind::Answers) { 2 } else { column.width() }];
        let minus = Minus::default();
        Self {
            kind,
            mark,
            minus,
            grouping: None,
            decimals: 0,
            has_exponent: false,
            has_fraction: false,
            sizes: None,
            words,
        }
    }

    /// Takes note of a known cell, and of the number that the table has for it.
    pub fn learn(&mut self, cell: Cell<'a>, value: f64) {
        if !self.kind.is_numeric() {
            self.words.get_mut(value as usize).into_iter().for_each(|word| *word = word.or(Some(cell)));
            return;
        }
        let number = Amount::bare(cell.text);
        self.minus = negated(cell.text).or(negated(number)).map_or(self.minus, |(_, minus)| minus);
        let point = if self.mark == Decimal::Comma { b',' } else { b'.' };
        let whole = number.split(|&byte| byte == point).next().unwrap_or_default();
        self.grouping = self.grouping.or(whole.iter().find(|byte| b",. '".contains(byte)).copied().map(char::from));
        let fraction = number.iter().skip_while(|&&byte| byte != point).skip(1);
        self.decimals = self.decimals.max(fraction.take_while(|byte| byte.is_ascii_digit()).count());
        self.has_exponent |= number.iter().any(u8::is_ascii_alphabetic);
        self.has_fraction |= value.fract() != 0.0;
        let (least, greatest) = self.sizes.unwrap_or((f64::INFINITY, 0.0));
        self.sizes = Some((least.min(value.abs()), greatest.max(value.abs())));
    }

    /// The digits of a size.
    fn digits(&self, size: f64) -> String {
        let (least, greatest) = self.sizes.unwrap_or((0.0, size));
        let is_share = matches!(self.kind, Kind::Amounts(first) if first.suffix.ends_with(b"%"));
        let size = if is_share && greatest <= 100.0 { size.min(100.0) } else { size };
        let whole_digits = if self.has_exponent || greatest == 0.0 { 1 } else { greatest.log10().floor() as i32 + 1 };
        let is_whole = size.fract() == 0.0 && !self.has_fraction && !self.has_exponent;
        let wanted = if is_whole { 0 } else { (LEAST_DIGITS - whole_digits).max(0) as usize };
        let decimals = self.decimals.max(wanted).min(usize::from(u16::MAX));
        let spell =
            |size: f64| if self.has_exponent { format!("{size:.decimals$e}") } else { format!("{size:.decimals$}") };
        // Rounding must not make a zero in a column that has none.
        let text = if size > 0.0 && spell(size).parse() == Ok(0.0) { spell(least) } else { spell(size) };
        let whole_digits = text.bytes().take_while(u8::is_ascii_digit).count();
        let mut text = if self.mark == Decimal::Comma { text.replace('.', ",") } else { text };
        if let Some(separator) = self.grouping {
            (1..whole_digits).rev().skip(2).step_by(3).for_each(|at| text.insert(at, separator));
        }
        text
    }

    fn number(&self, value: f64) -> Vec<u8> {
        let digits = self.digits(value.abs());
        let unit = if let Kind::Amounts(first) = self.kind { first } else { Amount::default() };
        let (before, after) = match self.minus {
            _ if value >= 0.0 || !digits.contains(|c: char| ('1'..='9').contains(&c)) => ("", ""),
            Minus::Brackets => ("(", ")"),
            Minus::Trailing if unit.suffix.is_empty() => ("", "-"),
            _ => ("-", ""),
        };
        [before.as_bytes(), unit.prefix, digits.as_bytes(), unit.suffix, after.as_bytes()].concat()
    }

    /// The word for an answer that the column does not show, in the manner of the one that it does.
    fn other_answer(&self, wanted: usize) -> Vec<u8> {
        let shown = self.words[1 - wanted].map_or(&b"no"[..], |cell| cell.text);
        let pair =
            ANSWERS.iter().find(|pair| shown.eq_ignore_ascii_case(pair[1 - wanted].as_bytes())).unwrap_or(&ANSWERS[0]);
        let is_upper = |k: usize| shown[k.min(shown.len() - 1)].is_ascii_uppercase();
        pair[wanted]
            .bytes()
            .enumerate()
            .map(|(k, byte)| if is_upper(k) { byte.to_ascii_uppercase() } else { byte })
            .collect()
    }

    /// The cell for a value of this column, as it would stand between quotes.
    pub fn write(&self, column: &Column, value: f64) -> Vec<u8> {
        let between_quotes = |cell: Cell| match cell.quoted {
            true => cell.text.to_vec(),
            false => cell.text.split(|&byte| byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]),
        };
        match (&column.kind, self.kind) {
            (ColumnKind::Words(words), _) => {
                let of_model = defused(&words[value as usize]);
                between_quotes(self.words[value as usize].unwrap_or(Cell { text: of_model.as_bytes(), quoted: false }))
            }
            (_, Kind::Answers) => {
                let answer = usize::from(value > 0.5);
                self.words[answer].map_or_else(|| self.other_answer(answer), between_quotes)
            }
            _ => self.number(value),
        }
    }
}
