//! What the misfits of a signal tell of the noise: which intensities are outliers, and how much smoothing suits it.

use std::cmp::Ordering;

use crate::model::phase_retrieval::readings::Readings;
use crate::model::statistics::{CLEAR, NEGLIGIBLE, ROUNDING, SAMPLE, quantile};

/// An outlier's amplitude is off by more than this many typical misfits. That is 8 standard deviations of normal noise.
const FAR: f64 = 12.0;
/// The fewest intensities from which a typical misfit is taken.
const SMALLEST_GROUP: usize = 32;
/// If more than this share are far from the fit, the fit is what is wrong.
const MOST_OUTLIERS: f64 = 0.2;
/// The first share of the readings, the brightest, are suspect if they hold the second share of the squared misfit.
const BRIGHTEST: f64 = 0.02;
const SUSPECT_SHARE: f64 = 0.15;
/// The most smoothing, as a multiple of the median intensity. More would gain little, and be as slow as the squared loss.
const MOST_SMOOTHING: f64 = 2.0;
/// But it may reach this multiple of the median negative reading, so that hardly any is cut off at zero.
const BELOW_ZERO: f64 = 6.0;
/// The ratio between the smoothings that are compared.
const SMOOTHING_RATIO: f64 = 4.0;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    if values.is_empty() { 0.0 } else { quantile(&mut values, 0.5) }
}

/// Of pairs of an amplitude and a misfit: the largest of the median misfits over all, over their first quarter in this
/// order of amplitudes, over its first quarter and so on. Also the median amplitude of the last of those groups.
fn typical_misfit(mut group: Vec<(f64, f64)>, order: impl Fn(&f64, &f64) -> Ordering) -> (f64, f64) {
    let mut typical = median(group.iter().map(|pixel| pixel.1));
    while group.len() / 4 >= SMALLEST_GROUP {
        let quarter = group.len() / 4;
        group.select_nth_unstable_by(quarter, |a, b| order(&a.0, &b.0));
        group.truncate(quarter);
        typical = typical.max(median(group.iter().map(|pixel| pixel.1)));
    }
    (typical, median(group.iter().map(|pixel| pixel.0)).max(f64::MIN_POSITIVE))
}

/// The positions of the given intensities that are far from the predicted ones, rising.
///
/// Photon noise is largest at bright pixels, and a detector's at dim ones, so the typical misfit is that of the worse
/// end. Beyond the bright end it grows in proportion to the amplitude.
pub(super) fn outliers(given: &[f64], predicted: &[f64]) -> Vec<usize> {
    let amplitude_and_misfit = |k: usize| {
        let amplitude = predicted[k].sqrt();
        (amplitude, (amplitude - given[k].abs().sqrt().copysign(given[k])).abs())
    };
    let measured = || (0..given.len()).filter(|&k| !given[k].is_nan());
    let pixels: Vec<(f64, f64)> = measured().map(amplitude_and_misfit).collect();
    let count = pixels.len();
    if count < SMALLEST_GROUP {
        return Vec::new();
    }
    let (among_dim, _) = typical_misfit(pixels.clone(), f64::total_cmp);
    let (among_bright, bright) = typical_misfit(pixels, |a, b| b.total_cmp(a));
    let typical = among_dim.max(among_bright);
    // A negligible misfit does no harm, however exact the others are. But no pixel is so bright that a clear one is excused.
    let limit = (FAR * typical).max(NEGLIGIBLE * bright);
    let is_far = |&k: &usize| {
        let (amplitude, misfit) = amplitude_and_misfit(k);
        misfit > limit && misfit > (limit * (amplitude / bright)).min(CLEAR * amplitude)
    };
    let far: Vec<usize> = measured().filter(is_far).collect();
    if typical > 0.0 && far.len() as f64 > MOST_OUTLIERS * count as f64 { Vec::new() } else { far }
}

/// The positions of the brightest readings, rising, if they hold far more than their share of the misfit.
pub(super) fn bright_suspects(readings: &Readings<'_>, predicted: &[f64]) -> Option<Vec<usize>> {
    let values = &readings.values;
    let count = (BRIGHTEST * readings.count() as f64) as usize;
    let mut positions: Vec<usize> = (0..values.len()).collect();
    positions.select_nth_unstable_by(count, |&a, &b| values[b].total_cmp(&values[a]));
    positions.truncate(count);
    positions.retain(|&k| values[k] > 0.0);
    positions.sort_unstable();
    let theirs: f64 = positions.iter().map(|&k| (predicted[k].sqrt() - values[k].sqrt()).powi(2)).sum();
    (theirs > SUSPECT_SHARE * readings.misfit(predicted).powi(2) * readings.energy).then_some(positions)
}

/// The smoothing for intensities that are exact: enough to keep the slopes at dark pixels from rounding.
pub(super) fn least_smoothing(readings: &Readings<'_>) -> f64 {
    ROUNDING.sqrt() * readings.mean()
}

/// The ε for which a variance in proportion to z + ε explains the misfits best.
///
/// Photon noise has a variance in proportion to z, and a detector adds a constant one. With this ε either loss weighs
/// each intensity by the inverse of their sum.
pub(super) fn likeliest_smoothing(readings: &Readings<'_>, predicted: &[f64]) -> f64 {
    let mean = readings.mean();
    // An odd stride does not keep to a few columns of a detector whose side is a power of two.
    let stride = (readings.count() / SAMPLE) | 1;
    let sample: Vec<(f64, f64)> =
        readings.pairs(predicted).step_by(stride).map(|(z, b)| (z / mean, b / mean)).collect();
    let negative = median(sample.iter().map(|pair| -pair.1).filter(|&depth| depth > 0.0));
    let most = (MOST_SMOOTHING * median(sample.iter().map(|pair| pair.0))).max(BELOW_ZERO * negative);
    let deviance = |smoothing: f64| {
        let squares: f64 = sample.iter().map(|(z, b)| (z - b).powi(2) / (z + smoothing)).sum();
        sample.len() as f64 * squares.ln() + sample.iter().map(|(z, _)| (z + smoothing).ln()).sum::<f64>()
    };
    let candidates = std::iter::successors(Some(most), |smoothing| Some(smoothing / SMOOTHING_RATIO));
    let scored = candidates.take_while(|&smoothing| smoothing > ROUNDING.sqrt()).map(|s| (deviance(s), s));
    mean * scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(ROUNDING.sqrt(), |best| best.1)
}
