//! The augmented form of one term g(u + b), at a multiplier y.
//!
//! For a penalty ρₖ on each element, z = prox(u + b + y/ρ) and y₊ = y + ρ(u + b − z). Then y₊ ∈ ∂g(z) exactly, and it is the
//! gradient in u of g's Moreau envelope. For the indicator of a set the prox is the projection.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;

/// The minimiser z of a prox, with g(z).
#[derive(Clone)]
pub struct Proximal {
    /// z.
    pub point: Buffer,
    /// g(z).
    pub value: f64,
    /// u − z, which is t times a subgradient at z, where that can be had without subtracting them.
    pub shift: Option<Buffer>,
}

/// A term at one point.
pub struct Split {
    /// u.
    pub image: Buffer,
    /// z − b.
    pub nearest: Buffer,
    /// z itself, with its exact zeros, where there is a b.
    pub point: Option<Buffer>,
    /// y₊.
    pub multiplier: Buffer,
    /// g(z).
    pub at_nearest: f64,
    /// The envelope: g(z) + ⟨y, u + b − z⟩ + ½ Σ ρₖ(u + b − z)ₖ².
    pub value: f64,
    /// Its rounding error.
    pub rounding: f64,
}

/// The constant b, if there is one.
#[derive(Clone, Copy)]
pub struct Offset<'b>(pub Option<&'b [f64]>);

impl Offset<'_> {
    /// u + b.
    pub fn added_to<'u>(self, u: &'u [f64]) -> Cow<'u, [f64]> {
        self.0.map_or(u.into(), |offset| u.iter().zip(offset).map(|(u, b)| u + b).collect())
    }

    /// z − b for the prox z at u + b, which is exactly u where the prox changed nothing; unless there is no b.
    pub fn taken_from(self, z: &[f64], u: &[f64]) -> Option<Buffer> {
        let offset = self.0?;
        let mut nearest = Buffer::dirty(u.len());
        for (k, nearest) in nearest.iter_mut().enumerate() {
            *nearest = if z[k] == u[k] + offset[k] { u[k] } else { z[k] - offset[k] };
        }
        Some(nearest)
    }
}

impl Split {
    /// `prox` is that of g, at its argument plus b.
    pub fn new(
        (image, offset): (Buffer, Offset<'_>),
        y: &[f64],
        rho: impl Fn(usize) -> f64,
        prox: impl FnOnce(&[f64]) -> Result<Proximal>,
    ) -> Result<Self> {
        let mut multiplier = Buffer::dirty(image.len());
        for (k, shifted) in multiplier.iter_mut().enumerate() {
            *shifted = image[k] + y[k] / rho(k);
        }
        if vector::first_not_finite(&multiplier).is_some() {
            return Err(Error::Overflow("the image of a term's map overflows; scale the problem down".into()));
        }
        let Proximal { point, value: at_nearest, shift } = prox(&multiplier)?;
        if at_nearest.is_infinite() {
            return Err(Error::Undefined(
                "a term is infinite at a point that its own prox returned; allow for rounding".into(),
            ));
        }
        // From the shifted image, so that it is exactly zero where the prox changes nothing.
        let shifted = offset.added_to(&multiplier);
        let shift = shift.unwrap_or_else(|| vector::combine([(1.0, &shifted), (-1.0, &point)]));
        let (nearest, point) = match offset.taken_from(&point, &multiplier) {
            Some(nearest) => (nearest, Some(point)),
            None => (point, None),
        };
        let mut value = at_nearest;
        let mut size = value.abs();
        for (k, next) in multiplier.iter_mut().enumerate() {
            *next = rho(k) * shift[k];
            let mean = 0.5 * (y[k] + *next);
            value += mean * (image[k] - nearest[k]);
            size += mean.abs() * (image[k].abs() + nearest[k].abs());
        }
        size += offset.0.map_or(0.0, |offset| vector::sum_pairs(&multiplier, offset, |y, b| (y * b).abs()));
        Ok(Self { image, nearest, point, multiplier, at_nearest, value, rounding: 8.0 * f64::EPSILON * size })
    }
}
