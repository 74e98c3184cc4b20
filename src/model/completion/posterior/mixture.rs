//! Quantiles of an even mixture of normal distributions.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::model::rules::MOST_ROUNDS;
use crate::model::statistics::NEGLIGIBLE;

/// The share of the standard normal distribution below `value`.
pub fn normal_share(value: f64) -> f64 {
    0.5 * libm::erfc(-value * FRAC_1_SQRT_2)
}

/// The value below which this share of the mixture lies. Each part is a mean and a deviation above 0.
pub fn quantile(parts: &[(f64, f64)], share: f64) -> f64 {
    let count = parts.len() as f64;
    let mean = parts.iter().map(|part| part.0).sum::<f64>() / count;
    let typical = (parts.iter().map(|part| (part.0 - mean).abs() + part.1).sum::<f64>()) / count;
    let least = parts.iter().map(|part| part.1).fold(typical, f64::min);
    // No share of a normal distribution that a double can hold beside 1 lies further out, in deviations.
    let reach = (-2.0 * f64::EPSILON.ln()).sqrt();
    let mut low = parts.iter().map(|part| part.0 - reach * part.1).fold(f64::INFINITY, f64::min);
    let mut high = parts.iter().map(|part| part.0 + reach * part.1).fold(f64::NEG_INFINITY, f64::max);
    // Tukey's approximation of the normal quantile.
    let mut value = (mean + typical * 4.0 * (share.powf(0.14) - (1.0 - share).powf(0.14))).max(low).min(high);
    for _ in 0..MOST_ROUNDS {
        let (mut below, mut density) = (0.0, 0.0);
        for &(mean, deviation) in parts {
            let standard = (value - mean) / deviation;
            below += normal_share(standard) / count;
            density += (-0.5 * standard * standard).exp() / (deviation * TAU.sqrt() * count);
        }
        *(if below < share { &mut low } else { &mut high }) = value;
        let newton = value + (share - below) / density;
        let next = if (low..=high).contains(&newton) { newton } else { 0.5 * (low + high) };
        if (next - std::mem::replace(&mut value, next)).abs() <= NEGLIGIBLE * least {
            break;
        }
    }
    value
}
