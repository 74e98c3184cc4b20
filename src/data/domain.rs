//! The values that a column of numbers could hold, as its known cells show them.

/// A column with at most so many values, each of which recurs so often on average, is a scale with no others.
const MOST_STEPS: usize = 12;
const CELLS_FOR_A_STEP: usize = 3;

/// Whether a value is one that people write for none, such as -999, 9999.9 or 888.
pub fn is_code(value: f64) -> bool {
    let text = || value.abs().to_string().replace('.', "");
    let repeats = |digit: char, fewest: usize| text().len() >= fewest && text().chars().all(|own| own == digit);
    value.abs() >= 9.0 && (repeats('9', if value < 0.0 { 1 } else { 2 }) || repeats('8', 3) || repeats('7', 3))
}

/// A column's range, its step and its sign.
#[derive(Debug, Clone, PartialEq)]
pub struct Domain {
    pub least: f64,
    pub greatest: f64,
    pub is_whole: bool,
    /// The only values, rising, if it is a flag or a scale; otherwise none.
    pub steps: Vec<f64>,
}

impl Domain {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut domain = Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY, is_whole: true, steps: Vec::new() };
        let mut count = 0;
        for value in values {
            count += 1;
            domain.least = domain.least.min(value);
            domain.greatest = domain.greatest.max(value);
            domain.is_whole &= value.fract() == 0.0;
            if domain.steps.len() <= MOST_STEPS && !domain.steps.contains(&value) {
                domain.steps.push(value);
            }
        }
        domain.steps.sort_unstable_by(f64::total_cmp);
        domain.is_whole &= count > 0;
        let is_scale = domain.steps.len() <= MOST_STEPS && count >= CELLS_FOR_A_STEP * domain.steps.len();
        if !is_scale && domain.steps != [0.0, 1.0] {
            domain.steps.clear();
        }
        domain
    }

    /// The value, with the column's sign. Where every cell is positive, one that is not becomes the least of them.
    pub fn signed(&self, value: f64) -> f64 {
        match value {
            _ if self.least > self.greatest => value,
            _ if self.least >= 0.0 && value <= 0.0 => self.least,
            _ if self.greatest <= 0.0 && value >= 0.0 => self.greatest,
            _ => value,
        }
    }

    /// The value, with the column's sign and between the ends of any scale.
    pub fn within(&self, value: f64) -> f64 {
        self.steps.first().zip(self.steps.last()).map_or(self.signed(value), |(low, high)| value.max(*low).min(*high))
    }

    /// The nearest value that the column could hold.
    pub fn nearest(&self, value: f64) -> f64 {
        let step = self.steps.iter().copied().min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()));
        step.unwrap_or_else(|| self.signed(if self.is_whole { value.round() } else { value }))
    }
}
