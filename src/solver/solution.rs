//! What a solve returns.

use std::sync::Arc;

use crate::data::observations::Ids;
use crate::outcome::Outcome;
use crate::solver::constrained::duals::Duals;
use crate::solver::monitor::Record;
use crate::space::context::Counts;
use crate::space::estimate::Estimate;

/// A point, its certificate and how they were reached.
#[non_exhaustive]
pub struct Solution {
    /// Why the solve ended.
    pub outcome: Outcome,
    /// The method that ended it, as the option `solver` names it; empty if that is not known.
    pub method: &'static str,
    /// X and V of the first variable: the best certified pair so far, by objective or, within 0.1% of it, by residual.
    pub estimate: Estimate,
    /// Those of the further variables.
    pub(crate) others: Vec<Estimate>,
    /// φ(X); NaN if the solve was stopped before it had evaluated anything.
    pub objective: f64,
    /// No feasible X has a lower objective. It is −∞ unless the problem is known to be convex, and in a model.
    pub lower_bound: f64,
    /// φ at the start; NaN in a model.
    pub initial_objective: f64,
    /// A bound on the distance from zero to ∇f1 + ∇f2 + ∂h at X; infinite if no iterate was certified.
    pub residual: f64,
    /// The multipliers and the violation, if the problem has terms gₖ and the solve got as far as evaluating them.
    pub duals: Option<Duals>,
    /// The absolute tolerance that the residual was held to.
    pub tolerance: f64,
    /// The option `tol` that the default test was given; NaN under any other test.
    pub(crate) tol: f64,
    /// The number of nonzeros in the spectrum of the first variable.
    pub rank: usize,
    /// The method's last stepsize.
    pub stepsize: f64,
    /// The time taken.
    pub seconds: f64,
    /// The work done.
    pub counts: Counts,
    /// One record for each iteration.
    pub history: Vec<Record>,
    /// The evaluations of f1 up to each record. Bytes from before this was kept have none.
    pub evaluations_history: Vec<f64>,
    /// Under a constraint function, the penalty's weight in each iteration. Otherwise it is empty.
    pub rho_history: Vec<f64>,
    /// What the user should know of this result, one sentence each: what to try, or why to doubt it.
    pub warnings: Vec<String>,
    /// Names for the rows and columns, which are saved with it. A completion has its own.
    pub ids: Option<Arc<Ids>>,
}

impl Solution {
    /// X and V of each variable, by its number.
    pub fn variables(&self) -> impl Iterator<Item = &Estimate> {
        std::iter::once(&self.estimate).chain(&self.others)
    }

    /// Factors for which no solve is known.
    pub(crate) fn uncertified(estimate: Estimate) -> Self {
        Self {
            outcome: Outcome::Uncertified,
            method: "",
            rank: estimate.factors().map_or(0, |x| x.s.len()),
            estimate,
            others: Vec::new(),
            objective: f64::NAN,
            lower_bound: f64::NEG_INFINITY,
            initial_objective: f64::NAN,
            residual: f64::INFINITY,
            duals: None,
            tolerance: f64::NAN,
            tol: f64::NAN,
            stepsize: f64::NAN,
            seconds: 0.0,
            counts: Counts::default(),
            history: Vec::new(),
            evaluations_history: Vec::new(),
            rho_history: Vec::new(),
            warnings: Vec::new(),
            ids: None,
        }
    }
}
