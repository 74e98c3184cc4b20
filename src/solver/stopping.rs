//! The tolerance that each iterate's residual is held to.
//!
//! The residual is what is left when ∇f1 and a subgradient of f2 + h cancel, so the default test compares it with
//! ‖∇f1‖ at the same point. The two parts of a steep penalty are no measure: they also cancel each other. At an exact
//! fit every term vanishes. There the residual is compared with M‖X‖, for the curvature M that the steps have measured,
//! once X has settled.
//!
//! A norm is dominated by the variables in large units. The objective is not, and it can still fall by about
//! residual·‖X‖. So that product must be small beside the objective's terms too.

use std::collections::VecDeque;

use crate::linalg::vector;
use crate::penalty::descent::with_length;
use crate::solver::standing::{Shortfall, Standing};
use crate::space::summary::Summary;

/// No residual is asked to be below this share of M‖X‖, which rounding lets it reach, unless tol itself is.
pub(super) const REACHABLE: f64 = 1e-13;
/// The objective may be in doubt by this multiple of tol. The bound on that doubt is seldom near the truth.
pub(super) const OBJECTIVE_SLACK: f64 = 100.0;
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

/// What an iterate must meet.
#[derive(Debug, Clone, Copy)]
pub struct Criteria {
    /// The tolerance on its residual.
    pub tolerance: Tolerance,
    /// For a linear f1, the norm of the least row or column of C that is not zero. Otherwise infinity.
    pub least_slope: f64,
    /// Whether the objective is known not to fall along any ray. Only then can a slope be too small to matter.
    pub has_minimiser: bool,
    /// The absolute tolerance that the start has met in an earlier solve of the same problem, or 0.
    pub inherited: f64,
}

impl From<Tolerance> for Criteria {
    fn from(tolerance: Tolerance) -> Self {
        Self { tolerance, least_slope: f64::INFINITY, has_minimiser: false, inherited: 0.0 }
    }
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
    least_slope: f64,
    has_minimiser: bool,
    /// An earlier solve's tolerance, which holds while X has the spectrum of the start.
    inherited: f64,
    first_spectrum: Vec<f64>,
    /// An X below this is zero, as far as a solve from its start can tell.
    least_size: f64,
    checkpoints: VecDeque<Checkpoint>,
    /// The greatest curvature in the window, or in the last window that measured any.
    curvature: f64,
}

impl StoppingTest {
    pub fn new(Criteria { tolerance, least_slope, has_minimiser, inherited }: Criteria, start: &Summary) -> Self {
        let mut test = Self {
            tolerance,
            least_slope,
            has_minimiser,
            inherited,
            first_spectrum: start.spectrum.clone(),
            least_size: f64::EPSILON * vector::norm(&start.spectrum),
            checkpoints: VecDeque::new(),
            curvature: 0.0,
        };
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

    /// Whether the start may itself be the answer.
    pub fn inherits_tolerance(&self) -> bool {
        self.inherited > 0.0
    }

    /// The absolute tolerance for the iterate that was last observed.
    pub fn tolerance(&self, summary: &Summary) -> f64 {
        let Tolerance::OfTerms(tol) = self.tolerance else { return self.unsettled(summary) };
        let settled = match self.is_still_since(&self.checkpoints[0].summary.spectrum, tol, summary) {
            false => 0.0,
            true if self.loss_is_vanishing(summary) => self.against_curvature(WHILE_VANISHING, tol, summary),
            true => self.against_curvature(tol, tol, summary).min(self.allowed_by_objective(tol, summary)),
        };
        let settled = if self.has_minimiser { settled } else { settled.min(self.for_each_line(tol, summary)) };
        let is_at_start = self.inherits_tolerance() && self.is_still_since(&self.first_spectrum, tol, summary);
        self.unsettled(summary).max(settled).max(if is_at_start { self.inherited } else { 0.0 })
    }

    /// The absolute tolerance for any iterate.
    pub fn unsettled(&self, summary: &Summary) -> f64 {
        let tol = match self.tolerance {
            Tolerance::Absolute(tolerance) => return tolerance,
            Tolerance::OfTerms(tol) => tol,
        };
        let slope = summary.gradient_norm;
        // f1 alone can be zero at a minimiser where its gradient is not, as ⟨C, X⟩ can.
        let if_vanishing = if summary.regulariser == 0.0 { tol.powf(1.5) * slope } else { 0.0 };
        let for_objective = (OBJECTIVE_SLACK * tol * summary.size / self.size(summary)).max(if_vanishing);
        let for_objective = if self.size(summary) > 0.0 { for_objective.max(REACHABLE * slope) } else { f64::INFINITY };
        (tol * slope).min(for_objective).min(self.for_each_line(tol, summary))
    }

    /// The residual that no row or column of a linear f1 can hide in. Along a ray, the least of them would count.
    fn for_each_line(&self, tol: f64, summary: &Summary) -> f64 {
        let negligible = if self.has_minimiser { (tol * tol).max(REACHABLE) * summary.gradient_norm } else { 0.0 };
        negligible.max(tol.sqrt() * self.least_slope)
    }

    /// The error that the objective may have at an iterate whose residual is held to `tolerance`.
    pub fn objective_error(&self, standing: &Standing, tolerance: f64) -> f64 {
        let Tolerance::OfTerms(tol) = self.tolerance else { return f64::INFINITY };
        let summary = &standing.summary;
        // Where f1 curves, its slopes die out over a distance that owes nothing to where the origin lies. At an exact fit
        // they have died out already, and the size of X is the only scale.
        let slope = summary.gradient_norm.max(standing.dual_norm);
        let reach = if slope > OBJECTIVE_SLACK * tolerance { slope / self.curvature } else { f64::INFINITY };
        let distance = self.size(summary).min(reach);
        (OBJECTIVE_SLACK * tol * summary.size).max(tolerance * distance)
    }

    /// The test that a residual fails.
    pub fn shortfall(&self, summary: &Summary, residual: f64) -> Option<Shortfall> {
        match self.tolerance {
            _ if residual <= self.unsettled(summary) => None,
            Tolerance::OfTerms(tol) if residual <= tol * summary.gradient_norm => Some(Shortfall::Objective),
            _ => Some(Shortfall::Residual),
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

    fn is_still_since(&self, before: &[f64], tol: f64, summary: &Summary) -> bool {
        let length = before.len().max(summary.spectrum.len());
        let moved = vector::distance(&with_length(before, length), &with_length(&summary.spectrum, length));
        moved <= tol.max(REACHABLE) * self.size(summary)
    }

    /// Whether f1 has at least halved since the checkpoint, while the rest of φ has halved too, or has not changed.
    fn loss_is_vanishing(&self, summary: &Summary) -> bool {
        let before = &self.checkpoints[0].summary;
        let penalty_is_flat = (before.regulariser - summary.regulariser).abs() <= HIDDEN_CHANGE * before.noise;
        let has_halved = |now: f64, before: f64| now.abs() <= 0.5 * before.abs();
        (penalty_is_flat || has_halved(summary.regulariser, before.regulariser))
            && has_halved(summary.loss, before.loss)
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
