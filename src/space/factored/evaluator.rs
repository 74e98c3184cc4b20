//! From factors to iterates: f1 and g at a point, with what is known of their slopes there.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::dense::factorise::NEGLIGIBLE;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, for_each_identity_block, sketch, sketched_norm};
use crate::loss::interface::{Evaluation, Loss};
use crate::penalty::truncated::{Head, HeadContext, Truncated};
use crate::runtime::buffer::Buffer;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::context::Context;
use crate::space::factored::point::{FactoredPoint, Linearisation};
use crate::space::noise::Noise;
use crate::space::probe::{Probe, probe_distance};
use crate::space::summary::{Summary, require_scale};

/// No singular value of ∇f1 is taken to exceed this multiple of its estimated norm. No bound rests on that.
const NORM_MARGIN: f64 = 16.0;

/// The terms of a problem on factored points.
#[derive(Clone)]
pub struct Evaluator<'a> {
    /// Threads and counts.
    pub context: &'a Context,
    /// The size and structure of X.
    pub geometry: &'a Geometry,
    /// f1.
    pub loss: Rc<dyn Loss + 'a>,
    /// f2ⱽ + hⱽ.
    pub regulariser: Truncated<'a>,
}

impl<'a> Evaluator<'a> {
    /// Any X with orthonormal factors, cut to the greatest rank allowed, as an iterate.
    pub fn evaluate(&self, x: Rc<Spectral>) -> Result<Rc<FactoredPoint<'a>>> {
        let x = self.capped(x);
        self.point(x.clone(), self.linearise(&x)?, None)
    }

    pub(super) fn capped(&self, x: Rc<Spectral>) -> Rc<Spectral> {
        let max_rank = self.regulariser.g.terms.max_rank;
        if x.s.len() > max_rank { Rc::new(x.truncated(max_rank)) } else { x }
    }

    /// An iterate, given f1 there, and the solution of any vector subproblem that gave its spectrum.
    pub(in crate::space) fn given(
        &self,
        x: Rc<Spectral>,
        f1: Evaluation<'a>,
        head: Option<Head>,
    ) -> Result<Rc<FactoredPoint<'a>>> {
        self.point(x, self.with_norm(f1)?, head)
    }

    /// The matrix with a subproblem's solution as its spectrum; that spectrum without its zeros; and their positions.
    pub(super) fn compose(
        &self,
        solved: &Head,
        scale: f64,
        vectors: impl FnOnce(&[usize]) -> (Panel, Panel),
    ) -> (Spectral, Head, Vec<usize>) {
        let has_eigenvalues = self.geometry.has_eigenvalues();
        let scale = if has_eigenvalues { vector::largest(&solved.y) } else { scale };
        let kept = solved.nonzeros(NEGLIGIBLE * scale, has_eigenvalues);
        let head = solved.select(&kept, has_eigenvalues);
        let (u, mut v) = vectors(&kept);
        let signs: Vec<f64> = kept.iter().zip(&head.y).map(|(&k, s)| solved.y[k] / s).collect();
        if signs.contains(&-1.0) {
            v = v.scaled(&signs);
        }
        (Spectral { u, s: head.y.clone(), v }, head, kept)
    }

    /// An iterate whose spectrum is the solution of a vector subproblem.
    pub fn evaluate_solved(&self, x: Rc<Spectral>, head: Head) -> Result<Rc<FactoredPoint<'a>>> {
        self.point(x.clone(), self.linearise(&x)?, Some(head))
    }

    /// An iterate of the same f1, under the present g.
    pub fn reassess(&self, point: &FactoredPoint<'a>) -> Result<Rc<FactoredPoint<'a>>> {
        if point.x.s.len() > self.regulariser.g.terms.max_rank {
            return self.evaluate(point.x.clone());
        }
        self.point(point.x.clone(), point.at.clone(), None)
    }

    /// The same iterate under another f1.
    pub(super) fn under(&self, point: &FactoredPoint<'a>, f1: Evaluation<'a>) -> Result<Rc<FactoredPoint<'a>>> {
        let at = self.with_norm(f1)?;
        let mut summary = point.summary.with_loss(at.f1.value, at.gradient_norm);
        summary.noise += at.f1.rounding.0 + self.context.known_noise().value;
        Ok(Rc::new(FactoredPoint { x: point.x.clone(), at, subgradient: point.subgradient.clone(), summary }))
    }

    /// f1 at any factors.
    pub(super) fn f1(&self, x: &Rc<Spectral>) -> Result<Evaluation<'a>> {
        self.context.count(|counts| counts.evaluations += 1);
        self.loss.evaluate(&self.context.threads, x)
    }

    fn linearise(&self, x: &Rc<Spectral>) -> Result<Rc<Linearisation<'a>>> {
        self.with_norm(self.f1(x)?)
    }

    fn with_norm(&self, f1: Evaluation<'a>) -> Result<Rc<Linearisation<'a>>> {
        let exact = f1.gradient.norm(&self.context.threads);
        let gradient_norm = match exact {
            Some(norm) => norm,
            None => sketched_norm(&self.sketch(&f1)?, self.geometry.field()),
        };
        Ok(Rc::new(Linearisation { f1, gradient_norm, norm_is_exact: exact.is_some() }))
    }

    /// G times a few Gaussian columns, which are the same at every point.
    fn sketch(&self, f1: &Evaluation<'_>) -> Result<Panel> {
        sketch(&self.context.threads, self.geometry, &*f1.gradient, self.loss.block_width(), self.context.seed)
    }

    fn point(&self, x: Rc<Spectral>, at: Rc<Linearisation<'a>>, head: Option<Head>) -> Result<Rc<FactoredPoint<'a>>> {
        let g = &self.regulariser;
        let value = match &head {
            Some(head) if !g.g.is_built_in() => head.context.value,
            _ => g.value(&x.s)?,
        };
        let mut summary = Summary::new(at.f1.value, at.gradient_norm, x.s.clone(), value);
        summary.noise += at.f1.rounding.0 + self.context.known_noise().value;
        if !(at.f1.value.is_finite() && summary.noise.is_finite()) {
            return Err(Error::Overflow("the loss overflows; scale the data down".into()));
        }
        let curvature = self.loss.upper_curvature().unwrap_or(1.0);
        require_scale(at.gradient_norm + curvature * vector::largest(&x.s), || self.is_nonzero(&at.f1))?;

        let needed = NORM_MARGIN * at.gradient_norm;
        let subgradient = match (g.closed_form_subgradient(&x.s)?, head) {
            (Some(subgradient), _) => Some(subgradient),
            (None, Some(head)) => Some(g.subgradient(head, needed)?),
            // Zero is what any prox on singular values returns for zero.
            (None, None) if x.s.is_empty() && !self.geometry.has_eigenvalues() => {
                let context = HeadContext { t: curvature.recip(), value, tail_slope: 0.0, rounding: 0.0 };
                Some(g.subgradient(Head { y: Vec::new(), slopes: Vec::new(), context }, needed)?)
            }
            (None, None) => None,
        };
        Ok(Rc::new(FactoredPoint { x, at, subgradient, summary }))
    }

    fn is_nonzero(&self, f1: &Evaluation<'_>) -> Result<bool> {
        Ok(vector::largest(self.sketch(f1)?.data()) > 0.0)
    }

    /// ‖∇f1 + ∇f2‖.
    pub fn smooth_gradient_norm(&self, point: &FactoredPoint<'_>) -> Result<f64> {
        let threads = &self.context.threads;
        let x = &point.x;
        let (slopes, on_zeros) = self.regulariser.smooth_slopes(&x.s)?;
        let core = x.u.inner(threads, &point.at.f1.gradient.times(threads, Orientation::Plain, &x.v)?);
        let mut square = point.at.gradient_norm.powi(2);
        square += slopes.iter().enumerate().map(|(k, slope)| slope * (2.0 * core[(k, k)] + slope)).sum::<f64>();
        if on_zeros != 0.0 {
            let zeros = self.geometry.spectrum_length() - x.s.len();
            let trace_on_zeros =
                trace(threads, self.geometry, &*point.at.f1.gradient)? - core.diagonal().column_vector().sum();
            square += on_zeros * (2.0 * trace_on_zeros + zeros as f64 * on_zeros);
        }
        Ok(square.max(0.0).sqrt())
    }

    /// The noise of f1 round X.
    pub(super) fn noise(&self, x: &Spectral) -> Result<Noise> {
        Noise::measure(|factor| {
            let f1 = self.f1(&Rc::new(Spectral::sum(&[(factor, x)])))?;
            Ok((f1.value, self.gradient_sample(&f1)?))
        })
    }

    /// An image of the gradient that has about its norm.
    pub(in crate::space) fn gradient_sample(&self, f1: &Evaluation<'_>) -> Result<Buffer> {
        let sketch = self.sketch(f1)?;
        let count = (sketch.cols() * self.geometry.field().doubles()) as f64;
        Ok(vector::combine([(count.sqrt().recip(), sketch.data())]))
    }

    /// A first look at the curvature of f1, along a matrix of rank one.
    pub fn probe(&self, point: &FactoredPoint<'_>) -> Result<Probe> {
        let threads = &self.context.threads;
        let at = &point.at;
        let unit = |panel: Panel| panel.scaled(&[panel.view().norm_l2().max(f64::MIN_POSITIVE).recip()]);
        // At a minimiser of f1, any direction shows its curvature.
        let is_level = at.gradient_norm == 0.0;
        let any = |rows: usize| unit(Panel::gaussian(rows, 1, &mut Random::new(self.context.seed)));
        let (u_rows, v_rows) = self.geometry.factor_rows();
        let left = if is_level { any(u_rows) } else { unit(Panel::copy_of(self.sketch(&at.f1)?.view().subcols(0, 1))) };
        let right = match self.geometry.has_eigenvalues() {
            true => left.clone(),
            false if is_level => any(v_rows),
            false => unit(at.f1.gradient.times(threads, Orientation::Transposed, &left)?),
        };
        let slope_at = |f1: &Evaluation<'_>| -> Result<f64> {
            Ok(vector::dot(f1.gradient.times(threads, Orientation::Plain, &right)?.data(), left.data()))
        };
        let slope = slope_at(&at.f1)?;
        let distance = probe_distance(vector::norm(&point.x.s), at.f1.value, at.gradient_norm);
        let direction = Spectral::product(left.clone(), right.clone());
        let near = Rc::new(Spectral::sum(&[(1.0, &point.x), (-distance.copysign(slope), &direction)]));
        let near_slope = self.regulariser.g.if_defined(self.f1(&near).and_then(|f1| slope_at(&f1)))?;
        let measured = near_slope.map(|near_slope| (slope - near_slope).abs() / distance);
        Ok(Probe { measured, distance, gradient_norm: at.gradient_norm })
    }
}

/// The trace of a symmetric or Hermitian gradient.
fn trace(threads: &Threads, geometry: &Geometry, gradient: &dyn Gradient) -> Result<f64> {
    let mut trace = 0.0;
    for_each_identity_block(geometry.field(), geometry.spectrum_length(), |_, units| {
        trace += vector::dot(gradient.times(threads, Orientation::Plain, units)?.data(), units.data());
        Ok(())
    })?;
    Ok(trace)
}
