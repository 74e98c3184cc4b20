//! A matrix held as factors.

use std::borrow::Cow;

use faer::{Accum, MatMut, c64};

use crate::linalg::dense::product::multiply;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::paired;
use crate::linalg::panel::Panel;
use crate::runtime::threads::Threads;

/// X = U diag(s) Vᵀ. For eigenvalues V = U, and a complex column is stored as (real, imaginary) pairs of rows.
#[derive(Debug, Clone)]
pub struct Spectral {
    /// U.
    pub u: Panel,
    /// The nonzero values, falling within each block.
    pub s: Vec<f64>,
    /// V.
    pub v: Panel,
}

impl Spectral {
    /// The zero matrix.
    pub(crate) fn zero(geometry: &Geometry) -> Self {
        let (u_rows, v_rows) = geometry.factor_rows();
        Self { u: Panel::zeros(u_rows, 0), s: Vec::new(), v: Panel::zeros(v_rows, 0) }
    }

    /// left·rightᵀ.
    pub(crate) fn product(left: Panel, right: Panel) -> Self {
        Self { s: vec![1.0; left.cols()], u: left, v: right }
    }

    /// Σ αX, with the factors side by side.
    pub(crate) fn sum(terms: &[(f64, &Self)]) -> Self {
        let s = terms.iter().flat_map(|(alpha, x)| x.s.iter().map(move |s| alpha * s)).collect();
        let u = Panel::side_by_side(&terms.iter().map(|(_, x)| &x.u).collect::<Vec<_>>());
        let v = Panel::side_by_side(&terms.iter().map(|(_, x)| &x.v).collect::<Vec<_>>());
        Self { u, s, v }
    }

    /// The `rank` components of the largest magnitude, in their order.
    pub(crate) fn truncated(&self, rank: usize) -> Self {
        let mut kept: Vec<usize> = (0..self.s.len()).collect();
        kept.sort_by(|&a, &b| self.s[b].abs().total_cmp(&self.s[a].abs()));
        kept.truncate(rank);
        kept.sort_unstable();
        Self { u: self.u.chosen(&kept), s: kept.iter().map(|&k| self.s[k]).collect(), v: self.v.chosen(&kept) }
    }

    /// The left and right factors of X, or of Xᵀ.
    pub(crate) fn factors(&self, orientation: Orientation) -> (&Panel, &Panel) {
        orientation.order((&self.u, &self.v))
    }

    /// One entry, for complex factors.
    pub(crate) fn complex_entry(&self, row: usize, col: usize) -> c64 {
        let entry = |factor: &Panel, i: usize, k: usize| c64::new(factor.row(2 * i)[k], factor.row(2 * i + 1)[k]);
        self.s.iter().enumerate().map(|(k, s)| entry(&self.u, row, k) * s * entry(&self.v, col, k).conj()).sum()
    }

    /// The same X with positive values, in falling order; and where each of those came from.
    pub(crate) fn by_magnitude(&self) -> (Self, Vec<usize>) {
        let mut order: Vec<usize> = (0..self.s.len()).collect();
        order.sort_by(|&a, &b| self.s[b].abs().total_cmp(&self.s[a].abs()));
        let signs: Vec<f64> = order.iter().map(|&k| self.s[k].signum()).collect();
        let s = order.iter().map(|&k| self.s[k].abs()).collect();
        (Self { u: self.u.chosen(&order), s, v: self.v.chosen(&order).scaled(&signs) }, order)
    }

    /// Writes U diag(s) V*, column by column.
    pub fn write(&self, geometry: &Geometry, out: &mut [f64]) {
        self.write_on(&Threads::new(1), geometry, out);
    }

    /// [`Self::write`], shared between threads.
    pub(crate) fn write_on(&self, threads: &Threads, geometry: &Geometry, out: &mut [f64]) {
        let out = MatMut::from_column_major_slice_mut(out, geometry.stored_rows(), geometry.shape().1);
        let (left, right) = self.stored_factors(threads, geometry.field());
        multiply(threads, out, Accum::Replace, left.view(), right.view().transpose());
    }

    /// Real panels whose product left·rightᵀ is the array that X is stored as.
    pub(crate) fn stored_factors(&self, threads: &Threads, field: Field) -> (Panel, Cow<'_, Panel>) {
        let left = self.u.scaled(&self.s);
        match field {
            Field::Real => (left, Cow::Borrowed(&self.v)),
            Field::Complex => (paired::with_turned(threads, &left), Cow::Owned(paired::parts(threads, &self.v))),
        }
    }
}
