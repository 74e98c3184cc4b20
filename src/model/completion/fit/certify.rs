//! The certified solve of a completion. Its residual covers X and the effects.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::loss::interface::{Joint, Loss};
use crate::model::completion::fit::fitter::{Fit, Fitter};
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing, final_problem};
use crate::model::completion::plan::Plan;
use crate::model::completion::symmetric::symmetric_part;
use crate::model::rules::tolerance;
use crate::model::statistics::SLIGHT;
use crate::options::values::Path;
use crate::outcome::Outcome;
use crate::penalty::built_in::Penalty;
use crate::solver::run::Run;
use crate::solver::solution::Solution;

const EFFECTS_LEFT_BEHIND: &str =
    "This solver moves X alone, and has left the effects short of the tolerance; use the default solver and path.";

/// A posed completion and its penalty.
pub(crate) struct Certifier<'c> {
    pub run: &'c Run<'c>,
    pub plan: &'c Plan,
    pub preprocessing: &'c Preprocessing,
    pub leading: Leading,
    pub penalty: Penalty,
}

impl Certifier<'_> {
    /// X and the effects, from a fit that is near them.
    pub fn certified(&self, fit: Fit) -> Result<(Solution, Rc<Effects>)> {
        let Self { run, preprocessing, leading, penalty, .. } = *self;
        let options = run.options;
        let fit = self.symmetrised(fit)?;
        let observed = Observed::new(preprocessing.data.clone(), options.is_symmetric());
        let tolerance = self.tolerance(&observed, &fit.effects);
        let problem = final_problem(&preprocessing.data, options)?;
        let fitter = || Fitter::new(run, &problem, &observed, preprocessing, leading);
        let (solution, effects) = if preprocessing.shrinkage == Shrinkage::FIXED {
            (self.solve_for_x(self.loss(&observed), fit.x, tolerance)?, fit.effects)
        } else if options.is_default_icg() && matches!(options.path, Path::Auto | Path::LowRank) {
            let (solution, effects) = fitter()?.certify(fit, penalty, tolerance)?;
            // A completion's objective is the loss and the penalty on X.
            (Solution { objective: solution.objective - preprocessing.shrinkage.cost(&effects), ..solution }, effects)
        } else {
            let fit = fitter()?.settle(fit, penalty, 0.5 * tolerance)?;
            (self.by_another_method(&observed, &fit, tolerance)?, fit.effects)
        };
        Ok((Solution { initial_objective: f64::NAN, lower_bound: f64::NEG_INFINITY, ..solution }, effects))
    }

    fn symmetrised(&self, fit: Fit) -> Result<Fit> {
        if !self.run.options.is_symmetric() {
            return Ok(fit);
        }
        let problem = final_problem(&self.preprocessing.data, self.run.options)?;
        let x = symmetric_part(&self.run.context.threads, problem.geometry(), Rc::unwrap_or_clone(fit.x))?;
        Ok(Fit { x: Rc::new(x), effects: Rc::new(fit.effects.symmetrised()) })
    }

    /// A share of the gradient where X is zero. If the effects alone leave none, they are taken as zero too.
    fn tolerance(&self, observed: &Observed, effects: &Effects) -> f64 {
        let entries = observed.entries();
        let loss = self.preprocessing.loss;
        let baseline = |line: usize, place: usize| if self.leading.value > 0.0 { effects.at(line, place) } else { 0.0 };
        let slope = |(line, place, value, weight): (usize, usize, f64, f64)| {
            weight * loss.linearised(baseline(line, place), value).0
        };
        let at_zero = entries.entries().map(|entry| slope(entry).powi(2)).sum::<f64>().sqrt();
        // A small weight is wasted unless the residual is smaller still.
        let share_of_slope = Some(SLIGHT * self.penalty.steepest() / at_zero).filter(|&share| share > 0.0);
        let default = share_of_slope.map_or(self.plan.tolerance, |share| share.min(self.plan.tolerance));
        tolerance(self.run.options, default, at_zero)
    }

    fn loss<'o>(&self, observed: &'o Observed) -> OnEntries<'o> {
        let function = EntryFunction::built_in(self.preprocessing.loss, observed.field());
        OnEntries::new(observed, function, self.run.options.low_memory)
    }

    fn solve_for_x(&self, loss: OnEntries<'_>, start: Rc<Spectral>, tolerance: f64) -> Result<Solution> {
        let mut problem = final_problem(&self.preprocessing.data, self.run.options)?;
        problem.set_penalty(self.penalty);
        problem.set_max_rank(self.preprocessing.max_rank)?;
        problem.set_start_spectral(Rc::unwrap_or_clone(start));
        problem.solve_in(self.run, Rc::new(loss), Some(tolerance))
    }

    /// Only the default method moves the effects. Another one ends the solve from where that has settled.
    fn by_another_method(&self, observed: &Observed, fit: &Fit, tolerance: f64) -> Result<Solution> {
        let threads = &self.run.context.threads;
        let mut loss = self.loss(observed).with_effects(fit.effects.clone());
        let mut solution = self.solve_for_x(loss.clone(), fit.x.clone(), 0.5 * tolerance)?;
        loss.shrinkage = self.preprocessing.shrinkage;
        let x = Rc::new(solution.estimate.factors().expect("a completion has singular values").clone());
        solution.residual = solution.residual.hypot(loss.effects_gradient_norm(threads, &loss.evaluate(threads, &x)?));
        solution.tolerance = tolerance;
        if solution.outcome == Outcome::Converged && solution.residual > tolerance {
            solution.outcome = Outcome::Stalled;
            solution.warnings.push(EFFECTS_LEFT_BEHIND.into());
        }
        Ok(solution)
    }
}
