//! A lower bound on the optimum of a convex problem, from any certified iterate.
//!
//! Let L be the Lagrangian at X and its multipliers, which with no terms is the objective, and V its subgradient there. By
//! convexity every feasible X′ has φ(X′) ≥ L + ⟨V, X′ − X⟩. What remains is to bound the last term, from anything that keeps
//! a minimiser near X.

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::terms::extent::{entry_radius, trace_bound};
use crate::loss::variable::Variable;
use crate::options::Options;
use crate::options::values::PenaltyKind;
use crate::solver::problem::Problem;
use crate::space::summary::Summary;

/// What keeps a minimiser of a convex problem near, in each variable.
#[derive(Debug, Clone)]
pub struct Convexity(Vec<Curb>);

/// The same, for one variable.
#[derive(Debug, Clone, Copy)]
struct Curb {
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
    /// The bound from an iterate with this Lagrangian, less its rounding error, and this certified residual.
    pub(super) fn lower_bound(&self, lagrangian: f64, residual: f64, variables: &[&Summary]) -> f64 {
        let is_capped = self.0.iter().zip(variables).any(|(curb, own)| own.rank() >= curb.max_rank);
        if is_capped || !(lagrangian.is_finite() && residual.is_finite()) {
            return f64::NEG_INFINITY;
        }
        let falls =
            self.0.iter().zip(variables).map(|(curb, own)| curb.greatest_fall(lagrangian, residual, &own.spectrum));
        let is_nonnegative = self.0.iter().any(|curb| curb.growth > 0.0);
        (lagrangian - falls.sum::<f64>()).max(if is_nonnegative { 0.0 } else { f64::NEG_INFINITY })
    }
}

impl Curb {
    /// How far the Lagrangian can fall on the way from this spectrum to a minimiser's.
    fn greatest_fall(&self, lagrangian: f64, residual: f64, spectrum: &[f64]) -> f64 {
        let Self { radius, modulus, growth, log_det, entropy, .. } = *self;
        let within = |radius: f64| residual * (vector::norm(spectrum) + radius);
        // −log det is self-concordant, and this bounds V in its local norm.
        let decrement = residual * vector::largest(spectrum) / log_det;
        // The entropy's conjugate is bounded by the inequality of Golden and Thompson.
        let exponent = residual / entropy;
        let falls = [
            radius.is_finite().then(|| within(radius)),
            (modulus > 0.0).then(|| 0.5 * residual * residual / modulus),
            // A minimiser's norm is at most the optimum over w, and only an optimum below the Lagrangian matters.
            (growth > 0.0).then(|| within(lagrangian.max(0.0) / growth)),
            (decrement < 1.0).then(|| -log_det * (decrement + (-decrement).ln_1p())),
            (entropy > 0.0).then(|| entropy * vector::sum(spectrum) * (exponent.exp_m1() - exponent)),
        ];
        falls.into_iter().flatten().fold(f64::INFINITY, f64::min)
    }
}

impl Problem<'_> {
    /// What bounds the problem's optimum, if it is known to be convex and something holds each variable back.
    pub(super) fn convexity(&self, options: &Options) -> Result<Option<Convexity>> {
        let Ok(f1) = self.f1() else { return Ok(None) };
        let lower1 = self.curvature.lower1.or(f1.is_convex().then_some(0.0));
        let Some(lower1) = lower1.filter(|_| self.subject_to.iter().all(|term| term.concavity() == 0.0)) else {
            return Ok(None);
        };
        let is_nonnegative = f1.is_nonnegative(options)?
            && self.variables.iter().all(Variable::is_nonnegative)
            && self.subject_to.iter().all(|term| term.is_nonnegative());
        let curb = |(k, variable): (usize, &Variable<'_>)| {
            let g = variable.regulariser(options).ok().filter(|g| g.has_convex_h())?;
            // A callback h is vouched for with f2, by a given m₂.
            let own = g.curvature().filter(|_| variable.h.is_none()).map(|(lower2, _)| lower2);
            let concavity = lower1 + self.curvature.lower2.or(own)?;
            let length = variable.geometry.spectrum_length();
            let weight_of = |kind: PenaltyKind| {
                let penalty = variable.terms.penalty.filter(|penalty| penalty.kind() == kind && variable.h.is_none());
                penalty.map_or(0.0, |penalty| penalty.weight())
            };
            let of_each = variable.weighted_nuclear().map_or(0.0, |weights| weights.at(0));
            let norm_weight = weight_of(PenaltyKind::Nuclear)
                + (weight_of(PenaltyKind::SpectralNorm) + of_each) / (length as f64).sqrt();
            let curb = Curb {
                radius: self.radius(k),
                modulus: -concavity,
                growth: if is_nonnegative { norm_weight } else { 0.0 },
                log_det: weight_of(PenaltyKind::LogDet),
                entropy: weight_of(PenaltyKind::Entropy),
                max_rank: Some(g.terms.max_rank).filter(|&cap| cap < length).unwrap_or(usize::MAX),
            };
            let has_bound = curb.radius.is_finite() || curb.modulus + curb.growth + curb.log_det + curb.entropy > 0.0;
            (concavity <= 0.0 && has_bound).then_some(curb)
        };
        Ok(self.variables.iter().enumerate().map(curb).collect::<Option<_>>().map(Convexity))
    }

    /// Whether a variable is bounded, or has a ridge, so that no linear f1 can draw it away.
    pub(super) fn is_held(&self, number: usize) -> bool {
        self.variables[number].terms.ridge > 0.0 || self.radius(number).is_finite()
    }

    /// A bound on the norm of a variable at every feasible point, or infinity.
    pub(super) fn radius(&self, number: usize) -> f64 {
        let variable = &self.variables[number];
        let root = (variable.geometry.spectrum_length() as f64).sqrt();
        let (lower, upper) = variable.bounds;
        let mut is_semidefinite = variable.terms.nonnegative || (lower >= 0.0 && variable.geometry.has_eigenvalues());
        let mut of_penalty = f64::INFINITY;
        if let Some(penalty) = variable.terms.penalty.filter(|_| variable.h.is_none()) {
            match penalty.kind() {
                PenaltyKind::NuclearBall | PenaltyKind::Simplex => of_penalty = penalty.weight(),
                PenaltyKind::Fantope => of_penalty = penalty.weight().sqrt(),
                PenaltyKind::SpectralBall => of_penalty = root * penalty.weight(),
                PenaltyKind::LogDet | PenaltyKind::Entropy => is_semidefinite = variable.geometry.has_eigenvalues(),
                _ => {}
            }
        }
        let of_box = root * if is_semidefinite { upper } else { upper.abs().max(lower.abs()) };
        let of_trace =
            if is_semidefinite { trace_bound((number, &variable.geometry), &self.subject_to) } else { f64::INFINITY };
        let of_entries = entry_radius((number, &variable.geometry), &self.subject_to);
        [variable.terms.radius, of_penalty, of_box, of_trace, of_entries].into_iter().fold(f64::INFINITY, f64::min)
    }
}
