//! When Newton's method takes over from sweeps alone, and how far its steps are trusted.

use crate::space::summary::Summary;

/// An iteration is slow if φ falls by more than this share of what it did in the one before.
const SLOW: f64 = 0.4;
/// Only falls below this share of φ count. Before that, momentum follows the winding path better than a quadratic does.
const NEARLY_SETTLED: f64 = 1e-5;
/// Newton's method begins after one slow iteration. Each time that it gives up, it waits for twice as many in a row.
const MOST_DOUBLINGS: u32 = 8;
/// It gives up after this many steps in a row that did not lower φ.
const MOST_FAILURES: u32 = 3;
/// The first radius, over the root of the last fall of φ.
const FIRST_RADIUS: f64 = 10.0;
/// The radius shrinks after a step that kept less than the first share of its promise, and may grow above the second.
const KEPT: (f64, f64) = (0.25, 0.75);
/// It then becomes one of these multiples of the step's length.
const SHRINKING: f64 = 0.35;
const GROWTH: f64 = 2.0;

/// An iteration without Newton's method.
#[derive(Clone, Copy)]
struct Iteration {
    objective: f64,
    fall: f64,
    rank: usize,
}

/// The state of Newton's method in one solve.
#[derive(Default)]
pub(crate) struct TrustRegion {
    /// `None` while sweeps alone are used.
    radius: Option<f64>,
    last: Option<Iteration>,
    slow_iterations: u32,
    failures: u32,
    surrenders: u32,
}

impl TrustRegion {
    /// The radius, if the next refinement is to take a Newton step.
    pub fn radius(&self) -> Option<f64> {
        self.radius
    }

    /// Notes the point that a step and a sweep reached.
    pub fn observe(&mut self, summary: &Summary) {
        let Summary { objective, noise, .. } = *summary;
        let rank = summary.rank();
        let fall = self.last.map_or(f64::INFINITY, |last| last.objective - objective);
        let is_small = fall > noise && fall <= NEARLY_SETTLED * objective.abs();
        let is_slow = is_small && self.last.is_some_and(|last| rank == last.rank && fall > SLOW * last.fall);
        self.last = Some(Iteration { objective, fall, rank });
        self.slow_iterations = if is_slow { self.slow_iterations + 1 } else { 0 };
        if self.radius.is_none() && self.slow_iterations >= 1 << self.surrenders {
            self.radius = Some(FIRST_RADIUS * fall.sqrt());
        }
    }

    /// Notes the share of its promise that a Newton step of this length kept.
    pub fn record(&mut self, length: f64, kept: f64) {
        self.radius = self.radius.map(|radius| match kept {
            _ if kept > KEPT.1 => radius.max(GROWTH * length),
            _ if kept > KEPT.0 => radius,
            _ => SHRINKING * length,
        });
        self.failures = if kept > 0.0 { 0 } else { self.failures + 1 };
        if self.failures >= MOST_FAILURES {
            self.give_up();
        }
    }

    /// Goes back to sweeps alone.
    pub fn give_up(&mut self) {
        *self = Self { surrenders: (self.surrenders + 1).min(MOST_DOUBLINGS), ..Self::default() };
    }
}
