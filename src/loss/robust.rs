//! f1(X) = min over E of ½‖D − X − E‖² + P(E), on the known entries of D.
//!
//! With P = ζ‖E‖₁ this is Huber's loss. With P the minimax concave penalty, its slope falls back to zero at 3ζ, so
//! a gross error has no influence on X. A complex misfit counts, and is shrunk, by its modulus.

use std::rc::Rc;
use std::sync::Arc;

use faer::{Accum, MatMut, MatRef, c64};

use crate::error::Result;
use crate::linalg::dense::product::multiply_here;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::{paired, vector};
use crate::loss::complex_gradient::ComplexGradient;
use crate::loss::dense_gradient::DenseGradient;
use crate::loss::gradient::KeptGradient;
use crate::loss::interface::{Evaluation, Loss};
use crate::options::values::SparsePenalty;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::{Threads, split_at_ranges};

/// The shape of the concave P.
const SHAPE: f64 = 3.0;
/// Entries that are formed and transformed together, within the cache.
const TILE: usize = 1 << 15;
const NARROWEST_TILE: usize = 8;
/// The loss at one entry costs about as much as this many multiply-adds.
const TRANSFORM_COST: usize = 20;
/// The energy of X on the errors is measured on about this many entries.
const ENERGY_SAMPLE: usize = 1 << 18;
/// With less than this share of the entries known, steps alone converge slowly.
const MOSTLY_KNOWN: f64 = 0.5;

/// The sizes of a gradient's rows and columns.
pub struct LineNorms {
    /// The largest root mean square over the known entries of any one.
    pub worst_mean: f64,
    /// The norm of the longest row, plus that of the longest column.
    pub longest: f64,
}

/// The numbers of known entries: in all, and in each line of the shorter and of the longer side.
struct Known {
    in_all: usize,
    short: Vec<usize>,
    long: Vec<usize>,
}

/// The robust loss. Its gradient is a dense matrix, stored like the data.
#[derive(Clone)]
pub struct RobustLoss {
    shape: (usize, usize),
    field: Field,
    /// D, or Dᵀ if that is the wider, column by column. NaN is missing.
    data: Arc<Buffer>,
    known: Arc<Known>,
    /// P.
    pub kind: SparsePenalty,
    /// ζ, the weight of P.
    pub threshold: f64,
}

impl RobustLoss {
    /// The loss for a column-major matrix, with a threshold of zero until one is set.
    pub fn new(geometry: &Geometry, values: &[f64], kind: SparsePenalty) -> Self {
        let (shape, field) = (geometry.shape(), geometry.field());
        let doubles = field.doubles();
        let given = MatRef::from_column_major_slice(values, doubles * shape.0, shape.1);
        let (m, n) = Orientation::wide(shape).order(shape);
        let mut data = Buffer::dirty(values.len());
        let mut wide = MatMut::from_column_major_slice_mut(&mut data, doubles * m, n);
        match (shape.0 > shape.1, field) {
            (false, _) => wide.copy_from(given),
            (true, Field::Real) => wide.copy_from(given.transpose()),
            (true, Field::Complex) => wide.copy_from(field.adjoint(given)),
        }
        for entry in data.chunks_exact_mut(doubles).filter(|entry| doubles == 2 && entry[doubles - 1].is_nan()) {
            entry[0] = f64::NAN;
        }
        let mut short = vec![0; m];
        let count_line = |line: &[f64]| {
            let is_known = || line.iter().step_by(doubles).map(|value| usize::from(!value.is_nan()));
            short.iter_mut().zip(is_known()).for_each(|(count, is_known)| *count += is_known);
            is_known().sum()
        };
        let long: Vec<usize> = data.chunks_exact(doubles * m).map(count_line).collect();
        let known = Arc::new(Known { in_all: long.iter().sum(), short, long });
        Self { shape, field, data: Arc::new(data), known, kind, threshold: 0.0 }
    }

    /// The loss with a threshold that no misfit of a fit reaches, which makes it the squared one.
    pub fn without_errors(self) -> Self {
        Self { threshold: self.threshold.max(self.largest() * (self.known() as f64).sqrt()), ..self }
    }

    /// The loss and its slope at one complex residual.
    #[inline(always)]
    fn at_complex(&self, residual: [f64; 2]) -> (f64, [f64; 2]) {
        let size = (residual[0] * residual[0] + residual[1] * residual[1]).sqrt();
        let (value, slope) = self.at(size);
        (value, residual.map(|part| if size > 0.0 { part * (slope / size) } else { 0.0 }))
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
        if self.field == Field::Complex {
            let transform = |(x, data): (&mut [f64; 2], &[f64; 2])| {
                let value;
                (value, *x) = self.at_complex([x[0] - data[0], x[1] - data[1]]);
                value
            };
            return x.as_chunks_mut().0.iter_mut().zip(data.as_chunks().0).map(transform).sum();
        }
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

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The number of known entries.
    pub fn known(&self) -> usize {
        self.known.in_all
    }

    /// Their share of all entries.
    pub fn known_share(&self) -> f64 {
        (self.known() * self.field.doubles()) as f64 / self.data.len() as f64
    }

    /// The largest magnitude of an entry.
    pub fn largest(&self) -> f64 {
        self.data.iter().fold(0.0, |largest, value| value.abs().max(largest))
    }

    /// One entry of a complex D.
    fn complex_value(&self, row: usize, col: usize) -> c64 {
        let (place, line) = self.orientation().order((row, col));
        let at = 2 * (place + line * self.sides().0);
        let stored = c64::new(self.data[at], self.data[at + 1]);
        if self.orientation() == Orientation::Plain { stored } else { stored.conj() }
    }

    /// One entry of D, or its modulus if it is complex; NaN where it is missing.
    pub fn value(&self, row: usize, col: usize) -> f64 {
        if self.field == Field::Complex {
            return self.complex_value(row, col).norm();
        }
        let (place, line) = self.orientation().order((row, col));
        self.data[place + line * self.sides().0]
    }

    /// |X − D| at one entry; NaN where D is missing.
    pub fn misfit(&self, x: &Spectral, row: usize, col: usize) -> f64 {
        if self.field == Field::Complex {
            return (x.complex_entry(row, col) - self.complex_value(row, col)).norm();
        }
        let entry: f64 = x.s.iter().zip(x.u.row(row).iter().zip(x.v.row(col))).map(|(s, (u, v))| s * u * v).sum();
        (entry - self.value(row, col)).abs()
    }

    /// The sizes of the rows and columns of the gradient in one of its evaluations.
    pub fn line_norms(&self, at: &Evaluation<'_>) -> LineNorms {
        let mut across = vec![0.0; self.field.doubles() * self.sides().0];
        let mut along = Vec::with_capacity(self.sides().1);
        for line in at.memo[0].chunks_exact(across.len()) {
            along.push(vector::dot(line, line));
            across.iter_mut().zip(line).for_each(|(sum, slope)| *sum += slope * slope);
        }
        let across: Vec<f64> = across.chunks_exact(self.field.doubles()).map(vector::sum).collect();
        let squares = across.iter().zip(&self.known.short).chain(along.iter().zip(&self.known.long));
        LineNorms {
            worst_mean: squares.fold(0.0, |worst, (square, &count)| (square / count.max(1) as f64).max(worst)).sqrt(),
            longest: vector::largest(&across).sqrt() + vector::largest(&along).sqrt(),
        }
    }

    /// The share of the known entries whose misfit is above `limit`; and for each component of X, the share of its
    /// energy on the known entries that lies on those.
    pub fn energy_on_errors(&self, x: &Spectral, limit: f64) -> (f64, Vec<f64>) {
        let (m, n) = self.sides();
        let rank = x.s.len();
        let (short, long) = x.factors(self.orientation());
        let doubles = self.field.doubles();
        let square = |factor: &Panel, index: usize, k: usize| {
            (0..doubles).map(|part| factor.row(doubles * index + part)[k].powi(2)).sum::<f64>()
        };
        let short_squares: Vec<f64> = (0..m * rank).map(|at| square(short, at / rank, at % rank)).collect();
        let mut counts = [0.0; 2];
        let mut energies = [vec![0.0; rank], vec![0.0; rank]];
        for line in (0..n).step_by((m * n).div_ceil(ENERGY_SAMPLE) | 1) {
            let long_squares: Vec<f64> = (0..rank).map(|k| square(long, line, k)).collect();
            for place in 0..m {
                let (row, col) = self.orientation().order((place, line));
                let misfit = self.misfit(x, row, col);
                if misfit.is_nan() {
                    continue;
                }
                let is_error = usize::from(misfit > limit);
                counts[is_error] += 1.0;
                for ((energy, u), v) in
                    energies[is_error].iter_mut().zip(&short_squares[place * rank..]).zip(&long_squares)
                {
                    *energy += u * v;
                }
            }
        }
        let share = |clean: f64, errors: f64| errors / (clean + errors);
        (share(counts[0], counts[1]), (0..rank).map(|k| share(energies[0][k], energies[1][k])).collect())
    }

    /// Replaces X, column by column as the user sees it, by the best E for it.
    pub fn replace_by_sparse_part(&self, x: &mut [f64]) {
        let (rows, cols) = self.shape;
        if self.field == Field::Complex {
            for (k, x) in x.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                let rest = self.complex_value(k % rows, k / rows) - c64::new(x[0], x[1]);
                let (_, slope) = self.at_complex([rest.re, rest.im]);
                *x = if rest.norm() > self.threshold { [rest.re - slope[0], rest.im - slope[1]] } else { [0.0; 2] };
            }
            return;
        }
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
        let m = self.field.doubles() * m;
        let (short, long) = x.factors(self.orientation());
        let short = self.field.real_span(threads, &short.scaled(&x.s)).view().to_owned();
        let parts = (self.field == Field::Complex).then(|| paired::parts(threads, long));
        let long = parts.as_ref().unwrap_or(long);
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
        let tasks = Threads::ranges(n, Threads::parts(m * n * (TRANSFORM_COST + x.s.len())));
        let values = threads.map(split_at_ranges(&mut gradient, tasks, |j| j * m), |(columns, out)| {
            columns.step_by(columns_in_tile).zip(out.chunks_mut(columns_in_tile * m)).map(tile).sum::<f64>()
        });
        let gradient = DenseGradient { values: Arc::new(gradient), column_length: m, stored: self.orientation() };
        let memo = vec![gradient.values.clone()];
        let gradient: KeptGradient = match self.field {
            Field::Real => Box::new(gradient),
            Field::Complex => Box::new(ComplexGradient {
                array: DenseGradient { stored: Orientation::Plain, ..gradient },
                orientation: self.orientation(),
            }),
        };
        Ok(Evaluation { memo, ..Evaluation::boxed(values.iter().sum(), gradient) })
    }

    fn upper_curvature(&self) -> Option<f64> {
        Some(1.0)
    }

    fn is_worth_refining(&self) -> bool {
        self.known_share() < MOSTLY_KNOWN
    }

    fn evaluation_size(&self) -> usize {
        self.data.len()
    }
}
