//! Spectral starts.

use crate::error::Result;
use crate::linalg::iterative::lanczos::{Budget, eigenvalues_above};
use crate::linalg::vector;
use crate::loss::phase::sensing::Sensing;
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::phase_retrieval::readings::Readings;
use crate::runtime::random::Random;

/// The start is moved at random by this share of its length. It would otherwise share any symmetry of A, and so would
/// every step from it: for a real matrix, they would all be real.
const JITTER: f64 = 0.2;

/// Weights w for which the leading eigenvector of A* diag(w) A lies near the signal.
///
/// Bounded weights keep a few large intensities from choosing the start, and centred ones keep A*A from it.
fn spectral_weights(readings: &Readings<'_>) -> Vec<f64> {
    let half_mean = 0.5 * readings.mean();
    let mut weights: Vec<f64> = readings.values.iter().map(|b| b.max(0.0) / (b.max(0.0) + half_mean)).collect();
    let centre = weights.iter().sum::<f64>() / readings.count() as f64;
    weights.iter_mut().for_each(|weight| *weight -= centre);
    weights
}

/// That eigenvector, roughly, in the units of the illumination so that it does not gather on the brightest entries.
pub(super) fn spectral_start(
    sensing: Sensing<'_>,
    readings: &Readings<'_>,
    illumination: &Illumination,
    budget: &Budget,
    random: &mut Random,
) -> Result<Vec<f64>> {
    let weights = spectral_weights(readings);
    let mut operator = |x: &[f64]| {
        let mut x = x.to_vec();
        illumination.scale(&mut x);
        let mut image = sensing.weighted_vector(&weights, &x)?;
        illumination.scale(&mut image);
        Ok(image)
    };
    let found = eigenvalues_above(&mut operator, sensing.doubles(), 0.0, &mut |_| true, budget, random)?;
    let Some(mut leading) = found.vectors.into_iter().next() else {
        return Ok(illumination.random_signal(readings.energy, random));
    };
    vector::scale(&mut leading, readings.energy.sqrt());
    illumination.scale(&mut leading);
    vector::add_scaled(&mut leading, JITTER, &illumination.random_signal(readings.energy, random));
    Ok(leading)
}
