//! A problem: its terms, each built in or a callback, and its start.

use std::ops::{Deref, DerefMut};

use crate::data::observations::Observations;
use crate::error::{Error, Result, require};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::spectral::Spectral;
use crate::loss::callback::checked::check_output;
use crate::loss::entries::observed::Observed;
use crate::loss::interface::Loss;
use crate::loss::misfit::linear::Linear;
use crate::loss::start::Start;
use crate::loss::terms::term::Term;
use crate::loss::variable::Variable;
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::Solver;
use crate::outcome::Outcome;
use crate::penalty::built_in::Penalty;
use crate::penalty::terms::Terms;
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

/// What a result that is the start holds beside X.
pub(super) struct Earlier {
    pub duals: Option<Duals>,
    pub objective: f64,
    /// The absolute tolerance that it met, and the option that this came from; NaN if it did not converge.
    pub tolerance: f64,
    pub tol: f64,
}

/// minimise f1(X₁, …, Xₖ) + Σ (f2ᵢ + hᵢ)(σ(Xᵢ)) + Σ gⱼ(image j). It needs f1 or a gⱼ.
///
/// A problem stands for its first [`Variable`], and so has all of that one's methods.
pub struct Problem<'a> {
    /// There is at least one.
    pub(super) variables: Vec<Variable<'a>>,
    pub(super) f1: Option<F1<'a>>,
    /// Zero, which stands for f1 where there are only terms.
    no_f1: F1<'a>,
    pub(super) curvature: Curvature,
    pub(super) earlier: Option<Earlier>,
    /// The terms gⱼ.
    pub(super) subject_to: Vec<Term<'a>>,
    pub(super) constraint_function: Option<ConstraintFunction<'a>>,
    project: Option<Box<ProjectFn<'a>>>,
}

impl<'a> Deref for Problem<'a> {
    type Target = Variable<'a>;

    fn deref(&self) -> &Variable<'a> {
        &self.variables[0]
    }
}

impl<'a> DerefMut for Problem<'a> {
    fn deref_mut(&mut self) -> &mut Variable<'a> {
        &mut self.variables[0]
    }
}

impl<'a> From<Variable<'a>> for Problem<'a> {
    fn from(first: Variable<'a>) -> Self {
        Self {
            variables: vec![first],
            f1: None,
            no_f1: F1::Linear(Vec::new()),
            curvature: Curvature::default(),
            earlier: None,
            subject_to: Vec::new(),
            constraint_function: None,
            project: None,
        }
    }
}

/// Threads may share a problem, so all that it holds but its callbacks must allow that.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Geometry, Observed, Linear, Terms, Curvature, Start)>();
};

impl<'a> Problem<'a> {
    /// A problem on a matrix of this structure and size.
    pub fn new(structure: Structure, rows: usize, cols: usize) -> Result<Self> {
        Variable::new(structure, rows, cols).map(Self::from)
    }

    /// Adds a variable, and gives its number, for [`Image::variable`](crate::Image::variable). The first has the number 0.
    pub fn add_variable(&mut self, variable: Variable<'a>) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    /// The variables, by their numbers.
    pub fn variables(&self) -> &[Variable<'a>] {
        &self.variables
    }

    /// Whether it is one variable and nothing else.
    pub(crate) fn is_bare_variable(&self) -> bool {
        self.variables.len() == 1
            && self.f1.is_none()
            && self.subject_to.is_empty()
            && self.constraint_function.is_none()
    }

    pub(crate) fn geometries(&self) -> Vec<&Geometry> {
        self.variables.iter().map(Variable::geometry).collect()
    }

    pub(super) fn starts(&self) -> Vec<&Start> {
        self.variables.iter().map(|variable| &variable.start).collect()
    }

    /// The value zero, for each variable.
    pub(super) fn zeros(&self) -> Vec<Spectral> {
        self.geometries().into_iter().map(Spectral::zero).collect()
    }

    /// Gives the projection onto Ω, a convex set that contains the domain of h, for the paper's DA-ICG and for
    /// NC-FISTA. Without it, Ω is the built-in ball.
    pub fn set_projection(&mut self, project: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a) {
        self.project =
            Some(Box::new(move |x, out| project(x, out).and_then(|()| check_output("projection", "result", out))));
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

    /// Starts the first variable from this X, stored column by column, with no multipliers.
    pub fn set_start(&mut self, x: &[f64]) -> Result<()> {
        self.variables[0].set_start(x).map(|()| self.earlier = None)
    }

    /// The same, from [factors](Variable::set_start_factors).
    pub fn set_start_factors(&mut self, u: &[f64], s: &[f64], v: &[f64]) -> Result<()> {
        self.variables[0].set_start_factors(u, s, v).map(|()| self.earlier = None)
    }

    /// The same, from an earlier result's X, which is not formed if that result did not form it.
    pub fn set_start_estimate(&mut self, estimate: &Estimate) -> Result<()> {
        self.start = start_at(estimate, &self.geometry)?;
        self.earlier = None;
        Ok(())
    }

    /// Starts from an earlier result's variables and multipliers. A term takes the multiplier in its own position, if that
    /// has its size, and otherwise starts from zero. If the result converged, and nothing has changed, the solve ends at once.
    pub fn set_start_solution(&mut self, solution: &Solution) -> Result<()> {
        let (given, wanted) = (solution.variables().count(), self.variables.len());
        require!(given == wanted, "the result has {given} variables and the problem {wanted}; start each by itself");
        let starts = solution.variables().zip(self.geometries()).map(|(estimate, wanted)| start_at(estimate, wanted));
        let starts: Vec<Start> = starts.collect::<Result<_>>()?;
        self.variables.iter_mut().zip(starts).for_each(|(variable, start)| variable.start = start);
        let Solution { objective, tol, .. } = *solution;
        let tolerance = if solution.outcome == Outcome::Converged { solution.tolerance } else { f64::NAN };
        self.earlier = Some(Earlier { duals: solution.duals.clone(), objective, tolerance, tol });
        Ok(())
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
        require!(self.variables.len() == 1, "curvature constants are those of a problem with one variable");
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
            has_spectrum: self.geometries().iter().any(|geometry| geometry.structure() != Structure::General),
        }
    }

    /// A warning for each term or callback that was set, and that a solve with these options does not use.
    pub(super) fn unused_parts(&self, options: &Options) -> Vec<String> {
        let is_paper_da_icg = options.first_order_solver() == Solver::DaIcg && !options.is_default_icg();
        let projects = is_paper_da_icg || options.solver == Solver::NcFista;
        let is_all_in_h = |penalty: Penalty| penalty.concavity() == 0.0;
        let has_replaced_penalty = |variable: &Variable<'_>| {
            let is_replaced = |penalty: Penalty| variable.f2.is_some() || is_all_in_h(penalty);
            variable.h.is_some() && variable.terms.penalty.is_some_and(is_replaced)
        };
        let mut warnings = Vec::new();
        if self.project.is_some() && !projects {
            warnings.push(
                "The callback projection had no effect; it is for the paper's da-icg and nc-fista, and is no \
                 constraint: put one in h."
                    .into(),
            );
        }
        if self.variables.iter().any(has_replaced_penalty) {
            warnings.push("The penalty had no effect, because callbacks take the place of all of it.".into());
        }
        let mut is_used = vec![self.variables.len() == 1; self.variables.len()];
        let of_f1 = self.f1.iter().flat_map(|f1| f1.variables(self.variables.len()));
        of_f1.chain(self.subject_to.iter().flat_map(|term| term.map.variables())).for_each(|k| is_used[k] = true);
        warnings.extend((0..is_used.len()).filter(|&k| !is_used[k]).map(|k| {
            format!(
                "Variable {} of {} is in neither f1 nor any term, so only its own penalty decides it.",
                k + 1,
                is_used.len()
            )
        }));
        warnings
    }

    /// Whether any part of the problem is the user's own function.
    pub(super) fn has_callbacks(&self) -> bool {
        let has_own_term = self.constraint_function.is_some() || self.subject_to.iter().any(Term::has_callbacks);
        let has_own_g = self.variables.iter().any(Variable::has_callbacks);
        self.f1.as_ref().is_some_and(F1::has_callbacks) || has_own_g || has_own_term
    }
}

/// An earlier result's X, as the start of a variable of this geometry.
fn start_at(estimate: &Estimate, geometry: &Geometry) -> Result<Start> {
    let size = |geometry: &Geometry| (geometry.shape(), geometry.length());
    let (given, wanted) = (size(estimate.geometry()), size(geometry));
    require!(
        given == wanted,
        "the result's X is {:?} and the problem's {:?}, or only one is complex",
        given.0,
        wanted.0
    );
    match (estimate.dense(), estimate.factors()) {
        (Some(x), _) => Start::of_matrix(geometry, x),
        (None, factors) => Ok(factors.cloned().map_or(Start::Zero, Start::Factors)),
    }
}
