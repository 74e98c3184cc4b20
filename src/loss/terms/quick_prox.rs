//! The prox of f2ⱽ + hⱽ along a sequence of nearby points, where no certificate rests on it.
//!
//! A real matrix needs only the eigenvectors that the prox keeps: its own if it is symmetric, and otherwise those of its
//! smaller Gram matrix. While they are few, they are tracked from point to point.

use faer::{Accum, Mat, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::dense::decompose::{Eigen, eigen};
use crate::linalg::dense::gram::GramSvd;
use crate::linalg::dense::product::{gram, multiply, product, scaled_columns};
use crate::linalg::geometry::Structure;
use crate::linalg::iterative::tracking::{DEPTH, Tracked, track};
use crate::linalg::vector;
use crate::loss::terms::spectral::{prox, prox_of_spectrum};
use crate::loss::variable::Variable;
use crate::penalty::descent::Inner;
use crate::penalty::regulariser::Regulariser;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The vectors that are tracked beyond the rank. Half of them must stay outside it.
const SPARE: usize = 6;
/// Tracked vectors stand if their residual falls to this share, so that their error is small beside the move of the point.
const REDUCTION: f64 = 0.2;

/// What the last point showed.
#[derive(Default)]
pub struct QuickProx {
    /// The rank of its prox.
    pub rank: usize,
    /// Its leading vectors, if they are worth tracking.
    leading: Option<Mat<f64>>,
    /// The failures of the tracking in a row, and the points until it is tried again.
    failures: u32,
    rest: u32,
}

/// The problem on the spectrum.
#[derive(Clone, Copy)]
struct Shrinking<'a> {
    g: &'a Regulariser<'a>,
    t: f64,
    length: usize,
    is_squared: bool,
}

impl Shrinking<'_> {
    /// The spectrum that these leading eigenvalues stand for, with the rest taken as the last of them; and its prox.
    fn solve(self, eigenvalues: &[f64]) -> Result<(Vec<f64>, Inner)> {
        let value = |&eigenvalue: &f64| if self.is_squared { eigenvalue.max(0.0).sqrt() } else { eigenvalue };
        let mut c: Vec<f64> = eigenvalues.iter().map(value).collect();
        c.resize(self.length, c[c.len() - 1]);
        prox_of_spectrum(self.g, &c, self.t).map(|inner| (c, inner))
    }
}

/// The values up to the last that is not zero.
fn extent(y: &[f64]) -> usize {
    y.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1)
}

impl QuickProx {
    /// Writes the z that minimises t·g(z) + ½‖z − u‖², and gives g(z).
    pub fn write(
        &mut self,
        threads: &Threads,
        function: &Variable<'_>,
        u: &[f64],
        t: f64,
        z: &mut [f64],
    ) -> Result<f64> {
        let (geometry, g) = (&function.geometry, &function.regulariser_under(usize::MAX)?);
        let (rows, cols) = geometry.shape();
        let shrinking = Shrinking { g, t, length: rows.min(cols), is_squared: geometry.has_singular_values() };
        let value = match geometry.structure() {
            _ if geometry.blocks.len() > 1 => None,
            Structure::Symmetric => {
                let mut part = Buffer::copy_of(u);
                geometry.symmetrise(&mut part);
                // The rest of u is free.
                z.iter_mut().zip(u).zip(part.iter()).for_each(|((z, u), part)| *z = u - part);
                let (vectors, _, inner) =
                    self.decompose(threads, MatRef::from_column_major_slice(&part, rows, rows), shrinking)?;
                let left = scaled_columns(vectors.as_ref(), &inner.y[..vectors.ncols()]);
                let z = MatMut::from_column_major_slice_mut(z, rows, rows);
                multiply(threads, z, Accum::Add, left.as_ref(), vectors.transpose());
                Some(inner.value)
            }
            Structure::SingularValues => {
                let u = MatRef::from_column_major_slice(u, rows, cols);
                let z = MatMut::from_column_major_slice_mut(z, rows, cols);
                let (u, z) = if rows <= cols { (u, z) } else { (u.transpose(), z.transpose_mut()) };
                self.of_wide(threads, u, shrinking, z)?
            }
            _ => None,
        };
        if let Some(value) = value {
            return Ok(value);
        }
        let (full, rank) = prox(threads, function, u, t)?;
        self.rank = rank;
        z.copy_from_slice(&full.point);
        Ok(full.value)
    }

    /// z = P diag(y/c) Pᵀu, unless squaring loses a value that it keeps.
    fn of_wide(
        &mut self,
        threads: &Threads,
        u: MatRef<'_, f64>,
        shrinking: Shrinking<'_>,
        z: MatMut<'_, f64>,
    ) -> Result<Option<f64>> {
        let (vectors, c, inner) = self.decompose(threads, gram(threads, u).as_ref(), shrinking)?;
        let kept = vectors.ncols();
        if kept > 0 && c[kept - 1] <= GramSvd::RELIABLE * c[0] {
            return Ok(None);
        }
        let shares: Vec<f64> = inner.y[..kept].iter().zip(&c).map(|(y, c)| y / c).collect();
        let along = product(threads, vectors.transpose(), u);
        multiply(threads, z, Accum::Replace, scaled_columns(vectors.as_ref(), &shares).as_ref(), along.as_ref());
        Ok(Some(inner.value))
    }

    /// The eigenvectors of `a` that the prox keeps, the spectrum, and its prox.
    fn decompose(
        &mut self,
        threads: &Threads,
        a: MatRef<'_, f64>,
        shrinking: Shrinking<'_>,
    ) -> Result<(Mat<f64>, Vec<f64>, Inner)> {
        let Eigen { values, vectors } = self.tracked(threads, a, shrinking)?.map_or_else(|| eigen(a), Ok)?;
        let (c, inner) = shrinking.solve(&values)?;
        let kept = extent(&inner.y);
        self.rank = inner.y.iter().filter(|&&value| value != 0.0).count();
        let count = vectors.ncols().min(kept + SPARE);
        self.leading = (2 * DEPTH * count <= a.nrows()).then(|| vectors.subcols(0, count).to_owned());
        Ok((vectors.subcols(0, kept).to_owned(), c, inner))
    }

    fn tracked(
        &mut self,
        threads: &Threads,
        a: MatRef<'_, f64>,
        shrinking: Shrinking<'_>,
    ) -> Result<Option<Eigen<f64>>> {
        self.rest = self.rest.saturating_sub(1);
        let Some(last) = self.leading.take().filter(|_| self.rest == 0) else { return Ok(None) };
        let Tracked { pairs, before, after } = track(threads, a, last.as_ref())?;
        let y = shrinking.solve(&pairs.values)?.1.y;
        let kept = extent(&y);
        let effect =
            |residuals: &[f64]| vector::sum_pairs(&residuals[..kept], &y[..kept], |r, y| (r * y).powi(2)).sqrt();
        let stands = kept + SPARE / 2 <= last.ncols() && effect(&after) <= REDUCTION * effect(&before);
        self.failures = if stands { 0 } else { self.failures + 1 };
        self.rest = self.failures.saturating_mul(self.failures);
        Ok(stands.then_some(pairs))
    }
}
