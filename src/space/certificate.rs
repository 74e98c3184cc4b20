//! The residual of a factored point, from the point alone.
//!
//! A step's own V is wrong when its decomposition was truncated. So for X = U diag(s) Vᵀ and G = ∇f1(X), with
//! T = G + U diag(g′(s)) Vᵀ and N = (I − UUᵀ)G(I − VVᵀ), the low-rank path reports a bound on
//!
//! residual² = ‖T − N‖² + Σᵢ max(σᵢ(N) − p′(0), 0)²,
//!
//! the squared distance from zero to the subdifferential. The first term is cheap, and is a lower bound.

use faer::{Accum, Mat, MatMut, MatRef};

use super::{FactoredPoint, Residual, Spectral, Summary};
use crate::Result;
use crate::linalg::decompose::eigen;
use crate::linalg::lanczos::{Above, eigenvalues_above, largest_eigenvalue};
use crate::linalg::memory::require_memory;
use crate::linalg::product::{gram, multiply, product, scaled_columns};
use crate::linalg::{Panel, Random, Threads, vector};
use crate::loss::FactoredLoss;
use crate::penalty::Terms;

/// Up to this short side, NNᵀ is decomposed in full when Lanczos finds too much to bound tightly.
const LARGEST_EXPLICIT: usize = 2000;
/// Looks at the Ritz values that a certificate spends on a point that is not stationary.
const PATIENCE: usize = 6;
/// Multiply-adds in one product with G.
const WORTH_A_GLANCE: usize = 500_000;

/// g′(s), with the multiplier of an active ball that makes the residual least. `along` is diag(UᵀGV).
pub(super) fn slopes(terms: &Terms, s: &[f64], along: impl Fn(usize) -> f64) -> Vec<f64> {
    let radial = terms.radial(s).1;
    let mut slopes: Vec<f64> = s.iter().map(|&s| terms.slope(s) + radial * s).collect();
    if terms.touches_ball(s) && !s.is_empty() {
        let outward: f64 = (0..s.len()).map(|k| (along(k) + slopes[k]) * s[k]).sum();
        vector::add_scaled(&mut slopes, (-outward / vector::dot(s, s)).max(0.0), s);
    }
    slopes
}

/// A lower bound on the residual from a few rows of TᵀU, where the whole would cost enough to matter.
pub(super) fn glance(loss: &dyn FactoredLoss, terms: &Terms, point: &FactoredPoint) -> Option<f64> {
    let x = &*point.factors;
    // An active ball's multiplier needs all of G. At the greatest rank, the whole is a certificate.
    if loss.gradient_length() * x.s.len() < WORTH_A_GLANCE || terms.touches_ball(&x.s) || x.s.len() >= terms.max_rank {
        return None;
    }
    let pulled = loss.transposed_times_some(&point.at.gradient, &x.short);
    Some(pulled.shifted_square(&Threads::new(1), &x.long, &slopes(terms, &x.s, |_| 0.0)).sqrt())
}

/// The stationarity conditions at one point.
pub(super) struct Stationarity<'a> {
    threads: &'a Threads,
    loss: &'a dyn FactoredLoss,
    terms: &'a Terms,
    point: &'a FactoredPoint,
    /// ‖G‖. N is divided by it, so that no power of it overflows.
    scale: f64,
    /// GV.
    image: Panel,
    /// ‖T − N‖, or its rounding error if that is more.
    tangent: f64,
}

impl<'a> Stationarity<'a> {
    pub fn new(threads: &'a Threads, loss: &'a dyn FactoredLoss, terms: &'a Terms, point: &'a FactoredPoint) -> Self {
        let (x, summary): (_, &Summary) = (&*point.factors, point.as_ref());
        let image = loss.times(threads, &point.at.gradient, &x.long);
        let mut core = x.short.inner(threads, &image);
        let slopes = slopes(terms, &x.s, |k| core[(k, k)]);
        slopes.iter().enumerate().for_each(|(k, slope)| core[(k, k)] += slope);
        // ‖T − N‖² = ‖TV‖² + ‖TᵀU‖² − ‖UᵀTV‖². All three vanish together, so nothing large cancels.
        let pulled = loss.transposed_times(threads, &point.at.gradient, &x.short);
        let square = image.shifted_square(threads, &x.short, &slopes)
            + pulled.shifted_square(threads, &x.long, &slopes)
            - core.squared_norm_l2();
        let rounding = 2.0 * f64::EPSILON * (loss.upper_curvature() * vector::norm(&x.s) + vector::norm(&slopes));
        let tangent = if square.is_nan() { f64::INFINITY } else { square.max(0.0).sqrt().max(rounding) };
        Self { threads, loss, terms, point, scale: summary.gradient_norm, image, tangent }
    }

    /// Whether no singular value of N can count: all are at most `threshold`, or the rank cannot grow.
    fn nothing_above(&self, threshold: f64) -> bool {
        self.scale <= threshold || self.point.factors.s.len() >= self.terms.max_rank.min(self.image.rows())
    }

    /// NNᵀx/‖G‖² = (I − UUᵀ)(GGᵀ − GV(GV)ᵀ)(I − UUᵀ)x/‖G‖², which never touches the long factor.
    fn outside(&self, x: &[f64]) -> Vec<f64> {
        let (mut x, short) = (x.to_vec(), &self.point.factors.short);
        short.subtract_outer(&x.clone(), &mut x);
        vector::scale(&mut x, self.scale.recip());
        let mut y = self.loss.gram_times(self.threads, &self.point.at.gradient, &x);
        self.image.subtract_outer(&x, &mut y);
        vector::scale(&mut y, self.scale.recip());
        short.subtract_outer(&y.clone(), &mut y);
        y
    }

    /// σ₁(N), from below.
    pub fn largest_outside(&self, random: &mut Random) -> Result<f64> {
        if self.nothing_above(0.0) {
            return Ok(0.0);
        }
        Ok(self.scale * largest_eigenvalue(&mut |x| Ok(self.outside(x)), self.image.rows(), random)?.sqrt())
    }

    fn search(&self, threshold: f64, decisive: &mut dyn FnMut(&[f64]) -> bool, random: &mut Random) -> Result<Above> {
        let level = (threshold / self.scale).powi(2);
        eigenvalues_above(&mut |x| Ok(self.outside(x)), self.image.rows(), level, decisive, random)
    }

    /// The second term's root, for these eigenvalues of the scaled NNᵀ.
    fn excess(&self, eigenvalues: &[f64]) -> f64 {
        let threshold = self.terms.slope(0.0);
        let excess = |value: &f64| (self.scale * value.max(0.0).sqrt() - threshold).max(0.0).powi(2);
        eigenvalues.iter().map(excess).sum::<f64>().sqrt()
    }

    /// An upper bound on the second term's root, from what a search found.
    fn excess_bound(&self, found: &Above) -> f64 {
        let level = self.terms.slope(0.0) / self.scale;
        // Values of at most σ lose the share level/σ or more to the threshold, and their squares sum to at most 1.
        let spread = |top: f64| if top > level * level { self.scale * (1.0 - level / top.sqrt()) } else { 0.0 };
        // The excess is Lipschitz in the eigenvalues, with constant 1/(2·level) (Hoffman and Wielandt).
        let coupling = if found.error > 0.0 { self.scale * found.error / (2.0 * level) } else { 0.0 };
        let itemised = self.excess(&found.values).hypot(spread(found.rest)) + coupling;
        itemised.min(spread(vector::largest(&found.values).max(found.rest) + found.error))
    }

    /// The residual if it is within `tolerance` or free to know. Otherwise a lower bound, with any short vectors
    /// whose singular value in N is above `entry`, or else above p′(0).
    pub fn within(&self, tolerance: f64, entry: Option<f64>, random: &mut Random) -> Result<(Residual, Vec<Vec<f64>>)> {
        let steepest = self.terms.slope(0.0);
        if self.tangent > tolerance {
            let known = if self.nothing_above(steepest) { Residual::Certified } else { Residual::AtLeast };
            return Ok((known(self.tangent), Vec::new()));
        }
        if let Some(entry) = entry.filter(|&entry| entry < steepest && !self.nothing_above(entry)) {
            let found = self.search(entry, &mut |values| !values.is_empty(), random)?;
            if !found.vectors.is_empty() {
                return Ok((Residual::AtLeast(self.tangent), found.vectors));
            }
            if self.scale * found.rest.sqrt() <= steepest {
                return Ok((Residual::Certified(self.tangent), Vec::new()));
            }
        }
        if self.nothing_above(steepest) || self.tangent.hypot(self.scale) <= tolerance {
            return Ok((Residual::Certified(self.certify(random)?), Vec::new()));
        }
        let at_least = |values: &[f64]| self.tangent.hypot(self.excess(values));
        let found = self.search(steepest, &mut |values| at_least(values) > tolerance, random)?;
        let residual = match at_least(&found.values) {
            lower if lower > tolerance => Residual::AtLeast(lower),
            _ => Residual::Certified(self.tangent.hypot(self.tightest(&found)?)),
        };
        Ok((residual, found.vectors))
    }

    /// A certified residual.
    pub fn certify(&self, random: &mut Random) -> Result<f64> {
        let steepest = self.terms.slope(0.0);
        if self.nothing_above(steepest) {
            return Ok(self.tangent);
        }
        let (explicit, mut looks) = (self.image.rows() <= LARGEST_EXPLICIT, 0);
        let mut give_up = |values: &[f64]| {
            looks += usize::from(!values.is_empty());
            looks > if explicit && values.len() > 3 { 0 } else { PATIENCE }
        };
        let found = self.search(steepest, &mut give_up, random)?;
        Ok(self.tangent.hypot(self.tightest(&found)?))
    }

    /// The excess: from the search if that pinned it down, otherwise from NNᵀ in full if that is small.
    fn tightest(&self, found: &Above) -> Result<f64> {
        let (bound, m) = (self.excess_bound(found), self.image.rows());
        let pinned = self.tangent.hypot(bound) <= 1.01 * self.tangent.hypot(self.excess(&found.values));
        if pinned || m > LARGEST_EXPLICIT {
            return Ok(bound);
        }
        let (threads, gradient) = (self.threads, &self.point.at.gradient);
        let mut h = Mat::zeros(m, m);
        for first in (0..m).step_by(32) {
            let width = 32.min(m - first);
            let units = Mat::from_fn(m, width, |i, j| f64::from(i == first + j) / self.scale);
            let pulled = self.loss.transposed_times(threads, gradient, &Panel::copy_of(units.as_ref()));
            h.subcols_mut(first, width).copy_from(self.loss.times(threads, gradient, &pulled).view());
        }
        h = (h - gram(threads, self.image.view()) / self.scale) / self.scale;
        let short = self.point.factors.short.view();
        project_out(threads, h.as_mut(), short);
        project_out(threads, h.transpose_mut(), short);
        h = (&h + h.transpose()) * 0.5;
        // Squaring hides singular values below √ε·‖G‖, so every eigenvalue is raised by its rounding error.
        let raised: Vec<f64> = eigen(h.as_ref())?.values.iter().map(|value| value + 4.0 * f64::EPSILON).collect();
        Ok(bound.min(self.excess(&raised)))
    }
}

/// matrix = (I − basis·basisᵀ)·matrix.
fn project_out(threads: &Threads, matrix: MatMut<'_, f64>, basis: MatRef<'_, f64>) {
    let along = -product(threads, basis.transpose(), matrix.as_ref());
    multiply(threads, matrix, Accum::Add, basis, along.as_ref());
}

/// Writes the shortest member of the subdifferential: T − N, plus the part of N above p′(0).
pub(super) fn write(
    loss: &dyn FactoredLoss,
    terms: &Terms,
    gradient: &[f64],
    x: &Spectral,
    out: &mut [f64],
) -> Result<()> {
    let (threads, (rows, cols)) = (&Threads::new(1), loss.shape());
    let scratch = 2.0 * out.len() as f64 + 6.0 * (rows.min(cols) as f64).powi(2);
    require_memory(8.0 * scratch, || format!("the {rows} x {cols} certificate"))?;
    let out = MatMut::from_column_major_slice_mut(out, rows, cols);
    let (short, long, mut out) = match rows > cols {
        true => (x.v.view(), x.u.view(), out.transpose_mut()),
        false => (x.u.view(), x.v.view(), out),
    };
    let g = loss.dense_gradient(gradient);
    let image = product(threads, g.as_ref(), long);
    let core = product(threads, short.transpose(), image.as_ref());
    let slopes = slopes(terms, &x.s, |k| core[(k, k)]);
    let mut outside = g.clone();
    multiply(threads, outside.as_mut(), Accum::Add, (-image).as_ref(), long.transpose());
    project_out(threads, outside.as_mut(), short);

    let steepest = terms.slope(0.0);
    let mut excess = None;
    if x.s.len() < terms.max_rank && outside.norm_l2() > steepest {
        let eigen = eigen(gram(threads, outside.as_ref()).as_ref())?;
        let above = eigen.values.iter().take_while(|&&value| value > steepest * steepest);
        let shares: Vec<f64> = above.map(|value| 1.0 - steepest / value.sqrt()).collect();
        let along = product(threads, eigen.vectors.subcols(0, shares.len()).transpose(), outside.as_ref());
        excess = Some((scaled_columns(eigen.vectors.as_ref(), &shares), along));
    }
    faer::zip!(out.as_mut(), &g, &outside).for_each(|faer::unzip!(out, g, outside)| *out = g - outside);
    multiply(threads, out.as_mut(), Accum::Add, scaled_columns(short, &slopes).as_ref(), long.transpose());
    if let Some((left, right)) = excess {
        multiply(threads, out, Accum::Add, left.as_ref(), right.as_ref());
    }
    Ok(())
}
