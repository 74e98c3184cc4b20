//! g = f2ⱽ + hⱽ, where each part is built in or a callback.

use std::ops::Range;

use super::Terms;
use crate::linalg::vector;
use crate::{Error, Result};

/// A smooth function: returns the value at x and, if asked, adds the gradient to an array of zeros.
pub type SmoothFn<'a> = dyn Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a;
/// A convex function's value, which may be infinite.
pub type ValueFn<'a> = dyn Fn(&[f64]) -> Result<f64> + 'a;
/// Given x and t, writes the minimiser of t·h(u) + ½‖u − x‖².
pub type ProxFn<'a> = dyn Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a;

/// hⱽ as callbacks.
pub struct Nonsmooth<'a> {
    /// Its value.
    pub value: Box<ValueFn<'a>>,
    /// Its proximal map.
    pub prox: Box<ProxFn<'a>>,
}

/// g = f2ⱽ + hⱽ. A callback takes the place of its part of the built-in penalty.
#[derive(Clone, Default)]
pub struct Regulariser<'a> {
    /// The built-in terms.
    pub terms: Terms,
    /// Replaces the penalty's concave part; τ and the ridge stay.
    pub f2: Option<&'a SmoothFn<'a>>,
    /// Replaces p′(0)‖·‖₁.
    pub h: Option<&'a Nonsmooth<'a>>,
    /// Where each block's spectrum lies; empty if there is one block.
    pub blocks: Vec<Range<usize>>,
}

impl From<Terms> for Regulariser<'_> {
    fn from(terms: Terms) -> Self {
        Self { terms, ..Self::default() }
    }
}

impl Regulariser<'_> {
    /// Whether no part is a callback.
    pub fn is_built_in(&self) -> bool {
        self.f2.is_none() && self.h.is_none()
    }

    fn block_ranges(&self, length: usize) -> impl Iterator<Item = Range<usize>> {
        self.blocks.iter().cloned().chain(self.blocks.is_empty().then_some(0..length))
    }

    /// f2ⱽ(u) and its gradient.
    pub fn smooth(&self, u: &[f64]) -> Result<(f64, Vec<f64>)> {
        let mut gradient = vec![0.0; u.len()];
        let mut value = match (self.f2, self.terms.penalty) {
            (Some(f2), _) => f2(u, Some(&mut gradient))?,
            (None, Some(p)) => {
                let (steepest, mut value) = (p.slope(0.0), 0.0);
                for (gradient, &u) in gradient.iter_mut().zip(u).filter(|(_, u)| **u != 0.0) {
                    value += p.value(u.abs()) - steepest * u.abs();
                    *gradient = (p.slope(u.abs()) - steepest) * u.signum();
                }
                value
            }
            (None, None) => 0.0,
        };
        for block in self.block_ranges(u.len()) {
            let (radial, coefficient) = self.terms.radial(&u[block.clone()]);
            value += radial;
            vector::add_scaled(&mut gradient[block.clone()], coefficient, &u[block]);
        }
        Ok((value, gradient))
    }

    /// hⱽ(u), which may be infinite.
    pub fn nonsmooth(&self, u: &[f64]) -> Result<f64> {
        match self.h {
            Some(h) => (h.value)(u),
            None => Ok(self.terms.slope(0.0) * u.iter().map(|u| u.abs()).sum::<f64>() + self.terms.indicator(u)),
        }
    }

    /// The minimiser of t·hⱽ(u) + ½‖u − c‖².
    pub fn prox(&self, c: &[f64], t: f64) -> Result<Vec<f64>> {
        let mut u = vec![0.0; c.len()];
        match self.h {
            Some(h) => (h.prox)(c, t, &mut u)?,
            None => {
                let threshold = t * self.terms.slope(0.0);
                self.terms.shrink(c, &mut u, |c| c - threshold);
            }
        }
        Ok(u)
    }

    /// g(u), given f2ⱽ(u); and the size of the terms summed, which sets its rounding error.
    pub fn value_given(&self, u: &[f64], smooth: f64) -> Result<(f64, f64)> {
        if self.is_built_in() {
            // Summed directly, since the two parts of a steep penalty nearly cancel.
            let radial: f64 = self.block_ranges(u.len()).map(|block| self.terms.radial(&u[block]).0).sum();
            let value = self.terms.penalty_value(u) + radial;
            return Ok((value + self.terms.indicator(u), value));
        }
        let nonsmooth = self.nonsmooth(u)?;
        Ok((smooth + nonsmooth, smooth.abs() + if nonsmooth.is_finite() { nonsmooth.abs() } else { 0.0 }))
    }

    /// [`Self::value_given`] at a point that came from [`Self::prox`], where it must be finite.
    pub fn value_at_prox(&self, u: &[f64], smooth: f64) -> Result<(f64, f64)> {
        let (value, size) = self.value_given(u, smooth)?;
        match (value.is_finite(), self.h) {
            (true, _) => Ok((value, size)),
            (false, Some(_)) => Err(Error::Callback(
                "h is infinite at a point that its own prox returned; let its value allow for rounding".into(),
            )),
            (false, None) => Err(Error::Overflow("the penalty overflows; scale the data down".into())),
        }
    }

    /// For built-in terms: the global minimiser of t·g(u) + ½‖u − c‖² with τ frozen at `near` and the ball
    /// applied afterwards, and whether neither made any difference.
    pub(super) fn global_prox(&self, c: &[f64], t: f64, near: &[f64]) -> (Vec<f64>, bool) {
        let mut u = vec![0.0; c.len()];
        let unbounded = Terms { radius: f64::INFINITY, ..self.terms.clone() };
        let mut exact = true;
        for block in self.block_ranges(c.len()) {
            let coefficient = self.terms.radial(&near[block.clone()]).1;
            let damping = 1.0 + t * coefficient;
            let prox = |c: f64| self.terms.penalty.map_or(c / damping, |p| p.prox(c / damping, t / damping));
            unbounded.shrink(&c[block.clone()], &mut u[block.clone()], prox);
            exact &= t * (self.terms.radial(&u[block]).1 - coefficient).abs() <= f64::EPSILON * damping;
        }
        let length = vector::norm(&u);
        if length > self.terms.radius {
            vector::scale(&mut u, self.terms.radius / length);
        }
        (u, exact && length <= self.terms.radius)
    }

    /// The curvature constants (m₂, M₂) of a built-in f2ⱽ.
    pub fn curvature(&self) -> Option<(f64, f64)> {
        let tau = self.terms.tau.map_or(0.0, |tau| tau.weight / tau.width);
        let concavity = self.terms.penalty.map_or(0.0, |p| p.concavity()) + 2.0 * (-1.5f64).exp() * tau;
        self.f2.is_none().then_some((concavity - self.terms.ridge, tau + self.terms.ridge))
    }
}
