//! Anderson's acceleration of an iteration s ← g(s), in the form of Walker and Ni, 2011.
//!
//! It takes the combination of the last few values of g whose residuals combine to the least. Their differences are held
//! in single precision: an error in them slows the iteration, but does not move its fixed point.

use std::collections::VecDeque;
use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use crate::linalg::vector::{self, RUN};
use crate::runtime::buffer::Buffer;

/// The differences that are kept.
const MEMORY: usize = 6;
/// The ridge on each coefficient, as a share of its differences' squares. It bounds the leap where the residual is constant.
const RIDGE: f64 = 1e-6;

/// A value of g, its residual, and the length of that.
struct Step {
    value: Buffer,
    residual: Buffer,
    length: f64,
}

/// The change over one iteration.
#[derive(Default)]
struct Difference {
    residual: Vec<f32>,
    value: Vec<f32>,
    /// The unit of the residual's, which is the length of the residual before it.
    unit: f64,
    /// The square of the residual's, with the ridge.
    diagonal: f64,
    /// The products of the residual's change with that of each earlier difference, latest first, and with the last residual.
    overlaps: Vec<f64>,
    along: f64,
}

/// The record of one iteration.
#[derive(Default)]
pub struct Anderson {
    /// Latest first.
    differences: VecDeque<Difference>,
    last: Option<Step>,
    /// How far the first step moved, which is the unit of the values' changes.
    size: f64,
}

impl Anderson {
    /// The last value of g, if the point that was given for it was a combination. The record starts again.
    pub fn retreat(&mut self) -> Option<Buffer> {
        let Self { differences, last, .. } = std::mem::take(self);
        last.filter(|_| !differences.is_empty()).map(|last| last.value)
    }

    /// Whether the last point that was given was a combination.
    pub fn has_leapt(&self) -> bool {
        !self.differences.is_empty()
    }

    /// Moves s to the next point. Given a run of s, `step` writes g(s) and a multiple of g(s) − s there. `length` is that of the
    /// second, and is what the combination lowers.
    pub fn advance(&mut self, s: &mut [f64], length: f64, step: impl Fn(Range<usize>, &[f64], [&mut [f64]; 2])) {
        let last = match self.last.take().filter(|last| last.length.is_normal()) {
            Some(last) => self.record(last, s, length, step),
            None => {
                let (mut value, mut residual) = (Buffer::dirty(s.len()), Buffer::dirty(s.len()));
                step(0..s.len(), s, [&mut value, &mut residual]);
                self.differences.clear();
                self.size = vector::distance(&value, s).max(f64::MIN_POSITIVE);
                Step { value, residual, length }
            }
        };
        let coefficients = self.coefficients();
        for (first, (next, value)) in (0..).step_by(RUN).zip(s.chunks_mut(RUN).zip(last.value.chunks(RUN))) {
            let mut leap = [0.0f32; RUN];
            for (difference, coefficient) in self.differences.iter().zip(&coefficients) {
                let scale = (coefficient / difference.unit) as f32;
                leap.iter_mut().zip(&difference.value[first..]).for_each(|(leap, change)| *leap += scale * change);
            }
            for ((next, value), leap) in next.iter_mut().zip(value).zip(leap) {
                *next = value - self.size * f64::from(leap);
            }
        }
        self.last = Some(last);
    }

    /// Replaces the last step by the one at s, and keeps their difference. The time goes on memory, so it takes one pass.
    fn record(
        &mut self,
        mut last: Step,
        s: &[f64],
        length: f64,
        step: impl Fn(Range<usize>, &[f64], [&mut [f64]; 2]),
    ) -> Step {
        let is_full = self.differences.len() == MEMORY;
        let mut new = is_full.then(|| self.differences.pop_back()).flatten().unwrap_or_default();
        new.residual.resize(s.len(), 0.0);
        new.value.resize(s.len(), 0.0);
        new.overlaps = vec![0.0; self.differences.len()];
        new.unit = last.length;
        let replace = |held: &mut [f64], now: &[f64], change: &mut [f32], scale: f64| {
            for ((held, &now), change) in held.iter_mut().zip(now).zip(change) {
                *change = (scale * (now - std::mem::replace(held, now))) as f32;
            }
        };
        let mut square = 0.0;
        let [value, residual] = &mut [[0.0; RUN]; 2];
        for run in (0..s.len()).step_by(RUN).map(|first| first..s.len().min(first + RUN)) {
            step(run.clone(), &s[run.clone()], [&mut value[..run.len()], &mut residual[..run.len()]]);
            replace(&mut last.value[run.clone()], value, &mut new.value[run.clone()], self.size.recip());
            let change = &mut new.residual[run.clone()];
            replace(&mut last.residual[run.clone()], residual, change, new.unit.recip());
            square += dot(change, change);
            for (overlap, earlier) in new.overlaps.iter_mut().zip(&self.differences) {
                *overlap += dot(change, &earlier.residual[run.clone()]);
            }
        }
        for (earlier, overlap) in self.differences.iter_mut().zip(&new.overlaps) {
            earlier.along += new.unit * overlap;
        }
        // For r₊ = r + d, 2⟨d, r₊⟩ = ‖r₊‖² − ‖r‖² + ‖d‖².
        new.along = 0.5 * new.unit * ((length / new.unit).powi(2) - 1.0 + square);
        new.diagonal = square + RIDGE * (square + 1.0);
        self.differences.push_front(new);
        Step { length, ..last }
    }

    /// Those of the least squares fit of the last residual by the differences.
    fn coefficients(&self) -> Vec<f64> {
        let count = self.differences.len();
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => self.differences[i].diagonal,
            apart => self.differences[i.min(j)].overlaps[apart - 1],
        };
        let Ok(factor) = Mat::from_fn(count, count, entry).llt(Side::Lower) else { return Vec::new() };
        factor.solve(Col::from_fn(count, |i| self.differences[i].along)).iter().copied().collect()
    }
}

/// With sixteen running sums, so that it vectorises.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0f32; 16];
    a.iter().zip(b).for_each(|(a, b)| (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).map(f64::from).sum()
}
