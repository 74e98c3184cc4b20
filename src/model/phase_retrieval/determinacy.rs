//! Warnings where the measurements cannot determine the signal, or the signal does not explain them.

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::phase::sensing::Sensing;
use crate::loss::phase::smoothed::{Divergence, SmoothedLoss};
use crate::model::phase_retrieval::defaults::EXPLAINED;
use crate::model::phase_retrieval::descent::{Descent, Objective};
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::phase_retrieval::noise::least_smoothing;
use crate::model::phase_retrieval::readings::Readings;
use crate::model::rules::{MOST_NAMED, MOST_ROUNDS};
use crate::model::statistics::{CLEAR, NEGLIGIBLE, SLIGHT, STORAGE};
use crate::runtime::random::Random;
use crate::solver::run::Run;

/// Below this many intensities for each unknown double, a wrong signal can fit about as well as noise allows.
const SCANT: f64 = 1.5;
/// Photon noise leaves this relative misfit in the amplitudes only at a few photons a pixel.
pub(super) const POOR_FIT: f64 = 0.25;
/// The signal has returned when this share is left of what a slight nudge gave to any one direction.
const RETURNED: f64 = 0.2;

/// Warns if counting shows that the signal is undetermined. True if it has warned.
pub(super) fn warn_of_counts(run: &Run<'_>, sensing: Sensing<'_>, readings: &Readings<'_>, unlit: usize) -> bool {
    let n = sensing.measurements.length();
    let count = readings.count();
    // One more than the degrees of freedom, of which a complex signal loses one to its global phase.
    let needed = if n == 1 { 1 } else { sensing.doubles() + 2 - sensing.field.doubles() };
    if unlit > 0 {
        run.warn(format!(
            "The measurements cannot determine the signal: none of them sees {unlit} of its {n} entries. Add masks or \
             positions that cover those."
        ));
    }
    if count < needed {
        run.warn(format!(
            "The measurements cannot determine the signal: {count} intensities are too few for {n} entries. At least \
             {needed} are needed, and twice as many to be safe."
        ));
    }
    unlit > 0 || count < needed
}

/// Warns if the fit is too poor to be trusted.
pub(super) fn warn_of_misfit(run: &Run<'_>, sensing: Sensing<'_>, readings: &Readings<'_>, misfit: f64) {
    let percent = 100.0 * misfit;
    if misfit > POOR_FIT {
        run.warn(format!(
            "The fit misses the measured amplitudes by {percent:.0}%. Unless they are that noisy, the signal is wrong: \
             check the measurements, look for hot pixels, or add more measurements."
        ));
    } else if misfit > EXPLAINED && (readings.count() as f64) < SCANT * sensing.doubles() as f64 {
        run.warn(format!(
            "The measurements may not determine the signal: with so few, a wrong one can miss the amplitudes by only \
             {percent:.2}%, as this fit does. Add more measurements."
        ));
    }
}

/// Warns of the intensities at these positions, if there are any.
pub(super) fn warn_of_outliers(run: &Run<'_>, positions: &[usize], are_left_out: bool) {
    if positions.is_empty() {
        return;
    }
    let listed: Vec<String> = positions.iter().take(MOST_NAMED).map(usize::to_string).collect();
    let more = if positions.len() > MOST_NAMED { ", ..." } else { "" };
    let consequence = match are_left_out {
        true => "They were left out, and the result's outliers marks them.",
        false => "They may have spoilt it; set them to NaN, or leave the options loss and screen at auto.",
    };
    run.warn(format!(
        "Some intensities are far from the fit, as hot or dead pixels are: {} in all, at {}{more} (counting from 0). \
         {consequence}",
        positions.len(),
        listed.join(", ")
    ));
}

/// Whether the signal's conjugate, or its conjugate in reverse order, is another signal with its own intensities.
fn has_twin(sensing: Sensing<'_>, signal: &[f64], own: &Readings<'_>) -> Result<bool> {
    let doubles = sensing.field.doubles();
    let is_imaginary = |k: usize| k % doubles == 1;
    let conjugate: Vec<f64> = signal.iter().enumerate().map(|(k, &x)| if is_imaginary(k) { -x } else { x }).collect();
    let reversed: Vec<f64> = conjugate.rchunks(doubles).flatten().copied().collect();
    for twin in [conjugate, reversed] {
        let differs = sensing.relative_distance(&twin, signal) > CLEAR;
        if differs && own.misfit(&sensing.intensities(&twin)?) < STORAGE {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Warns if a twin of the signal has its intensities, or others near it do: it is nudged, fitted, and should return.
///
/// That finds repeated masks, and probe positions that do not overlap. `objective` is what progress reports give.
pub(super) fn warn_of_freedom(
    run: &Run<'_>,
    sensing: Sensing<'_>,
    illumination: &Illumination,
    signal: &[f64],
    objective: f64,
    random: &mut Random,
) -> Result<()> {
    let intensities = sensing.intensities(signal)?;
    let own = Readings::without(&intensities, Vec::new());
    if own.energy == 0.0 {
        return Ok(());
    }
    if has_twin(sensing, signal, &own)? {
        run.warn(
            "The measurements cannot determine the signal: its conjugate or its mirror image has the same intensities. \
             Add masks that are not symmetric, or set real_signal if it is real.",
        );
        return Ok(());
    }
    let loss = SmoothedLoss {
        sensing,
        intensities: &intensities,
        divergence: Divergence::Amplitude,
        smoothing: least_smoothing(&own),
        energy: own.energy,
        gain: illumination.largest,
        is_fitted: false,
    };
    let in_units = |mut signal: Vec<f64>| {
        illumination.unscale(&mut signal);
        signal
    };
    let home = in_units(signal.to_vec());
    let mut nudged = illumination.random_signal(SLIGHT * SLIGHT * vector::dot(&home, &home), random);
    vector::add_scaled(&mut nudged, 1.0, signal);

    let returned = RETURNED * SLIGHT / (signal.len() as f64).sqrt();
    let mut is_free = false;
    let descent = Descent::new(run, Objective { loss, illumination, ridge: 0.0 }, &nudged)?;
    descent.reporting(objective).run(MOST_ROUNDS, |descent| {
        let distance = sensing.relative_distance(&in_units(descent.factor()), &home);
        let misfit = (2.0 * descent.value() / own.energy).sqrt();
        // Noise in the amplitudes would be magnified as much as this misfit is.
        is_free = distance > returned.max(misfit / NEGLIGIBLE);
        is_free || distance <= returned
    })?;
    if is_free {
        run.warn(
            "The measurements cannot determine the signal: others near it have the same intensities. Add masks that \
             differ, or probe positions that overlap.",
        );
    }
    Ok(())
}
