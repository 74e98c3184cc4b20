//! The step D = Y₊ − W in factors, accurate even when it is very short.

use faer::Mat;

use crate::error::Result;
use crate::linalg::dense::complex;
use crate::linalg::dense::product::scaled_columns;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::Gradient;
use crate::runtime::threads::Threads;
use crate::space::factored::point::Anchor;

/// D, and its length.
pub(in crate::space) struct Difference {
    factors: Spectral,
    pub length: f64,
}

impl Difference {
    /// D = U(Y₊*U − W*U)* − (I − UU*)W, for the left factor U of Y₊. Each part has one small factor, so the rounding
    /// error is that of the points' entries, not of their squares.
    pub fn new(threads: &Threads, field: Field, next: &Spectral, w: &Anchor<'_>) -> Self {
        let w = Spectral::sum(&w.terms());
        let u = next.u.view();
        let along = field.inner(threads, u, w.u.view());
        let weighted = complex::scaled_columns(&along, &w.s).adjoint().to_owned();
        let inside = scaled_columns(next.v.view(), &next.s) - field.times(threads, w.v.view(), weighted.as_ref());
        let outside: Mat<f64> = field.times(threads, u, along.as_ref()) - w.u.view();
        let outside = scaled_columns(outside.as_ref(), &w.s);

        let outside_gram = field.inner(threads, outside.as_ref(), outside.as_ref());
        let outside_square = complex::dot(&outside_gram, &field.inner(threads, w.v.view(), w.v.view()));
        let length = (inside.squared_norm_l2() + outside_square.max(0.0)).sqrt();
        let left = Panel::copy_of(faer::concat![[u, outside]].as_ref());
        let right = Panel::copy_of(faer::concat![[inside, w.v.view()]].as_ref());
        Self { factors: Spectral::product(left, right), length }
    }

    /// ⟨G, D⟩.
    pub fn slope(&self, threads: &Threads, gradient: &dyn Gradient) -> Result<f64> {
        let image = gradient.times(threads, Orientation::Plain, &self.factors.v)?;
        Ok(vector::dot(image.data(), self.factors.u.data()))
    }
}
