//! How strongly the measurements light each entry of the signal: the diagonal of A*A.
//!
//! Behind masks and under a scanning probe A*A is diagonal, so that dividing by it evens out the curvature of a fit.

use faer::{Mat, c64};

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::vector;
use crate::loss::phase::sensing::Sensing;
use crate::model::phase_retrieval::defaults::require_range;
use crate::model::statistics::{CLEAR, ROUNDING, SLIGHT};
use crate::runtime::random::Random;

pub(super) struct Illumination {
    /// The mean of the diagonal, or 1 if A is zero. It is an estimate unless A*A is diagonal.
    pub mean: f64,
    /// The largest gain that was seen.
    pub largest: f64,
    /// For each double of a signal, a change that moves Ax by about 1. It is zero for an entry that is not lit.
    pub units: Vec<f64>,
    /// The number of entries that no measurement sees.
    pub unlit: usize,
}

impl Illumination {
    pub fn new(sensing: Sensing<'_>, random: &mut Random) -> Result<Self> {
        let n = sensing.measurements.length();
        let probes = Mat::from_fn(n, 2, |_, _| c64::cis(std::f64::consts::TAU * random.normal()));
        let images = sensing.forward(&probes)?;
        let mean = (images.norm_l2() / probes.norm_l2()).powi(2);
        require_range("the squared gain of the measurements", mean)?;
        let mean = if mean > 0.0 { mean } else { 1.0 };

        let back = Sensing { field: Field::Complex, ..sensing }.adjoint(images)?;
        let estimate = |j: usize| (0..n).map(|i| (back[(i, j)] * probes[(i, j)].conj()).re).collect::<Vec<f64>>();
        let diagonal = estimate(0);
        let is_diagonal = vector::distance(&diagonal, &estimate(1)) <= CLEAR * vector::norm(&diagonal);
        let unit = |i: usize| {
            if back[(i, 0)].norm() + back[(i, 1)].norm() <= ROUNDING * mean {
                return 0.0;
            }
            // Noise would throw a very dim entry far at once.
            let gain = if is_diagonal { diagonal[i].max(SLIGHT * mean) } else { mean };
            gain.sqrt().recip()
        };
        let doubles = sensing.field.doubles();
        let units: Vec<f64> = (0..n).flat_map(|i| std::iter::repeat_n(unit(i), doubles)).collect();
        let unlit = units.iter().filter(|&&unit| unit == 0.0).count() / doubles;
        Ok(Self { mean, largest: vector::largest(&diagonal).max(mean), units, unlit })
    }

    /// Multiplies each of some signals, one after another, by the units.
    pub fn scale(&self, signals: &mut [f64]) {
        for signal in signals.chunks_mut(self.units.len()) {
            signal.iter_mut().zip(&self.units).for_each(|(entry, unit)| *entry *= unit);
        }
    }

    /// The inverse of [`Self::scale`], on the entries that are lit.
    pub fn unscale(&self, signals: &mut [f64]) {
        for signal in signals.chunks_mut(self.units.len()) {
            signal.iter_mut().zip(&self.units).for_each(|(x, &unit)| *x = if unit > 0.0 { *x / unit } else { 0.0 });
        }
    }

    /// A random signal whose intensities sum to about `energy`.
    pub fn random_signal(&self, energy: f64, random: &mut Random) -> Vec<f64> {
        let mut signal = random.normals(self.units.len());
        vector::scale(&mut signal, (energy / self.units.len() as f64).sqrt());
        self.scale(&mut signal);
        signal
    }
}
