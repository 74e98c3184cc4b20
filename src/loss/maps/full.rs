//! The maps that take X in full: the identity, a dense matrix on vec(X), and the user's own.

use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::dense_gradient::in_full;
use crate::loss::gradient::KeptGradient;
use crate::loss::maps::action::{Action, Take, probe_coefficients};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// Given an array, writes its image into an array of zeros.
pub type MapFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + 'a;

/// What is done to the array of X.
#[derive(Clone)]
pub enum Operation<'a> {
    /// Nothing.
    Identity,
    /// A product with a block of this field, whose columns stand for the entries of X.
    Matrix(Field, Arc<Mat<f64>>),
    /// A product with one real row, which has an element for each double of X.
    Inner(Arc<Buffer>),
    /// Callbacks, with the doubles in an image.
    Callbacks(usize, Arc<MapFn<'a>>, Arc<MapFn<'a>>),
}

/// An operation on the matrices of one geometry.
pub struct FullMap<'a> {
    /// The size and structure of X.
    pub geometry: Geometry,
    /// What is done to it.
    pub operation: Operation<'a>,
}

/// An array as a panel of one column or, if its complex elements are to meet a real matrix, of two.
fn as_panel(values: &[f64], width: usize) -> Panel {
    Panel::copy_of(MatRef::from_row_major_slice(values, values.len() / width, width))
}

fn flattened(panel: &Panel, out: &mut [f64]) {
    MatMut::from_row_major_slice_mut(out, panel.rows(), panel.cols()).copy_from(panel.view());
}

impl FullMap<'_> {
    fn columns_for(&self, of_matrix: Field) -> usize {
        self.geometry.field().doubles() / of_matrix.doubles()
    }
}

impl Action for FullMap<'_> {
    fn apply(&self, threads: &Threads, x: &Spectral) -> Result<Buffer> {
        let mut matrix = Buffer::dirty(self.geometry.length());
        x.write_on(threads, &self.geometry, &mut matrix);
        self.geometry.symmetrise(&mut matrix);
        match self.operation {
            Operation::Identity => Ok(matrix),
            _ => self.apply_dense(threads, &self.geometry, &matrix),
        }
    }

    fn adjoint(&self, threads: &Threads, y: &[f64]) -> Result<KeptGradient> {
        let mut matrix = vector::zeros_on(threads, self.geometry.length());
        self.write_adjoint(threads, &self.geometry, y, &mut matrix)?;
        Ok(in_full(&self.geometry, Arc::new(matrix)))
    }

    fn apply_dense(&self, threads: &Threads, _: &Geometry, x: &[f64]) -> Result<Buffer> {
        Ok(match &self.operation {
            Operation::Identity => Buffer::copy_of(x),
            Operation::Matrix(field, matrix) => {
                let product = field.apply(threads, Mat::as_ref(matrix), &as_panel(x, self.columns_for(*field)));
                let mut image = Buffer::dirty(product.rows() * product.cols());
                flattened(&product, &mut image);
                image
            }
            Operation::Inner(row) => Buffer::copy_of(&[vector::dot(row, x)]),
            Operation::Callbacks(length, apply, _) => {
                let mut image = Buffer::zeros(*length);
                apply(x, &mut image)?;
                image
            }
        })
    }

    fn write_adjoint(&self, threads: &Threads, _: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        match &self.operation {
            Operation::Identity => out.copy_from_slice(y),
            Operation::Matrix(field, matrix) => {
                let y = as_panel(y, self.columns_for(*field));
                flattened(&field.apply_adjoint(threads, Mat::as_ref(matrix), &y), out);
            }
            Operation::Inner(row) => vector::add_scaled(out, y[0], row),
            Operation::Callbacks(_, _, adjoint) => adjoint(y, out)?,
        }
        self.geometry.symmetrise(out);
        Ok(())
    }

    fn coefficients(&self, threads: &Threads, geometry: &Geometry, take: &mut Take<'_>) -> Result<()> {
        match &self.operation {
            Operation::Identity => (0..geometry.length()).for_each(|position| take(position, position, 1.0)),
            Operation::Inner(row) => row.iter().enumerate().for_each(|(position, &value)| take(0, position, value)),
            Operation::Matrix(_, matrix) if !geometry.is_complex() => {
                for (position, column) in matrix.col_iter().enumerate() {
                    column
                        .iter()
                        .enumerate()
                        .filter(|(_, value)| **value != 0.0)
                        .for_each(|(row, &value)| take(row, position, value));
                }
            }
            _ => return probe_coefficients(self, threads, geometry, take),
        }
        Ok(())
    }

    fn is_identity(&self) -> bool {
        matches!(self.operation, Operation::Identity)
    }

    fn lists_coefficients(&self) -> bool {
        match self.operation {
            Operation::Identity | Operation::Inner(_) => true,
            Operation::Matrix(..) => !self.geometry.is_complex(),
            Operation::Callbacks(..) => false,
        }
    }

    fn work(&self) -> usize {
        // A dense product is several times quicker than a pass.
        self.geometry.length()
            + if let Operation::Matrix(_, matrix) = &self.operation { matrix.nrows() * matrix.ncols() / 8 } else { 0 }
    }

    fn adjoint_size(&self) -> usize {
        self.geometry.length()
    }

    fn forms_x(&self) -> bool {
        true
    }
}
