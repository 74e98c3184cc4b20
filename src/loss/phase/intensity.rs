//! f1(X) = ½‖diag(AXA*) − b‖². With the misfit r = diag(AXA*) − b, its gradient is the operator A* diag(r) A.

use std::rc::Rc;
use std::sync::Arc;

use crate::data::measurements::Measurements;
use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, KeptGradient};
use crate::loss::interface::{CachedImage, Comparison, Evaluation, FactorProblem, Loss, Sweeper};
use crate::loss::phase::quartic::conjugate_gradients;
use crate::loss::phase::sensing::Sensing;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// The sizes of a problem's quantities, from which every threshold is taken.
#[derive(Debug, Clone, Copy)]
pub struct Scales {
    /// The spectral norm of A* diag(|b|) A, from below. For b ≥ 0 it is that of ∇f1(0).
    pub gradient: f64,
    /// The curvature of f1 along a typical matrix of rank one.
    pub curvature: f64,
}

/// The squared loss on intensities.
pub struct IntensityLoss<'a> {
    /// A.
    pub sensing: Sensing<'a>,
    /// b.
    pub intensities: &'a [f64],
    /// The problem's sizes.
    pub scales: Scales,
}

/// diag(AXA*) − b, which an evaluation of [`IntensityLoss`] remembers.
pub fn misfit<'e>(at: &'e Evaluation<'_>) -> &'e [f64] {
    &at.memo[0]
}

impl<'a> IntensityLoss<'a> {
    fn at_misfit(&self, misfit: Buffer) -> Evaluation<'a> {
        let distance = vector::norm(&misfit);
        let misfit = Arc::new(misfit);
        // The misfit is a difference of terms of the size of b, and the value and the gradient inherit their rounding.
        let value_rounding = 8.0 * f64::EPSILON * distance * vector::norm(self.intensities);
        let gradient_rounding = 16.0 * f64::EPSILON * self.scales.gradient;
        Evaluation {
            part: None,
            effects: None,
            x: None,
            value: 0.5 * distance * distance,
            gradient: Box::new(IntensityGradient { sensing: self.sensing, weights: misfit.clone() }),
            memo: vec![misfit],
            rounding: (value_rounding, gradient_rounding),
        }
    }
}

impl Loss for IntensityLoss<'_> {
    fn evaluate<'s>(&self, _: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let mut misfit = vector::combine([(-1.0, self.intensities)]);
        self.sensing.add_intensities(x, &mut misfit)?;
        Ok(self.at_misfit(misfit))
    }

    fn evaluation_size(&self) -> usize {
        self.intensities.len()
    }

    fn block_width(&self) -> usize {
        1
    }

    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        Some(self)
    }
}

impl CachedImage for IntensityLoss<'_> {
    fn extrapolate<'s>(
        &self,
        _: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        Ok(self.at_misfit(vector::combine([(1.0 + beta, misfit(y)), (-beta, misfit(previous))])))
    }

    fn compare(&self, _: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let alignment = vector::dot(misfit(w), misfit(y)) + vector::dot(misfit(w), self.intensities);
        Comparison::Partial { bend: vector::distance(misfit(w), misfit(y)).powi(2), alignment }
    }
}

impl Sweeper for IntensityLoss<'_> {
    fn sweep(&self, _: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        let factor = conjugate_gradients(&self.sensing, problem, misfit(problem.at), self.scales.curvature)?;
        let factor = Panel::copy_of(self.sensing.field.pack(factor.as_ref()).as_ref());
        Ok(Spectral::product(factor.clone(), factor))
    }
}

/// A* diag(weights) A, which is the gradient of any loss on intensities.
pub(crate) struct IntensityGradient<'a> {
    pub sensing: Sensing<'a>,
    pub weights: Arc<Buffer>,
}

impl Gradient for IntensityGradient<'_> {
    fn times(&self, _: &Threads, _: Orientation, block: &Panel) -> Result<Panel> {
        let m = self.weights.len();
        require_memory(48.0 * m as f64 * block.cols() as f64, || {
            format!("{} columns of {m} measurements", block.cols())
        })?;
        Ok(Panel::copy_of(self.sensing.weighted(&self.weights, block.view())?.as_ref()))
    }

    fn times_vector(&self, _: &Threads, _: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        self.sensing.weighted_vector(&self.weights, x)
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        let measurements = Box::new(self.sensing.measurements.keep()?);
        Some(Box::new(DetachedGradient { measurements, field: self.sensing.field, weights: self.weights.clone() }))
    }
}

/// The same gradient, with a share in measurements that are stored.
struct DetachedGradient {
    measurements: Box<dyn Fn() -> Measurements<'static> + Send + Sync>,
    field: Field,
    weights: Arc<Buffer>,
}

impl Gradient for DetachedGradient {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        let sensing = Sensing { measurements: &(self.measurements)(), field: self.field, threads, left_out: &[] };
        IntensityGradient { sensing, weights: self.weights.clone() }.times(threads, orientation, block)
    }
}
