//! What two gradients of a callback show of its curvature, entry by entry.
//!
//! In a sum of convex functions of single entries, each derivative rises with its own entry, whatever the others do. A
//! loss that couples its entries breaks that at many of them.

use std::sync::Arc;

use crate::linalg::vector;
use crate::loss::interface::Evaluation;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The share of the curvature along a step that may come with the wrong sign, as from rounding.
const MOST_COUPLING: f64 = 1e-3;

/// The secants of the last step.
#[derive(Default)]
pub(super) struct Secants {
    /// The last gradient and X, on the support.
    last: Option<[Arc<Buffer>; 2]>,
    curvatures: Option<Buffer>,
}

impl Secants {
    /// The curvature at each entry of the support, if f1 looks like a convex sum over them.
    pub fn curvatures(&self) -> Option<&[f64]> {
        self.curvatures.as_deref()
    }

    /// Takes in the next evaluation.
    pub fn observe(&mut self, threads: &Threads, at: &Evaluation<'_>) {
        let [gradient, x] = [0, 1].map(|k| at.memo[k].clone());
        let last = self.last.replace([gradient.clone(), x.clone()]);
        let Some([last_gradient, last_x]) = last.filter(|[_, last_x]| last_x.len() == x.len()) else {
            self.curvatures = None;
            return;
        };
        let mut curvatures = Buffer::dirty(x.len());
        let [rising, falling] = vector::fill_runs(threads, &mut curvatures, |run, curvatures| {
            let mut bends = [0.0; 2];
            for (k, curvature) in run.zip(curvatures) {
                let (step, change) = (x[k] - last_x[k], gradient[k] - last_gradient[k]);
                bends[usize::from(step * change < 0.0)] += (step * change).abs();
                *curvature =
                    Some(change / step).filter(|secant| secant.is_finite()).map_or(0.0, |secant| secant.max(0.0));
            }
            bends
        });
        if rising + falling > 0.0 {
            self.curvatures = (falling <= MOST_COUPLING * rising).then_some(curvatures);
        }
    }
}
