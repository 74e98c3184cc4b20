//! f1(X) = min over E of ½‖D − X − E‖² + P(E), on the known entries of D.
//!
//! With P = ζ‖E‖₁ this is Huber's loss. With P the minimax concave penalty, its slope falls back to zero at 3ζ, so
//! a gross error pulls on X not at all.

use std::rc::Rc;
use std::sync::Arc;

use faer::{Accum, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::buffer::Buffer;
use crate::linalg::geometry::Orientation;
use crate::linalg::product::{multiply_here, scaled_columns};
use crate::linalg::spectral::Spectral;
use crate::linalg::threads::{Threads, split_at_ranges};
use crate::linalg::vector;
use crate::loss::dense_gradient::DenseGradient;
use crate::loss::interface::{Evaluation, Loss};
use crate::options::values::SparsePenalty;

/// The shape of the concave P.
const SHAPE: f64 = 3.0;
/// Entries that are formed and transformed together, within the cache.
const TILE: usize = 1 << 15;
const NARROWEST_TILE: usize = 8;
/// The loss at one entry costs about as much as this many multiply-adds.
const TRANSFORM_COST: usize = 20;

/// The robust loss. Its gradient is a dense matrix, stored like the data.
#[derive(Clone)]
pub struct RobustLoss {
    shape: (usize, usize),
    /// D, or Dᵀ if that is the wider, column by column. NaN is missing.
    data: Arc<Buffer>,
    /// P.
    pub kind: SparsePenalty,
    /// ζ, the weight of P.
    pub threshold: f64,
}

impl RobustLoss {
    /// The loss for a column-major matrix, with a threshold of zero until one is set.
    pub fn new(shape: (usize, usize), values: &[f64], kind: SparsePenalty) -> Self {
        let (mut data, given) =
            (Buffer::dirty(values.len()), MatRef::from_column_major_slice(values, shape.0, shape.1));
        let wide = if shape.0 > shape.1 { given.transpose() } else { given };
        MatMut::from_column_major_slice_mut(&mut data, wide.nrows(), wide.ncols()).copy_from(wide);
        Self { shape, data: Arc::new(data), kind, threshold: 0.0 }
    }

    /// The loss and its slope at one residual X − D. Written without branches, so that it vectorises.
    #[inline(always)]
    fn at(&self, residual: f64) -> (f64, f64) {
        let (flat_from, fall) = match self.kind {
            SparsePenalty::L1 => (f64::INFINITY, 0.0),
            SparsePenalty::Mcp => (SHAPE * self.threshold, 1.0 / (SHAPE - 1.0)),
        };
        let least = |a: f64, b: f64| if a < b { a } else { b };
        let size = if residual.is_nan() { 0.0 } else { least(residual.abs(), flat_from) };
        let inner = least(size, self.threshold);
        let over = size - inner;
        let slope = if size < flat_from { inner - fall * over } else { 0.0 };
        (0.5 * inner * inner + over * (self.threshold - 0.5 * fall * over), slope.copysign(residual))
    }

    /// Replaces entries of X by the slopes there, and returns the loss.
    #[inline(always)]
    fn transform(&self, x: &mut [f64], data: &[f64]) -> f64 {
        let ((x_lanes, x_rest), (data_lanes, data_rest)) = (x.as_chunks_mut::<16>(), data.as_chunks::<16>());
        let mut sums = [0.0; 16];
        for (x, data) in x_lanes.iter_mut().zip(data_lanes) {
            for lane in 0..16 {
                let (value, slope) = self.at(x[lane] - data[lane]);
                (sums[lane], x[lane]) = (sums[lane] + value, slope);
            }
        }
        for (x, data) in x_rest.iter_mut().zip(data_rest) {
            let (value, slope) = self.at(*x - data);
            (sums[0], *x) = (sums[0] + value, slope);
        }
        sums.iter().sum()
    }

    fn orientation(&self) -> Orientation {
        Orientation::wide(self.shape)
    }

    /// The shorter side and the longer side.
    pub fn sides(&self) -> (usize, usize) {
        self.orientation().order(self.shape)
    }

    /// The largest root mean square of any one row or column of the gradient in one of its evaluations.
    pub fn worst_line(&self, at: &Evaluation<'_>) -> f64 {
        let (m, n) = self.sides();
        let mut worst = 0.0f64;
        let mut across = vec![0.0; m];
        for line in at.memo[0].chunks_exact(m) {
            worst = worst.max(vector::dot(line, line) / m as f64);
            across.iter_mut().zip(line).for_each(|(sum, slope)| *sum += slope * slope);
        }
        worst.max(vector::largest(&across) / n as f64).sqrt()
    }

    /// |X − D| at one position of the stored data; NaN where D is missing.
    pub fn misfit(&self, x: &Spectral, position: usize) -> f64 {
        let (short, long) = x.factors(self.orientation());
        let (short, long) = (short.row(position % short.rows()), long.row(position / short.rows()));
        (x.s.iter().zip(short.iter().zip(long)).map(|(s, (a, b))| s * a * b).sum::<f64>() - self.data[position]).abs()
    }

    /// Replaces X, column by column as the user sees it, by the best E for it.
    pub fn replace_by_sparse_part(&self, x: &mut [f64]) {
        let (rows, cols) = self.shape;
        let data =
            self.orientation().apply(MatRef::from_column_major_slice(&self.data, self.sides().0, self.sides().1));
        faer::zip!(MatMut::from_column_major_slice_mut(x, rows, cols), data).for_each(|faer::unzip!(x, data)| {
            let rest = data - *x;
            *x = if rest.abs() > self.threshold { rest - self.at(rest).1 } else { 0.0 };
        });
    }
}

impl Loss for RobustLoss {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let (m, n) = self.sides();
        let (short, long) = x.factors(self.orientation());
        let short = scaled_columns(short.view(), &x.s);
        let columns_in_tile = (TILE / m).max(NARROWEST_TILE);
        let tile = |(first, tile): (usize, &mut [f64])| {
            let count = tile.len() / m;
            let out = MatMut::from_column_major_slice_mut(tile, m, count);
            multiply_here(out, Accum::Replace, short.as_ref(), long.view().subrows(first, count).transpose());
            let data = &self.data[first * m..][..tile.len()];
            let loss = self.clone();
            pulp::Arch::new().dispatch(
                #[inline(always)]
                move || loss.transform(tile, data),
            )
        };
        let mut gradient = Buffer::dirty(m * n);
        let tasks = Threads::ranges(n, threads.tasks(m * n * (TRANSFORM_COST + x.s.len())));
        let values = threads.map(split_at_ranges(&mut gradient, tasks, |j| j * m), |(columns, out)| {
            columns.step_by(columns_in_tile).zip(out.chunks_mut(columns_in_tile * m)).map(tile).sum::<f64>()
        });
        let gradient = DenseGradient { values: Arc::new(gradient), column_length: m, stored: self.orientation() };
        Ok(Evaluation { memo: vec![gradient.values.clone()], ..Evaluation::new(values.iter().sum(), gradient) })
    }

    fn upper_curvature(&self) -> Option<f64> {
        Some(1.0)
    }

    /// Most entries are known, so the steps alone converge quickly.
    fn is_worth_refining(&self) -> bool {
        false
    }

    fn evaluation_size(&self) -> usize {
        self.data.len()
    }
}
