//! g = f2ⱽ + hⱽ, where each part is built in or a callback.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::penalty::rank_cap::RankCap;
use crate::penalty::terms::Terms;

/// A smooth function: returns the value at x and, if asked, adds the gradient to an array of zeros.
pub type SmoothFn<'a> = dyn Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a;
/// A convex function's value, which may be infinite.
pub type ValueFn<'a> = dyn Fn(&[f64]) -> Result<f64> + 'a;
/// Given x and t, writes the minimiser of t·h(u) + ½‖u − x‖².
pub type ProxFn<'a> = dyn Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a;

/// An hⱽ that is known only by its value and its prox.
#[derive(Clone)]
pub struct Nonsmooth<'a> {
    /// Its value.
    pub value: Arc<ValueFn<'a>>,
    /// Its proximal map.
    pub prox: Arc<ProxFn<'a>>,
    /// Whether that may leave zeros.
    pub makes_zeros: bool,
    /// Whether it is convex, as a callback must be. Otherwise its prox is a global one.
    pub is_convex: bool,
}

/// g = f2ⱽ + hⱽ. A callback takes the place of its part of the built-in penalty.
#[derive(Clone, Default)]
pub struct Regulariser<'a> {
    /// The built-in terms.
    pub terms: Terms,
    /// Replaces the penalty's concave part; τ and the ridge stay.
    pub f2: Option<&'a SmoothFn<'a>>,
    /// Replaces p′(0)‖·‖₁.
    pub h: Option<Nonsmooth<'a>>,
    /// Where each block's spectrum lies; empty if there is one block.
    pub blocks: Vec<Range<usize>>,
}

impl From<Terms> for Regulariser<'_> {
    fn from(terms: Terms) -> Self {
        Self { terms, ..Self::default() }
    }
}

fn l1_norm(u: &[f64]) -> f64 {
    u.iter().map(|u| u.abs()).sum()
}

impl Regulariser<'_> {
    /// Whether no part is a callback.
    pub fn is_built_in(&self) -> bool {
        self.f2.is_none() && self.h.is_none()
    }

    /// Whether hⱽ is convex, apart from any rank cap.
    pub fn has_convex_h(&self) -> bool {
        self.h.as_ref().is_none_or(|h| h.is_convex)
    }

    /// Whether hⱽ may be infinite anywhere. A callback's value often leaves out the indicator of its domain.
    pub fn may_have_domain(&self) -> bool {
        self.h.is_some() || self.terms.has_constraint()
    }

    /// Whether a step can leave zeros in the spectrum. Otherwise the rank is full.
    pub fn makes_zeros(&self) -> bool {
        let terms = &self.terms;
        let is_constrained = terms.nonnegative || terms.constraining_penalty().is_some() || terms.max_rank < usize::MAX;
        let by_h = self.h.as_ref().map_or(terms.steepest() > 0.0, |h| h.makes_zeros);
        by_h || is_constrained
    }

    /// Whether an error may only say that a point lies outside a function's domain, so that a shorter step would do.
    /// f1 and f2 need not be defined where hⱽ is infinite, so there a NaN says the same as an infinite value.
    pub fn is_outside_domain(&self, error: &Error) -> bool {
        matches!(error, Error::Overflow(_)) || (matches!(error, Error::Undefined(_)) && self.may_have_domain())
    }

    /// What was worked out at some point, or `None` if that point lies outside a function's domain.
    pub fn if_defined<T>(&self, work: Result<T>) -> Result<Option<T>> {
        match work {
            Err(error) if self.is_outside_domain(&error) => Ok(None),
            work => work.map(Some),
        }
    }

    fn block_ranges(&self, length: usize) -> impl Iterator<Item = Range<usize>> {
        self.blocks.iter().cloned().chain(self.blocks.is_empty().then_some(0..length))
    }

    pub(crate) fn rank_cap(&self, length: usize) -> RankCap {
        RankCap { max_rank: self.terms.max_rank, blocks: self.block_ranges(length).collect() }
    }

    /// f2ⱽ(u) and its gradient.
    pub fn smooth(&self, u: &[f64]) -> Result<(f64, Vec<f64>)> {
        let mut gradient = vec![0.0; u.len()];
        let mut value = self.f2.map_or(Ok(0.0), |f2| f2(u, Some(&mut gradient)))?;
        for block in self.block_ranges(u.len()) {
            let gradient = &mut gradient[block.clone()];
            let u = &u[block];
            if self.f2.is_none() && self.terms.penalty.is_some() {
                let steepest = self.terms.steepest();
                value += self.terms.penalty_value(u) - steepest * l1_norm(u);
                for ((gradient, slope), &u) in gradient.iter_mut().zip(self.terms.penalty_slopes(u)).zip(u) {
                    *gradient = slope - steepest * vector::sign(u);
                }
            }
            let (radial, coefficient) = self.terms.radial(u);
            value += radial;
            vector::add_scaled(gradient, coefficient, u);
        }
        Ok((value, gradient))
    }

    /// hⱽ(u), which may be infinite.
    pub fn nonsmooth(&self, u: &[f64]) -> Result<f64> {
        match &self.h {
            Some(h) => (h.value)(u),
            None => Ok(self.terms.steepest() * l1_norm(u) + self.terms.indicator(u)),
        }
    }

    /// The minimiser of t·hⱽ(u) + ½‖u − c‖², under the rank cap.
    pub fn prox(&self, c: &[f64], t: f64) -> Result<Vec<f64>> {
        self.rank_cap(c.len()).minimise(c, |c| self.uncapped_prox(c, t), |u| Ok(t * self.nonsmooth(u)?))
    }

    /// The same, without the cap.
    pub(crate) fn uncapped_prox(&self, c: &[f64], t: f64) -> Result<Vec<f64>> {
        if let Some(h) = &self.h {
            let mut u = vec![0.0; c.len()];
            return (h.prox)(c, t, &mut u).map(|()| u);
        }
        let threshold = t * self.terms.steepest();
        let mut u = self.terms.shrink(c, |magnitudes| magnitudes.iter_mut().for_each(|c| *c -= threshold));
        self.terms.constrain(&mut u);
        Ok(u)
    }

    /// g(u), given f2ⱽ(u); and the size of the terms summed, which sets its rounding error.
    pub fn value_given(&self, u: &[f64], smooth: f64) -> Result<(f64, f64)> {
        if self.is_built_in() {
            // Summed directly, since the two parts of a steep penalty nearly cancel.
            let block_value = |block: &[f64]| self.terms.penalty_value(block) + self.terms.radial(block).0;
            let value = self.block_ranges(u.len()).fold(0.0, |sum, block| sum + block_value(&u[block]));
            return Ok((value + self.terms.indicator(u), value));
        }
        let nonsmooth = self.nonsmooth(u)?;
        Ok((smooth + nonsmooth, smooth.abs() + if nonsmooth.is_finite() { nonsmooth.abs() } else { 0.0 }))
    }

    /// [`Self::value_given`] at a point that came from [`Self::prox`], where it must be finite.
    pub fn value_at_prox(&self, u: &[f64], smooth: f64) -> Result<(f64, f64)> {
        let (value, size) = self.value_given(u, smooth)?;
        match (value.is_finite(), &self.h) {
            (true, _) => Ok((value, size)),
            (false, Some(_)) => Err(Error::Undefined(
                "h is infinite at a point that its own prox returned; let its value allow for rounding".into(),
            )),
            (false, None) => Err(Error::Overflow("the penalty overflows; scale the data down".into())),
        }
    }

    /// For built-in terms: the global minimiser of t·g(u) + ½‖u − c‖² with τ frozen at `near` and the constraints
    /// applied afterwards, and whether neither made any difference.
    pub(super) fn global_prox(&self, c: &[f64], t: f64, near: &[f64]) -> Result<(Vec<f64>, bool)> {
        let mut exact = true;
        let uncapped = |c: &[f64]| {
            let (u, is_exact) = self.uncapped_global_prox(c, t, near);
            exact = is_exact;
            Ok(u)
        };
        let u = self.rank_cap(c.len()).minimise(c, uncapped, |u| Ok(t * self.value_given(u, 0.0)?.0))?;
        Ok((u, exact))
    }

    fn uncapped_global_prox(&self, c: &[f64], t: f64, near: &[f64]) -> (Vec<f64>, bool) {
        let mut u = Vec::with_capacity(c.len());
        let mut exact = true;
        for block in self.block_ranges(c.len()) {
            let coefficient = self.terms.radial(&near[block.clone()]).1;
            let damping = 1.0 + t * coefficient;
            let shrunk = self.terms.shrink(&c[block], |magnitudes| {
                magnitudes.iter_mut().for_each(|c| *c /= damping);
                if let Some(penalty) = self.terms.penalty {
                    penalty.shrink(magnitudes, t / damping);
                }
            });
            exact &= t * (self.terms.radial(&shrunk).1 - coefficient).abs() <= f64::EPSILON * damping;
            u.extend(shrunk);
        }
        let unconstrained = u.clone();
        self.terms.constrain(&mut u);
        exact &= u == unconstrained;
        (u, exact)
    }

    /// The curvature constants (m₂, M₂) of a built-in f2ⱽ.
    pub fn curvature(&self) -> Option<(f64, f64)> {
        let tau = self.terms.tau.map_or(0.0, |tau| tau.weight / tau.width);
        let concavity = self.terms.penalty.map_or(0.0, |p| p.concavity()) + 2.0 * (-1.5f64).exp() * tau;
        self.f2.is_none().then_some((concavity - self.terms.ridge, tau + self.terms.ridge))
    }
}
