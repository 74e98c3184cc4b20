//! f1(X) = ½‖A X Bᵀ − Y‖² = ½⟨H X K, X⟩ − ⟨C, X⟩ + ½‖Y‖², with H = A*A, K = BᵀB̄ and C = A*YB̄.
//!
//! After those are formed, an evaluation costs the same however many rows A and B have.

use std::rc::Rc;
use std::sync::Arc;

use faer::MatRef;

use crate::error::{Error, Result};
use crate::linalg::dense::complex;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::dense_gradient::in_full;
use crate::loss::interface::{Evaluation, FactorProblem, Loss, Sweeper};
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::multiplier::Multiplier;
use crate::loss::metric::{Eigenbasis, Metric};
use crate::loss::misfit::product_sweep::sweep;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// The three terms of the value cancel, and leave this many rounding errors of the last.
const CANCELLATION: f64 = 16.0;

/// The loss.
pub struct ProductSquares<'a> {
    geometry: &'a Geometry,
    /// H and K.
    grams: (Multiplier, Multiplier),
    /// C, stored as X is.
    cross: Buffer,
    /// ½‖Y‖².
    at_zero: f64,
    metric: Metric,
}

impl<'a> ProductSquares<'a> {
    /// From A and B̄, and Y in the field of X.
    pub fn new(
        threads: &Threads,
        geometry: &'a Geometry,
        (left, right): &(Multiplier, Multiplier),
        y: AnyMatrix<'_>,
    ) -> Result<Self> {
        let field = geometry.field();
        let square = |side: &Multiplier| side.matrix.as_ref().map_or(0.0, |matrix| (matrix.ncols() as f64).powi(2));
        require_memory(8.0 * (8.0 * (square(left) + square(right)) + 2.0 * y.values.len() as f64), || {
            "the Gram matrices of the product".into()
        })?;
        let (rows, cols) = y.shape;
        let at_zero = 0.5 * vector::dot(y.values, y.values);
        let y = Panel::copy_of(MatRef::from_column_major_slice(y.values, field.doubles() * rows, cols));
        let mut cross = left.adjoint_times(threads, &y);
        if let Some(right) = right.matrix.as_deref() {
            cross = field.apply(threads, cross.view(), &Panel::copy_of(right.as_ref()));
        }
        let grams = (left.gram(threads), right.gram(threads));
        let is_finite = |gram: &Multiplier| gram.matrix.as_ref().is_none_or(|matrix| matrix.is_all_finite());
        if !(at_zero.is_finite() && is_finite(&grams.0) && is_finite(&grams.1)) {
            return Err(Error::Overflow("the loss overflows; scale the data down".into()));
        }
        let eigenbasis = |gram: &Multiplier| {
            gram.matrix.as_deref().map(|gram| Eigenbasis::of_gram(field, gram.as_ref())).transpose()
        };
        let metric = Metric { sides: (eigenbasis(&grams.0)?, eigenbasis(&grams.1)?), scale: 1.0, largest: 1.0 };
        Ok(Self { geometry, grams, cross: cross.to_column_major(), at_zero, metric })
    }
}

impl Loss for ProductSquares<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let geometry = self.geometry;
        let field = geometry.field();
        let (left, right) = &self.grams;
        let bent = Spectral { u: left.times(threads, &x.u), s: x.s.clone(), v: right.times(threads, &x.v) };
        let mut gradient = Buffer::dirty(geometry.length());
        bent.write_on(threads, geometry, &mut gradient);
        vector::fill_runs(threads, &mut gradient, |run, gradient| {
            vector::add_scaled(gradient, -1.0, &self.cross[run]);
            []
        });

        let weighted = x.u.scaled(&x.s);
        let on_left = field.inner(threads, weighted.view(), bent.u.scaled(&x.s).view());
        let on_right = field.inner(threads, x.v.view(), bent.v.view());
        let cross = MatRef::from_column_major_slice(&self.cross, geometry.stored_rows(), geometry.shape().1);
        let along_cross = vector::dot(field.apply(threads, cross, &x.v).data(), weighted.data());
        let value = 0.5 * complex::dot(&on_left, &on_right) - along_cross + self.at_zero;
        if !value.is_finite() {
            return Err(Error::Overflow("the loss overflows; scale the data down".into()));
        }
        let rounding = (CANCELLATION * f64::EPSILON * self.at_zero, 0.0);
        let gradient = Arc::new(gradient);
        Ok(Evaluation {
            rounding,
            memo: vec![gradient.clone()],
            ..Evaluation::boxed(value.max(0.0), in_full(geometry, gradient))
        })
    }

    fn evaluation_size(&self) -> usize {
        self.geometry.length()
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        Some(self)
    }

    fn metric(&self) -> Option<&Metric> {
        Some(&self.metric)
    }
}

impl Sweeper for ProductSquares<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        sweep(threads, self.geometry, &self.metric, problem, &problem.at.memo[0])
    }
}
