//! f1(X) = Σ ℓ(zᵢ, bᵢ) for z = diag(AXA*), where ℓ is the amplitude or the Poisson loss. Both are convex in z.
//!
//! Both have an infinite slope at z = 0, so a smoothing ε is added to either side: ℓ sees z + ε and max(b + ε, 0).
//! An exact fit stays exact.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use faer::{Mat, c64};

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
        self.runs().map(|run| self.of_run(run.clone(), &mut predicted[run])).sum()
    }

    /// The value at X = LL*, and diag(ℓ′)·AL, given AL.
    pub fn value_and_weighted(&self, image: &Mat<c64>) -> (f64, Mat<c64>) {
        let mut weighted = image.clone();
        let mut value = 0.0;
        for run in self.runs() {
            let slopes = &mut [0.0; vector::RUN][..run.len()];
            for j in 0..image.ncols() {
                slopes.iter_mut().zip(&image.col_as_slice(j)[run.clone()]).for_each(|(z, y)| *z += y.norm_sqr());
            }
            value += self.of_run(run.clone(), slopes);
            for j in 0..image.ncols() {
                weighted.col_as_slice_mut(j)[run.clone()].iter_mut().zip(&*slopes).for_each(|(y, slope)| *y *= slope);
            }
        }
        (value, weighted)
    }

    /// The derivative of the value along a step of L, at its end, given AL and the step's image.
    pub fn slope_after(&self, image: &Mat<c64>, change: &Mat<c64>) -> f64 {
        let of_run = |run: Range<usize>| {
            let slopes = &mut [0.0; vector::RUN][..run.len()];
            let rates = &mut [0.0; vector::RUN][..run.len()];
            for j in 0..image.ncols() {
                let pairs = image.col_as_slice(j)[run.clone()].iter().zip(&change.col_as_slice(j)[run.clone()]);
                for ((z, rate), (start, change)) in slopes.iter_mut().zip(&mut *rates).zip(pairs) {
                    let end = start + change;
                    *z += end.norm_sqr();
                    *rate += 2.0 * (end.re * change.re + end.im * change.im);
                }
            }
            self.of_run(run, slopes);
            vector::dot(slopes, rates)
        };
        self.runs().map(of_run).sum()
    }

    /// The intensities, in runs that stay in the nearest cache.
    fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let count = self.intensities.len();
        (0..count).step_by(vector::RUN).map(move |first| first..count.min(first + vector::RUN))
    }

    /// [`Self::value_and_slopes`] on one run.
    fn of_run(&self, run: Range<usize>, predicted: &mut [f64]) -> f64 {
        match self.divergence {
            Divergence::Amplitude => self.sum(run, predicted, |z, b| {
                let root = z.sqrt();
                let gap = root - b.sqrt();
                (0.5 * gap * gap, 0.5 * gap / root)
            }),
            Divergence::Poisson => self.sum(run, predicted, |z, b| {
                let gap = z - b;
                let logarithm = if b > 0.0 { b * (gap / b).ln_1p() } else { 0.0 * z.sqrt() };
                (gap - logarithm, gap / z)
            }),
        }
    }

    fn sum(&self, run: Range<usize>, predicted: &mut [f64], term: impl Fn(f64, f64) -> (f64, f64)) -> f64 {
        let values = &mut [0.0; vector::RUN][..run.len()];
        let measured = &self.intensities[run];
        let smoothing = self.smoothing;
        // The time goes on roots and quotients, of which wide vectors take more at once.
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((z, b), value) in predicted.iter_mut().zip(measured).zip(&mut *values) {
                    (*value, *z) = term(*z + smoothing, (b + smoothing).max(0.0));
                }
            },
        );
        vector::sum(values)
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
