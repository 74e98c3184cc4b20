//! Writing a prediction as its column would: in its words, with its digits, and as a value that it could hold.

use crate::io::number::{ANSWERS, answer, parse};
use crate::io::table::amount::Amount;
use crate::io::table::ids::name_of;
use crate::io::table::kinds::{Kind, Variable};
use crate::io::table::records::Field;
use crate::model::completion::table::suspects::is_code;
use crate::options::values::Decimal;

/// An expectation in a column of small whole numbers is written to this many digits of its largest value.
const LEAST_DIGITS: i32 = 3;
/// A column with at most so many values, each of which recurs so often on average, is a scale with no others.
const MOST_LEVELS: usize = 12;
const CELLS_FOR_A_LEVEL: usize = 3;

/// What the cells of one column show.
pub struct Spelling<'a> {
    variable: &'a Variable<'a>,
    mark: Decimal,
    decimals: usize,
    has_exponent: bool,
    has_fraction: bool,
    count: usize,
    least: f64,
    greatest: f64,
    /// The distinct values, while they are few.
    levels: Vec<f64>,
    /// The first cell of each answer or category.
    words: Vec<Option<Field<'a>>>,
}

impl<'a> Spelling<'a> {
    pub fn new(variable: &'a Variable<'a>, mark: Decimal) -> Self {
        let words = match &variable.kind {
            Kind::Answers => 2,
            Kind::Categories(levels) => levels.len(),
            _ => 0,
        };
        Self {
            variable,
            mark,
            decimals: 0,
            has_exponent: false,
            has_fraction: false,
            count: 0,
            least: f64::INFINITY,
            greatest: f64::NEG_INFINITY,
            levels: Vec::new(),
            words: vec![None; words],
        }
    }

    /// Takes note of a cell that is no gap.
    pub fn learn(&mut self, cell: Field<'a>) {
        let word = match &self.variable.kind {
            Kind::Answers => answer(cell.text),
            Kind::Categories(levels) => levels.binary_search(&name_of(cell.text)).ok(),
            _ => return self.learn_number(cell.text),
        };
        if let Some(word) = word {
            self.words[word].get_or_insert(cell);
        }
    }

    fn learn_number(&mut self, cell: &[u8]) {
        let number = Amount::bare(cell);
        let Some(size) = parse(number, self.mark) else { return };
        let value = if cell.starts_with(b"-") { -size.abs() } else { size };
        if is_code(value) && value < 0.0 {
            return;
        }
        let point = if self.mark == Decimal::Comma { b',' } else { b'.' };
        let fraction = number.iter().skip_while(|&&byte| byte != point).skip(1);
        self.decimals = self.decimals.max(fraction.take_while(|byte| byte.is_ascii_digit()).count());
        self.has_exponent |= number.iter().any(u8::is_ascii_alphabetic);
        self.has_fraction |= value.fract() != 0.0;
        self.count += 1;
        self.least = self.least.min(value);
        self.greatest = self.greatest.max(value);
        if self.levels.len() <= MOST_LEVELS && !self.levels.contains(&value) {
            self.levels.push(value);
        }
    }

    /// The nearest value that the column could hold.
    fn plausible(&self, value: f64) -> f64 {
        let is_flag = self.least == 0.0 && self.greatest == 1.0 && !self.has_fraction;
        let is_scale = self.levels.len() <= MOST_LEVELS && self.count >= CELLS_FOR_A_LEVEL * self.levels.len();
        let nearest = self.levels.iter().copied().min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()));
        if let Some(level) = nearest.filter(|_| is_flag || is_scale) {
            return level;
        }
        let is_share = matches!(self.variable.kind, Kind::Amounts(first) if first.suffix.ends_with(b"%"));
        let lowest = if self.least >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let highest = if is_share && self.greatest <= 100.0 { 100.0 } else { f64::INFINITY };
        (if self.has_fraction || self.count == 0 { value } else { value.round() }).clamp(lowest, highest)
    }

    fn number(&self, value: f64, is_rounded: bool) -> String {
        let largest = if self.count == 0 { 0.0 } else { self.least.abs().max(self.greatest.abs()) };
        let whole_digits = if self.has_exponent || largest == 0.0 { 1 } else { largest.log10().floor() as i32 + 1 };
        let is_whole = is_rounded && !self.has_fraction && !self.has_exponent && self.count > 0;
        let decimals = self.decimals.max(if is_whole { 0 } else { (LEAST_DIGITS - whole_digits).max(0) as usize });
        let value = if is_rounded && self.count > 0 { self.plausible(value) } else { value };
        let text = if self.has_exponent { format!("{value:.decimals$e}") } else { format!("{value:.decimals$}") };
        let is_zero = text.parse() == Ok(0.0);
        let text = if is_zero { text.replace('-', "") } else { text };
        if self.mark == Decimal::Comma { text.replace('.', ",") } else { text }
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

    /// The cell for the predictions of the variable's columns in the matrix, as it would stand between quotes.
    pub fn write(&self, predictions: &[f64], is_rounded: bool) -> Vec<u8> {
        let between_quotes = |cell: Field| match cell.quoted {
            true => cell.text.to_vec(),
            false => cell.text.split(|&byte| byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]),
        };
        match &self.variable.kind {
            Kind::Numbers => self.number(predictions[0], is_rounded).into_bytes(),
            Kind::Amounts(first) => {
                let number = self.number(predictions[0], is_rounded);
                let (sign, size) = number.split_at(usize::from(number.starts_with('-')));
                [sign.as_bytes(), first.prefix, size.as_bytes(), first.suffix].concat()
            }
            Kind::Answers => {
                let answer = usize::from(predictions[0] > 0.5);
                self.words[answer].map_or_else(|| self.other_answer(answer), between_quotes)
            }
            Kind::Categories(levels) => {
                let likeliest =
                    (0..levels.len()).max_by(|&a, &b| predictions[a].total_cmp(&predictions[b])).unwrap_or(0);
                let by_name = Field { text: levels[likeliest].as_bytes(), quoted: false };
                between_quotes(self.words[likeliest].unwrap_or(by_name))
            }
        }
    }
}
