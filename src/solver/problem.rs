//! A problem: its terms, each built in or a callback, and its start.

use std::sync::Arc;

use faer::MatRef;

use crate::data::observations::Observations;
use crate::error::{Error, Result, require, require_finite};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::callback::checked::{check_output, check_value, checked_smooth};
use crate::loss::entries::observed::Observed;
use crate::loss::interface::Loss;
use crate::loss::misfit::linear::Linear;
use crate::loss::terms::term::Term;
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::Solver;
use crate::outcome::Outcome;
use crate::penalty::built_in::Penalty;
use crate::penalty::convex::joined::{NO_BOX, separate};
use crate::penalty::regulariser::{Nonsmooth, Regulariser, SmoothFn};
use crate::penalty::terms::{Tau, Terms};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;
use crate::solver::constrained::duals::Duals;
use crate::solver::f1::F1;
use crate::solver::framework::function::ConstraintFunction;
use crate::solver::paper::projection::{ProjectFn, Projection};
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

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

pub(super) enum Start {
    Zero,
    Dense(Buffer),
    /// The panels need not be orthonormal.
    Factors(Spectral),
}

/// What a result that is the start holds beside X.
pub(super) struct Earlier {
    pub duals: Option<Duals>,
    pub objective: f64,
    /// The absolute tolerance that it met, and the option that this came from; NaN if it did not converge.
    pub tolerance: f64,
    pub tol: f64,
}

impl Start {
    /// X, in full.
    pub fn in_full(&self, geometry: &Geometry) -> Buffer {
        match self {
            Start::Zero => Buffer::zeros(geometry.length()),
            Start::Dense(x) => x.clone(),
            Start::Factors(factors) => {
                let mut x = Buffer::dirty(geometry.length());
                factors.write(geometry, &mut x);
                geometry.symmetrise(&mut x);
                x
            }
        }
    }
}

/// minimise f1(X) + f2ⱽ(σ(X)) + hⱽ(σ(X)) + Σ gₖ(Aₖ X). It needs f1 or a gₖ; the rest and the start are zero until set.
pub struct Problem<'a> {
    pub(super) geometry: Geometry,
    pub(super) f1: Option<F1<'a>>,
    /// Zero, which stands for f1 where there are only terms.
    no_f1: F1<'a>,
    pub(super) terms: Terms,
    pub(super) curvature: Curvature,
    pub(super) start: Start,
    pub(super) earlier: Option<Earlier>,
    /// The terms gₖ(Aₖ X).
    pub(super) subject_to: Vec<Term<'a>>,
    pub(super) constraint_function: Option<ConstraintFunction<'a>>,
    pub(super) f2: Option<Box<SmoothFn<'a>>>,
    pub(super) h: Option<Nonsmooth<'a>>,
    /// The box on the spectrum.
    pub(super) bounds: (f64, f64),
    project: Option<Box<ProjectFn<'a>>>,
}

/// Threads may share a problem, so all that it holds but its callbacks must allow that.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Geometry, Observed, Linear, Terms, Curvature, Start)>();
};

impl<'a> Problem<'a> {
    /// A problem on a matrix of this structure and size.
    pub fn new(structure: Structure, rows: usize, cols: usize) -> Result<Self> {
        let (geometry, (terms, curvature)) = (Geometry::new(structure, rows, cols)?, Default::default());
        Ok(Self {
            geometry,
            f1: None,
            no_f1: F1::Linear(Linear::Sparse(Vec::new())),
            terms,
            curvature,
            start: Start::Zero,
            subject_to: Vec::new(),
            earlier: None,
            constraint_function: None,
            f2: None,
            h: None,
            bounds: NO_BOX,
            project: None,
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

    /// Gives the projection onto Ω, a convex set that contains the domain of h, for the paper's DA-ICG and for
    /// NC-FISTA. Without it, Ω is the built-in ball.
    pub fn set_projection(&mut self, project: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a) {
        self.project =
            Some(Box::new(move |x, out| project(x, out).and_then(|()| check_output("projection", "result", out))));
    }

    /// Makes f2ⱽ a callback, in place of a built-in penalty's concave part.
    pub fn set_f2(&mut self, f2: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a) {
        self.f2 = Some(checked_smooth("f2", f2));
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
        self.h = Some(Nonsmooth { value: Arc::new(value), prox: Arc::new(prox), makes_zeros: true });
    }

    /// Sets a built-in penalty p, as hⱽ = p′(0)‖·‖₁ and f2ⱽ = the concave rest. A convex one is all of hⱽ.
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
        self.earlier = None;
        self.start = if vector::largest(&x) == 0.0 { Start::Zero } else { Start::Dense(x) };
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
        self.earlier = None;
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
        self.earlier = None;
        match (estimate.dense(), estimate.factors()) {
            (Some(x), _) => return self.set_start(x),
            (None, factors) => self.start = factors.cloned().map_or(Start::Zero, Start::Factors),
        }
        Ok(())
    }

    /// Starts from an earlier result's X and multipliers. A term takes the multiplier in its own position, if that has its
    /// size, and otherwise starts from zero. If the result converged, and nothing has changed, the solve ends at once.
    pub fn set_start_solution(&mut self, solution: &Solution) -> Result<()> {
        self.set_start_estimate(&solution.estimate)?;
        let Solution { objective, tol, .. } = *solution;
        let tolerance = if solution.outcome == Outcome::Converged { solution.tolerance } else { f64::NAN };
        self.earlier = Some(Earlier { duals: solution.duals.clone(), objective, tolerance, tol });
        Ok(())
    }

    pub(crate) fn set_start_spectral(&mut self, factors: Spectral) {
        self.start = Start::Factors(factors);
    }

    /// f2ⱽ + hⱽ, under the options' rank cap.
    pub(crate) fn regulariser(&self, options: &Options) -> Result<Regulariser<'_>> {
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
        let h = self.h.clone().or(built_in_h);
        let (f2, blocks) = (self.f2.as_deref(), self.geometry.block_spectra());
        let max_rank = if self.geometry.structure() == Structure::General { usize::MAX } else { options.max_rank() };
        Ok(Regulariser { terms: Terms { max_rank, ..terms }, f2, h, blocks })
    }

    pub(super) fn projection(&self) -> Projection<'_> {
        Projection { callback: self.project.as_deref(), radius: self.terms.radius, geometry: &self.geometry }
    }

    pub(super) fn f1(&self) -> Result<&F1<'a>> {
        self.f1
            .as_ref()
            .or((!self.subject_to.is_empty()).then_some(&self.no_f1))
            .ok_or_else(|| Error::Invalid("the problem has no f1; give it a callback, observations or a misfit".into()))
    }

    /// The given constants, and otherwise those of the built-in terms. For observations, f1 is the squared loss.
    pub fn curvature(&self) -> Result<Curvature> {
        self.curvature_with(&*self.f1()?.loss(&Threads::new(1), &self.geometry, &Options::default())?)
    }

    pub(super) fn curvature_with(&self, loss: &dyn Loss) -> Result<Curvature> {
        let given = self.curvature;
        let is_convex = self.f1.as_ref().is_some_and(F1::is_convex);
        let (lower2, upper2) = self.regulariser(&Options::default())?.curvature().unzip();
        Ok(Curvature {
            lower1: given.lower1.or(is_convex.then_some(0.0)),
            upper1: given.upper1.or(loss.upper_curvature()),
            lower2: given.lower2.or(lower2.filter(|lower2| lower2.is_finite())),
            upper2: given.upper2.or(upper2),
        })
    }

    /// What a solve of this problem is, for the warnings of unused options.
    pub(super) fn usage(&self) -> Usage {
        let observations = match &self.f1 {
            Some(F1::Entrywise(observed, _)) => Some(observed.observations()),
            _ => None,
        };
        Usage {
            task: Task::Solve,
            has_observations: observations.is_some(),
            may_be_from_file: observations.is_some_and(Observations::is_from_file),
            has_framework: self.constraint_function.is_some(),
            has_terms: !self.subject_to.is_empty(),
            has_spectrum: self.geometry.structure() != Structure::General,
        }
    }

    /// A warning for each term or callback that was set, and that a solve with these options does not use.
    pub(super) fn unused_parts(&self, options: &Options) -> Vec<&'static str> {
        let is_paper_da_icg = options.solver == Solver::DaIcg && !options.is_default_icg();
        let projects = is_paper_da_icg || options.solver == Solver::NcFista;
        let is_all_in_h = |penalty: Penalty| penalty.concavity() == 0.0;
        let is_replaced = |penalty: Penalty| self.h.is_some() && (self.f2.is_some() || is_all_in_h(penalty));
        let mut warnings = Vec::new();
        if self.project.is_some() && !projects {
            warnings.push(
                "The callback projection had no effect; it is for the paper's da-icg and nc-fista, and is no \
                 constraint: put one in h.",
            );
        }
        if self.terms.penalty.is_some_and(is_replaced) {
            warnings.push("The penalty had no effect, because callbacks take the place of all of it.");
        }
        warnings
    }

    /// The start, in full.
    pub(super) fn dense_start(&self) -> Buffer {
        self.start.in_full(&self.geometry)
    }

    /// Whether any part of the problem is the user's own function.
    pub(super) fn has_callbacks(&self) -> bool {
        let has_own_term = self.constraint_function.is_some() || self.subject_to.iter().any(Term::has_callbacks);
        self.f1.as_ref().is_some_and(F1::has_callbacks) || self.f2.is_some() || self.h.is_some() || has_own_term
    }
}
