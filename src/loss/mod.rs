//! f1: the built-in losses, and the two forms in which a path can ask for them.

mod fourier;
mod intensity;
mod measurements;
mod observations;
mod robust;
mod squared;

pub use intensity::{Sensing, misfit};
pub use measurements::Measurements;
pub use observations::{Ids, Observation, Observations};
pub use robust::RobustLoss;
pub use squared::SquaredLoss;

use faer::Mat;

use crate::Result;
use crate::linalg::{Buffer, Panel, Sparse, Threads};

/// See [`FactoredLoss::transposed_times_some`].
pub const SOME: usize = 16;

/// f1 at a point.
#[derive(Debug, Clone)]
pub struct Evaluation {
    /// The value.
    pub value: f64,
    /// The gradient, in whatever form the loss keeps it.
    pub gradient: Buffer,
}

/// short·diag(s)·longᵀ, with orthonormal columns in both panels and s positive and falling.
#[derive(Debug, Clone)]
pub struct Factors {
    /// The factor of the matrix's shorter side.
    pub short: Panel,
    /// The singular values.
    pub s: Vec<f64>,
    /// The factor of its longer side.
    pub long: Panel,
}

impl Factors {
    /// The zero matrix.
    pub fn zero((short, long): (usize, usize)) -> Self {
        Self { short: Panel::zeros(short, 0), s: Vec::new(), long: Panel::zeros(long, 0) }
    }

    /// The first `rank` components.
    pub fn truncated(&self, rank: usize) -> Self {
        let first = |panel: &Panel| Panel::copy_of(panel.view().subcols(0, rank));
        Self { short: first(&self.short), s: self.s[..rank].to_vec(), long: first(&self.long) }
    }
}

/// A loss that is evaluated from factors, and whose gradient G is used only as an operator.
///
/// It is seen lying on its long side: X and G have as many rows as the shorter side has entries.
pub trait FactoredLoss: Send + Sync {
    /// The matrix's rows and columns, as the user sees it.
    fn shape(&self) -> (usize, usize);

    /// The shorter side and the longer side.
    fn sides(&self) -> (usize, usize) {
        let (rows, cols) = self.shape();
        (rows.min(cols), rows.max(cols))
    }

    /// M₁, which is positive.
    fn upper_curvature(&self) -> f64;

    /// The number of doubles in a gradient.
    fn gradient_length(&self) -> usize;

    /// f1 and G at X.
    fn evaluate(&self, threads: &Threads, x: &Factors) -> Evaluation;

    /// G at Σ αX, from each α, X and the evaluation there. The α add up to 1.
    fn gradient_at_blend(&self, threads: &Threads, terms: [(f64, &Factors, &Evaluation); 2]) -> Buffer;

    /// From the gradients at W and Y: twice the gap at Y between f1 and its linearisation at W, and ⟨∇f1(W), Y⟩.
    /// A loss that cannot tell cheaply keeps the step at 1/M₁.
    fn compare(&self, _threads: &Threads, _at_w: &[f64], _at_y: &[f64]) -> Option<(f64, f64)> {
        None
    }

    /// G·long.
    fn times(&self, threads: &Threads, gradient: &[f64], long: &Panel) -> Panel;

    /// Gᵀ·short.
    fn transposed_times(&self, threads: &Threads, gradient: &[f64], short: &Panel) -> Panel;

    /// The first rows of Gᵀ·short, about one in [`SOME`].
    fn transposed_times_some(&self, gradient: &[f64], short: &Panel) -> Panel;

    /// G·Gᵀ·x.
    fn gram_times(&self, threads: &Threads, gradient: &[f64], x: &[f64]) -> Vec<f64>;

    /// G·Gᵀ·short.
    fn gram_times_panel(&self, threads: &Threads, gradient: &[f64], short: &Panel) -> Panel {
        self.times(threads, gradient, &self.transposed_times(threads, gradient, short))
    }

    /// G in full.
    fn dense_gradient(&self, gradient: &[f64]) -> Mat<f64>;

    /// If f1 is a weighted squared loss: its entries by long index, and by short index.
    fn least_squares(&self) -> Result<Option<[&Sparse; 2]>> {
        Ok(None)
    }
}
