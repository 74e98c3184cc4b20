//! How noisy each line of a side is, beside the others: its precision has a Gamma prior of mean 1.

use crate::model::rules::LEAST_RIDGE;
use crate::runtime::random::Random;

/// That prior's shape for ratings.
const USUAL_SHAPE: f64 = 5.0;
/// In a table, one column may be exact and the next all noise, so the shape is drawn too, from these.
const SHAPES: [f64; 5] = [0.5, 1.5, 5.0, 20.0, 100.0];

pub struct Noise {
    pub precisions: Vec<f64>,
    pub shape: f64,
}

impl Noise {
    pub fn new(lines: usize) -> Self {
        Self { precisions: vec![1.0; lines], shape: USUAL_SHAPE }
    }

    /// Draws each precision, given its line's count and sum of squares, and the precision that all lines share.
    pub fn draw(&mut self, random: &mut Random, lines: &[(usize, f64)], shared: f64) {
        for (precision, &(count, squares)) in self.precisions.iter_mut().zip(lines) {
            *precision = draw_for_line(random, self.shape, count, shared * squares);
        }
    }

    /// Draws the shape, with the precisions integrated out.
    pub fn draw_shape(&mut self, random: &mut Random, lines: &[(usize, f64)], shared: f64) {
        let log_likelihood = |shape: f64| {
            let constant = shape * shape.ln() - libm::lgamma(shape);
            let of_line = |&(count, squares): &(usize, f64)| {
                let posterior_shape = shape + 0.5 * count as f64;
                constant + libm::lgamma(posterior_shape) - posterior_shape * (shape + 0.5 * shared * squares).ln()
            };
            lines.iter().map(of_line).sum::<f64>()
        };
        // The greatest of log-likelihoods plus Gumbel noise is a draw.
        let perturbed = SHAPES.map(|shape| (log_likelihood(shape) - (-random.uniform().ln()).ln(), shape));
        self.shape = perturbed.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(USUAL_SHAPE, |best| best.1);
    }
}

/// The precision of a line with so many misfits, which have this sum of squares in units of the shared noise.
pub fn draw_for_line(random: &mut Random, shape: f64, count: usize, squares: f64) -> f64 {
    // Single precision must hold its reciprocal.
    random.gamma(shape + 0.5 * count as f64, shape + 0.5 * squares).max(LEAST_RIDGE)
}
