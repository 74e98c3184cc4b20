//! The linear map y = Ax whose intensities |y|² phase retrieval is given.

use std::sync::Arc;

use faer::{Mat, MatRef, c64};

use crate::data::fourier::MaskedFourier;
use crate::error::{Error, Result, require, require_finite};
use crate::linalg::dense::complex::{pairs, pairs_mut, times};
use crate::linalg::vector;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

type OperatorFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + 'a;

enum Map {
    Dense(Mat<c64>),
    Masks(MaskedFourier),
}

enum Source<'a> {
    Stored(Arc<Map>),
    Callbacks { forward: Box<OperatorFn<'a>>, adjoint: Box<OperatorFn<'a>> },
}

/// A complex linear map A from signals of length n to m measurements. Complex arrays are (real, imaginary) pairs.
pub struct Measurements<'a> {
    count: usize,
    shape: (usize, usize),
    source: Source<'a>,
}

/// Fails unless `values` is a finite complex array with these extents, of which a copy fits in memory.
fn require_array(name: &str, values: &[f64], extents: &[usize]) -> Result<()> {
    let size = extents.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
    require!(!extents.contains(&0), "the size of {name} is {size}; each extent must be 1 or more");
    let needed = extents.iter().try_fold(2usize, |product, &extent| product.checked_mul(extent));
    require!(needed == Some(values.len()), "{name} has {} doubles; give {size} complex numbers", values.len());
    require_memory(16.0 * values.len() as f64, || format!("a copy of {name}"))?;
    require_finite(name, values)
}

impl<'a> Measurements<'a> {
    /// Whether A is the user's own pair of functions.
    pub(crate) fn has_callbacks(&self) -> bool {
        matches!(self.source, Source::Callbacks { .. })
    }

    /// A as a `count` x `length` matrix, column by column.
    pub fn from_dense(count: usize, length: usize, matrix: &[f64]) -> Result<Self> {
        require_array("matrix", matrix, &[count, length])?;
        let matrix = MatRef::<c64>::from_column_major_slice(bytemuck::cast_slice(matrix), count, length).to_owned();
        Ok(Self { count, shape: (length, 1), source: Source::Stored(Arc::new(Map::Dense(matrix))) })
    }

    /// For each mask in turn, the unitary DFT of mask ∘ x: the sum with exp(−2πi·…), divided by √(rows·cols).
    /// The signal, each mask and each transform are `rows` x `cols`, column by column; `cols` is 1 in one dimension.
    pub fn from_masks(rows: usize, cols: usize, mask_count: usize, masks: &[f64]) -> Result<Self> {
        require_array("masks", masks, &[rows, cols, mask_count])?;
        // The plan of a prime length holds several arrays of up to four times that length.
        require_memory(512.0 * (rows + cols) as f64, || format!("planning a {rows} x {cols} Fourier transform"))?;
        let map = Map::Masks(MaskedFourier::new(rows, cols, bytemuck::cast_slice(masks)));
        Ok(Self { count: masks.len() / 2, shape: (rows, cols), source: Source::Stored(Arc::new(map)) })
    }

    /// A as callbacks that write Ax and A*y into arrays of zeros. They run only on the calling thread.
    pub fn from_operator(
        count: usize,
        length: usize,
        forward: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
        adjoint: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
    ) -> Result<Self> {
        require!(count > 0 && length > 0, "the operator is {count} x {length}; each extent must be 1 or more");
        let source = Source::Callbacks { forward: Box::new(forward), adjoint: Box::new(adjoint) };
        Ok(Self { count, shape: (length, 1), source })
    }

    /// m.
    pub fn count(&self) -> usize {
        self.count
    }

    /// n.
    pub fn length(&self) -> usize {
        self.shape.0 * self.shape.1
    }

    /// The rows and columns of the signal: n x 1, except for masks.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The number of masks, if it has any.
    pub(crate) fn patterns(&self) -> Option<usize> {
        matches!(&self.source, Source::Stored(map) if matches!(**map, Map::Masks(_)))
            .then(|| self.count / self.length())
    }

    /// |Ax|², for a real signal of n doubles or a complex one of 2n.
    pub fn intensities(&self, signal: &[f64]) -> Result<Vec<f64>> {
        let (n, given) = (self.length(), signal.len());
        let real = given == n;
        require!(
            real || n.checked_mul(2) == Some(given),
            "the signal has {given} doubles; give {n} real or complex numbers"
        );
        require_finite("signal", signal)?;
        require_memory(32.0 * (self.count as f64 + n as f64), || format!("simulating {} intensities", self.count))?;
        let x =
            Mat::from_fn(n, 1, |i, _| if real { signal[i].into() } else { c64::new(signal[2 * i], signal[2 * i + 1]) });
        let intensities: Vec<f64> =
            self.forward(&Threads::new(1), &x)?.col_as_slice(0).iter().map(c64::norm_sqr).collect();
        match vector::first_not_finite(&intensities) {
            Some(k) => Err(Error::Overflow(format!("intensity {k} overflows; scale the signal down"))),
            None => Ok(intensities),
        }
    }

    /// AX.
    pub(crate) fn forward(&self, threads: &Threads, x: &Mat<c64>) -> Result<Mat<c64>> {
        match &self.source {
            Source::Callbacks { forward, .. } => call("forward", &**forward, x, self.count),
            Source::Stored(map) => Ok(match &**map {
                Map::Dense(a) => times(a.as_ref(), x.as_ref()),
                Map::Masks(masks) => {
                    let mut y = Mat::zeros(self.count, x.ncols());
                    (0..x.ncols()).for_each(|j| masks.forward(threads, x.col_as_slice(j), y.col_as_slice_mut(j)));
                    y
                }
            }),
        }
    }

    /// A*Y.
    pub(crate) fn adjoint(&self, threads: &Threads, mut y: Mat<c64>) -> Result<Mat<c64>> {
        match &self.source {
            Source::Callbacks { adjoint, .. } => call("adjoint", &**adjoint, &y, self.length()),
            Source::Stored(map) => Ok(match &**map {
                Map::Dense(a) => times(a.adjoint(), y.as_ref()),
                Map::Masks(masks) => {
                    let mut x = Mat::zeros(self.length(), y.ncols());
                    (0..y.ncols()).for_each(|j| masks.adjoint(threads, y.col_as_slice_mut(j), x.col_as_slice_mut(j)));
                    x
                }
            }),
        }
    }

    /// A way to have these measurements again later and on any thread, which callbacks do not allow.
    pub(crate) fn keep(&self) -> Option<impl Fn() -> Measurements<'static> + Send + Sync + use<>> {
        let Source::Stored(map) = &self.source else { return None };
        let (count, shape, map) = (self.count, self.shape, map.clone());
        Some(move || Measurements { count, shape, source: Source::Stored(map.clone()) })
    }
}

/// Applies a callback to each column.
fn call(name: &str, callback: &OperatorFn<'_>, input: &Mat<c64>, rows: usize) -> Result<Mat<c64>> {
    let mut output = Mat::zeros(rows, input.ncols());
    for j in 0..input.ncols() {
        let out = pairs_mut(&mut output, j);
        callback(pairs(input, j), out)?;
        if let Some(k) = vector::first_not_finite(out) {
            let message =
                format!("the callback {name} gave {} in element {k} of its result; it must be finite", out[k]);
            return Err(Error::Callback(message));
        }
    }
    Ok(output)
}
