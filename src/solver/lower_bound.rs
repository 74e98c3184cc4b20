//! A lower bound on the optimum of a convex problem, from any certified iterate.
//!
//! Let L be the Lagrangian at X and its multipliers, which with no terms is the objective, and V its subgradient there. By
//! convexity every feasible X′ has φ(X′) ≥ L + ⟨V, X′ − X⟩. What remains is to bound the last term, from anything that keeps
//! a minimiser near X.

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::interface::Loss;
use crate::loss::terms::extent::{entry_radius, trace_bound};
use crate::options::Options;
use crate::options::values::PenaltyKind;
use crate::solver::problem::Problem;
use crate::space::summary::Summary;

/// What keeps a minimiser of a convex problem near.
#[derive(Debug, Clone, Copy)]
pub struct Convexity {
    /// No feasible X has a greater norm. It may be infinite.
    radius: f64,
    /// The modulus of strong convexity, or 0.
    modulus: f64,
    /// A w for which φ(X) ≥ w‖X‖ throughout, or 0.
    growth: f64,
    /// The weight of −log det in h, and that of the entropy; or 0.
    log_det: f64,
    entropy: f64,
    /// Below this rank, a cap has no part in the residual.
    max_rank: usize,
}

impl Convexity {
    /// The bound from an iterate with this Lagrangian and certified residual.
    pub(super) fn lower_bound(&self, lagrangian: f64, residual: f64, summary: &Summary) -> f64 {
        if summary.rank() >= self.max_rank || !(lagrangian.is_finite() && residual.is_finite()) {
            return f64::NEG_INFINITY;
        }
        let Self { radius, modulus, growth, log_det, entropy, .. } = *self;
        let spectrum = &summary.spectrum;
        let lagrangian = lagrangian - summary.noise;
        let at_zero = lagrangian - residual * vector::norm(spectrum);
        // −log det is self-concordant, and this bounds V in its local norm.
        let decrement = residual * vector::largest(spectrum) / log_det;
        // The entropy's conjugate is bounded by the inequality of Golden and Thompson.
        let exponent = residual / entropy;
        let bounds = [
            radius.is_finite().then_some(at_zero - residual * radius),
            (modulus > 0.0).then(|| lagrangian - 0.5 * residual * residual / modulus),
            // A minimiser's norm is at most the optimum over w.
            (growth > 0.0).then(|| (at_zero / (1.0 + residual / growth)).max(0.0)),
            (decrement < 1.0).then(|| lagrangian + log_det * (decrement + (-decrement).ln_1p())),
            (entropy > 0.0).then(|| lagrangian - entropy * vector::sum(spectrum) * (exponent.exp_m1() - exponent)),
        ];
        bounds.into_iter().flatten().fold(f64::NEG_INFINITY, f64::max)
    }
}

impl Problem<'_> {
    /// What bounds the problem's optimum, if it is known to be convex and anything does.
    pub(super) fn convexity(&self, loss: &dyn Loss, options: &Options) -> Result<Option<Convexity>> {
        let curvature = self.curvature_with(loss)?;
        // A callback h is vouched for with f2, by a given m₂.
        let lower2 = if self.h.is_some() { self.curvature.lower2 } else { curvature.lower2 };
        let Some(concavity) = curvature.lower1.zip(lower2).map(|(lower1, lower2)| lower1 + lower2) else {
            return Ok(None);
        };
        let length = self.geometry.spectrum_length();
        let root = (length as f64).sqrt();
        let weight_of = |kind: PenaltyKind| {
            let penalty = self.terms.penalty.filter(|penalty| penalty.kind() == kind && self.h.is_none());
            penalty.map_or(0.0, |penalty| penalty.weight())
        };
        let is_nonnegative = self.f2.is_none()
            && self.f1()?.is_nonnegative(options)?
            && self.subject_to.iter().all(|term| term.is_nonnegative());
        let norm_weight = weight_of(PenaltyKind::Nuclear) + weight_of(PenaltyKind::SpectralNorm) / root;
        let convexity = Convexity {
            radius: self.radius(),
            modulus: -concavity,
            growth: if is_nonnegative { norm_weight } else { 0.0 },
            log_det: weight_of(PenaltyKind::LogDet),
            entropy: weight_of(PenaltyKind::Entropy),
            max_rank: Some(self.regulariser(options)?.terms.max_rank).filter(|&cap| cap < length).unwrap_or(usize::MAX),
        };
        let Convexity { radius, modulus, growth, log_det, entropy, .. } = convexity;
        let has_bound = radius.is_finite() || modulus + growth + log_det + entropy > 0.0;
        Ok((concavity <= 0.0 && has_bound).then_some(convexity))
    }

    /// A bound on the norm of every feasible X, or infinity.
    pub(super) fn radius(&self) -> f64 {
        let root = (self.geometry.spectrum_length() as f64).sqrt();
        let (lower, upper) = self.bounds;
        let mut is_semidefinite = self.terms.nonnegative || (lower >= 0.0 && self.geometry.has_eigenvalues());
        let mut of_penalty = f64::INFINITY;
        if let Some(penalty) = self.terms.penalty.filter(|_| self.h.is_none()) {
            match penalty.kind() {
                PenaltyKind::NuclearBall | PenaltyKind::Simplex => of_penalty = penalty.weight(),
                PenaltyKind::Fantope => of_penalty = penalty.weight().sqrt(),
                PenaltyKind::SpectralBall => of_penalty = root * penalty.weight(),
                PenaltyKind::LogDet | PenaltyKind::Entropy => is_semidefinite = self.geometry.has_eigenvalues(),
                _ => {}
            }
        }
        let of_box = root * if is_semidefinite { upper } else { upper.abs().max(lower.abs()) };
        let of_trace = if is_semidefinite { trace_bound(&self.geometry, &self.subject_to) } else { f64::INFINITY };
        let of_entries = entry_radius(&self.geometry, &self.subject_to);
        [self.terms.radius, of_penalty, of_box, of_trace, of_entries].into_iter().fold(f64::INFINITY, f64::min)
    }
}
