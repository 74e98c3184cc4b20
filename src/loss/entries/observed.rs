//! What every loss on observed entries shares: their layout, and the sweep over rows and columns.

use std::sync::{Arc, OnceLock};

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::ridge::RidgeLines;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::loss::interface::FactorProblem;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A row takes at most this many conjugate gradient steps, and stops once its gradient has shrunk by this factor.
/// Solving rows more exactly saves hardly any sweeps.
pub(crate) const ROW_STEPS: usize = 3;
pub(crate) const ROW_REDUCTION: f64 = 0.2;

/// The ridge on the columns of V·diag(s), with U fixed, where g has these slopes at s.
pub(crate) fn ridge_on_scaled(slopes: &[f64], s: &[f64]) -> Vec<f64> {
    slopes.iter().zip(s).map(|(slope, s)| slope.max(0.0) / s).collect()
}

/// The ridge on the columns of U, with V·diag(s) fixed.
pub(crate) fn ridge_on_unit(slopes: &[f64], s: &[f64]) -> Vec<f64> {
    slopes.iter().zip(s).map(|(slope, s)| slope.max(0.0) * s).collect()
}

/// Observations, as a loss uses them. Solves on several threads can share them.
pub struct Observed {
    observations: Observations,
    /// Whether X is symmetric.
    symmetric: bool,
    /// Only sweeps need the entries grouped the other way.
    by_short_index: OnceLock<Result<Sparse>>,
}

/// The weighted least squares problem that stands for a loss in half a sweep, where it is not the entries' own.
pub struct WorkingResponse {
    /// What each entry is fitted to.
    pub values: Buffer,
    /// Its weight.
    pub weights: Buffer,
}

/// One half of a sweep: each line of `entries` gets a new row of `lines`, with `table` held fixed.
pub struct HalfSweep<'a> {
    /// The entries, by lines.
    pub entries: &'a Sparse,
    /// One row for each place in a line.
    pub table: &'a Panel,
    /// One row for each line.
    pub lines: &'a Panel,
    /// Whether this is the first half, at the point where the sweep began.
    pub is_first: bool,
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

    /// One round of alternating ridge regressions, row by row: over the long factor, and then over the short one.
    /// It works on U and V·diag(s), which only rescales the ridge.
    pub fn sweep(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        response: impl Fn(&HalfSweep<'_>) -> Result<Option<WorkingResponse>>,
    ) -> Result<Spectral> {
        let FactorProblem { x, slopes, rough, .. } = *problem;
        let solve = |half: HalfSweep<'_>, scales: &[f64], ridge: Vec<f64>| -> Result<Panel> {
            let response = response(&half)?;
            let (values, weights): (&[f64], &[f64]) = match &response {
                Some(response) => (&response.values, &response.weights),
                None => (&half.entries.values, &half.entries.weights),
            };
            let regressions = RidgeLines {
                sparse: half.entries,
                values,
                weights,
                table: half.table,
                ridge: &ridge,
                steps: ROW_STEPS,
                reduction: ROW_REDUCTION,
                rough,
            };
            Ok(regressions.solve(threads, half.lines, scales))
        };
        let by_short_index = self.by_short_index()?;
        let (short, long) = x.factors(self.orientation());

        let first = HalfSweep { entries: self.entries(), table: short, lines: long, is_first: true };
        let long = solve(first, &x.s, ridge_on_scaled(slopes, &x.s))?;
        let second = HalfSweep { entries: by_short_index, table: &long, lines: short, is_first: false };
        let short = solve(second, &vec![1.0; x.s.len()], ridge_on_unit(slopes, &x.s))?;
        let (u, v) = self.orientation().order((short, long));
        Ok(Spectral::product(u, v))
    }
}
