//! Σ wₖσₖ, with a weight for each magnitude from the largest down.
//!
//! It is linear on the falling spectra, so its global prox is an isotonic regression, whether or not it is convex.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::penalty::convex::function::{ON_THE_BOUNDARY, indicator};
use crate::penalty::regulariser::Nonsmooth;
use crate::penalty::terms::Terms;

/// The weights. The last serves all further values.
#[derive(Clone)]
pub struct WeightedNuclear(Arc<[f64]>);

/// The positions of the values, by falling magnitude.
fn falling(u: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..u.len()).collect();
    order.sort_by(|&a, &b| u[b].abs().total_cmp(&u[a].abs()));
    order
}

/// The nearest falling sequence, by pooling adjacent violators.
fn nearest_falling(values: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for value in values {
        let (mut sum, mut count) = (value, 1);
        while let Some(before) = pools.pop_if(|before| before.0 / (before.1 as f64) < sum / count as f64) {
            sum += before.0;
            count += before.1;
        }
        pools.push((sum, count));
    }
    pools.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count))
}

impl WeightedNuclear {
    /// From at least one weight.
    pub fn new(weights: &[f64]) -> Result<Self> {
        let are_usable = !weights.is_empty() && weights.iter().all(|weight| *weight >= 0.0 && weight.is_finite());
        require!(are_usable, "give the nuclear norm at least one weight, each finite and 0 or more");
        Ok(Self(weights.into()))
    }

    /// Whether the weights never rise.
    pub fn is_convex(&self) -> bool {
        self.0.is_sorted_by(|a, b| a >= b)
    }

    /// The weight of the magnitude in this place.
    pub fn at(&self, place: usize) -> f64 {
        self.0[place.min(self.0.len() - 1)]
    }

    fn value(&self, u: &[f64]) -> f64 {
        falling(u).into_iter().enumerate().map(|(place, k)| self.at(place) * u[k].abs()).sum()
    }

    /// Replaces c by the minimiser of t·Σ wₖσₖ + ½‖u − c‖².
    fn shrink(&self, c: &mut [f64], t: f64) {
        let order = falling(c);
        let lowered: Vec<f64> = order.iter().enumerate().map(|(place, &k)| c[k].abs() - t * self.at(place)).collect();
        for (&k, magnitude) in order.iter().zip(nearest_falling(lowered.into_iter())) {
            c[k] = magnitude.max(0.0) * vector::sign(c[k]);
        }
    }

    /// hⱽ, with the sign constraint of these terms.
    pub fn as_h(&self, terms: &Terms, geometry: &Geometry) -> Result<Nonsmooth<'static>> {
        let (count, length) = (self.0.len(), geometry.spectrum_length());
        require!(count <= length, "the nuclear norm has {count} weights for {length} values");
        require!(
            terms.radius.is_infinite() && geometry.blocks.len() == 1,
            "a nuclear norm with a weight for each value cannot join the ball or blocks"
        );
        let (for_value, for_prox, nonnegative) = (self.clone(), self.clone(), terms.nonnegative);
        let value = move |u: &[f64]| {
            let least = -ON_THE_BOUNDARY * vector::largest(u);
            Ok(for_value.value(u) + indicator(!nonnegative || u.iter().all(|&u| u >= least)))
        };
        let prox = move |c: &[f64], t: f64, out: &mut [f64]| {
            out.iter_mut().zip(c).for_each(|(out, &c)| *out = if nonnegative { c.max(0.0) } else { c });
            for_prox.shrink(out, t);
            Ok(())
        };
        Ok(Nonsmooth {
            value: Arc::new(value),
            prox: Arc::new(prox),
            makes_zeros: self.at(length) > 0.0,
            is_convex: self.is_convex(),
        })
    }
}
