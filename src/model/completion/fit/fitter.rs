//! Fits of X and the effects together, on one set of observations.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing};
use crate::model::statistics::{CLEAR, SLIGHT};
use crate::penalty::built_in::Penalty;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::space::factored::point::FactoredPoint;
use crate::space::summary::Iterate;

/// Near the sampling limit a small residual leaves a large error, which the next penalty would let in as a new component. So
/// a fit that is as good as exact ends only at this share of p′(0) as its residual.
const TOLERANCE_IF_EXACT: f64 = 0.003;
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

impl Fit {
    fn at(point: &FactoredPoint<'_>) -> Self {
        Self { x: point.x.clone(), effects: point.at.f1.effects().clone() }
    }
}

/// Makes rough fits to one set of observations.
pub(crate) trait FoldFitter {
    /// The fit under this penalty, from an earlier one.
    fn fit(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<Fit>;

    /// The first part of that fit, where the rest would cost enough to look first; and whether that was all of it.
    fn begin(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<(Fit, bool)> {
        Ok((self.fit(from, penalty, effort)?, true))
    }

    /// Keeps the next fits to this rank, or to the user's cap if that is lower. A narrow table's rank needs no other.
    fn cap_rank(&mut self, _rank: usize) {}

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
        let function = EntryFunction::built_in(loss, observed.field());
        // A shared gradient leaves a symmetric X no sweeps, and only those move the effects.
        let low_memory = run.options.low_memory.filter(|_| !observed.is_symmetric());
        let mut loss = OnEntries::new(observed, function, low_memory).with_effects(preprocessing.effects.clone());
        loss.shrinkage = shrinkage;
        let curvature = leading.curvature;
        let mut continuation = Continuation::new(run, problem, Rc::new(loss.clone()), Some(curvature / FIRST_STEP))?;
        continuation.carry_stepsize(FIRST_STEP / curvature);
        Ok(Self { run, loss, continuation, curvature, max_rank: preprocessing.max_rank.min(run.options.max_rank()) })
    }

    /// The fit, and whether it has ended for good: one with effects may have only run out of iterations.
    fn iterate(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<(Fit, bool)> {
        if self.continuation.is_over() {
            return Ok((from.clone(), true));
        }
        let max_rank = self.max_rank;
        self.loss.is_exact = self.entering(penalty) < SLIGHT * vector::norm(&from.x.s);
        let mut point = self.start(from, penalty)?;
        if self.loss.shrinkage == Shrinkage::FIXED {
            let share = if self.loss.is_exact { TOLERANCE_IF_EXACT } else { CLEAR };
            let stage = Stage { penalty, max_rank, tolerance: share * penalty.steepest(), steps: effort.iterations };
            return Ok((Fit::at(&*self.continuation.fit(point, stage)?), true));
        }

        // A few iterations are enough, which is too few for momentum.
        let mut has_ended = false;
        for _ in 0..effort.iterations {
            let before = point.summary().objective;
            point = self.continuation.step(point, penalty, max_rank)?;
            let fall = before - point.summary().objective;
            let settled = effort.settled * (point.x.s.len() as f64 / effort.rank).max(1.0).powi(2);
            has_ended = self.continuation.is_over() || fall <= settled * penalty.steepest() * self.entering(penalty);
            if has_ended {
                break;
            }
        }
        Ok((Fit::at(&point), has_ended))
    }

    /// A fit whose estimated residual is within a tolerance.
    pub fn settle(&mut self, from: Fit, penalty: Penalty, tolerance: f64) -> Result<Fit> {
        let start = self.start(&from, penalty)?;
        let stage = Stage { penalty, max_rank: self.max_rank, tolerance, steps: u64::MAX };
        Ok(Fit::at(&*self.continuation.fit(start, stage)?))
    }

    /// The certified solve for X and the effects.
    pub fn certify(mut self, from: Fit, penalty: Penalty, tolerance: f64) -> Result<(Solution, Rc<Effects>)> {
        let start = self.start(&from, penalty)?;
        drop(from);
        let (solution, effects) = self.continuation.finish_with_effects(start, penalty, self.max_rank, tolerance)?;
        Ok((solution, effects.expect("the loss has effects")))
    }

    /// An earlier fit, as a point under this penalty.
    fn start(&mut self, from: &Fit, penalty: Penalty) -> Result<Rc<FactoredPoint<'a>>> {
        self.continuation.set_penalty(penalty, self.max_rank);
        self.continuation.set_loss(Rc::new(self.loss.with_effects(from.effects.clone())));
        self.continuation.evaluate(from.x.clone())
    }

    /// About the size of a component that just enters.
    fn entering(&self, penalty: Penalty) -> f64 {
        penalty.steepest() / self.curvature
    }
}

impl FoldFitter for Fitter<'_> {
    fn cap_rank(&mut self, rank: usize) {
        self.max_rank = rank.min(self.run.options.max_rank());
    }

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
