//! Faults of a detector that spoil many intensities at once, and the order of its pixels.

use crate::data::measurements::Measurements;
use crate::error::{Result, require};
use crate::model::statistics::{CLEAR, median};

/// A detector has saturated if so many readings or more share the greatest value, and this many times as many as share
/// the next.
const FEWEST_SATURATED: usize = 8;
const PILE: usize = 3;
/// With fewer other levels than that, or a greater share at the top, the pile may be the signal's own.
const MOST_SATURATED: f64 = 0.6;
/// A pattern is spoilt if its exposure is off by this factor, and by this many times the others' typical deviation.
const WRONG_EXPOSURE: f64 = 1.3;
const ABOVE_THE_OTHERS: f64 = 8.0;
const FEWEST_PATTERNS: usize = 4;

/// For each intensity in the library's order, its position among patterns whose zero frequency is in the middle.
pub(super) fn centred_positions(measurements: &Measurements<'_>) -> Result<Vec<usize>> {
    require!(measurements.patterns().is_some(), "only the patterns of masks can be centred; set centred to false");
    let (rows, cols) = measurements.shape();
    let position = |k: usize| {
        let (pattern, pixel) = (k / (rows * cols), k % (rows * cols));
        pattern * rows * cols + (pixel % rows + rows / 2) % rows + (pixel / rows + cols / 2) % cols * rows
    };
    Ok((0..measurements.count()).map(position).collect())
}

/// Marks the saturated readings as missing, and says so.
pub(super) fn drop_saturated(intensities: &mut [f64], patterns: Option<usize>) -> Option<String> {
    let known = || intensities.iter().copied().filter(|value| !value.is_nan());
    let below = |limit: f64| known().filter(|&value| value < limit).reduce(f64::max);
    let count_of = |level: f64| known().filter(|&value| value == level).count();
    let top = below(f64::INFINITY)?;
    let count = count_of(top);
    if count < FEWEST_SATURATED || count as f64 > MOST_SATURATED * known().count() as f64 {
        return None;
    }
    let lower: Vec<f64> = std::iter::successors(below(top), |&level| below(level)).take(FEWEST_SATURATED).collect();
    // The readings of a symmetric signal repeat up to rounding.
    let is_apart = lower.first().is_some_and(|next| top - next > 1e-9 * top);
    if lower.len() < FEWEST_SATURATED || !is_apart || count < PILE * count_of(lower[0]) {
        return None;
    }
    let length = intensities.len() / patterns.unwrap_or(1);
    let is_mostly_saturated = |pattern: &[f64]| 2 * pattern.iter().filter(|&&value| value == top).count() > length;
    let worst = intensities.chunks(length).position(is_mostly_saturated).filter(|_| patterns > Some(1));
    let place = worst.map_or(String::new(), |pattern| format!(", most of all in pattern {} (from 1)", pattern + 1));
    intensities.iter_mut().filter(|value| **value == top).for_each(|value| *value = f64::NAN);
    Some(format!(
        "The detector seems to saturate at {top}{place}, so the {count} readings of that value were left out."
    ))
}

/// Marks as missing the pattern whose total is furthest from the `predicted` one, if it is empty or overexposed.
pub(super) fn drop_spoilt_pattern(
    intensities: &mut [f64],
    predicted: &[f64],
    outliers: &[usize],
    patterns: usize,
) -> Option<String> {
    let length = intensities.len() / patterns;
    let totals = |pattern: usize| {
        let pixels = pattern * length..(pattern + 1) * length;
        // A few hot pixels are no fault of the exposure.
        let own =
            &outliers[outliers.partition_point(|&k| k < pixels.start)..outliers.partition_point(|&k| k < pixels.end)];
        let hot = if own.len() as f64 <= CLEAR * length as f64 { own } else { &[] };
        let known = pixels.filter(|k| !intensities[*k].is_nan() && hot.binary_search(k).is_err());
        known.fold((0.0, 0.0), |sums, k| (sums.0 + intensities[k], sums.1 + predicted[k]))
    };
    let totals: Vec<(f64, f64)> = (0..patterns).map(totals).collect();
    // A pattern that should hold little light says nothing of its exposure.
    let dim = CLEAR * median(&mut totals.iter().map(|total| total.1).collect::<Vec<f64>>());
    let lit: Vec<usize> = (0..patterns).filter(|&k| totals[k].1 > dim).collect();
    if lit.len() < FEWEST_PATTERNS {
        return None;
    }
    let exposure = |k: usize| (totals[k].0 / totals[k].1).max(f64::MIN_POSITIVE).ln();
    let usual = median(&mut lit.iter().map(|&k| exposure(k)).collect::<Vec<f64>>());
    let deviation = |k: usize| (exposure(k) - usual).abs();
    let typical = median(&mut lit.iter().map(|&k| deviation(k)).collect::<Vec<f64>>());
    let worst = lit.into_iter().max_by(|&a, &b| deviation(a).total_cmp(&deviation(b)))?;
    if deviation(worst) <= WRONG_EXPOSURE.ln().max(ABOVE_THE_OTHERS * typical) {
        return None;
    }
    intensities[worst * length..][..length].fill(f64::NAN);
    let fault = if exposure(worst) > usual { "overexposed" } else { "empty or underexposed" };
    Some(format!("Pattern {} of {patterns} (from 1) seems to be {fault}, so it was left out.", worst + 1))
}
