//! Taking X to and from standard units.

use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::runtime::threads::Threads;

/// diag(rows)·X·diag(cols), with orthonormal factors. A side with no multipliers stays as it is.
pub(super) fn rescaled(
    threads: &Threads,
    geometry: &Geometry,
    x: &Spectral,
    (rows, cols): (Option<&[f64]>, Option<&[f64]>),
) -> Result<Spectral> {
    let mut x = x.clone();
    if x.s.is_empty() {
        return Ok(x);
    }
    for (factor, multipliers) in [(&mut x.u, rows), (&mut x.v, cols)] {
        let Some(multipliers) = multipliers else { continue };
        let doubles = geometry.field().doubles();
        factor.for_each_row(threads, |i, row| row.iter_mut().for_each(|entry| *entry *= multipliers[i / doubles]));
    }
    factorise(threads, geometry, x)
}
