//! A check of the user's maps and proxes in the terms gₖ(Aₖ X).

use crate::error::{Error, Result};
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::maps::block_row::BlockRow;
use crate::loss::terms::term::{Function, Term};
use crate::runtime::buffer::Buffer;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::solver::check::adjoint::check_adjoint;

/// The sizes of the random points that a prox is tried on.
const SCALES: [f64; 3] = [1.0, 0.01, 100.0];
/// An inequality may fail by this share of its terms, as it does in single precision.
const SLACK: f64 = 1e-5;

/// Tests a term's own maps and its own g.
pub(super) fn check_term(term: &Term<'_>, geometries: &[&Geometry], random: &mut Random) -> Result<()> {
    if term.map.is_own() && !term.kept.is_empty() {
        for block in BlockRow::new(&term.map, &term.kept, geometries)?.blocks {
            check_adjoint(&*block.action, block.geometry, random)?;
        }
    }
    let threads = &Threads::new(1);
    let Function::Own(prox, value) = &term.function else { return Ok(()) };
    for scale in SCALES {
        let mut sample = || -> Result<(Buffer, Buffer)> {
            let z = vector::combine([(scale, &random.normals(term.positions().count()))]);
            let mut u = Buffer::zeros(z.len());
            prox(&z, scale, &mut u).map(|()| (z, u))
        };
        let (z, u) = sample()?;
        let (_, other) = sample()?;
        if value.is_none() {
            let mut again = Buffer::zeros(u.len());
            prox(&u, scale, &mut again)?;
            if vector::distance(&u, &again) > SLACK * vector::norm(&u) {
                return Err(wrong_prox(false));
            }
        }
        // (z − u)/t must be a subgradient at u, towards another point of the domain and towards z itself.
        let slope = vector::combine([(scale.recip(), &z), (-scale.recip(), &u)]);
        let is_finite_at_z = value.is_some() && term.value(threads, &z)?.is_finite();
        for target in [Some(&other), is_finite_at_z.then_some(&z)].into_iter().flatten() {
            let (here, there) = (term.value(threads, &u)?, term.value(threads, target)?);
            let rise = vector::dot(&slope, &vector::combine([(1.0, target), (-1.0, &u)]));
            let size = here.abs() + there.abs() + vector::norm(&slope) * (vector::norm(&u) + vector::norm(target));
            if here.is_infinite() || here + rise > there + SLACK * size {
                return Err(wrong_prox(value.is_some()));
            }
        }
    }
    Ok(())
}

fn wrong_prox(has_value: bool) -> Error {
    Error::Callback(match has_value {
        true => "the callback prox is not that of the convex function that its value gives".into(),
        false => "the callback prox is no projection onto a convex set; if it is a function's prox, give the value too"
            .into(),
    })
}
