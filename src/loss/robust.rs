//! f1(X) = min over E of ½‖D − X − E‖² + P(E), on the known entries of D.
//!
//! With P = ζ‖E‖₁ this is Huber's loss. With P the minimax concave penalty, its slope falls back to zero at 3ζ, so
//! a gross error pulls on X not at all.

use std::sync::Arc;

use faer::{Accum, Mat, MatMut, MatRef};

use super::{Evaluation, FactoredLoss, Factors, SOME};
use crate::linalg::product::{multiply_here, product};
use crate::linalg::{Buffer, Panel, Threads, split_at_ranges, vector};
use crate::options::SparsePenalty;

/// The shape of the concave P.
const SHAPE: f64 = 3.0;
/// Entries that are formed and transformed together, within the cache.
const TILE: usize = 1 << 15;

/// The robust loss. Its gradient is a dense matrix, stored like the data.
#[derive(Clone)]
pub struct RobustLoss {
    shape: (usize, usize),
    /// D, lying on its long side, column by column. NaN is missing.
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
        let (reach, fall) = match self.kind {
            SparsePenalty::L1 => (f64::INFINITY, 0.0),
            SparsePenalty::Mcp => (SHAPE * self.threshold, 1.0 / (SHAPE - 1.0)),
        };
        let least = |a: f64, b: f64| if a < b { a } else { b };
        let size = if residual.is_nan() { 0.0 } else { least(residual.abs(), reach) };
        let inner = least(size, self.threshold);
        let over = size - inner;
        let slope = if size < reach { inner - fall * over } else { 0.0 };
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

    /// f1 and its gradient at Σ αX.
    fn evaluate_sum(&self, threads: &Threads, terms: &[(f64, &Factors)]) -> Evaluation {
        let (m, n) = self.sides();
        let scaled =
            |(alpha, x): &(f64, &Factors)| Mat::from_fn(m, x.s.len(), |i, j| alpha * x.s[j] * x.short.row(i)[j]);
        let shorts: Vec<Mat<f64>> = terms.iter().map(scaled).collect();
        let (mut gradient, lines) = (Buffer::dirty(m * n), (TILE / m).max(8));
        let tasks = Threads::ranges(n, threads.tasks(m * n * (20 + shorts[0].ncols())));
        let values = threads.map(split_at_ranges(&mut gradient, tasks, |j| j * m), |(range, out)| {
            let tile = |(first, tile): (usize, &mut [f64])| {
                let count = tile.len() / m;
                for (k, (short, (_, x))) in shorts.iter().zip(terms).enumerate() {
                    let (out, long) =
                        (MatMut::from_column_major_slice_mut(tile, m, count), x.long.view().subrows(first, count));
                    multiply_here(
                        out,
                        if k == 0 { Accum::Replace } else { Accum::Add },
                        short.as_ref(),
                        long.transpose(),
                    );
                }
                let (data, loss) = (&self.data[first * m..][..tile.len()], self.clone());
                pulp::Arch::new().dispatch(
                    #[inline(always)]
                    move || loss.transform(tile, data),
                )
            };
            range.step_by(lines).zip(out.chunks_mut(lines * m)).map(tile).sum::<f64>()
        });
        Evaluation { value: values.iter().sum(), gradient }
    }

    fn view<'a>(&self, gradient: &'a [f64]) -> MatRef<'a, f64> {
        MatRef::from_column_major_slice(gradient, self.sides().0, self.sides().1)
    }

    /// The largest root mean square of any one row or column of a gradient.
    pub fn worst_line(&self, gradient: &[f64]) -> f64 {
        let ((m, n), mut worst) = (self.sides(), 0.0f64);
        let mut across = vec![0.0; m];
        for line in gradient.chunks_exact(m) {
            worst = worst.max(vector::dot(line, line) / m as f64);
            across.iter_mut().zip(line).for_each(|(sum, slope)| *sum += slope * slope);
        }
        worst.max(vector::largest(&across) / n as f64).sqrt()
    }

    /// |X − D| at one position of the stored data; NaN where D is missing.
    pub fn misfit(&self, x: &Factors, position: usize) -> f64 {
        let (short, long) = (x.short.row(position % x.short.rows()), x.long.row(position / x.short.rows()));
        (x.s.iter().zip(short.iter().zip(long)).map(|(s, (a, b))| s * a * b).sum::<f64>() - self.data[position]).abs()
    }

    /// Replaces X, column by column as the user sees it, by the best E for it.
    pub fn replace_by_sparse_part(&self, x: &mut [f64]) {
        let ((rows, cols), data) = (self.shape, self.view(&self.data));
        let data = if rows > cols { data.transpose() } else { data };
        faer::zip!(MatMut::from_column_major_slice_mut(x, rows, cols), data).for_each(|faer::unzip!(x, data)| {
            let rest = data - *x;
            *x = if rest.abs() > self.threshold { rest - self.at(rest).1 } else { 0.0 };
        });
    }
}

impl FactoredLoss for RobustLoss {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn upper_curvature(&self) -> f64 {
        1.0
    }

    fn gradient_length(&self) -> usize {
        self.data.len()
    }

    fn evaluate(&self, threads: &Threads, x: &Factors) -> Evaluation {
        self.evaluate_sum(threads, &[(1.0, x)])
    }

    fn gradient_at_blend(&self, threads: &Threads, terms: [(f64, &Factors, &Evaluation); 2]) -> Buffer {
        self.evaluate_sum(threads, &terms.map(|(alpha, x, _)| (alpha, x))).gradient
    }

    fn times(&self, threads: &Threads, gradient: &[f64], long: &Panel) -> Panel {
        Panel::copy_of(product(threads, self.view(gradient), long.view()).as_ref())
    }

    fn transposed_times(&self, threads: &Threads, gradient: &[f64], short: &Panel) -> Panel {
        let mut long = Panel::dirty(self.sides().1, short.cols());
        long.multiply(threads, Accum::Replace, self.view(gradient).transpose(), short.view());
        long
    }

    fn transposed_times_some(&self, gradient: &[f64], short: &Panel) -> Panel {
        let mut long = Panel::dirty(self.sides().1 / SOME, short.cols());
        let some = self.view(gradient).subcols(0, long.rows());
        long.multiply(&Threads::new(1), Accum::Replace, some.transpose(), short.view());
        long
    }

    fn gram_times(&self, threads: &Threads, gradient: &[f64], x: &[f64]) -> Vec<f64> {
        let (m, n) = self.sides();
        vector::total(threads.map(Threads::ranges(n, threads.useful(16 * m * n)), |lines| {
            let mut sum = vec![0.0; m];
            let lines = gradient[lines.start * m..lines.end * m].chunks_exact(m);
            lines.for_each(|line| vector::add_scaled(&mut sum, vector::dot(line, x), line));
            sum
        }))
    }

    fn dense_gradient(&self, gradient: &[f64]) -> Mat<f64> {
        self.view(gradient).to_owned()
    }
}
