//! A variable: its size and structure, the terms on its own spectrum, and its start.

use std::sync::Arc;

use faer::MatRef;

use crate::error::{Result, require, require_finite};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::callback::checked::{check_output, check_value, checked_smooth};
use crate::loss::start::Start;
use crate::options::Options;
use crate::options::values::PenaltyKind;
use crate::penalty::built_in::Penalty;
use crate::penalty::convex::joined::{NO_BOX, separate};
use crate::penalty::regulariser::{Nonsmooth, Regulariser, SmoothFn};
use crate::penalty::terms::{Tau, Terms};
use crate::penalty::weighted_nuclear::WeightedNuclear;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;

/// A matrix X with f2ⱽ(σ(X)) + hⱽ(σ(X)). Both terms and the start are zero until they are set.
#[derive(Clone)]
pub struct Variable<'a> {
    pub(crate) geometry: Geometry,
    pub(crate) terms: Terms,
    weights: Option<WeightedNuclear>,
    /// The box on the spectrum.
    pub(crate) bounds: (f64, f64),
    pub(crate) f2: Option<Arc<SmoothFn<'a>>>,
    pub(crate) h: Option<Nonsmooth<'a>>,
    pub(crate) start: Start,
}

impl<'a> Variable<'a> {
    /// A matrix of this structure and size. A vector is one column.
    pub fn new(structure: Structure, rows: usize, cols: usize) -> Result<Self> {
        Ok(Self {
            geometry: Geometry::new(structure, rows, cols)?,
            terms: Terms::default(),
            weights: None,
            bounds: NO_BOX,
            f2: None,
            h: None,
            start: Start::Zero,
        })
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

    /// Makes f2ⱽ a callback, in place of a built-in penalty's concave part.
    pub fn set_f2(&mut self, f2: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a) {
        self.f2 = Some(checked_smooth("f2", f2).into());
    }

    /// Makes hⱽ a pair of callbacks, in place of a built-in penalty's ℓ1 part: the value, and the prox, which
    /// given x and t writes the minimiser of t·h(u) + ½‖u − x‖².
    pub fn set_h(
        &mut self,
        value: impl Fn(&[f64]) -> Result<f64> + 'a,
        prox: impl Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a,
    ) {
        let value =
            move |x: &[f64]| value(x).and_then(|h| if h == f64::INFINITY { Ok(h) } else { check_value("h", h) });
        let prox = move |x: &[f64], t: f64, out: &mut [f64]| {
            prox(x, t, out).and_then(|()| check_output("prox", "result", out))
        };
        self.h = Some(Nonsmooth { value: Arc::new(value), prox: Arc::new(prox), makes_zeros: true, is_convex: true });
    }

    /// Sets a built-in penalty p, as hⱽ = p′(0)‖·‖₁ and f2ⱽ = the concave rest. A convex one is all of hⱽ.
    pub fn set_penalty(&mut self, penalty: Penalty) {
        self.terms.penalty = Some(penalty);
        self.weights = None;
    }

    /// Makes the penalty Σ weights[k]·σₖ, over the magnitudes from the largest down. The last weight serves all further
    /// values. It is convex if the weights never rise.
    pub fn set_weighted_nuclear(&mut self, weights: &[f64]) -> Result<()> {
        self.weights = Some(WeightedNuclear::new(weights)?);
        self.terms.penalty = None;
        Ok(())
    }

    /// Allows only so many nonzeros in the spectrum. For a variable, the option `max_rank` holds too.
    pub fn set_max_rank(&mut self, max_rank: usize) -> Result<()> {
        require!(self.geometry.structure() != Structure::General, "a general variable has no rank to cap");
        require!(max_rank > 0, "max_rank is 0; give 1 or more");
        self.terms.max_rank = max_rank;
        Ok(())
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

    /// Adds the constraint lower ≤ λ ≤ upper on each eigenvalue, or on each entry of a general problem, to hⱽ. Either
    /// bound may be infinite. Singular values can only be bounded above.
    pub fn set_box(&mut self, lower: f64, upper: f64) -> Result<()> {
        let is_interval = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
        require!(is_interval, "the box is from {lower} to {upper}; give a lower bound and an upper one, or infinity");
        if !self.geometry.has_singular_values() {
            self.bounds = (lower, upper);
            return Ok(());
        }
        require!(
            lower <= 0.0 && upper >= 0.0,
            "singular values can only be bounded above, by 0 or more; a lower bound is not convex"
        );
        self.bounds = (-upper, upper);
        Ok(())
    }

    /// Starts from this X, stored column by column. Of a square X with eigenvalues, its symmetric part is taken.
    pub fn set_start(&mut self, x: &[f64]) -> Result<()> {
        self.start = Start::of_matrix(&self.geometry, x)?;
        Ok(())
    }

    /// Starts from U diag(s) Vᵀ, for any column-major U and V with as many columns as s has values. For a complex X they
    /// are complex, and Vᵀ is the conjugate transpose.
    pub fn set_start_factors(&mut self, u: &[f64], s: &[f64], v: &[f64]) -> Result<()> {
        require!(self.geometry.structure() != Structure::Hermitian, "give a Hermitian start as a matrix or a result");
        let (rows, cols) = self.geometry.factor_rows();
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

    pub(crate) fn set_start_spectral(&mut self, factors: Spectral) {
        self.start = Start::Factors(factors);
    }

    /// f2ⱽ + hⱽ, under the options' rank cap.
    pub(crate) fn regulariser(&self, options: &Options) -> Result<Regulariser<'_>> {
        self.regulariser_under(options.max_rank())
    }

    /// f2ⱽ + hⱽ, under this rank cap and its own.
    pub(crate) fn regulariser_under(&self, max_rank: usize) -> Result<Regulariser<'_>> {
        if let Some(penalty) = self.terms.constraining_penalty() {
            let name = penalty.kind().name();
            require!(
                self.terms.radius.is_infinite(),
                "the ball cannot join the penalty {name}; drop one, or give both as a callback h"
            );
        }
        require!(
            self.h.is_none() || !self.terms.has_constraint(),
            "a built-in constraint cannot join a callback h; put it in h's prox"
        );
        let (terms, built_in_h) = separate(&self.terms, self.bounds, &self.geometry)?;
        require!(
            self.h.is_none() || built_in_h.is_none(),
            "a callback h cannot join this penalty or a box; put them in h's prox"
        );
        let weighted = self.weights.as_ref().map(|weights| weights.as_h(&terms, &self.geometry)).transpose()?;
        require!(
            weighted.is_none() || (self.h.is_none() && built_in_h.is_none()),
            "a nuclear norm with a weight for each value cannot join a box or a callback h"
        );
        let terms = Terms { nonnegative: terms.nonnegative && weighted.is_none(), ..terms };
        let h = self.h.clone().or(built_in_h).or(weighted);
        let (f2, blocks) = (self.f2.as_deref(), self.geometry.block_spectra());
        let max_rank =
            if self.geometry.structure() == Structure::General { usize::MAX } else { max_rank.min(terms.max_rank) };
        Ok(Regulariser { terms: Terms { max_rank, ..terms }, f2, h, blocks })
    }

    /// The start, in full.
    pub(crate) fn dense_start(&self) -> Buffer {
        self.start.in_full(&self.geometry)
    }

    /// Whether f2ⱽ or hⱽ is the user's own.
    pub(crate) fn has_callbacks(&self) -> bool {
        self.f2.is_some() || self.h.is_some()
    }

    /// The weights of its nuclear norm, if it has one for each value.
    pub(crate) fn weighted_nuclear(&self) -> Option<&WeightedNuclear> {
        self.weights.as_ref()
    }

    /// The least m for which f2ⱽ + hⱽ + ½m‖·‖² is convex, unless a callback leaves that unknown. It may be infinite.
    pub(crate) fn concavity(&self) -> Option<f64> {
        let g = self.regulariser_under(usize::MAX).ok()?;
        let (lower, _) = g.curvature().filter(|_| self.h.is_none())?;
        Some(if g.has_convex_h() && !self.is_capped() { lower } else { f64::INFINITY })
    }

    /// Whether its own cap is below the full rank.
    pub(crate) fn is_capped(&self) -> bool {
        self.terms.max_rank < self.geometry.spectrum_length()
    }

    /// Whether f2ⱽ + hⱽ is known to be finite everywhere.
    pub(crate) fn is_finite(&self) -> bool {
        let is_free = !self.terms.has_constraint() && self.bounds == NO_BOX && !self.is_capped();
        let has_set = self.terms.penalty.is_some_and(|penalty| penalty.kind().is_set());
        is_free && !has_set && self.is_nonnegative()
    }

    /// Whether f2ⱽ + hⱽ is known never to be negative.
    pub(crate) fn is_nonnegative(&self) -> bool {
        let has_logarithm = |penalty: Penalty| matches!(penalty.kind(), PenaltyKind::LogDet | PenaltyKind::Entropy);
        !(self.has_callbacks() || self.terms.penalty.is_some_and(has_logarithm))
    }

    /// Whether f2ⱽ + hⱽ is zero.
    pub(crate) fn is_free(&self) -> bool {
        self.is_indicator() && self.is_finite()
    }

    /// Whether f2ⱽ + hⱽ is known to be the indicator of a set.
    pub(crate) fn is_indicator(&self) -> bool {
        let is_smooth_part_zero = self.terms.tau.is_none() && self.terms.ridge == 0.0;
        let is_set = self.terms.penalty.is_none_or(|penalty| penalty.kind().is_set());
        is_set && is_smooth_part_zero && self.weights.is_none() && !self.has_callbacks()
    }
}
