//! From the answer of another method to a certified one.
//!
//! One composite gradient step from it, under its multipliers, makes its small values exact zeros and gives a certificate. A
//! long step leaves a small residual and a short one a small violation, so several lengths are tried. If none passes, the
//! augmented Lagrangian goes on from the best.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::loss::start::Start;
use crate::outcome::Outcome;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::lagrangian::Lagrangian;
use crate::solver::method::{Iteration, Judged, Method};
use crate::solver::run::Run;
use crate::solver::standing::Standing;
use crate::space::interface::Space;

/// The powers of ten that the natural stepsize is tried at.
const LENGTHS: [i32; 13] = [0, -2, 2, -4, 4, -1, 1, -3, 3, -6, 6, -5, -8];
/// The augmented Lagrangian must halve the excess within so many iterations more than the solve has had.
const PATIENCE: u64 = 200;

/// The method that found an answer.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::solver) enum Origin {
    /// First-order steps were too slow, so they go on from it only for as long as they help.
    InteriorPoint,
    /// The mixing method, or ADMM.
    FirstOrder,
}

/// Another method's variables and multipliers.
pub(in crate::solver) struct Found {
    pub starts: Vec<Start>,
    pub multipliers: Vec<Buffer>,
    pub origin: Origin,
}

/// The method.
pub(in crate::solver) struct Landing<'a, S: Space> {
    method: Lagrangian<'a, S>,
    start: Rc<S::Point>,
    found: &'a Found,
    natural: f64,
    steps: usize,
    /// The stepsize with the least excess over the tolerances, and that excess.
    best: (f64, f64),
    /// The least excess since, and the iterations since that was last halved.
    least: f64,
    idle: u64,
    patience: u64,
    has_gone_back: bool,
}

impl<'a, S: Space> Landing<'a, S> {
    /// For a method that has just begun at the answer, with its multipliers.
    pub fn new(method: Lagrangian<'a, S>, found: &'a Found, run: &Run<'_>) -> Self {
        let natural = method.natural_stepsize().min(method.curvature_of_f1().recip());
        let start = method.point();
        Self {
            method,
            start,
            found,
            natural,
            steps: 0,
            best: (natural, f64::INFINITY),
            least: f64::INFINITY,
            idle: 0,
            patience: PATIENCE + run.context.counts.get().iterations,
            has_gone_back: false,
        }
    }

    fn length(&self, step: usize) -> f64 {
        self.natural * 10f64.powi(LENGTHS[step])
    }

    fn leap(&mut self, space: &mut S, run: &Run<'_>, t: f64) -> Result<Iteration<S::Point>> {
        self.method.leap(space, run, (&self.start, &self.found.multipliers), t).map(Continue)
    }

    /// Ends at the best step, unless later iterates have done better.
    fn give_up(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        if std::mem::replace(&mut self.has_gone_back, true) || self.method.excess() <= self.best.1 {
            return Ok(Break(Outcome::Stalled));
        }
        self.leap(space, run, self.best.0)
    }
}

impl<S: Space> Method<S> for Landing<'_, S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        self.steps += 1;
        if self.steps <= LENGTHS.len() {
            let leapt = self.leap(space, run, self.length(self.steps - 1));
            return space.regulariser().if_defined(leapt)?.map_or_else(|| self.step(space, run), Ok);
        }
        if self.steps == LENGTHS.len() + 1 {
            return self.leap(space, run, self.best.0);
        }
        if self.found.origin == Origin::FirstOrder {
            return self.method.step(space, run);
        }
        if self.idle >= self.patience || self.has_gone_back {
            return self.give_up(space, run);
        }
        match self.method.step(space, run)? {
            // The Newton steps found a solution, so no first-order finding to the contrary stands.
            Break(Outcome::Stalled | Outcome::Infeasible | Outcome::Diverged) => self.give_up(space, run),
            iteration => Ok(iteration),
        }
    }

    fn stepsize(&self) -> f64 {
        self.method.stepsize()
    }

    fn curvature(&self) -> Option<f64> {
        // A leap measures none.
        Some(self.method.curvature().unwrap_or(0.0).max(self.method.curvature_of_f1()))
            .filter(|curvature| curvature.is_normal())
    }

    fn standing(&self) -> Option<Rc<Standing>> {
        self.method.standing()
    }

    fn after_stall(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Outcome>> {
        match self.found.origin {
            Origin::InteriorPoint => Ok(Some(Outcome::Stalled)),
            Origin::FirstOrder => self.method.after_stall(space, run),
        }
    }

    fn observe(&mut self, judged: Judged) {
        self.method.observe(judged);
        let excess = self.method.excess();
        if (1..=LENGTHS.len()).contains(&self.steps) && excess < self.best.1 {
            self.best = (self.length(self.steps - 1), excess);
        }
        self.idle += 1;
        if self.steps > 0 && excess < 0.5 * self.least {
            self.least = excess;
            self.idle = 0;
        }
    }
}
