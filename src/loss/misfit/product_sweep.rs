//! Sweeps for a quadratic f1 whose Hessian is exactly X ↦ H X K: alternating ridge regressions, with momentum.
//!
//! A rotation of X leaves its singular values as they are, so the sweeps work in the eigenbases of H and K, where the
//! Hessian is diagonal. Those bases are only accurate beside the largest eigenvalue. So the quadratic is taken from the
//! true gradient at the start, and only the change of the factors is rotated back: then no error outlasts the steps.

use std::sync::Arc;

use faer::MatRef;

use crate::error::Result;
use crate::linalg::dense::complex;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::dense_gradient::in_full;
use crate::loss::gradient::KeptGradient;
use crate::loss::interface::FactorProblem;
use crate::loss::metric::{Eigenbasis, Metric};
use crate::loss::row_ridges::{Eigenvalues, RowRidges, scale_rows};
use crate::penalty::momentum::Momentum;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The sweeps of one refinement. Each costs a small share of the step before them.
const SWEEPS: usize = 10;
/// A rise of the value by less than this share is rounding.
const ROUNDING: f64 = 1e-13;

/// The quadratic ½⟨Λ X M, X⟩ − ⟨C, X⟩, in the eigenbases.
struct Rotated<'a> {
    threads: &'a Threads,
    geometry: &'a Geometry,
    /// The diagonals of Λ and M.
    eigenvalues: (Eigenvalues<'a>, Eigenvalues<'a>),
    /// C.
    cross: KeptGradient,
}

/// Better factors, given the gradient at the problem's start in full.
pub(crate) fn sweep(
    threads: &Threads,
    geometry: &Geometry,
    metric: &Metric,
    problem: &FactorProblem<'_>,
    gradient: &[f64],
) -> Result<Spectral> {
    let field = geometry.field();
    let (left, right) = (metric.sides.0.as_ref(), metric.sides.1.as_ref());
    let rotate = |side: Option<&Eigenbasis>, factor: &Panel| match side {
        Some(basis) => field.apply_adjoint(threads, basis.vectors.as_ref(), factor),
        None => factor.clone(),
    };
    let x = problem.x;
    let start = Spectral { u: rotate(left, &x.u), s: x.s.clone(), v: rotate(right, &x.v) };
    let gradient = MatRef::from_column_major_slice(gradient, geometry.stored_rows(), geometry.shape().1);
    let mut gradient = rotate(left, &Panel::copy_of(gradient));
    if let Some(basis) = right {
        gradient = field.apply(threads, gradient.view(), &Panel::copy_of(basis.vectors.as_ref()));
    }
    let eigenvalues = (left.map_or(&[][..], |basis| &basis.values), right.map_or(&[][..], |basis| &basis.values));
    let swept =
        Rotated::new(threads, geometry, eigenvalues, &start, &gradient).sweeps(start.clone(), problem.slopes)?;

    let restore = |side: Option<&Eigenbasis>, original: &Panel, rotated: &Panel, mut new: Panel| {
        let Some(basis) = side else { return new };
        let mix = field.inner(threads, rotated.view(), new.view());
        vector::add_scaled(new.data_mut(), -1.0, field.mixed(threads, rotated, mix.as_ref()).data());
        let mut restored = field.apply(threads, basis.vectors.as_ref(), &new);
        vector::add_scaled(restored.data_mut(), 1.0, field.mixed(threads, original, mix.as_ref()).data());
        restored
    };
    Ok(Spectral { u: restore(left, &x.u, &start.u, swept.u), s: swept.s, v: restore(right, &x.v, &start.v, swept.v) })
}

impl<'a> Rotated<'a> {
    /// The quadratic that has this gradient at x.
    fn new(
        threads: &'a Threads,
        geometry: &'a Geometry,
        eigenvalues: (Eigenvalues<'a>, Eigenvalues<'a>),
        x: &Spectral,
        gradient: &Panel,
    ) -> Self {
        let mut cross = Buffer::dirty(geometry.length());
        bent(threads, geometry.field(), eigenvalues, x).write_on(threads, geometry, &mut cross);
        vector::add_scaled(&mut cross, -1.0, &gradient.to_column_major());
        Self { threads, geometry, eigenvalues, cross: in_full(geometry, Arc::new(cross)) }
    }

    /// The best factor of one side for this factor of the other, and the right-hand sides of its regressions.
    fn half(&self, orientation: Orientation, other: &Panel, ridge: &[f64]) -> Result<(Panel, Panel)> {
        let (own, of_other) = orientation.order(self.eigenvalues);
        let ridges = RowRidges::new(self.threads, self.geometry.field(), own, (other.clone(), of_other), 1.0, ridge)?;
        let targets = self.cross.times(self.threads, orientation, other)?;
        Ok((ridges.solve(self.threads, &targets), targets))
    }

    /// Orthonormal factors after the sweeps. The momentum is in the right factor, since the left one follows from it.
    fn sweeps(&self, mut x: Spectral, slopes: &[f64]) -> Result<Spectral> {
        let Self { threads, geometry, .. } = *self;
        let field = geometry.field();
        let mut momentum = Momentum::default();
        let mut previous: Option<Panel> = None;
        let mut least_value = f64::INFINITY;
        for _ in 0..SWEEPS {
            let ridge: Vec<f64> = slopes[..x.s.len()].iter().map(|slope| slope.max(0.0)).collect();
            let balanced = x.v.scaled(&x.s.iter().map(|s| s.sqrt()).collect::<Vec<f64>>());
            let beta = momentum.advance();
            let mut right = balanced.clone();
            if let Some(previous) = previous.replace(balanced).filter(|_| beta > 0.0) {
                let inverses: Vec<f64> = x.s.iter().map(|s| s.recip()).collect();
                let overlap = complex::scaled_columns(&field.inner(threads, previous.view(), right.view()), &inverses);
                let aligned = field.mixed(threads, &previous, field.nearest_isometry(&overlap)?.as_ref());
                vector::scale(right.data_mut(), 1.0 + beta);
                vector::add_scaled(right.data_mut(), -beta, aligned.data());
            }
            let (left, _) = self.half(Orientation::Plain, &right, &ridge)?;
            let (right, targets) = self.half(Orientation::Transposed, &left, &ridge)?;
            let ridge_term = |factor: &Panel| 0.5 * vector::dot(factor.data(), factor.scaled(&ridge).data());
            let loss = -0.5 * vector::dot(right.data(), targets.data()) - ridge_term(&right);
            let next = factorise(threads, geometry, Spectral::product(left, right))?;
            let value = loss + vector::dot(&next.s, &ridge[..next.s.len()]);
            if beta > 0.0 && value > least_value + ROUNDING * loss.abs() {
                momentum = Momentum::default();
                continue;
            }
            least_value = value;
            x = next;
            if x.s.is_empty() {
                break;
            }
        }
        Ok(x)
    }
}

/// Λ X M.
fn bent(threads: &Threads, field: Field, (left, right): (Eigenvalues<'_>, Eigenvalues<'_>), x: &Spectral) -> Spectral {
    let mut bent = x.clone();
    scale_rows(threads, field, &mut bent.u, left, |value| value);
    scale_rows(threads, field, &mut bent.v, right, |value| value);
    bent
}
