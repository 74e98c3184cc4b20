//! What every loss on observed entries shares: their layout.

use std::sync::{Arc, OnceLock};

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::runtime::buffer::Buffer;

/// Observations, as a loss uses them. Solves on several threads can share them.
pub struct Observed {
    observations: Observations,
    /// Whether X is symmetric.
    symmetric: bool,
    /// Only sweeps need the entries grouped the other way.
    by_short_index: OnceLock<Result<Sparse>>,
}

impl Observed {
    /// The observations of a matrix, which may be `symmetric`.
    pub fn new(observations: Observations, symmetric: bool) -> Self {
        Self { observations, symmetric, by_short_index: OnceLock::new() }
    }

    /// The observations.
    pub fn observations(&self) -> &Observations {
        &self.observations
    }

    /// The entries, in lines across the shorter side.
    pub fn entries(&self) -> &Sparse {
        self.observations.sparse()
    }

    /// The largest weight, or 1 if none is positive.
    pub fn heaviest_weight(&self) -> f64 {
        let heaviest = vector::largest(&self.entries().weights);
        if heaviest > 0.0 { heaviest } else { 1.0 }
    }

    /// Whether the factors may be swept, which they may not where they have to stay equal.
    pub fn allows_sweeps(&self) -> bool {
        !self.symmetric
    }

    /// The entries, in lines across the longer side.
    pub fn by_short_index(&self) -> Result<&Sparse> {
        self.by_short_index.get_or_init(|| self.entries().transposed()).as_ref().map_err(Clone::clone)
    }

    /// The orientation in which X is wide.
    pub fn orientation(&self) -> Orientation {
        Orientation::wide(self.observations.shape())
    }

    /// The factor of the shorter side times diag(s), and that of the longer side.
    pub fn short_and_long<'x>(&self, x: &'x Spectral) -> (Panel, &'x Panel) {
        let (short, long) = x.factors(self.orientation());
        (short.scaled(&x.s), long)
    }

    /// The gradient with these values at the entries.
    pub fn gradient(&self, values: Arc<Buffer>) -> SparseGradient {
        SparseGradient {
            pattern: self.observations.shared_sparse(),
            stored: self.orientation(),
            values,
            symmetrised: self.symmetric,
        }
    }

    /// Calls `task` with the index of each entry and its position in X, stored column by column.
    pub fn for_each_position(&self, mut task: impl FnMut(usize, usize)) {
        let entries = self.entries();
        let (place_stride, line_stride) = self.orientation().order((1, self.observations.shape().0));
        for line in 0..entries.lines() {
            entries.line(line).for_each(|k| task(k, line * line_stride + entries.places[k] as usize * place_stride));
        }
    }
}
