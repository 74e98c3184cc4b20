//! A complex gradient, from the real array that it is stored as.

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::paired;
use crate::linalg::panel::Panel;
use crate::loss::gradient::{Gradient, KeptGradient};
use crate::runtime::threads::Threads;

/// The gradient whose array is `stored`.
pub fn in_field(field: Field, stored: impl Gradient + Clone + Send + Sync + 'static) -> KeptGradient {
    match field {
        Field::Real => Box::new(stored),
        Field::Complex => Box::new(ComplexGradient(stored)),
    }
}

#[derive(Clone)]
struct ComplexGradient<G>(G);

impl<G: Gradient + Clone + Send + Sync + 'static> Gradient for ComplexGradient<G> {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        let times = |block: Panel| self.0.times(threads, orientation, &block);
        Ok(match orientation {
            Orientation::Plain => paired::folded(threads, &times(paired::parts(threads, block))?),
            Orientation::Transposed => paired::from_parts(threads, &times(paired::with_turned(threads, block))?),
        })
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        self.0.norm(threads)
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        Some(Box::new(self.clone()))
    }
}
