//! f1(X) = ψ(A(X)), for a linear map A. A point is remembered by its image.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::predictions::{compare_remembered, remembered};
use crate::loss::interface::{CachedImage, Comparison, Evaluation, Loss};
use crate::loss::maps::action::Action;
use crate::loss::metric::Metric;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// ψ.
pub trait Outer {
    /// ψ and its gradient. An infinite value is [`Error::Overflow`].
    fn evaluate(&self, threads: &Threads, image: &[f64]) -> Result<(f64, Buffer)>;

    /// Whether it is linear.
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether it has a link, so that it flattens as the image grows.
    fn has_link(&self) -> bool {
        false
    }
}

/// The loss.
pub struct Mapped<'a> {
    /// A.
    pub map: Box<dyn Action + 'a>,
    /// The doubles in an image.
    pub length: usize,
    /// ψ.
    pub outer: Box<dyn Outer + 'a>,
    /// The shape of the Hessian, if it is known.
    pub metric: Option<Metric>,
}

impl Mapped<'_> {
    fn at_image<'s>(&self, threads: &Threads, image: Buffer) -> Result<Evaluation<'s>> {
        let (value, derivatives) = self.outer.evaluate(threads, &image)?;
        let gradient = self.map.adjoint(threads, &derivatives)?;
        Ok(Evaluation { memo: vec![Arc::new(derivatives), Arc::new(image)], ..Evaluation::boxed(value, gradient) })
    }
}

impl Loss for Mapped<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        self.at_image(threads, self.map.apply(threads, x)?)
    }

    fn evaluate_dense(
        &self,
        threads: &Threads,
        geometry: &Geometry,
        x: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        let (value, derivatives) = self.outer.evaluate(threads, &self.map.apply_dense(threads, geometry, x)?)?;
        gradient.map_or(Ok(()), |out| self.map.write_adjoint(threads, geometry, &derivatives, out))?;
        Ok(value)
    }

    fn evaluation_size(&self) -> usize {
        2 * self.length + self.map.adjoint_size()
    }

    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn forms_x(&self) -> bool {
        self.map.forms_x()
    }

    fn is_mostly_flat(&self) -> bool {
        // A loss of zero has no gradient to bend anything.
        self.outer.is_linear() && self.map.adjoint_size() > 0
    }

    fn metric(&self) -> Option<&Metric> {
        self.metric.as_ref()
    }

    fn has_link(&self) -> bool {
        self.outer.has_link()
    }

    fn largest_prediction(&self, threads: &Threads, x: &Spectral) -> Result<f64> {
        Ok(vector::largest(&self.map.apply(threads, x)?))
    }
}

impl CachedImage for Mapped<'_> {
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
        let terms = [(1.0 + beta, remembered(y).predictions), (-beta, remembered(previous).predictions)];
        self.at_image(threads, vector::combine_on(threads, terms))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        compare_remembered(threads, w, y)
    }
}
