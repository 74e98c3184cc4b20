//! Rough fits of X and the effects together, on one set of observations.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing};
use crate::penalty::built_in::Penalty;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::space::summary::Iterate;

/// Without effects, a fit ends at this share of p′(0) as its residual. Near the sampling limit a small residual leaves a
/// large error, which the next penalty would let in as a new component, so an exact fit ends at the second share.
const TOLERANCE: f64 = 0.1;
const EXACT_TOLERANCE: f64 = 0.003;
/// A fit is as good as exact once a component that enters is below this share of ‖X‖.
const NEARLY_EXACT: f64 = 1e-2;
/// The first stepsize, times the loss's curvature along the leading pair.
const FIRST_STEP: f64 = 0.5;

/// When a fit ends.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// After this many iterations.
    pub iterations: u64,
    /// When a round gains less than this share of p′(0)²/q, which is about what a component gains as it enters.
    pub settled: f64,
    /// That holds up to this rank. Beyond it the gain is spread over more components, each of which matters less.
    pub rank: f64,
}

/// X and the effects.
#[derive(Clone)]
pub(crate) struct Fit {
    pub x: Rc<Spectral>,
    pub effects: Rc<Effects>,
}

/// Makes rough fits to one set of observations.
pub(crate) trait FoldFitter {
    /// The fit under this penalty, from an earlier one.
    fn fit(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<Fit>;

    /// The first part of that fit, where the rest would cost enough to look first; and whether that was all of it.
    fn begin(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<(Fit, bool)> {
        Ok((self.fit(from, penalty, effort)?, true))
    }

    /// About the largest singular value of the gradient that the last fit left out.
    fn left_out(&self) -> f64;
}

/// The fitter for any data: the default method on the low-rank path.
pub(crate) struct Fitter<'a> {
    run: &'a Run<'a>,
    loss: OnEntries<'a>,
    continuation: Continuation<'a>,
    curvature: f64,
    max_rank: usize,
}

impl<'a> Fitter<'a> {
    /// A fitter for some of a preprocessing's observations. `problem` gives only the size.
    pub fn new(
        run: &'a Run<'a>,
        problem: &'a Problem<'a>,
        observed: &'a Observed,
        preprocessing: &Preprocessing,
        leading: Leading,
    ) -> Result<Self> {
        let Preprocessing { shrinkage, loss, .. } = *preprocessing;
        let mut loss = OnEntries::beside(observed, loss, preprocessing.effects.clone());
        loss.shrinkage = shrinkage;
        let curvature = leading.curvature;
        let mut continuation = Continuation::new(run, problem, Rc::new(loss.clone()), Some(curvature / FIRST_STEP))?;
        continuation.carry_stepsize(FIRST_STEP / curvature);
        Ok(Self { run, loss, continuation, curvature, max_rank: run.options.max_rank() })
    }

    /// Keeps the next fits to this rank, or to the user's cap if that is lower.
    pub fn cap_rank(&mut self, rank: usize) {
        self.max_rank = rank.min(self.run.options.max_rank());
    }

    /// The fit, and whether it has ended for good: one with effects may have only run out of iterations.
    fn iterate(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<(Fit, bool)> {
        if self.continuation.is_over() {
            return Ok((from.clone(), true));
        }
        let max_rank = self.max_rank;
        self.continuation.set_penalty(penalty, max_rank);
        let entering = penalty.steepest() / self.curvature;
        let is_exact = entering < NEARLY_EXACT * vector::norm(&from.x.s);
        self.loss.is_exact = is_exact;
        self.continuation.set_loss(Rc::new(self.loss.with_effects(from.effects.clone())));
        let mut point = self.continuation.evaluate(from.x.clone())?;
        if self.loss.shrinkage == Shrinkage::FIXED {
            let share = if is_exact { EXACT_TOLERANCE } else { TOLERANCE };
            let stage = Stage { penalty, max_rank, tolerance: share * penalty.steepest(), steps: effort.iterations };
            let x = self.continuation.fit(point, stage)?.x.clone();
            return Ok((Fit { x, effects: from.effects.clone() }, true));
        }

        // Each iteration moves the effects, and so changes f1, which leaves no momentum to carry on.
        let mut has_ended = false;
        for _ in 0..effort.iterations {
            let before = point.summary().objective;
            point = self.continuation.step(point, penalty, max_rank)?;
            let fall = before - point.summary().objective;
            let settled = effort.settled * (point.x.s.len() as f64 / effort.rank).max(1.0).powi(2);
            has_ended = self.continuation.is_over() || fall <= settled * penalty.steepest() * entering;
            if has_ended {
                break;
            }
        }
        let joint = self.continuation.space.evaluator.loss.joint().expect("the effects are not fixed");
        Ok((Fit { x: point.x.clone(), effects: joint.effects().clone() }, has_ended))
    }
}

impl FoldFitter for Fitter<'_> {
    fn left_out(&self) -> f64 {
        self.continuation.space.next_value()
    }

    fn fit(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<Fit> {
        Ok(self.iterate(from, penalty, effort)?.0)
    }

    fn begin(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<(Fit, bool)> {
        // Without effects the iterations have momentum, which a pause would lose.
        let iterations = if self.loss.shrinkage == Shrinkage::FIXED { effort.iterations } else { 1 };
        self.iterate(from, penalty, Effort { iterations, ..effort })
    }
}
