//! The user's f1 on X in full.
//!
//! On the low-rank path an evaluation costs one product to form X and the callback, but no decomposition.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::complex_gradient::in_field;
use crate::loss::dense_gradient::in_full;
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::loss::interface::{CachedImage, Comparison, Evaluation, Loss};
use crate::penalty::regulariser::SmoothFn;
use crate::penalty::secant::{Sample, secant};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// A gradient is kept as a sparse matrix if at most one entry in this many is nonzero.
const SPARSE_ONE_IN: usize = 8;

/// f1 as a [`SmoothFn`].
pub struct DenseCallback<'a> {
    /// The callback.
    pub f1: &'a SmoothFn<'a>,
    /// The size and structure of X.
    pub geometry: &'a Geometry,
}

impl DenseCallback<'_> {
    fn evaluation<'s>(&self, x: Buffer, value: f64, gradient: Buffer) -> Evaluation<'s> {
        let values = Arc::new(gradient);
        let gradient = match compressed(&values, self.geometry.stored_rows()) {
            Some(sparse) => in_field(self.geometry.field(), sparse),
            None => in_full(self.geometry, values.clone()),
        };
        Evaluation { memo: vec![values, Arc::new(x)], ..Evaluation::boxed(value, gradient) }
    }
}

impl Loss for DenseCallback<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let geometry = self.geometry;
        let mut matrix = Buffer::dirty(geometry.length());
        x.write_on(threads, geometry, &mut matrix);
        geometry.symmetrise(&mut matrix);
        let mut gradient = vector::zeros_on(threads, geometry.length());
        let value = (self.f1)(&matrix, Some(&mut gradient))?;
        geometry.symmetrise(&mut gradient);

        Ok(self.evaluation(matrix, value, gradient))
    }

    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn forms_x(&self) -> bool {
        true
    }

    fn evaluate_dense(&self, _: &Threads, _: &Geometry, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        (self.f1)(x, gradient)
    }

    fn evaluation_size(&self) -> usize {
        2 * self.geometry.length()
    }
}

impl CachedImage for DenseCallback<'_> {
    fn extrapolate<'s>(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let [gradient, x] =
            [0, 1].map(|k| vector::combine_on(threads, [(1.0 + beta, &y.memo[k]), (-beta, &previous.memo[k])]));
        Ok(self.evaluation(x, f64::NAN, gradient))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let [from, to] = [w, y].map(|at| Sample { x: &at.memo[1], value: at.value, gradient: &at.memo[0] });
        let (length, curvature) = secant(threads, from, to);
        Comparison::Exact { length, curvature }
    }
}

/// The nonzeros of a gradient, if they are few, as those of a loss on some of the entries are.
fn compressed(gradient: &[f64], column_length: usize) -> Option<SparseGradient> {
    let mut starts = vec![0];
    let mut places = Vec::new();
    let mut values = Vec::new();
    for column in gradient.chunks_exact(column_length) {
        for (row, &value) in column.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            places.push(row as u32);
            values.push(value);
        }
        if values.len() > gradient.len() / SPARSE_ONE_IN {
            return None;
        }
        starts.push(values.len());
    }
    let values_kept = Arc::new(Buffer::copy_of(&values));
    let pattern = Arc::new(Sparse { extent: column_length, starts, places, values, weights: Vec::new() });
    Some(SparseGradient { pattern, stored: Orientation::Plain, values: values_kept, symmetrised: false })
}
