//! A gradient that is the sum of its parts, as that of the Lagrangian, ∇f1 + Σ Aₖ*yₖ, is.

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

/// One gradient, which may need callbacks, and others, which never do.
#[derive(Clone)]
pub(super) struct SumGradient<G> {
    pub first: G,
    pub rest: Arc<[KeptGradient]>,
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
        let mut sum = self.first.times(threads, orientation, block)?;
        for term in self.rest.iter() {
            vector::add_scaled(sum.data_mut(), 1.0, term.times(threads, orientation, block)?.data());
        }
        Ok(sum)
    }

    fn times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        let mut sum = self.first.times_vector(threads, orientation, x)?;
        for term in self.rest.iter() {
            vector::add_scaled(&mut sum, 1.0, &term.times_vector(threads, orientation, x)?);
        }
        Ok(sum)
    }

    fn detached(&self, threads: &Threads) -> Option<KeptGradient> {
        Some(Box::new(SumGradient { first: self.first.detached(threads)?, rest: self.rest.clone() }))
    }
}

/// The sum of none, for an X whose factors have these rows.
#[derive(Clone, Copy)]
pub(super) struct ZeroGradient(pub (usize, usize));

impl Gradient for ZeroGradient {
    fn times(&self, _: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        Ok(Panel::zeros(orientation.order(self.0).0, block.cols()))
    }

    fn norm(&self, _: &Threads) -> Option<f64> {
        Some(0.0)
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        Some(Box::new(*self))
    }
}
