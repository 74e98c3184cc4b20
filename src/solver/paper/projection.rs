//! The projection onto Ω, a convex set that contains the domain of h.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;

/// Given x, writes its projection.
pub type ProjectFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + 'a;

/// The user's callback, or else the built-in ball, which may be all of space.
#[derive(Clone, Copy)]
pub struct Projection<'a> {
    pub(crate) callback: Option<&'a ProjectFn<'a>>,
    pub(crate) radius: f64,
    pub(crate) geometry: &'a Geometry,
}

impl Projection<'_> {
    pub(crate) fn apply(&self, mut x: Buffer) -> Result<Buffer> {
        if let Some(project) = self.callback.filter(|_| vector::first_not_finite(&x).is_none()) {
            let mut projected = Buffer::zeros(x.len());
            project(&x, &mut projected)?;
            self.geometry.symmetrise(&mut projected);
            return Ok(projected);
        }
        let length = vector::norm(&x);
        if length > self.radius {
            vector::scale(&mut x, self.radius / length);
        }
        Ok(x)
    }
}
