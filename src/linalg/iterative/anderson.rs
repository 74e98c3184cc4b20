//! Anderson's acceleration of an iteration s ← g(s), in the form of Walker and Ni, 2011.
//!
//! It takes the combination of the last few values of g whose residuals combine to the least. Their differences are held
//! in single precision: an error in them slows the iteration, but does not move its fixed point.

use std::collections::VecDeque;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use crate::linalg::vector::{self, RUN};
use crate::runtime::buffer::Buffer;

/// The differences that are kept.
const MEMORY: usize = 6;
/// The ridge on each coefficient, as a share of its differences' squares. It bounds the leap where the residual is constant.
const RIDGE: f64 = 1e-6;

/// The change over one iteration, in units of the residual before it.
#[derive(Default)]
struct Difference {
    residual: Vec<f32>,
    value: Vec<f32>,
    /// The unit of the value's.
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
    /// The last value of g and its residual.
    last: Option<(Buffer, Buffer)>,
    /// How far that value moved.
    size: f64,
}

impl Anderson {
    /// The last value of g, if the point that was given for it was a combination. The record starts again.
    pub fn retreat(&mut self) -> Option<Buffer> {
        let Self { differences, last, .. } = std::mem::take(self);
        last.filter(|_| !differences.is_empty()).map(|(value, _)| value)
    }

    /// Whether the last point that was given was a combination.
    pub fn has_leapt(&self) -> bool {
        !self.differences.is_empty()
    }

    /// The next point, from g at the last one and a multiple of g(s) − s that has the length to be lowered.
    pub fn next(&mut self, value: Buffer, residual: Buffer) -> Buffer {
        if let Some((last_value, last_residual)) = self.last.take() {
            self.record([&value, &last_value], [&residual, &last_residual]);
        }
        let coefficients = self.coefficients();
        let mut next = Buffer::dirty(value.len());
        for (first, (next, value)) in (0..).step_by(RUN).zip(next.chunks_mut(RUN).zip(value.chunks(RUN))) {
            let mut leap = [0.0f32; RUN];
            for (difference, coefficient) in self.differences.iter().zip(&coefficients) {
                let scale = (coefficient * difference.unit / self.size) as f32;
                leap.iter_mut().zip(&difference.value[first..]).for_each(|(leap, change)| *leap += scale * change);
            }
            next.iter_mut()
                .zip(value)
                .zip(leap)
                .for_each(|((next, value), leap)| *next = value - self.size * f64::from(leap));
        }
        self.last = Some((value, residual));
        next
    }

    fn record(&mut self, [value, last_value]: [&[f64]; 2], [residual, last_residual]: [&[f64]; 2]) {
        let size = vector::norm(last_residual);
        if !size.is_normal() {
            return self.differences.clear();
        }
        let mut new =
            if self.differences.len() == MEMORY { self.differences.pop_back() } else { None }.unwrap_or_default();
        let change = |out: &mut Vec<f32>, now: &[f64], before: &[f64], scale: f64| {
            out.clear();
            out.extend(now.iter().zip(before).map(|(now, before)| (scale * (now - before)) as f32));
        };
        self.size = vector::distance(value, last_value).max(f64::MIN_POSITIVE);
        change(&mut new.residual, residual, last_residual, size.recip());
        change(&mut new.value, value, last_value, self.size.recip());
        new.unit = self.size / size;
        new.overlaps.clear();
        for earlier in &mut self.differences {
            let overlap = dot(&new.residual, &earlier.residual);
            earlier.along += size * overlap;
            new.overlaps.push(overlap);
        }
        // For r₊ = r + d, 2⟨d, r₊⟩ = ‖r₊‖² − ‖r‖² + ‖d‖².
        let square = dot(&new.residual, &new.residual);
        new.along = 0.5 * size * ((vector::norm(residual) / size).powi(2) - 1.0 + square);
        new.diagonal = square + RIDGE * (square + 1.0);
        self.differences.push_front(new);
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

/// With sixteen running sums over each run, so that it vectorises.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    let of_run = |(a, b): (&[f32], &[f32])| {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
        let mut sums = [0.0f32; 16];
        a.iter().zip(b).for_each(|(a, b)| (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane]));
        sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).map(f64::from).sum::<f64>()
    };
    a.chunks(RUN).zip(b.chunks(RUN)).map(of_run).sum()
}
