//! The residual of a factored point, from the point alone.
//!
//! A step's own V is wrong when its decomposition was truncated. So for X = U diag(s) V*, G = ∇f1(X) and a
//! subgradient of g with the slopes g′ on s, the low-rank path takes T = G + U diag(g′) V* and the normal part
//! N = (I − UU*)G(I − VV*), and reports a bound on
//!
//! residual² = ‖T − N‖² + excess²,
//!
//! where the excess is the length of what the subgradient's tail leaves of N. For a built-in penalty that is
//! Σᵢ max(σᵢ(N) − p′(0), 0)² under the root. The first term, the tangent part, is cheap, and is a lower bound.

use crate::error::Result;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::iterative::lanczos::Budget;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, sketched_norm, write_gradient};
use crate::penalty::subgradient::{Subgradient, Tail};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::factored::certify::normal::{Effort, Excess, NormalPart};
use crate::space::factored::certify::rectangular::{RectangularNormal, cancel_singular_values};
use crate::space::factored::certify::self_adjoint::{SelfAdjointNormal, cancel_eigenvalues};
use crate::space::factored::point::FactoredPoint;
use crate::space::interface::{Growth, Residual};

/// Looks at the Ritz values that are spent on a point that is not stationary, and on one that may be.
const PATIENCE: usize = 6;
const PATIENCE_NEAR_THE_END: usize = 24;
/// With more values than this outside the range, a decomposition is quicker than Lanczos, if N is small.
const FEW_OUTSIDE: usize = 3;
/// If N is large, Lanczos will not pin that many down either, and this many looks give about as good a bound as more.
const LOOKS_AT_MANY: usize = 2;
/// A long proof bounds the values that it does not find by this share of the tolerance, on each side of the tail.
const SLACK: f64 = 0.4;
/// Bounds on the residual within this factor of each other pin it down.
const PINNED: f64 = 1.01;
/// ‖G‖ is above this multiple of its estimate from so many Gaussian columns with a probability below 1e-10, by Chernoff's
/// bound on a χ² variable.
const SKETCH_MARGIN: f64 = 3.4;
const SKETCH_WIDTH: usize = 32;

/// The stationarity conditions at one point.
pub(crate) struct Stationarity<'s> {
    /// ‖T − N‖, or its rounding error if that is more.
    pub tangent: f64,
    normal: Box<dyn NormalPart + 's>,
    budget: Budget,
    threads: &'s Threads,
    geometry: &'s Geometry,
    gradient: &'s dyn Gradient,
}

impl<'s> Stationarity<'s> {
    /// The conditions for one subgradient. `curvature` is that of f1, by which the rounding of X enters G.
    pub fn new(
        threads: &'s Threads,
        geometry: &'s Geometry,
        point: &'s FactoredPoint<'s>,
        subgradient: &Subgradient,
        curvature: f64,
    ) -> Result<Self> {
        let x = &*point.x;
        let gradient = &point.at.f1.gradient;
        let orientation = Orientation::wide(geometry.shape());
        let (u, v) = x.factors(orientation);
        let image = gradient.times(threads, orientation, v)?;
        let mut core = geometry.field().inner(threads, u.view(), image.view());
        let slopes = subgradient.best_slopes(&x.s, |k| core[(k, k)].re);
        slopes.iter().enumerate().for_each(|(k, slope)| core[(k, k)] += slope);

        // ‖T − N‖² = ‖TV‖² + ‖T*U‖² − ‖U*TV‖². All three vanish together, so nothing large cancels.
        let right = image.shifted_square(threads, u, &slopes);
        let left = match geometry.has_eigenvalues() {
            true => right,
            false => gradient.times(threads, orientation.flipped(), u)?.shifted_square(threads, v, &slopes),
        };
        let square = right + left - core.squared_norm_l2();
        let own_rounding = 2.0 * f64::EPSILON * (curvature * vector::norm(&x.s) + vector::norm(&slopes));
        let rounding = own_rounding.max(subgradient.rounding).max(point.at.f1.rounding.1);
        let tangent = if square.is_nan() { f64::INFINITY } else { square.max(0.0).sqrt().max(rounding) };
        let normal: Box<dyn NormalPart> = match geometry.has_eigenvalues() {
            true => Box::new(SelfAdjointNormal::new(threads, geometry, point)),
            false => Box::new(RectangularNormal::new(threads, geometry.field(), orientation, point, image)),
        };
        Ok(Self { tangent, normal, budget: Budget::default(), threads, geometry, gradient: &**gradient })
    }

    /// The same, with a limit on the work on N. A bound that it cuts short is loose, but true.
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    fn effort(&self, slack: Option<f64>) -> Effort<'_> {
        Effort { budget: &self.budget, slack }
    }

    /// The residual if it is free to know, and otherwise the tangent part.
    pub fn estimate(&self, tail: Tail) -> Residual {
        if self.normal.crude_bound(tail) == 0.0 {
            Residual::Certified(self.tangent)
        } else {
            Residual::AtLeast(self.tangent)
        }
    }

    /// The largest value of −N, from below.
    pub fn largest_outside(&self, random: &mut Random) -> Result<f64> {
        if self.normal.crude_bound(Tail { low: 0.0, high: 0.0 }) == 0.0 {
            Ok(0.0)
        } else {
            self.normal.largest_value(random)
        }
    }

    /// Some directions whose value in −N lies outside `range`. `None` proves that there are none.
    pub fn directions_outside(&self, range: Tail, random: &mut Random) -> Result<Option<Vec<Vec<f64>>>> {
        if self.normal.crude_bound(range) == 0.0 {
            return Ok(None);
        }
        let found = self.normal.search(range, &mut |_, count| count > 0, self.effort(None), random)?;
        Ok((found.at_most > 0.0 || !found.directions.is_empty()).then_some(found.directions))
    }

    /// A certified residual, unless a lower bound shows that it is above `tolerance`; and what keeps it there.
    pub fn within(&self, tail: Tail, tolerance: f64, random: &mut Random) -> Result<(Residual, Growth)> {
        let crude = self.normal.crude_bound(tail);
        if crude == 0.0 || self.tangent.hypot(crude) <= tolerance {
            return Ok((Residual::Certified(self.certify(tail, random)?), Growth::None));
        }
        let mut looks = 0;
        // Values that lie on the threshold, as in a degenerate program, leave any search open.
        let may_decompose = self.budget.is_open() && self.normal.is_quicker_to_decompose();
        let patience = if may_decompose { LOOKS_AT_MANY } else { PATIENCE_NEAR_THE_END };
        let mut decisive = |at_least: f64, count: usize| {
            looks += usize::from(count > 0 || may_decompose);
            self.tangent.hypot(at_least) > tolerance || looks > patience
        };
        let mut found = self.normal.search(tail, &mut decisive, self.effort(None), random)?;
        let at_least = |found: &Excess| self.tangent.hypot(found.at_least);
        let is_open = |found: &Excess| at_least(found) <= tolerance && self.tangent.hypot(found.at_most) > tolerance;
        let needs_long_proof = is_open(&found) && !self.normal.is_small();
        if needs_long_proof && self.budget.is_open() {
            let mut decisive = |excess: f64, _| self.tangent.hypot(excess) > tolerance;
            let longer = self.normal.search(tail, &mut decisive, self.effort(Some(SLACK * tolerance)), random)?;
            found.at_most = found.at_most.min(longer.at_most);
            if longer.at_least > found.at_least {
                found = Excess { at_most: found.at_most, ..longer };
            }
        }
        if at_least(&found) > tolerance {
            return Ok((Residual::AtLeast(at_least(&found)), Growth::Needed(found.directions)));
        }
        let residual = self.tightest(tail, &found)?;
        let growth = match residual > tolerance {
            true if needs_long_proof && found.directions.is_empty() && found.at_most > tolerance => Growth::Unproved,
            true => Growth::Needed(found.directions),
            false => Growth::None,
        };
        Ok((Residual::Certified(residual), growth))
    }

    /// A certified residual.
    pub fn certify(&self, tail: Tail, random: &mut Random) -> Result<f64> {
        if self.normal.crude_bound(tail) == 0.0 {
            return Ok(self.tangent);
        }
        if self.budget.is_open() && self.normal.is_quicker_to_decompose() {
            return self.tightest(tail, &Excess { at_least: 0.0, at_most: f64::INFINITY, directions: Vec::new() });
        }
        let mut looks = 0;
        let mut give_up = |_: f64, count: usize| {
            looks += usize::from(count > 0);
            let is_hopeless = count > FEW_OUTSIDE && (self.normal.is_small() || looks >= LOOKS_AT_MANY);
            looks > PATIENCE || is_hopeless || (count > 0 && self.normal.is_quick_to_decompose())
        };
        let residual = self.tightest(tail, &self.normal.search(tail, &mut give_up, self.effort(None), random)?)?;
        if residual.is_finite() { Ok(residual) } else { self.by_norm(tail, random) }
    }

    /// A loose residual that needs no search: the excess is at most ‖G‖, and what keeps zero out of the tail.
    fn by_norm(&self, tail: Tail, random: &mut Random) -> Result<f64> {
        let Self { threads, geometry, gradient, .. } = *self;
        let columns = Panel::gaussian(geometry.factor_rows().1, SKETCH_WIDTH, random);
        let norm = sketched_norm(&gradient.times(threads, Orientation::Plain, &columns)?, geometry.field());
        let offset = (geometry.spectrum_length() as f64).sqrt() * tail.overshoot(0.0).max(0.0);
        Ok(self.tangent.hypot(SKETCH_MARGIN * norm + offset))
    }

    /// The residual: from the search if that pinned it down, and otherwise from N in full if that is small.
    fn tightest(&self, tail: Tail, found: &Excess) -> Result<f64> {
        let at_most = self.tangent.hypot(found.at_most.min(self.normal.crude_bound(tail)));
        if at_most <= PINNED * self.tangent.hypot(found.at_least) || !(self.normal.is_small() && self.budget.is_open())
        {
            return Ok(at_most);
        }
        Ok(at_most.min(self.tangent.hypot(self.normal.exact_excess(tail)?)))
    }
}

/// A lower bound on the tangent part from a few rows of TᵀU, where the whole would cost enough to matter.
pub(crate) fn sampled_tangent(
    threads: &Threads,
    geometry: &Geometry,
    point: &FactoredPoint<'_>,
    subgradient: &Subgradient,
) -> Option<f64> {
    // An active ball's multiplier needs all of G. At the greatest rank, the whole is a certificate.
    if subgradient.on_ball || subgradient.tail == Tail::ANY {
        return None;
    }
    let orientation = Orientation::wide(geometry.shape());
    let (u, v) = point.x.factors(orientation);
    let rows = point.at.f1.gradient.leading_rows(threads, orientation.flipped(), u)?;
    Some(rows.shifted_square(&Threads::new(1), v, &subgradient.slopes).sqrt())
}

/// Writes the member of the subdifferential that the residual bounds: T − N, plus what the tail leaves of N.
pub(crate) fn write_certificate(
    geometry: &Geometry,
    x: &Spectral,
    gradient: &dyn Gradient,
    subgradient: &Subgradient,
    out: &mut [f64],
) -> Result<()> {
    let threads = &Threads::new(1);
    let (rows, cols) = geometry.shape();
    let squares = if geometry.has_eigenvalues() { 14.0 } else { 6.0 };
    let scratch = 2.0 * out.len() as f64 + squares * (rows.min(cols) as f64).powi(2);
    require_memory(8.0 * scratch, || format!("the {rows} x {cols} certificate"))?;
    write_gradient(threads, geometry, gradient, out)?;
    if geometry.has_eigenvalues() {
        cancel_eigenvalues(threads, geometry.field(), x, subgradient.tail, out)?;
    } else {
        cancel_singular_values(threads, geometry.field(), x, subgradient.tail, out)?;
    }
    let core = x.u.inner(threads, &gradient.times(threads, Orientation::Plain, &x.v)?);
    let slopes = Spectral { s: subgradient.best_slopes(&x.s, |k| core[(k, k)]), ..x.clone() };
    let mut head = Buffer::dirty(out.len());
    slopes.write(geometry, &mut head);
    vector::add_scaled(out, 1.0, &head);
    Ok(())
}
