//! f1(X) = Σ ℓ(zᵢ, bᵢ) for z = diag(AXA*), where ℓ is the amplitude or the Poisson loss. Both are convex in z.
//!
//! Both have an infinite slope at z = 0, so a smoothing ε is added to either side: ℓ sees z + ε and max(b + ε, 0).
//! An exact fit stays exact.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::{Evaluation, Loss};
use crate::loss::phase::intensity::IntensityGradient;
use crate::loss::phase::sensing::Sensing;
use crate::runtime::threads::Threads;

/// ℓ, in terms of the smoothed z and b.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Divergence {
    /// ½(√z − √b)².
    Amplitude,
    /// z − b − b·ln(z/b).
    Poisson,
}

impl Divergence {
    /// ℓ″·z at z = b.
    pub fn curvature(self) -> f64 {
        match self {
            Self::Amplitude => 0.25,
            Self::Poisson => 1.0,
        }
    }
}

/// The amplitude or the Poisson loss.
#[derive(Clone, Copy)]
pub struct SmoothedLoss<'a> {
    /// A.
    pub sensing: Sensing<'a>,
    /// b.
    pub intensities: &'a [f64],
    /// ℓ.
    pub divergence: Divergence,
    /// ε, which is positive.
    pub smoothing: f64,
    /// Σ|b|, for the rounding of the value.
    pub energy: f64,
    /// About the norm of A*A, for the rounding of the gradient.
    pub gain: f64,
    /// Whether a solve starts within its tolerance, so that it has only to certify.
    pub is_fitted: bool,
}

impl SmoothedLoss<'_> {
    /// Σ ℓ(z, b), which is not finite outside the domain. It replaces each z by ℓ′.
    pub fn value_and_slopes(&self, predicted: &mut [f64]) -> f64 {
        match self.divergence {
            Divergence::Amplitude => self.sum(predicted, |z, b| {
                let root = z.sqrt();
                let gap = root - b.sqrt();
                (0.5 * gap * gap, 0.5 * gap / root)
            }),
            Divergence::Poisson => self.sum(predicted, |z, b| {
                let gap = z - b;
                let logarithm = if b > 0.0 { b * (gap / b).ln_1p() } else { 0.0 * z.sqrt() };
                (gap - logarithm, gap / z)
            }),
        }
    }

    #[inline(always)]
    fn sum(&self, predicted: &mut [f64], term: impl Fn(f64, f64) -> (f64, f64)) -> f64 {
        let mut values = [0.0; vector::RUN];
        let mut total = 0.0;
        for (predicted, measured) in predicted.chunks_mut(vector::RUN).zip(self.intensities.chunks(vector::RUN)) {
            for ((z, b), value) in predicted.iter_mut().zip(measured).zip(&mut values) {
                (*value, *z) = term(*z + self.smoothing, (b + self.smoothing).max(0.0));
            }
            total += vector::sum(&values[..measured.len()]);
        }
        total
    }

    /// The rounding error of a value. Each term is a function of a difference between numbers of the size of b + ε.
    pub fn rounding(&self, value: f64) -> f64 {
        let energy = self.energy + self.smoothing * self.intensities.len() as f64;
        16.0 * f64::EPSILON * (value.abs() + value.abs().sqrt() * energy.sqrt())
    }
}

impl Loss for SmoothedLoss<'_> {
    fn evaluate<'s>(&self, _: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let mut slopes = vector::zeros_on(self.sensing.threads, self.intensities.len());
        self.sensing.add_intensities(x, &mut slopes)?;
        let value = self.value_and_slopes(&mut slopes);
        if !(value.is_finite() && vector::first_not_finite(&slopes).is_none()) {
            return Err(Error::Overflow("a predicted intensity is negative or overflows".into()));
        }
        let gradient = IntensityGradient { sensing: self.sensing, weights: Arc::new(slopes) };
        let rounding = (self.rounding(value), 16.0 * f64::EPSILON * self.gain);
        Ok(Evaluation { rounding, ..Evaluation::new(value, gradient) })
    }

    fn evaluation_size(&self) -> usize {
        self.intensities.len()
    }

    fn block_width(&self) -> usize {
        1
    }

    fn is_worth_refining(&self) -> bool {
        !self.is_fitted
    }
}
