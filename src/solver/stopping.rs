//! The tolerance that each iterate's residual is held to.
//!
//! The residual is what is left when ∇f1 and a subgradient of f2 + h cancel, so the default test compares it with
//! ‖∇f1‖ at the same point. The two parts of a steep penalty are no measure: they also cancel each other. At an exact
//! fit every term vanishes. There the residual is compared with M‖X‖, for the curvature M that the steps have measured,
//! once X has settled.

use std::collections::VecDeque;

use crate::linalg::vector;
use crate::penalty::descent::with_length;
use crate::space::summary::Summary;

/// No residual is asked to be below this share of M‖X‖, which rounding lets it reach, unless tol itself is.
const REACHABLE: f64 = 1e-13;
/// While f1 keeps falling towards zero, no direction of low curvature holds much of it, and this share of tol is
/// enough against M‖X‖. Otherwise tol is squared, which allows for a condition number of 1/tol.
const WHILE_VANISHING: f64 = 0.01;
/// An iterate is compared with a checkpoint that lies back by at least one in this many of the iterations.
const WINDOW: u64 = 6;
/// A change of up to this many rounding errors is hidden by them.
const HIDDEN_CHANGE: f64 = 10.0;
/// A residual below this share of M‖X‖ is rounding, and promises no fall of φ.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// What a residual is held to.
#[derive(Debug, Clone, Copy)]
pub enum Tolerance {
    /// This number.
    Absolute(f64),
    /// This share of the terms that cancel in it.
    OfTerms(f64),
}

/// An earlier iterate, and the greatest curvature measured between it and the next checkpoint.
struct Checkpoint {
    step: u64,
    summary: Summary,
    curvature: Option<f64>,
}

/// The stopping test of one solve.
pub(super) struct StoppingTest {
    tolerance: Tolerance,
    /// An X below this is zero, as far as a solve from its start can tell.
    least_size: f64,
    checkpoints: VecDeque<Checkpoint>,
    /// The greatest curvature in the window, or in the last window that measured any.
    curvature: f64,
}

impl StoppingTest {
    pub fn new(tolerance: Tolerance, start: &Summary) -> Self {
        let least_size = f64::EPSILON * vector::norm(&start.spectrum);
        let mut test = Self { tolerance, least_size, checkpoints: VecDeque::new(), curvature: 0.0 };
        test.observe(0, start, None);
        test
    }

    /// Notes the iterate of this step, and the curvature that the step measured.
    pub fn observe(&mut self, step: u64, summary: &Summary, curvature: Option<f64>) {
        if let Tolerance::Absolute(_) = self.tolerance {
            return;
        }
        let span = (step / WINDOW).max(1);
        if let Some(last) = self.checkpoints.back_mut() {
            last.curvature = [last.curvature, curvature].into_iter().flatten().reduce(f64::max);
        }
        if self.checkpoints.back().is_none_or(|last| last.step + span <= step) {
            self.checkpoints.push_back(Checkpoint { step, summary: summary.clone(), curvature: None });
        }
        while self.checkpoints.get(1).is_some_and(|second| second.step + span <= step) {
            self.checkpoints.pop_front();
        }
        let measured = self.checkpoints.iter().filter_map(|checkpoint| checkpoint.curvature);
        self.curvature = measured.reduce(f64::max).unwrap_or(self.curvature);
    }

    /// The absolute tolerance for the iterate that was last observed.
    pub fn tolerance(&self, summary: &Summary) -> f64 {
        let settled = match self.tolerance {
            Tolerance::OfTerms(tol) if self.x_is_still(tol, summary) => match self.loss_is_vanishing(summary) {
                true => self.against_curvature(WHILE_VANISHING, tol, summary),
                false => self.against_curvature(tol, tol, summary).min(self.allowed_by_objective(tol, summary)),
            },
            _ => 0.0,
        };
        self.unsettled(summary).max(settled)
    }

    /// The absolute tolerance for any iterate.
    pub fn unsettled(&self, summary: &Summary) -> f64 {
        match self.tolerance {
            Tolerance::Absolute(tolerance) => tolerance,
            Tolerance::OfTerms(tol) => tol * summary.gradient_norm,
        }
    }

    /// The absolute tolerance for the best iterate and its residual, once no step makes progress.
    ///
    /// A callback that is less accurate than rounding stalls a solve well above tol²·M‖X‖. A stall
    /// below that one, with φ still able to fall, is a sign of directions whose curvature is lost beside M.
    pub fn after_stall(&self, best: &Summary, residual: f64, last: &Summary) -> f64 {
        match self.tolerance {
            Tolerance::OfTerms(tol)
                if residual > self.against_curvature(tol, tol, best)
                    || residual <= self.allowed_by_objective(tol, last) =>
            {
                self.unsettled(best).max(tol * self.curvature * self.size(best))
            }
            _ => self.unsettled(best),
        }
    }

    /// share·tol·M‖X‖.
    fn against_curvature(&self, share: f64, tol: f64, summary: &Summary) -> f64 {
        (share * tol).max(tol.min(REACHABLE)) * self.curvature * self.size(summary)
    }

    fn size(&self, summary: &Summary) -> f64 {
        vector::norm(&summary.spectrum).max(self.least_size)
    }

    fn x_is_still(&self, tol: f64, summary: &Summary) -> bool {
        let before = &self.checkpoints[0].summary.spectrum;
        let length = before.len().max(summary.spectrum.len());
        let moved = vector::distance(&with_length(before, length), &with_length(&summary.spectrum, length));
        moved <= tol.max(REACHABLE) * self.size(summary)
    }

    /// Whether f1 has at least halved since the checkpoint, with no change in f2 + h.
    fn loss_is_vanishing(&self, summary: &Summary) -> bool {
        let before = &self.checkpoints[0].summary;
        let penalty = |summary: &Summary| summary.objective - summary.loss;
        let penalty_is_flat = (penalty(before) - penalty(summary)).abs() <= HIDDEN_CHANGE * before.noise;
        penalty_is_flat && summary.loss.abs() <= 0.5 * before.loss.abs()
    }

    /// The largest residual that φ lets pass. Along directions of low curvature, φ falls on at a small residual.
    fn allowed_by_objective(&self, tol: f64, summary: &Summary) -> f64 {
        let change = (self.checkpoints[0].summary.objective - summary.objective).abs();
        let left = summary.objective.abs();
        // Terms of the size of M‖X‖² may cancel inside f1. That excuses nothing where it would hide much of φ.
        let cancelled = f64::EPSILON * self.curvature * self.size(summary).powi(2);
        let noise = summary.noise + if cancelled <= tol * left { cancelled } else { 0.0 };
        if change > HIDDEN_CHANGE * noise {
            return if change >= left { f64::INFINITY } else { 0.0 };
        }
        // Rounding inside f1 can hold φ still, so the fall that a step promises, residual²/M, must be hidden too.
        (self.curvature * noise).sqrt().max(ROUNDING * self.curvature * self.size(summary))
    }
}
