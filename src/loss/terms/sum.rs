//! The gradient of the Lagrangian, ∇f1 + Σ Aₖ*yₖ, as the sum of its parts.

use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, KeptGradient};
use crate::loss::interface::Evaluation;
use crate::runtime::threads::Threads;

/// f1's gradient, which may need callbacks, and those of the terms, which never do.
#[derive(Clone)]
pub(super) struct SumGradient<G> {
    pub f1: G,
    pub terms: Arc<[KeptGradient]>,
}

/// The gradient of an evaluation that is kept for its other parts too.
pub(super) struct Within<'a>(pub Rc<Evaluation<'a>>);

impl<'a> Deref for Within<'a> {
    type Target = dyn Gradient + 'a;

    fn deref(&self) -> &Self::Target {
        &*self.0.gradient
    }
}

impl<G: Deref<Target: Gradient>> Gradient for SumGradient<G> {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        let mut sum = self.f1.times(threads, orientation, block)?;
        for term in self.terms.iter() {
            vector::add_scaled(sum.data_mut(), 1.0, term.times(threads, orientation, block)?.data());
        }
        Ok(sum)
    }

    fn times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        let mut sum = self.f1.times_vector(threads, orientation, x)?;
        for term in self.terms.iter() {
            vector::add_scaled(&mut sum, 1.0, &term.times_vector(threads, orientation, x)?);
        }
        Ok(sum)
    }

    fn detached(&self, threads: &Threads) -> Option<KeptGradient> {
        Some(Box::new(SumGradient { f1: self.f1.detached(threads)?, terms: self.terms.clone() }))
    }
}
