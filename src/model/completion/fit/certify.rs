//! The certified solve of a completion: for X, with the effects held.
//!
//! Solving for both to the same tolerance takes about twice as long, since X and the effects can stand in for each other.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::effects::Effects;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::biases::Biases;
use crate::model::completion::fit::fitter::Fit;
use crate::model::completion::fit::preprocessing::{Preprocessing, final_problem};
use crate::model::completion::plan::Plan;
use crate::model::completion::symmetric::{one_for_each_index, symmetric_part};
use crate::model::rules::tolerance;
use crate::penalty::built_in::Penalty;
use crate::solver::run::Run;
use crate::solver::solution::Solution;

/// The default tolerance is at most this share of p′(0), since a small weight is wasted unless the residual is smaller
/// still.
const SHARE_OF_SLOPE: f64 = 0.01;

/// A posed completion and its penalty.
pub(crate) struct Certifier<'c> {
    pub run: &'c Run<'c>,
    pub plan: &'c Plan,
    pub preprocessing: &'c Preprocessing,
    pub penalty: Penalty,
}

impl Certifier<'_> {
    /// X and the effects, from a fit that is near them.
    pub fn certified(&self, fit: Fit) -> Result<(Solution, Biases)> {
        let Fit { x, effects } = self.symmetrised(fit)?;
        let biases = Biases::of(&effects, &self.preprocessing.data);
        Ok((self.solve_for_x(Rc::unwrap_or_clone(x), &effects, &biases)?, biases))
    }

    fn symmetrised(&self, fit: Fit) -> Result<Fit> {
        if !self.run.options.is_symmetric() {
            return Ok(fit);
        }
        let problem = final_problem(&self.preprocessing.data, self.run.options)?;
        let x = symmetric_part(&self.run.context.threads, problem.geometry(), Rc::unwrap_or_clone(fit.x))?;
        Ok(Fit { x: Rc::new(x), effects: Rc::new(one_for_each_index(&fit.effects)) })
    }

    /// The certified X beside these effects.
    fn solve_for_x(&self, start: Spectral, effects: &Rc<Effects>, biases: &Biases) -> Result<Solution> {
        let Self { run, preprocessing: Preprocessing { data, loss, .. }, penalty, .. } = *self;
        // The squared loss can take the effects off its values.
        let is_squared = loss.kind == LossKind::Squared;
        let observed = Observed::new(
            if is_squared { biases.remove_from(data)? } else { data.clone() },
            run.options.is_symmetric(),
        );
        let (f1, at_zero) = match is_squared {
            true => {
                let squares = observed.observations().iter().map(|o| (o.weight * o.value).powi(2));
                (OnEntries::new(&observed, EntryFunction::SQUARED, run.options.low_memory), squares.sum::<f64>().sqrt())
            }
            false => {
                let slope = |(line, place, value, weight)| -> f64 {
                    weight * loss.linearised(effects.at(line, place), value).0
                };
                let squares = observed.entries().entries().map(|entry| slope(entry).powi(2));
                (OnEntries::beside(&observed, *loss, effects.clone()), squares.sum::<f64>().sqrt())
            }
        };
        let mut problem = final_problem(observed.observations(), run.options)?;
        problem.set_penalty(penalty);
        problem.set_start_spectral(start);
        let share_of_slope = Some(SHARE_OF_SLOPE * penalty.steepest() / at_zero).filter(|&share| share > 0.0);
        let default = share_of_slope.map_or(self.plan.tolerance, |share| share.min(self.plan.tolerance));
        let solution = problem.solve_in(run, Rc::new(f1), Some(tolerance(run.options, default, at_zero)))?;
        Ok(Solution { initial_objective: f64::NAN, lower_bound: f64::NEG_INFINITY, ..solution })
    }
}
