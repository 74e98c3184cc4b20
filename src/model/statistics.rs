//! The order statistics that the models share.

/// The median magnitude of normal noise, in standard deviations.
pub(super) const MEDIAN_DEVIATION: f64 = 0.6745;

/// The value that this share of the values does not exceed; NaN if there are none.
pub(super) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let place = ((share * values.len() as f64) as usize).min(values.len().saturating_sub(1));
    if values.is_empty() { f64::NAN } else { *values.select_nth_unstable_by(place, f64::total_cmp).1 }
}

/// The median of one value or more. Of an even number it is the mean of the middle two, so that it follows a change of sign.
pub(super) fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let lower = if count.is_multiple_of(2) { below.iter().copied().fold(f64::MIN, f64::max) } else { upper };
    0.5 * lower + 0.5 * upper
}
