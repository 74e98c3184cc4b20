//! The limited-memory BFGS approximation of an inverse Hessian.

use std::collections::VecDeque;

use crate::linalg::vector;
use crate::runtime::buffer::Buffer;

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
}

impl InverseHessian {
    /// The identity, which will remember this many steps.
    pub fn new(capacity: usize) -> Self {
        Self { pairs: VecDeque::new(), capacity }
    }

    /// Learns from a step, unless the function did not curve upwards along it.
    pub fn update(&mut self, step: Buffer, change: Buffer) {
        let product = vector::dot(&step, &change);
        if product > f64::EPSILON * vector::norm(&step) * vector::norm(&change) {
            if self.pairs.len() == self.capacity {
                self.pairs.pop_front();
            }
            self.pairs.push_back(Pair { step, change, product });
        }
    }

    /// The quasi-Newton direction for this gradient, by the two-loop recursion.
    pub fn direction(&self, gradient: &[f64]) -> Buffer {
        let mut direction = vector::combine([(-1.0, gradient)]);
        let mut weights = Vec::new();
        for pair in self.pairs.iter().rev() {
            let weight = vector::dot(&pair.step, &direction) / pair.product;
            vector::add_scaled(&mut direction, -weight, &pair.change);
            weights.push(weight);
        }
        if let Some(last) = self.pairs.back() {
            vector::scale(&mut direction, last.product / vector::dot(&last.change, &last.change));
        }
        for (pair, weight) in self.pairs.iter().zip(weights.into_iter().rev()) {
            let correction = weight - vector::dot(&pair.change, &direction) / pair.product;
            vector::add_scaled(&mut direction, correction, &pair.step);
        }
        direction
    }
}
