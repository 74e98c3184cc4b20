//! The statistics that the models share.

/// The median magnitude of normal noise, in standard deviations.
pub(super) const MEDIAN_DEVIATION: f64 = 0.6745;
/// A quantile of misfits that lies above the many small ones and below the gross ones, and its value for normal noise.
pub(super) const USUAL: f64 = 0.9;
pub(super) const USUAL_IF_NORMAL: f64 = 1.645;
/// So many values give a statistic to a few percent.
pub(super) const SAMPLE: usize = 2000;
/// Fewer values than the first number give no statistic at all, and the second number give a rough one.
pub(super) const FEWEST: usize = 5;
pub(super) const ENOUGH: usize = 20;
/// A misfit of so many deviations is hardly noise.
pub(super) const UNUSUAL: f64 = 3.0;
/// Gross errors are expected in about this share of the values.
pub(super) const ERROR_SHARE: f64 = 0.05;

/// The grades of a relative difference, by which every model decides that an estimate has settled or that a rival is better.
pub(super) const CLEAR: f64 = 1e-1;
pub(super) const SLIGHT: f64 = 1e-2;
pub(super) const NEGLIGIBLE: f64 = 1e-3;
/// Values that were stored in single precision, or with seven digits, agree to this share.
pub(super) const STORAGE: f64 = 1e-6;
/// A difference below this share of the values is rounding.
pub(super) const ROUNDING: f64 = 1e-14;

/// The kth of some indices below `count`. They are spread by the golden ratio, which no period in the data can match.
pub(super) fn scattered(k: usize, count: usize) -> usize {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    ((k as f64 * GOLDEN).fract() * count as f64) as usize
}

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
