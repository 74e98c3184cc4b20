//! f2ⱽ + hⱽ on the spectrum of an image: the regulariser of a variable, with the image in the variable's place.

use crate::error::{Result, require};
use crate::linalg::dense::frame::Frame;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::vector;
use crate::loss::maps::shape::ImageShape;
use crate::loss::start::Start;
use crate::loss::terms::split::Proximal;
use crate::loss::variable::Variable;
use crate::penalty::descent::{Descent, Inner};
use crate::penalty::regulariser::Regulariser;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// Each round of the vector subproblem gains at least a digit.
const MOST_ROUNDS: usize = f64::DIGITS as usize;

/// The function, with the size and the field of an image in place of its own.
pub fn fitted<'a>(mut function: Variable<'a>, image: ImageShape) -> Result<Variable<'a>> {
    let (rows, cols) = image.shape();
    require!(function.geometry.blocks.len() == 1, "a spectral term cannot have blocks");
    require!(
        !function.geometry.has_eigenvalues() || rows == cols,
        "the image is {rows} x {cols}, but eigenvalues need a square one"
    );
    let structure = match (function.geometry.structure(), image.field()) {
        (Structure::General, field) => {
            require!(field == Field::Real, "the image is complex, but the structure general is real");
            Structure::General
        }
        (Structure::Symmetric | Structure::Hermitian, Field::Real) => Structure::Symmetric,
        (Structure::Symmetric | Structure::Hermitian, Field::Complex) => Structure::Hermitian,
        (_, field) => Structure::rectangular(field),
    };
    function.geometry = Geometry::new(structure, rows, cols)?;
    function.start = Start::Zero;
    function.regulariser_under(usize::MAX)?;
    Ok(function)
}

/// The part of u that has the spectrum, and its decomposition.
fn decomposed(threads: &Threads, geometry: &Geometry, u: &[f64]) -> Result<(Buffer, Frame)> {
    let mut part = Buffer::copy_of(u);
    geometry.symmetrise(&mut part);
    let frame = Frame::new(threads, geometry, &part, false)?;
    Ok((part, frame))
}

/// The function at z, which may be infinite.
pub fn value(threads: &Threads, function: &Variable<'_>, z: &[f64]) -> Result<f64> {
    let g = function.regulariser_under(usize::MAX)?;
    let spectrum = decomposed(threads, &function.geometry, z)?.1.spectrum;
    if !g.rank_cap(spectrum.len()).allows(&spectrum, 0.0) {
        return Ok(f64::INFINITY);
    }
    let value = g.smooth(&spectrum).and_then(|(smooth, _)| g.value_given(&spectrum, smooth));
    Ok(g.if_defined(value)?.map_or(f64::INFINITY, |(value, _)| value))
}

/// The y that minimises t·g(y) + ½‖y − c‖², for a spectrum c.
pub(super) fn prox_of_spectrum(g: &Regulariser<'_>, c: &[f64], t: f64) -> Result<Inner> {
    let mut descent = Descent::default();
    let mut inner = descent.solve(g, c, t, c, 0.0)?;
    for _ in 0..MOST_ROUNDS {
        if vector::norm(&inner.v) <= f64::EPSILON * vector::norm(c) {
            break;
        }
        inner = descent.solve(g, c, t, &inner.y, 0.0)?;
    }
    Ok(inner)
}

/// The z that minimises t·g(z) + ½‖z − u‖², and its rank.
pub fn prox(threads: &Threads, function: &Variable<'_>, u: &[f64], t: f64) -> Result<(Proximal, usize)> {
    let (geometry, g) = (&function.geometry, function.regulariser_under(usize::MAX)?);
    let (part, frame) = decomposed(threads, geometry, u)?;
    let c = &frame.spectrum;
    let inner = prox_of_spectrum(&g, c, t)?;
    let is_exact = inner.v.iter().all(|&v| v == 0.0);
    let rank = inner.y.iter().filter(|&&value| value != 0.0).count();
    if is_exact && inner.y == *c {
        return Ok((Proximal { point: Buffer::copy_of(u), value: inner.value, shift: None }, rank));
    }
    let basis = frame.basis(threads, geometry, &part, |_| true).expect("an SVD gives every vector");
    let mut z = basis.assemble(threads, geometry, &inner.y);
    // The rest of u is free.
    z.iter_mut().zip(u).zip(part.iter()).for_each(|((z, u), part)| *z += u - part);
    let shift = Some(basis.assemble(threads, geometry, &inner.slopes(c, 1.0)));
    Ok((Proximal { point: z, value: inner.value, shift }, rank))
}
