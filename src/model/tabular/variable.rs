//! A table's variables, and their standard units.

use std::fmt;
use std::ops::Range;

use crate::data::domain::is_code;
use crate::model::statistics::{ROUNDING, STORAGE};
use crate::model::tabular::cells::Cells;

/// A positive variable is taken in logarithms if its skewness is above this, and they halve it.
const SKEWED: f64 = 1.0;
/// A prediction with this deviation goes half of its way beyond the range seen. An exact one goes all the way.
const HALF_TRUSTED: f64 = 0.2;

/// How well a variable's known cells are predicted from all but themselves.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The root mean square error, in the variable's units. For categories it is the share that is wrong.
    pub error: f64,
    /// The same for the variable's mean, or its commonest word.
    pub baseline: f64,
    /// What was used beside the rest of the row, such as "logarithms" or "the order of the rows".
    pub uses: Vec<String>,
}

impl fmt::Display for Accuracy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = |number: f64| format!("{number:.2e}").parse().unwrap_or(number);
        write!(out, "error {:?}, for {:?} with no model", rounded(self.error), rounded(self.baseline))?;
        if self.uses.is_empty() { Ok(()) } else { write!(out, "; uses {}", self.uses.join(", ")) }
    }
}

/// A column of numbers, or the columns of 1s and 0s that stand for one of categories.
#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub places: Range<usize>,
    pub is_logarithmic: bool,
    /// The centre is NaN if it has no value, and the unit 0 if it has only one.
    pub centre: f64,
    pub unit: f64,
    /// The range of what was fitted, in the data's units.
    pub least: f64,
    pub greatest: f64,
    /// The share of the way from a row's own prediction to the mean that predicts best.
    pub shrinkage: f64,
    pub accuracy: Accuracy,
}

/// The mean, the deviation and the skewness. No power of a value can overflow.
pub fn moments(values: impl Iterator<Item = f64> + Clone) -> [f64; 3] {
    let count = values.clone().count() as f64;
    let first = values.clone().next().unwrap_or(f64::NAN);
    let mean = first + values.clone().map(|value| (value - first) / count).sum::<f64>();
    let size = values.clone().fold(f64::MIN_POSITIVE, |size, value| size.max((value - mean).abs()));
    let moment = |power: i32| values.clone().map(|value| ((value - mean) / size).powi(power)).sum::<f64>() / count;
    [mean, size * moment(2).sqrt(), moment(3) / moment(2).powf(1.5)]
}

impl Variable {
    pub fn new(name: String, places: Range<usize>, cells: &Cells) -> Self {
        let values = cells.known(places.start);
        let (least, greatest) = match places.len() {
            1 => (values.clone().fold(f64::NAN, f64::min), values.clone().fold(f64::NAN, f64::max)),
            _ => (0.0, 1.0),
        };
        let accuracy = Accuracy::default();
        Self { name, places, is_logarithmic: false, centre: 0.0, unit: 1.0, least, greatest, shrinkage: 0.0, accuracy }
            .centred(values)
    }

    fn centred(self, values: impl Iterator<Item = f64> + Clone) -> Self {
        if self.has_words() {
            return self;
        }
        let [centre, deviation, _] = moments(values);
        Self { centre, unit: if deviation > ROUNDING * centre.abs() { deviation } else { 0.0 }, ..self }
    }

    /// The variable in logarithms, if they make it much less skewed.
    pub fn in_logarithms(&self, cells: &Cells) -> Option<Self> {
        let values = cells.known(self.places.start);
        let skewness = (self.least > 0.0).then(|| moments(values.clone())[2]).filter(|&skewness| skewness > SKEWED)?;
        let logarithms = values.map(f64::ln);
        (moments(logarithms.clone())[2].abs() < 0.5 * skewness)
            .then(|| Self { is_logarithmic: true, ..self.clone() }.centred(logarithms))
    }

    pub fn has_words(&self) -> bool {
        self.places.len() > 1
    }

    pub fn standardise(&self, value: f64) -> f64 {
        let value = if !self.is_logarithmic { value } else { (if value <= 0.0 { self.least } else { value }).ln() };
        if self.unit > 0.0 { (value - self.centre) / self.unit } else { 0.0 }
    }

    pub fn restore(&self, standard: f64) -> f64 {
        let value = self.centre + self.unit * standard;
        if self.is_logarithmic { value.exp() } else { value }
    }

    /// Whether a known cell says nothing. In a row that was fitted, the fit left out whatever lies beyond its range. In any
    /// other, that may be right, unless it is a code such as -999.
    pub fn ignores(&self, value: f64, was_fitted: bool) -> bool {
        let slack = if was_fitted { STORAGE * value.abs() } else { self.greatest - self.least };
        let is_beyond = value < self.least - slack || value > self.greatest + slack;
        (is_beyond || (value < 0.0 && self.least >= 0.0)) && (was_fitted || is_code(value))
    }

    /// A standard prediction with this deviation, which leaves the range seen only as far as it can be trusted.
    pub fn bounded(&self, prediction: f64, deviation: f64) -> f64 {
        if self.has_words() {
            return prediction;
        }
        let within = prediction.max(self.standardise(self.least)).min(self.standardise(self.greatest));
        within + (prediction - within) / (1.0 + (deviation / HALF_TRUSTED).powi(2))
    }
}

/// The index of the greatest value.
pub fn likeliest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}
