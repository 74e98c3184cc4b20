//! ∇f1 as an operator.

use faer::{Mat, MatMut};

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// [`Gradient::leading_rows`] gives about one row in this many.
pub const ROW_SAMPLE: usize = 16;
/// Columns of the identity that are multiplied at once when a gradient is written out.
const BATCH: usize = 32;

/// G = ∇f1 at one point. Below, A is G or Gᵀ, as the orientation says. Only [`Self::times`] is required.
pub trait Gradient {
    /// A·block.
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel>;

    /// A·Aᵀ·block.
    fn gram_times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        self.times(threads, orientation, &self.times(threads, orientation.flipped(), block)?)
    }

    /// A·x.
    fn times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        Ok(self.times(threads, orientation, &Panel::from_columns(x.len(), &[x]))?.to_column_major().to_vec())
    }

    /// A·Aᵀ·x.
    fn gram_times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        self.times_vector(threads, orientation, &self.times_vector(threads, orientation.flipped(), x)?)
    }

    /// A·Aᵀ in full, for A times `scale`. A has `side` rows.
    fn gram(&self, threads: &Threads, orientation: Orientation, side: usize, scale: f64) -> Result<Mat<f64>> {
        gram_by_products(self, threads, orientation, side, scale)
    }

    /// How many calls of [`Self::gram_times_vector`] take as long as [`Self::gram`] and this many more multiply-adds.
    fn gram_cost(&self, _threads: &Threads, _orientation: Orientation, _more: f64) -> f64 {
        f64::INFINITY
    }

    /// The first few rows of A·block, if they cost that much less than all of it, and all of it costs much.
    fn leading_rows(&self, _threads: &Threads, _orientation: Orientation, _block: &Panel) -> Option<Panel> {
        None
    }

    /// The Frobenius norm, if it is known.
    fn norm(&self, _threads: &Threads) -> Option<f64> {
        None
    }

    /// The same gradient for use after the solve, on any thread; `None` if its products are callbacks.
    fn detached(&self, _threads: &Threads) -> Option<KeptGradient> {
        None
    }
}

/// A gradient whose products need no callback.
pub type KeptGradient = Box<dyn Gradient + Send + Sync>;

/// [`Gradient::gram`], from the products with the columns of the identity.
pub(super) fn gram_by_products(
    gradient: &(impl Gradient + ?Sized),
    threads: &Threads,
    orientation: Orientation,
    side: usize,
    scale: f64,
) -> Result<Mat<f64>> {
    let mut gram = Mat::zeros(side, side);
    for_each_identity_block(Field::Real, side, |first, units| {
        let columns = gradient.gram_times(threads, orientation, &units.scaled(&vec![scale; units.cols()]))?;
        gram.subcols_mut(first, units.cols()).copy_from(columns.view());
        Ok(())
    })?;
    Ok(gram * scale)
}

/// Whether a sample of the rows is worth taking, where the whole product takes this many multiply-adds.
pub(super) fn is_worth_sampling(work: usize) -> bool {
    const LEAST_WORK: usize = 500_000;
    work >= LEAST_WORK
}

/// G times `width` Gaussian columns, which depend on the seed alone.
pub fn sketch(
    threads: &Threads,
    geometry: &Geometry,
    gradient: &dyn Gradient,
    width: usize,
    seed: u64,
) -> Result<Panel> {
    let columns = Panel::gaussian(geometry.factor_rows().1, width, &mut Random::new(seed));
    gradient.times(threads, Orientation::Plain, &columns)
}

/// An estimate of ‖G‖ from its sketch: ‖Gω‖² has the mean ‖G‖² for a Gaussian ω.
pub fn sketched_norm(sketch: &Panel, field: Field) -> f64 {
    sketch.view().norm_l2() / ((sketch.cols() * field.doubles()) as f64).sqrt()
}

/// Writes G in full, column by column.
pub fn write_gradient(threads: &Threads, geometry: &Geometry, gradient: &dyn Gradient, out: &mut [f64]) -> Result<()> {
    let out = MatMut::from_column_major_slice_mut(out, geometry.stored_rows(), geometry.shape().1);
    // A wide matrix takes fewer products by rows.
    let by_rows = out.nrows() < out.ncols() && !geometry.is_complex();
    let (orientation, mut out) =
        if by_rows { (Orientation::Transposed, out.transpose_mut()) } else { (Orientation::Plain, out) };
    for_each_identity_block(geometry.field(), out.ncols(), |first, units| {
        out.as_mut().subcols_mut(first, units.cols()).copy_from(gradient.times(threads, orientation, units)?.view());
        Ok(())
    })
}

/// Calls `task` with each batch of columns of the n x n identity, and the index of its first.
pub fn for_each_identity_block(
    field: Field,
    n: usize,
    mut task: impl FnMut(usize, &Panel) -> Result<()>,
) -> Result<()> {
    let doubles = field.doubles();
    (0..n).step_by(BATCH).try_for_each(|first| {
        let units = Mat::from_fn(doubles * n, BATCH.min(n - first), |i, j| f64::from(i == doubles * (first + j)));
        task(first, &Panel::copy_of(units.as_ref()))
    })
}

/// (G + Gᵀ)·block/2, from the products with G and with Gᵀ.
pub(super) fn symmetric_part(mut times: impl FnMut(Orientation) -> Result<Panel>) -> Result<Panel> {
    let mut mean = times(Orientation::Plain)?;
    let other = times(Orientation::Transposed)?;
    mean.data_mut().iter_mut().zip(other.data()).for_each(|(mean, other)| *mean = 0.5 * *mean + 0.5 * other);
    Ok(mean)
}
