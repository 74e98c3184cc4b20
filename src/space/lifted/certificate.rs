//! The residual of a semidefinite point, from the point alone.
//!
//! For X = U diag(s) U* and G = ∇f1(X), with T = G + U diag(p′(s)) U* and N = (I − UU*)G(I − UU*),
//!
//! residual² = ‖T − N‖² + Σᵢ max(λᵢ(−N) − p′(0), 0)².
//!
//! The cone's normals absorb all of N's positive eigenvalues. The first term is cheap, and is a lower bound.

use faer::{Mat, c64};

use super::{LiftedPoint, Scales};
use crate::Result;
use crate::linalg::complex::{add_scaled, hermitian_eigen, orthonormal, outer, project_out, scaled_columns, times};
use crate::linalg::decompose::Eigen;
use crate::linalg::lanczos::{Above, eigenvalues_above};
use crate::linalg::memory::require_memory;
use crate::linalg::{Random, vector};
use crate::loss::Sensing;
use crate::penalty::Terms;
use crate::space::{Demand, Residual};

/// Up to this n, N is decomposed in full when Lanczos finds anything above the threshold.
const LARGEST_EXPLICIT: usize = 256;
/// Looks at the Ritz values that a certificate spends on a point that is not stationary.
const PATIENCE: usize = 6;
/// Lanczos vectors that one check of memory covers.
const BATCH: usize = 32;
/// The most directions that a failed certificate offers to the next step.
const MOST_OFFERED: usize = 8;

/// Searches (I − UU*) A* diag(weights) A (I − UU*) as a real operator, in which a complex eigenvalue appears twice.
fn search(
    sensing: &Sensing<'_>,
    (weights, u): (&[f64], &Mat<c64>),
    threshold: f64,
    decisive: &mut dyn FnMut(&[f64]) -> bool,
    random: &mut Random,
) -> Result<Above> {
    let mut calls = 0usize;
    let mut operator = |x: &[f64]| {
        if calls.is_multiple_of(BATCH) {
            require_memory(16.0 * BATCH as f64 * x.len() as f64, || "a search for eigenvalues".into())?;
        }
        calls += 1;
        let image = sensing.weighted(weights, &project_out(sensing.unpack(&[x]), u))?;
        Ok(sensing.pack(&project_out(image, u), 0))
    };
    eigenvalues_above(&mut operator, sensing.doubles(), threshold, decisive, random)
}

/// Up to `count` rough leading eigenvectors of A* diag(weights) A outside U, of positive eigenvalues only.
pub fn leading_vectors(
    sensing: &Sensing<'_>,
    weights: &[f64],
    u: &Mat<c64>,
    count: usize,
    random: &mut Random,
) -> Result<Mat<c64>> {
    let found = search(sensing, (weights, u), 0.0, &mut |_| true, random)?.vectors;
    Ok(orthonormal(&[&sensing.unpack(&found[..count.min(found.len())])]))
}

/// TU = GU + U diag(p′(s)).
fn tangent_image(terms: &Terms, point: &LiftedPoint) -> Mat<c64> {
    let mut image = scaled_columns(&point.u, &point.s().iter().map(|&s| terms.slope(s)).collect::<Vec<_>>());
    add_scaled(&mut image, 1.0, &point.pulled);
    image
}

/// The eigendecomposition of N.
fn outside_in_full(sensing: &Sensing<'_>, point: &LiftedPoint) -> Result<Eigen<c64>> {
    let (m, n) = (sensing.measurements.count(), point.u.nrows());
    require_memory(16.0 * (7.0 * (n as f64).powi(2) + 3.0 * m as f64), || format!("the {n} x {n} certificate"))?;
    let mut outside = Mat::zeros(n, n);
    for j in 0..n {
        let unit = project_out(Mat::from_fn(n, 1, |i, _| f64::from(i == j).into()), &point.u);
        outside.subcols_mut(j, 1).copy_from(project_out(sensing.weighted(&point.misfit, &unit)?, &point.u));
    }
    hermitian_eigen(&outside, sensing.real)
}

/// The length of what these values have above the threshold.
fn excess(values: impl Iterator<Item = f64>, threshold: f64) -> f64 {
    values.fold(0.0, |length, value| (value - threshold).max(0.0).hypot(length))
}

/// The stationarity conditions at one point.
pub(super) struct Stationarity<'a> {
    sensing: &'a Sensing<'a>,
    point: &'a LiftedPoint,
    /// p′(0).
    steepest: f64,
    /// N is divided by this, so that no power of it overflows.
    scale: f64,
    /// ‖T − N‖, with its rounding error added.
    tangent: f64,
}

impl<'a> Stationarity<'a> {
    pub fn new(sensing: &'a Sensing<'a>, terms: &Terms, scales: Scales, point: &'a LiftedPoint) -> Self {
        let image = tangent_image(terms, point);
        let core = times(point.u.adjoint(), image.as_ref()).norm_l2();
        let across = std::f64::consts::SQRT_2 * project_out(image, &point.u).norm_l2();
        // The misfit is a difference of terms of the size of b, and the gradient inherits their rounding.
        let rounding = 16.0 * f64::EPSILON * (scales.gradient + point.summary.gradient_norm);
        let scale = if scales.gradient > 0.0 { scales.gradient } else { 1.0 };
        Self { sensing, point, steepest: terms.slope(0.0), scale, tangent: core.hypot(across) + rounding }
    }

    /// What the demand asks of the residual, with any directions in which the rank should grow.
    pub fn residual(&self, demand: Demand, random: &mut Random) -> Result<(Residual, Vec<Vec<f64>>)> {
        let tolerance = match demand {
            Demand::Within(tolerance) if self.tangent > tolerance => {
                return Ok((Residual::AtLeast(self.tangent), Vec::new()));
            }
            Demand::Estimate => return Ok((Residual::AtLeast(self.tangent), Vec::new())),
            Demand::Within(tolerance) => tolerance,
            Demand::Certificate => f64::INFINITY,
        };
        let (level, explicit) = (self.steepest / self.scale, self.point.u.nrows() <= LARGEST_EXPLICIT);
        let unit = self.scale / if self.sensing.real { 1.0 } else { std::f64::consts::SQRT_2 };
        let at_least = |values: &[f64]| self.tangent.hypot(unit * excess(values.iter().copied(), level));
        let mut looks = 0;
        let mut decisive = |values: &[f64]| {
            looks += usize::from(!values.is_empty());
            at_least(values) > tolerance || looks > if explicit { 0 } else { PATIENCE }
        };
        let weights: Vec<f64> = self.point.misfit.iter().map(|r| -r / self.scale).collect();
        let mut found = search(self.sensing, (&weights, &self.point.u), level, &mut decisive, random)?;
        let residual = if at_least(&found.values) > tolerance {
            Residual::AtLeast(at_least(&found.values))
        } else if explicit && (found.rest > level || !found.values.is_empty()) {
            let values = outside_in_full(self.sensing, self.point)?.values;
            let rounding = 16.0 * f64::EPSILON * vector::norm(&values);
            Residual::Certified(self.tangent.hypot(excess(values.iter().map(|value| rounding - value), self.steepest)))
        } else {
            // Every eigenvalue not found may be as large as `rest`. The excess is Lipschitz in the eigenvalues, so
            // the coupling adds at most its own norm (Hoffman and Wielandt).
            let unseen = (self.sensing.doubles() - found.values.len()) as f64;
            let rest = unseen.sqrt() * (found.rest - level).max(0.0);
            let bound = excess(found.values.iter().copied(), level).hypot(rest) + found.error;
            Residual::Certified(self.tangent.hypot(unit * bound))
        };
        found.vectors.truncate(MOST_OFFERED);
        Ok((residual, found.vectors))
    }
}

/// Writes the shortest member of the subdifferential: T − N, plus the part of N below −p′(0).
pub(super) fn write(sensing: &Sensing<'_>, terms: &Terms, point: &LiftedPoint, out: &mut [f64]) -> Result<()> {
    let outside = outside_in_full(sensing, point)?;
    let below: Vec<f64> = outside.values.iter().map(|value| (value + terms.slope(0.0)).min(0.0)).collect();
    let (mut v, image) = (outer(&outside.vectors, &below), tangent_image(terms, point));
    add_scaled(&mut v, 1.0, &times(image.as_ref(), point.u.adjoint()));
    add_scaled(&mut v, 1.0, &times(point.u.as_ref(), project_out(image, &point.u).adjoint()));
    out.chunks_exact_mut(sensing.doubles()).enumerate().for_each(|(j, out)| out.copy_from_slice(&sensing.pack(&v, j)));
    Ok(())
}
