//! Points stored in full: the SVD and Gram paths, blocks, eigenvalues, and problems without structure.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::dense::frame::{Basis, Frame};
use crate::linalg::dense::gram::GramSvd;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::penalty::descent::{Inner, InnerSolver};
use crate::penalty::regulariser::{Regulariser, SmoothFn};
use crate::penalty::secant::{Sample, secant};
use crate::penalty::subgradient::Tail;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::space::context::Context;
use crate::space::estimate::{Certificate, Estimate};
use crate::space::interface::{Demand, Residual, Space, Step, Verdict, View};
use crate::space::noise::Noise;
use crate::space::probe::{Probe, probe_distance};
use crate::space::summary::{Iterate, Summary, require_scale};

/// P diag(c) Qᵀ differs from the Z that was decomposed by up to this share of ‖Z‖.
const DECOMPOSITION_ERROR: f64 = 32.0 * f64::EPSILON;
/// Values below this share of the largest do not count against a start's rank.
const RANK_ROUNDING: f64 = 1e-12;

/// A point with the value and gradient of a smooth function there.
#[derive(Clone)]
pub struct Linearised {
    /// The point.
    pub x: Buffer,
    /// The value; NaN if the gradient is only extrapolated from other points.
    pub value: f64,
    /// The gradient.
    pub gradient: Buffer,
}

impl Linearised {
    /// The same, borrowed.
    pub fn sample(&self) -> Sample<'_> {
        Sample { x: &self.x, value: self.value, gradient: &self.gradient }
    }
}

/// A dense iterate with its decomposition, so that nothing about it needs a second one.
pub struct DensePoint {
    /// X, f1 and ∇f1.
    pub at: Rc<Linearised>,
    /// V, unless the point did not come from a step.
    pub certificate: Option<Buffer>,
    /// ‖V‖, with the rounding error in V; infinite without a V.
    pub residual: f64,
    summary: Summary,
    basis: Rc<Basis>,
    /// The spectrum, in the order of the basis.
    values: Vec<f64>,
}

impl Iterate for DensePoint {
    fn summary(&self) -> &Summary {
        &self.summary
    }
}

/// The dense space.
pub struct Dense<'a> {
    /// Threads and counts.
    pub context: &'a Context,
    /// The size and structure of X.
    pub geometry: &'a Geometry,
    /// f2ⱽ + hⱽ.
    pub g: Regulariser<'a>,
    f1: &'a SmoothFn<'a>,
    gram_allowed: bool,
    /// Whether the Gram route would have served the last step.
    gram_suits: bool,
}

impl<'a> Dense<'a> {
    /// A space whose solver holds about `copies` arrays of the size of X. Fails if they would not fit.
    pub fn new(
        context: &'a Context,
        geometry: &'a Geometry,
        (f1, g): (&'a SmoothFn<'a>, Regulariser<'a>),
        gram_allowed: bool,
        copies: usize,
    ) -> Result<Self> {
        let (rows, cols) = geometry.shape();
        let decomposing = match geometry.structure() {
            Structure::General => 8 * geometry.length(),
            _ => geometry
                .blocks
                .iter()
                .map(|block| 3 * block.spectrum.len() * (block.rows.len() + block.cols.len()))
                .sum(),
        };
        let doubles = copies as f64 * geometry.length() as f64 + 2.0 * decomposing as f64;
        require_memory(8.0 * doubles, || format!("a dense solve of a {rows} x {cols} problem"))?;
        Ok(Self { context, geometry, g, f1, gram_allowed, gram_suits: true })
    }

    /// f1 and ∇f1 at x.
    pub fn linearise(&self, x: Buffer) -> Result<Linearised> {
        self.require_bounded(&x)?;
        self.context.count(|counts| counts.evaluations += 1);
        let mut gradient = vector::zeros_on(&self.context.threads, x.len());
        let value = (self.f1)(&x, Some(&mut gradient))?;
        self.geometry.symmetrise(&mut gradient);
        Ok(Linearised { x, value, gradient })
    }

    /// P diag(values) Qᵀ.
    pub fn assemble(&self, basis: &Basis, values: &[f64]) -> Buffer {
        basis.assemble(&self.context.threads, self.geometry, values)
    }

    /// Decomposes z and finds the vectors that `choose`, given the spectrum, marks as needed.
    /// If the Gram route cannot give them, the SVD is taken and `choose` is asked again.
    fn decompose_for<R>(
        &mut self,
        z: &[f64],
        mut choose: impl FnMut(&Regulariser<'_>, &[f64]) -> Result<(Vec<bool>, R)>,
    ) -> Result<(Rc<Basis>, R)> {
        self.require_bounded(z)?;
        let (threads, mut squared) = (&self.context.threads, self.gram_allowed && self.gram_suits);
        loop {
            self.context
                .count(|counts| counts.decompositions += u64::from(self.geometry.structure() != Structure::General));
            let frame = Frame::new(threads, self.geometry, z, squared)?;
            let (needed, choice) = choose(&self.g, &frame.spectrum)?;
            if let Some(basis) = frame.basis(threads, self.geometry, z, |k| needed[k]) {
                self.gram_suits = basis.condition <= GramSvd::RELIABLE.recip();
                return Ok((Rc::new(basis), choice));
            }
            squared = false;
        }
    }

    /// The spectrum of z, with all its vectors.
    pub fn decompose(&mut self, z: &[f64]) -> Result<(Rc<Basis>, Vec<f64>)> {
        self.decompose_for(z, |_, c| Ok((vec![true; c.len()], c.to_vec())))
    }

    /// Any x as an iterate. It costs a decomposition, and has no certificate.
    pub fn evaluate(&mut self, x: Buffer) -> Result<Rc<DensePoint>> {
        self.evaluate_by(x, Self::linearise)
    }

    /// The same, where `linearise` gives f1.
    pub(super) fn evaluate_by(
        &mut self,
        x: Buffer,
        linearise: impl FnOnce(&Self, Buffer) -> Result<Linearised>,
    ) -> Result<Rc<DensePoint>> {
        let (basis, values) = if self.geometry.has_singular_values() && vector::largest(&x) == 0.0 {
            (Rc::new(Basis::empty()), vec![0.0; self.geometry.spectrum_length()])
        } else {
            self.decompose(&x)?
        };
        let (value, size) = self.g.value_given(&values, self.g.smooth(&values)?.0)?;
        let is_allowed = self.g.rank_cap(values.len()).allows(&values, RANK_ROUNDING * vector::largest(&values));
        let g = (if is_allowed { value } else { f64::INFINITY }, size);
        let point = self.point(linearise(self, x)?, basis, values, g)?;
        let size = point.summary.gradient_norm + vector::largest(&point.values);
        require_scale(size, || Ok(vector::largest(&point.at.gradient) > 0.0))?;
        Ok(Rc::new(point))
    }

    /// A start as an iterate. If f1 or f2 is not defined there, the prox first brings it into the domain of hⱽ.
    pub fn start_from(&mut self, x: Buffer) -> Result<Rc<DensePoint>> {
        if !self.g.may_have_domain() {
            return self.evaluate(x);
        }
        let refusal = match self.evaluate(x.clone()) {
            Err(error) if self.g.is_outside_domain(&error) => error,
            start => return start,
        };
        // A short step only projects. A barrier needs a longer one to leave its edge.
        for t in [f64::EPSILON, 1.0] {
            let projected = self.prox(&x, t);
            if let Some(point) = self.g.if_defined(projected)? {
                return self.evaluate(point.at.x.clone());
            }
        }
        Err(refusal)
    }

    /// A first look at the curvature of f1.
    pub fn probe(&self, point: &DensePoint) -> Result<Probe> {
        let at = &point.at;
        let slope = point.summary.gradient_norm;
        let distance = probe_distance(vector::norm(&at.x), at.value, slope);
        // At a minimiser of f1, any direction shows its curvature.
        let mut direction = at.gradient.to_vec();
        if slope == 0.0 {
            direction = Random::new(self.context.seed).normals(at.x.len());
            self.geometry.symmetrise(&mut direction);
        }
        let length = if slope == 0.0 { vector::norm(&direction) } else { slope };
        let near = self.linearise(vector::combine([(1.0, &at.x), (-distance / length, &direction)]));
        let measured = self.g.if_defined(near)?.map(|near| vector::distance(&near.gradient, &at.gradient) / distance);
        Ok(Probe { measured, distance, gradient_norm: slope })
    }

    /// ‖∇f1 + ∇f2‖.
    pub fn smooth_gradient_norm(&self, point: &DensePoint) -> Result<f64> {
        Ok(vector::norm(&self.smooth_part(point)?.gradient))
    }

    /// The point's factors, unless the problem has no spectral structure.
    pub fn factors(&self, point: &DensePoint) -> Option<Spectral> {
        point.basis.factors(self.geometry, &point.values)
    }

    fn point(&self, at: Linearised, basis: Rc<Basis>, values: Vec<f64>, g: (f64, f64)) -> Result<DensePoint> {
        let slope = vector::norm_on(&self.context.threads, &at.gradient);
        let mut summary = Summary::new(at.value, slope, self.geometry.canonical(values.clone()), g);
        summary.noise += self.context.known_noise().value;
        if !(at.value.is_finite() && summary.gradient_norm.is_finite()) {
            return Err(Error::Overflow("f1 or the norm of its gradient overflows; scale the problem down".into()));
        }
        Ok(DensePoint { at: Rc::new(at), certificate: None, residual: f64::INFINITY, summary, basis, values })
    }

    /// Y = P diag(y) Qᵀ with its certificate V = (P diag(v) Qᵀ + Z − Y)/t + ∇f1(Y).
    /// This holds for any Z = P diag(c) Qᵀ, as long as v ∈ t∂g(y) + y − c.
    pub fn compose(&mut self, z: &[f64], t: f64, basis: Rc<Basis>, inner: Inner) -> Result<Rc<DensePoint>> {
        let at = self.linearise(self.assemble(&basis, &inner.y))?;
        self.certified(z, t, (basis, inner), at)
    }

    /// The same, given Y and f1 there.
    pub(super) fn certified(
        &mut self,
        z: &[f64],
        t: f64,
        (basis, inner): (Rc<Basis>, Inner),
        at: Linearised,
    ) -> Result<Rc<DensePoint>> {
        let inexact = inner.v.iter().any(|&v| v != 0.0);
        let mut v = if inexact { self.assemble(&basis, &inner.v) } else { Buffer::dirty(z.len()) };
        let (x, gradient) = (&*at.x, &*at.gradient);
        let [length, size] = vector::fill_runs(&self.context.threads, &mut v, |run, v| {
            let z = &z[run.clone()];
            for (((v, z), y), gradient) in v.iter_mut().zip(z).zip(&x[run.clone()]).zip(&gradient[run]) {
                *v = (z - y + if inexact { *v } else { 0.0 }) / t + gradient;
            }
            [vector::dot(v, v), vector::dot(z, z)]
        })
        .map(f64::sqrt);
        // Where squares underflow, the largest entry still gives a bound.
        let length = if length < 1e-140 { vector::largest(&v) * (v.len() as f64).sqrt() } else { length };
        // A short step, or a squared spectrum, can round V to less than the truth. That error is added.
        let unit = 2.0 * f64::EPSILON / t;
        let rounding = unit * (size + inner.stiffness * vector::norm(&inner.y));
        let gram_rounding = rounding * basis.condition;
        self.gram_suits &= length > 1e3 * gram_rounding;
        let is_decomposed = self.geometry.structure() != Structure::General;
        let decomposition_error = if is_decomposed { DECOMPOSITION_ERROR * size / t } else { 0.0 };
        let residual = length + decomposition_error.max(if basis.squared { gram_rounding } else { rounding });
        let point = self.point(at, basis, inner.y, (inner.value, inner.size))?;
        Ok(Rc::new(DensePoint {
            certificate: Some(v),
            residual: if length.is_nan() { f64::INFINITY } else { residual },
            ..point
        }))
    }

    /// Decomposes z, lets `inner` replace its spectrum, and composes the result.
    pub fn shrink(&mut self, z: &[f64], t: f64, inner: &mut InnerSolver<'_>) -> Result<Rc<DensePoint>> {
        let (basis, inner) = self.propose(z, inner)?;
        self.compose(z, t, basis, inner)
    }

    /// Decomposes z, and lets `inner` replace its spectrum.
    pub(super) fn propose(&mut self, z: &[f64], inner: &mut InnerSolver<'_>) -> Result<(Rc<Basis>, Inner)> {
        self.decompose_for(z, |g, c| {
            let inner = inner(g, c)?;
            Ok((inner.y.iter().zip(&inner.v).map(|(&y, &v)| y != 0.0 || v != 0.0).collect(), inner))
        })
    }

    /// Y = P diag(y) Qᵀ, without a certificate.
    pub fn uncertified(&self, basis: Rc<Basis>, inner: Inner) -> Result<Rc<DensePoint>> {
        let at = self.linearise(self.assemble(&basis, &inner.y))?;
        self.point(at, basis, inner.y, (inner.value, inner.size)).map(Rc::new)
    }

    /// The minimiser Y of t·h + ½‖· − Z‖², with the certificate (Z − Y)/t + ∇f1(Y) + ∇f2(Y).
    pub fn prox(&mut self, z: &[f64], t: f64) -> Result<Rc<DensePoint>> {
        self.shrink(z, t, &mut |g, c| {
            let y = g.prox(c, t)?;
            let (f2, mut v) = g.smooth(&y)?;
            vector::scale(&mut v, t);
            let (value, size) = g.value_at_prox(&y, f2)?;
            Ok(Inner { y, v, value, size: size.max(f2.abs()), stiffness: 0.0 })
        })
    }

    /// f1 + f2 and its gradient at any x. It costs a decomposition unless f2 is zero.
    pub fn smooth(&mut self, x: Buffer) -> Result<Linearised> {
        let mut at = self.linearise(x)?;
        if self.g.curvature() != Some((0.0, 0.0)) {
            let (basis, values) = self.decompose(&at.x)?;
            self.add_f2(&mut at, &basis, &values)?;
        }
        Ok(at)
    }

    fn add_f2(&self, at: &mut Linearised, basis: &Basis, values: &[f64]) -> Result<()> {
        let (f2, slopes) = self.g.smooth(values)?;
        at.value += f2;
        vector::add_scaled(&mut at.gradient, 1.0, &self.assemble(basis, &slopes));
        Ok(())
    }

    /// f1 + f2 and its gradient at a point.
    pub fn smooth_part(&self, point: &DensePoint) -> Result<Linearised> {
        let mut at = Linearised::clone(&point.at);
        self.add_f2(&mut at, &point.basis, &point.values).map(|()| at)
    }

    /// The same X, under another f1.
    pub(super) fn under(&self, point: &DensePoint, at: Linearised) -> Rc<DensePoint> {
        let mut summary = point.summary.with_loss(at.value, vector::norm_on(&self.context.threads, &at.gradient));
        summary.noise += self.context.known_noise().value;
        Rc::new(DensePoint {
            summary,
            at: Rc::new(at),
            certificate: None,
            residual: f64::INFINITY,
            basis: point.basis.clone(),
            values: point.values.clone(),
        })
    }

    /// Keeps Inf and NaN away from callbacks and decompositions.
    pub(super) fn require_bounded(&self, x: &[f64]) -> Result<()> {
        match vector::is_finite_on(&self.context.threads, x) {
            true => Ok(()),
            false => Err(Error::Overflow("an iterate overflowed; check the curvature constants and the scale".into())),
        }
    }
}

impl Space for Dense<'_> {
    type Point = DensePoint;
    type Anchor = Rc<Linearised>;

    fn regulariser(&self) -> &Regulariser<'_> {
        &self.g
    }

    fn views<'p>(&self, point: &'p DensePoint) -> Vec<View<'p>> {
        vec![View::Dense { x: &point.at.x, gradient: &point.at.gradient }]
    }

    fn relinearise(&mut self, point: &DensePoint) -> Result<Rc<DensePoint>> {
        let at = self.linearise(point.at.x.clone())?;
        Ok(self.under(point, at))
    }

    fn noise(&self, point: &DensePoint) -> Result<Noise> {
        Noise::measure(|factor| {
            self.linearise(vector::combine([(factor, &point.at.x)])).map(|at| (at.value, at.gradient))
        })
    }

    fn anchor(&mut self, y: &Rc<DensePoint>) -> Result<Rc<Linearised>> {
        Ok(y.at.clone())
    }

    fn extrapolate(
        &mut self,
        y: &Rc<DensePoint>,
        beta: f64,
        previous: Rc<DensePoint>,
    ) -> Result<Option<Rc<Linearised>>> {
        let beyond = |at_y: &[f64], before: &[f64]| {
            vector::combine_on(&self.context.threads, [(1.0 + beta, at_y), (-beta, before)])
        };
        let gradient = beyond(&y.at.gradient, &previous.at.gradient);
        Ok(Some(Rc::new(Linearised { x: beyond(&y.at.x, &previous.at.x), value: f64::NAN, gradient })))
    }

    fn step(&mut self, w: &Rc<Linearised>, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<DensePoint>> {
        let point =
            self.shrink(&vector::combine_on(&self.context.threads, [(1.0, &w.x), (-t, &w.gradient)]), t, inner)?;
        let (length, curvature) = secant(&self.context.threads, w.sample(), point.at.sample());
        Ok(Step { length, curvature, point })
    }

    fn certify(&mut self, point: &DensePoint, _: Demand) -> Result<Verdict> {
        Ok(Residual::Certified(point.residual).into())
    }

    fn export(&self, point: Rc<DensePoint>, _: Option<Tail>) -> Vec<Estimate> {
        vec![Estimate {
            geometry: self.geometry.clone(),
            dense: Some(point.at.x.clone()),
            factors: self.factors(&point),
            certificate: point.certificate.clone().map_or(Certificate::None, Certificate::Stored),
        }]
    }
}
