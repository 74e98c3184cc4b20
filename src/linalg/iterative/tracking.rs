//! The leading eigenpairs of a symmetric matrix that changes slowly, by the Rayleigh–Ritz method on a Krylov space of the last
//! ones.

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::linalg::dense::decompose::{Eigen, eigen};
use crate::linalg::dense::product::{product, scaled_columns};
use crate::linalg::dense::qr::Qr;
use crate::linalg::panel::Panel;
use crate::runtime::threads::Threads;

/// The blocks of the Krylov space.
pub const DEPTH: usize = 3;

/// As many Ritz pairs as there were vectors.
pub struct Tracked {
    /// The pairs.
    pub pairs: Eigen<f64>,
    /// The length of each earlier vector's part of A·last outside their span.
    pub before: Vec<f64>,
    /// Each pair's residual.
    pub after: Vec<f64>,
}

/// The pairs of `a`, from orthonormal vectors that are near them.
pub fn track(threads: &Threads, a: MatRef<'_, f64>, last: MatRef<'_, f64>) -> Result<Tracked> {
    let (side, count) = last.shape();
    let mut basis = Mat::zeros(side, DEPTH * count);
    let mut image = basis.clone();
    let mut before = Vec::new();
    let mut block = last.to_owned();
    for first in (0..DEPTH).map(|depth| depth * count) {
        let mut next = product(threads, a, block.as_ref());
        basis.subcols_mut(first, count).copy_from(&block);
        image.subcols_mut(first, count).copy_from(&next);
        if first + count == basis.ncols() {
            break;
        }
        // A second round takes out what rounding left in the first.
        let known = basis.subcols(0, first + count);
        for round in 0..2 {
            next -= product(threads, known, product(threads, known.transpose(), next.as_ref()).as_ref());
            if first == 0 && round == 0 {
                before = lengths(next.as_ref());
            }
            next = Qr::new(threads, Panel::copy_of(next.as_ref())).q(threads).view().to_owned();
        }
        block = next;
    }
    let core = product(threads, basis.transpose(), image.as_ref());
    let Eigen { mut values, vectors } = eigen((0.5 * (&core + core.transpose())).as_ref())?;
    values.truncate(count);
    let mix = vectors.subcols(0, count);
    let vectors = product(threads, basis.as_ref(), mix);
    let residuals = product(threads, image.as_ref(), mix) - scaled_columns(vectors.as_ref(), &values);
    Ok(Tracked { pairs: Eigen { values, vectors }, before, after: lengths(residuals.as_ref()) })
}

fn lengths(columns: MatRef<'_, f64>) -> Vec<f64> {
    columns.col_iter().map(|column| column.norm_l2()).collect()
}
