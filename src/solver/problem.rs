//! A problem: its terms, each built in or a callback, and its start.

use std::sync::Arc;

use faer::MatRef;

use super::Projection;
use super::projection::ProjectFn;
use crate::error::{require, require_finite};
use crate::linalg::memory::require_memory;
use crate::linalg::{Buffer, Panel, vector};
use crate::loss::{Observations, SquaredLoss};
use crate::penalty::{Nonsmooth, Penalty, Regulariser, SmoothFn, Tau, Terms};
use crate::space::{Estimate, Geometry, Spectral, Structure};
use crate::{Error, Result};

/// Curvature constants: −m ≤ ∇²f ≤ M, for f1 and f2. `None` is unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Curvature {
    /// m₁.
    pub lower1: Option<f64>,
    /// M₁.
    pub upper1: Option<f64>,
    /// m₂.
    pub lower2: Option<f64>,
    /// M₂.
    pub upper2: Option<f64>,
}

pub(super) enum Loss<'a> {
    Callback(Box<SmoothFn<'a>>),
    Squared(Arc<SquaredLoss>),
}

pub(super) enum Start {
    Zero,
    Dense(Buffer),
    /// The panels need not be orthonormal.
    Factors(Spectral),
}

/// minimise f1(X) + f2ⱽ(σ(X)) + hⱽ(σ(X)). f1 is required; the other terms and the start are zero until set.
pub struct Problem<'a> {
    pub(super) geometry: Geometry,
    pub(super) f1: Option<Loss<'a>>,
    pub(super) terms: Terms,
    pub(super) curvature: Curvature,
    pub(super) start: Start,
    f2: Option<Box<SmoothFn<'a>>>,
    h: Option<Nonsmooth<'a>>,
    project: Option<Box<ProjectFn<'a>>>,
}

/// Fails, naming the callback, if it wrote NaN or Inf.
fn check_output(name: &str, part: &str, values: &[f64]) -> Result<()> {
    let Some(k) = vector::first_not_finite(values) else { return Ok(()) };
    let message = format!("the callback {name} gave {} in element {k} of its {part}; it must be finite", values[k]);
    Err(if values[k].is_nan() { Error::Callback(message) } else { Error::Overflow(message) })
}

fn bad_value(name: &str, value: f64) -> Error {
    let message = format!("the callback {name} gave the value {value}; it must be finite");
    if value == f64::INFINITY { Error::Overflow(message) } else { Error::Callback(message) }
}

fn checked<'a>(name: &'static str, f: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a) -> Box<SmoothFn<'a>> {
    Box::new(move |x, mut gradient| {
        let value = f(x, gradient.as_deref_mut())?;
        if !value.is_finite() {
            return Err(bad_value(name, value));
        }
        check_output(name, "gradient", gradient.as_deref().unwrap_or_default()).map(|()| value)
    })
}

impl<'a> Problem<'a> {
    /// A problem on a matrix of this structure and size.
    pub fn new(structure: Structure, rows: usize, cols: usize) -> Result<Self> {
        let (geometry, (terms, curvature)) = (Geometry::new(structure, rows, cols)?, Default::default());
        Ok(Self { geometry, f1: None, terms, curvature, start: Start::Zero, f2: None, h: None, project: None })
    }

    /// The size and structure of X.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// Cuts X into a grid of blocks with these heights and widths, each with a spectrum of its own. Callbacks get
    /// those spectra joined, down each column of the grid in turn.
    pub fn set_blocks(&mut self, heights: &[usize], widths: &[usize]) -> Result<()> {
        self.geometry.set_blocks(heights, widths)
    }

    /// Gives the projection onto Ω, a convex set that contains the domain of h, for the paper's DA-ICG and for
    /// NC-FISTA. Without it, Ω is the built-in ball.
    pub fn set_projection(&mut self, project: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a) {
        self.project =
            Some(Box::new(move |x, out| project(x, out).and_then(|()| check_output("projection", "result", out))));
    }

    /// Makes f1 a callback on X, stored column by column. The gradient, if asked for, arrives as zeros.
    pub fn set_f1(&mut self, f1: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a) {
        self.f1 = Some(Loss::Callback(checked("f1", f1)));
    }

    /// Makes f1 the weighted squared loss on observed entries.
    pub fn set_observations(&mut self, observations: &Observations) -> Result<()> {
        let (given, wanted) = (observations.shape(), self.geometry.shape());
        require!(given == wanted, "the observations are of a {given:?} matrix, but X is {wanted:?}");
        require!(self.geometry.structure() != Structure::Hermitian, "observations are real; give f1 as a callback");
        self.f1 = Some(Loss::Squared(Arc::new(SquaredLoss::new(observations.clone()))));
        Ok(())
    }

    /// Makes f2ⱽ a callback, in place of a built-in penalty's concave part.
    pub fn set_f2(&mut self, f2: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a) {
        self.f2 = Some(checked("f2", f2));
    }

    /// Makes hⱽ a pair of callbacks, in place of a built-in penalty's ℓ1 part: the value, and the prox, which
    /// given x and t writes the minimiser of t·h(u) + ½‖u − x‖².
    pub fn set_h(
        &mut self,
        value: impl Fn(&[f64]) -> Result<f64> + 'a,
        prox: impl Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a,
    ) {
        let value =
            move |x: &[f64]| value(x).and_then(|h| if h > f64::NEG_INFINITY { Ok(h) } else { Err(bad_value("h", h)) });
        let prox = move |x: &[f64], t: f64, out: &mut [f64]| {
            prox(x, t, out).and_then(|()| check_output("prox", "result", out))
        };
        self.h = Some(Nonsmooth { value: Box::new(value), prox: Box::new(prox) });
    }

    /// Sets a built-in penalty p, as hⱽ = p′(0)‖·‖₁ and f2ⱽ = the concave rest.
    pub fn set_penalty(&mut self, penalty: Penalty) {
        self.terms.penalty = Some(penalty);
    }

    /// Adds weight·(1 − exp(−‖σ‖²/(2·width))) to f2ⱽ, once for each block. A weight of 0 removes it.
    pub fn set_tau(&mut self, weight: f64, width: f64) -> Result<()> {
        require!(weight >= 0.0 && weight.is_finite(), "the weight of tau is {weight}; give a finite one, 0 or more");
        let usable = width > 0.0 && width.is_finite() && (weight / width).is_finite();
        require!(usable, "the width of tau is {width}; give a finite one above 0");
        self.terms.tau = (weight > 0.0).then_some(Tau { weight, width });
        Ok(())
    }

    /// Adds ½·ridge·‖X‖² to f2ⱽ.
    pub fn set_ridge(&mut self, ridge: f64) -> Result<()> {
        require!(ridge >= 0.0 && ridge.is_finite(), "the ridge is {ridge}; give a finite one, 0 or more");
        self.terms.ridge = ridge;
        Ok(())
    }

    /// Adds the constraint ‖X‖ ≤ radius, in the Frobenius norm, to hⱽ. Infinity removes it.
    pub fn set_ball(&mut self, radius: f64) -> Result<()> {
        require!(radius > 0.0, "the ball's radius is {radius}; give one above 0");
        self.terms.radius = radius;
        Ok(())
    }

    /// Adds the constraint X ⪰ 0 to hⱽ, or removes it. X must be symmetric or Hermitian.
    pub fn set_semidefinite(&mut self, on: bool) -> Result<()> {
        require!(self.geometry.has_eigenvalues(), "only a symmetric or Hermitian problem can be semidefinite");
        self.terms.nonnegative = on;
        Ok(())
    }

    /// Gives curvature constants, which take the place of those that built-in terms know.
    pub fn set_curvature(&mut self, curvature: Curvature) -> Result<()> {
        let Curvature { lower1, upper1, lower2, upper2 } = curvature;
        for (name, value) in [("m1", lower1), ("M1", upper1), ("m2", lower2), ("M2", upper2)] {
            require!(value.is_none_or(f64::is_finite), "the curvature {name} is not finite; leave it unknown");
        }
        self.curvature = curvature;
        Ok(())
    }

    /// Starts from this X, stored column by column. Of a square X with eigenvalues, its symmetric part is taken.
    pub fn set_start(&mut self, x: &[f64]) -> Result<()> {
        let length = self.geometry.length();
        require!(x.len() == length, "the start has {} elements, but X has {length}", x.len());
        require_finite("start", x)?;
        require_memory(8.0 * length as f64, || "a copy of the start".into())?;
        let mut x = Buffer::copy_of(x);
        self.geometry.symmetrise(&mut x);
        self.start = if vector::largest(&x) == 0.0 { Start::Zero } else { Start::Dense(x) };
        Ok(())
    }

    /// Starts from U diag(s) Vᵀ, for any column-major U and V with as many columns as s has values.
    pub fn set_start_factors(&mut self, u: &[f64], s: &[f64], v: &[f64]) -> Result<()> {
        require!(self.geometry.structure() != Structure::Hermitian, "give a Hermitian start as a matrix or a result");
        let (rows, cols) = self.geometry.shape();
        let panel = |name: &str, factor: &[f64], rows: usize| {
            let fits = rows.checked_mul(s.len()) == Some(factor.len());
            require!(fits, "{name} has {} elements; give {rows} x {}", factor.len(), s.len());
            require_finite(name, factor)?;
            require_memory(8.0 * rows as f64 * Panel::padded(s.len()) as f64, || format!("a copy of {name}"))?;
            Ok(Panel::copy_of(MatRef::from_column_major_slice(factor, rows, s.len())))
        };
        require_finite("s", s)?;
        self.start = Start::Factors(Spectral { u: panel("u", u, rows)?, s: s.to_vec(), v: panel("v", v, cols)? });
        Ok(())
    }

    /// Starts from an earlier result, without forming X if that result did not.
    pub fn set_start_estimate(&mut self, estimate: &Estimate) -> Result<()> {
        let size = |geometry: &Geometry| (geometry.shape(), geometry.length());
        let (given, wanted) = (size(estimate.geometry()), size(&self.geometry));
        require!(
            given == wanted,
            "the result's X is {:?} and the problem's {:?}, or only one is complex",
            given.0,
            wanted.0
        );
        match (estimate.dense(), estimate.factors()) {
            (Some(x), _) => return self.set_start(x),
            (None, factors) => self.start = factors.cloned().map_or(Start::Zero, Start::Factors),
        }
        Ok(())
    }

    pub(crate) fn set_start_spectral(&mut self, factors: Spectral) {
        self.start = Start::Factors(factors);
    }

    pub(crate) fn set_terms(&mut self, terms: Terms) {
        self.terms = terms;
    }

    pub(super) fn regulariser(&self) -> Result<Regulariser<'_>> {
        let constrained = self.terms.radius.is_finite() || self.terms.nonnegative;
        require!(
            self.h.is_none() || !constrained,
            "a built-in constraint cannot join a callback h; put it in h's prox"
        );
        let (f2, h, blocks) = (self.f2.as_deref(), self.h.as_ref(), self.geometry.block_spectra());
        Ok(Regulariser { terms: self.terms.clone(), f2, h, blocks })
    }

    pub(super) fn projection(&self) -> Projection<'_> {
        Projection { callback: self.project.as_deref(), radius: self.terms.radius, geometry: &self.geometry }
    }

    pub(super) fn loss(&self) -> Result<&Loss<'a>> {
        self.f1
            .as_ref()
            .ok_or_else(|| Error::Invalid("the problem has no f1; give it a callback or observations".into()))
    }

    /// The start, in full.
    pub(super) fn dense_start(&self) -> Buffer {
        match &self.start {
            Start::Zero => Buffer::zeros(self.geometry.length()),
            Start::Dense(x) => x.clone(),
            Start::Factors(factors) => {
                let mut x = Buffer::dirty(self.geometry.length());
                factors.write(&self.geometry, &mut x);
                self.geometry.symmetrise(&mut x);
                x
            }
        }
    }
}

impl Loss<'_> {
    pub(super) fn evaluate(&self, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        match self {
            Loss::Callback(f1) => f1(x, gradient),
            Loss::Squared(loss) => Ok(loss.evaluate_dense(x, gradient)),
        }
    }
}
