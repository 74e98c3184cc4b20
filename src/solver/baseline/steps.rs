//! The exact prox step that every baseline takes.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector::combine;
use crate::space::dense::{Dense, DensePoint, Linearised};

/// The prox of t·h at x − t·gradient, with its certificate.
pub(super) fn prox_step(space: &mut Dense<'_>, x: &[f64], gradient: &[f64], t: f64) -> Result<Rc<DensePoint>> {
    space.prox(&combine([(1.0, x), (-t, gradient)]), t)
}

/// [`prox_step`] from a point along its own gradient.
pub(super) fn gradient_step(space: &mut Dense<'_>, from: &Linearised, t: f64) -> Result<Rc<DensePoint>> {
    prox_step(space, &from.x, &from.gradient, t)
}
