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
        Field::Complex => Box::new(ComplexGradient { array: stored, orientation: Orientation::Plain }),
    }
}

/// A complex G.
#[derive(Clone)]
pub struct ComplexGradient<G> {
    /// The array of G, or of G*.
    pub array: G,
    /// Which of the two.
    pub orientation: Orientation,
}

impl<G: Gradient + Clone + Send + Sync + 'static> Gradient for ComplexGradient<G> {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        Ok(if orientation == self.orientation {
            paired::folded(threads, &self.array.times(threads, Orientation::Plain, &paired::parts(threads, block))?)
        } else {
            let turned = paired::with_turned(threads, block);
            paired::from_parts(threads, &self.array.times(threads, Orientation::Transposed, &turned)?)
        })
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        self.array.norm(threads)
    }

    fn detached(&self, _: &Threads) -> Option<KeptGradient> {
        Some(Box::new(self.clone()))
    }
}
