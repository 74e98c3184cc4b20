//! The eigenvalues of N.
//!
//! Lanczos sees a Hermitian N as a real operator on (real, imaginary) pairs, in which each eigenvalue appears twice.

use faer::{Accum, Mat, MatMut, MatRef, c64};

use crate::error::Result;
use crate::linalg::dense::complex::{add_scaled, outer};
use crate::linalg::dense::decompose::Eigen;
use crate::linalg::dense::product::{multiply, product};
use crate::linalg::dense::sturm::values_above;
use crate::linalg::field::{Field, times_i};
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::iterative::lanczos::largest_eigenvalue;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::write_gradient;
use crate::penalty::subgradient::Tail;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::factored::certify::normal::{Decisive, Effort, Excess, LARGEST_DECOMPOSED, NormalPart};
use crate::space::factored::point::{FactoredPoint, Linearisation};

/// Up to this side N is decomposed in full even where each column of it costs a product with an operator.
const LARGEST_FROM_PRODUCTS: usize = 256;
/// Up to this side a real, stored N is made tridiagonal in the time of a search.
const QUICK_TO_DECOMPOSE: usize = 512;
/// The operator is zero along U. It is shifted so that its threshold is at least this share of ‖G‖ above that.
const LEAST_THRESHOLD: f64 = 1e-3;
/// Lanczos vectors that one check of memory covers.
const VECTORS_CHECKED: usize = 32;

pub(crate) struct SelfAdjointNormal<'s> {
    threads: &'s Threads,
    geometry: &'s Geometry,
    x: &'s Spectral,
    at: &'s Linearisation<'s>,
    /// U, and for a complex one iU too: its span over the reals.
    span: Mat<f64>,
}

impl<'s> SelfAdjointNormal<'s> {
    pub fn new(threads: &'s Threads, geometry: &'s Geometry, point: &'s FactoredPoint<'s>) -> Self {
        let u = point.x.u.view();
        let span = if geometry.field() == Field::Complex { faer::concat![[u, times_i(u)]] } else { u.to_owned() };
        Self { threads, geometry, x: &point.x, at: &point.at, span }
    }

    /// N is divided by this, so that no power of it overflows.
    fn scale(&self) -> f64 {
        if self.at.gradient_norm > 0.0 { self.at.gradient_norm } else { 1.0 }
    }

    fn project_out(&self, x: &mut [f64]) {
        for j in 0..self.span.ncols() {
            let column = self.span.col_as_slice(j);
            vector::add_scaled(x, -vector::dot(column, x), column);
        }
    }

    /// x ↦ (sign·N/scale + shift·I)x, outside U.
    fn operator(&self, sign: f64, shift: f64) -> impl FnMut(&[f64]) -> Result<Vec<f64>> {
        let mut calls = 0usize;
        move |x| {
            if calls.is_multiple_of(VECTORS_CHECKED) {
                require_memory(16.0 * (VECTORS_CHECKED * x.len()) as f64, || "a search for eigenvalues".into())?;
            }
            calls += 1;
            let mut projected = x.to_vec();
            self.project_out(&mut projected);
            let mut image = self.at.f1.gradient.times_vector(self.threads, Orientation::Plain, &projected)?;
            vector::scale(&mut image, sign / self.scale());
            vector::add_scaled(&mut image, shift, &projected);
            self.project_out(&mut image);
            Ok(image)
        }
    }

    /// The excess of the eigenvalues of sign·N over `threshold`.
    fn search_above(
        &self,
        sign: f64,
        threshold: f64,
        decisive: &mut Decisive<'_>,
        effort: Effort<'_>,
        random: &mut Random,
    ) -> Result<Excess> {
        let n = self.geometry.stored_rows();
        let level = (threshold / self.scale()).max(LEAST_THRESHOLD);
        let mut operator = self.operator(sign, level - threshold / self.scale());
        let unit = self.scale() / (self.geometry.field().doubles() as f64).sqrt();
        let excess = |values: &[f64]| unit * length(values.iter().map(|value| value - level));
        let sufficient = |slack: f64| level + slack / (unit * (n as f64).sqrt());
        let mut decisive = |values: &[f64]| decisive(excess(values), values.len());
        let found = effort.eigenvalues_above((&mut operator, n), level, sufficient, &mut decisive, random)?;
        // Every eigenvalue not found may be as large as `rest`. The excess is Lipschitz in the eigenvalues, so the
        // coupling adds at most its own norm (Hoffman and Wielandt).
        let unseen = unit * ((n - found.values.len()) as f64).sqrt() * (found.rest - level).max(0.0);
        Ok(Excess {
            at_least: excess(&found.values),
            at_most: excess(&found.values).hypot(unseen) + unit * found.error,
            directions: found.vectors,
        })
    }

    /// The excess of a real N, from G in full. It needs no vectors.
    fn real_excess(&self, tail: Tail, mut gradient: MatMut<'_, f64>) -> Result<f64> {
        let (threads, u) = (self.threads, self.span.as_ref());
        let rounding = 16.0 * f64::EPSILON * gradient.norm_l2();
        // N = G − UBᵀ − BUᵀ for B = GU − ½U·UᵀGU, with an eigenvalue along U that the tail cancels.
        let mut b = product(threads, gradient.as_ref(), u);
        let core = product(threads, u.transpose(), b.as_ref())
            - 0.0f64.clamp(tail.low, tail.high) * Mat::<f64>::identity(u.ncols(), u.ncols());
        multiply(threads, b.as_mut(), Accum::Add, u, (-0.5 * core).as_ref());
        let b = -b;
        multiply(threads, gradient.as_mut(), Accum::Add, u, b.transpose());
        multiply(threads, gradient.as_mut(), Accum::Add, b.as_ref(), u.transpose());
        let mut excess: f64 = 0.0;
        for (sign, threshold) in [(-1.0, tail.high), (1.0, -tail.low)] {
            if threshold < self.norm_bound() {
                let values = values_above((sign * gradient.as_ref()).as_ref(), threshold - rounding)?;
                excess = excess.hypot(length(values.iter().map(|value| value + rounding - threshold)));
            }
        }
        Ok(excess)
    }

    /// An upper bound on the magnitude of N's eigenvalues.
    fn norm_bound(&self) -> f64 {
        if self.at.norm_is_exact || self.at.gradient_norm == 0.0 { self.at.gradient_norm } else { f64::INFINITY }
    }
}

/// The length of the positive ones.
fn length(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |length, value| value.max(0.0).hypot(length))
}

impl NormalPart for SelfAdjointNormal<'_> {
    fn crude_bound(&self, tail: Tail) -> f64 {
        let zeros = self.geometry.spectrum_length() - self.x.s.len();
        let bound = self.norm_bound();
        if zeros == 0 || (tail.low <= -bound && bound <= tail.high) {
            return 0.0;
        }
        bound + (zeros as f64).sqrt() * tail.overshoot(0.0).max(0.0)
    }

    fn search(
        &self,
        tail: Tail,
        decisive: &mut Decisive<'_>,
        effort: Effort<'_>,
        random: &mut Random,
    ) -> Result<Excess> {
        let mut total = Excess { at_least: 0.0, at_most: 0.0, directions: Vec::new() };
        for (sign, threshold) in [(-1.0, tail.high), (1.0, -tail.low)] {
            if threshold < self.norm_bound() {
                let mut in_all = |at_least: f64, count: usize| {
                    decisive(total.at_least.hypot(at_least), total.directions.len() + count)
                };
                let side = self.search_above(sign, threshold, &mut in_all, effort, random)?;
                total.at_least = total.at_least.hypot(side.at_least);
                total.at_most = total.at_most.hypot(side.at_most);
                total.directions.extend(side.directions);
            }
        }
        Ok(total)
    }

    fn is_small(&self) -> bool {
        let largest = if self.at.norm_is_exact { LARGEST_DECOMPOSED } else { LARGEST_FROM_PRODUCTS };
        self.geometry.spectrum_length() <= largest || self.is_quicker_to_decompose()
    }

    fn is_quicker_to_decompose(&self) -> bool {
        let is_stored = || self.at.norm_is_exact || self.at.f1.gradient.detached(self.threads).is_some();
        !self.geometry.is_complex() && self.geometry.spectrum_length() <= QUICK_TO_DECOMPOSE && is_stored()
    }

    fn exact_excess(&self, tail: Tail) -> Result<f64> {
        let n = self.geometry.spectrum_length();
        require_memory(128.0 * (n as f64).powi(2), || format!("the {n} x {n} certificate"))?;
        let mut gradient = Buffer::dirty(self.geometry.length());
        write_gradient(self.threads, self.geometry, &*self.at.f1.gradient, &mut gradient)?;
        if !self.geometry.is_complex() {
            return self.real_excess(tail, MatMut::from_column_major_slice_mut(&mut gradient, n, n));
        }
        let (_, eigen) = decomposed(self.threads, self.geometry.field(), self.x, tail, &gradient)?;
        let rounding = 16.0 * f64::EPSILON * vector::norm(&eigen.values);
        Ok(length(eigen.values.iter().map(|value| tail.overshoot(-value) + rounding)))
    }

    fn largest_value(&self, random: &mut Random) -> Result<f64> {
        Ok(self.scale() * largest_eigenvalue(&mut self.operator(-1.0, 0.0), self.geometry.stored_rows(), random)?)
    }
}

/// N from G in full; and its eigendecomposition, in which U has an eigenvalue that the tail cancels.
fn decomposed(
    threads: &Threads,
    field: Field,
    x: &Spectral,
    tail: Tail,
    gradient: &[f64],
) -> Result<(Mat<f64>, Eigen<c64>)> {
    let u = x.u.view();
    let gradient = MatRef::from_column_major_slice(gradient, u.nrows(), gradient.len() / u.nrows());
    let half = field.unpack(field.project_out(threads, gradient, u).as_ref()).adjoint().to_owned();
    let normal = field.project_out(threads, field.pack(half.as_ref()).as_ref(), u);
    let mut filled = field.unpack(normal.as_ref());
    let allowed = 0.0f64.clamp(tail.low, tail.high);
    add_scaled(&mut filled, -allowed, &outer(&field.unpack(u), &vec![1.0; u.ncols()]));
    Ok((normal, field.eigen(&filled)?))
}

/// Replaces G by G − N, plus the part of N outside the tail's range.
pub(crate) fn cancel_eigenvalues(
    threads: &Threads,
    field: Field,
    x: &Spectral,
    tail: Tail,
    gradient: &mut [f64],
) -> Result<()> {
    let (normal, eigen) = decomposed(threads, field, x, tail, gradient)?;
    let left: Vec<f64> = eigen.values.iter().map(|value| value + (-value).clamp(tail.low, tail.high)).collect();
    let mut gradient = MatMut::from_column_major_slice_mut(gradient, normal.nrows(), normal.ncols());
    gradient += field.pack(outer(&eigen.vectors, &left).as_ref()) - normal;
    Ok(())
}
