//! Limited-memory BFGS: the approximation of an inverse Hessian, and the line search.

use std::collections::VecDeque;

use crate::error::Result;
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;

/// A step is taken if the value falls by this share of what its slope promised (Armijo's rule).
const SUFFICIENT_FALL: f64 = 1e-4;
/// Where rounding hides the value, it is taken unless the slope has turned by more than this share.
const MOST_OVERSHOOT: f64 = 0.8;
/// A failed step is shortened to between these shares of its length.
const SHORTENING: (f64, f64) = (0.1, 0.5);

/// A step that has only made the slope steeper is lengthened by this factor.
const EXPANSION: f64 = 4.0;

/// The unknowns, with the value and the gradient there.
pub struct Trial {
    /// The unknowns.
    pub unknowns: Buffer,
    /// The value.
    pub value: f64,
    /// The gradient.
    pub gradient: Buffer,
}

/// What a function gives a line search at a point.
pub enum Probe {
    /// Its value and gradient.
    Defined(Trial),
    /// The point lies outside its domain.
    Undefined,
    /// No more evaluations are allowed.
    Refused,
}

/// One step and the change of the gradient along it.
struct Pair {
    step: Buffer,
    change: Buffer,
    /// Their inner product, which is positive.
    product: f64,
}

/// The last few steps of a minimisation.
pub struct InverseHessian {
    pairs: VecDeque<Pair>,
    capacity: usize,
    /// Whether the line search lengthens a step along which the function curves downwards.
    expands: bool,
}

impl InverseHessian {
    /// The identity, which will remember this many steps.
    pub fn new(capacity: usize) -> Self {
        Self { pairs: VecDeque::new(), capacity, expands: false }
    }

    /// The same, for a function that may be concave over a long way.
    pub fn expanding(self) -> Self {
        Self { expands: true, ..self }
    }

    /// Carries the remembered steps over to other unknowns, by a map that about keeps lengths.
    pub fn transport(&mut self, map: impl Fn(&[f64]) -> Buffer) {
        for pair in std::mem::take(&mut self.pairs) {
            self.update(map(&pair.step), map(&pair.change));
        }
    }

    /// Learns from a step, unless the function did not curve upwards along it.
    fn update(&mut self, step: Buffer, change: Buffer) {
        let product = vector::dot(&step, &change);
        if product > f64::EPSILON * vector::norm(&step) * vector::norm(&change) {
            if self.pairs.len() == self.capacity {
                self.pairs.pop_front();
            }
            self.pairs.push_back(Pair { step, change, product });
        }
    }

    /// Backtracks along `direction` to a point that lowers the function, and learns from that step. `noise` is the
    /// rounding error of the values. `None` if no point was found.
    pub fn line_search(
        &mut self,
        from: &Trial,
        mut direction: Buffer,
        noise: f64,
        mut evaluate: impl FnMut(Buffer) -> Result<Probe>,
    ) -> Result<Option<Trial>> {
        loop {
            let slope = vector::dot(&direction, &from.gradient);
            if !(slope < 0.0 && slope.is_finite()) {
                return Ok(None);
            }
            let trial = match evaluate(vector::combine([(1.0, &from.unknowns), (1.0, &direction)]))? {
                Probe::Defined(trial) => trial,
                Probe::Undefined => {
                    vector::scale(&mut direction, SHORTENING.0);
                    continue;
                }
                Probe::Refused => return Ok(None),
            };
            let rise = trial.value - from.value;
            let end_slope = vector::dot(&direction, &trial.gradient);
            let is_hidden = rise.abs() <= noise;
            let stands = if is_hidden { end_slope <= -MOST_OVERSHOOT * slope } else { rise <= SUFFICIENT_FALL * slope };
            if stands && self.expands && end_slope <= slope && !is_hidden {
                return farthest(from, trial, direction, evaluate).map(Some);
            }
            if stands {
                self.update(direction, vector::combine([(1.0, &trial.gradient), (-1.0, &from.gradient)]));
                return Ok(Some(trial));
            }
            // To where the slope would vanish if it were linear.
            vector::scale(&mut direction, (slope / (slope - end_slope)).max(SHORTENING.0).min(SHORTENING.1));
        }
    }

    /// The quasi-Newton direction for this gradient, by the two-loop recursion.
    pub fn direction(&self, gradient: &[f64]) -> Buffer {
        self.preconditioned_direction(gradient, Buffer::copy_of)
    }

    /// The same, where the recursion starts from a multiple of `inverse`, and not of the identity.
    pub fn preconditioned_direction(&self, gradient: &[f64], inverse: impl Fn(&[f64]) -> Buffer) -> Buffer {
        let mut direction = vector::combine([(-1.0, gradient)]);
        let mut weights = Vec::new();
        for pair in self.pairs.iter().rev() {
            let weight = vector::dot(&pair.step, &direction) / pair.product;
            vector::add_scaled(&mut direction, -weight, &pair.change);
            weights.push(weight);
        }
        let mut direction = inverse(&direction);
        if let Some(last) = self.pairs.back() {
            vector::scale(&mut direction, last.product / vector::dot(&last.change, &inverse(&last.change)));
        }
        for (pair, weight) in self.pairs.iter().zip(weights.into_iter().rev()) {
            let correction = weight - vector::dot(&pair.change, &direction) / pair.product;
            vector::add_scaled(&mut direction, correction, &pair.step);
        }
        direction
    }
}

/// The lowest of ever longer steps, given the point at the end of the first.
fn farthest(
    from: &Trial,
    mut lowest: Trial,
    mut step: Buffer,
    mut evaluate: impl FnMut(Buffer) -> Result<Probe>,
) -> Result<Trial> {
    loop {
        vector::scale(&mut step, EXPANSION);
        match evaluate(vector::combine([(1.0, &from.unknowns), (1.0, &step)]))? {
            Probe::Defined(trial) if trial.value < lowest.value => lowest = trial,
            _ => return Ok(lowest),
        }
    }
}
