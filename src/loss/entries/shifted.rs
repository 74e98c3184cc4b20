//! f1(X) = Σ weight·ℓ(X + effects, value) over the observed entries.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::entrywise::{Entrywise, remembered};
use crate::loss::entries::lean_squares::LeanSquares;
use crate::loss::entries::least_squares::LeastSquares;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::sweep::{RowEffort, Sweep};
use crate::loss::interface::{
    Comparison, Evaluation, Expander, Expansion, FactorProblem, Joint, Loss, Measured, Rebalance, Sweeper,
};
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// With this many entries for each unknown, a regression is well conditioned under any ridge.
const AMPLE: f64 = 10.0;

/// A built-in loss beside row and column effects.
#[derive(Clone)]
pub struct Shifted<'a> {
    /// The entries.
    pub observed: &'a Observed,
    /// ℓ.
    pub loss: BuiltInLoss,
    /// The effects.
    pub effects: Rc<Effects>,
    /// Their ridge, which is part of the value. Unless it is [`Shrinkage::FIXED`], a refinement moves them.
    pub shrinkage: Shrinkage,
    /// Whether the ridge on X may be tiny, as for exact data. A row with few entries is then badly conditioned.
    pub is_exact: bool,
    /// The one gradient that a real squared loss stores.
    pub lean: Option<LeanSquares<'a>>,
}

impl<'a> Shifted<'a> {
    /// The loss, with effects that stay as they are.
    pub fn new(observed: &'a Observed, loss: BuiltInLoss, effects: Rc<Effects>) -> Self {
        let is_lean = loss.kind == LossKind::Squared && observed.field() == Field::Real && !observed.is_symmetric();
        let lean = is_lean.then(|| LeanSquares::new(observed));
        Self { observed, loss, effects, shrinkage: Shrinkage::FIXED, is_exact: false, lean }
    }

    fn lean(&self) -> Option<LeanSquares<'a>> {
        self.lean.as_ref().map(|lean| lean.shifted(&self.effects))
    }

    fn entrywise(&self) -> Entrywise<'a> {
        Entrywise { observed: self.observed, function: EntryFunction::built_in(self.loss, self.observed.field()) }
    }

    /// The squared loss remembers only its gradient, which takes half the memory.
    fn squares(&self) -> Option<LeastSquares<'a>> {
        (self.loss.kind == LossKind::Squared).then_some(LeastSquares(self.observed))
    }

    /// X + effects at each entry.
    pub fn predictions(&self, threads: &Threads, x: &Spectral) -> Buffer {
        let entries = self.observed.entries();
        let mut predictions = self.observed.predictions(threads, x);
        let effects = &*self.effects;
        entries.update(threads, &mut predictions, |_, line, place, out| *out += effects.at(line, place));
        predictions
    }

    fn with_ridge<'e>(&self, at: Evaluation<'e>) -> Evaluation<'e> {
        Evaluation { value: at.value + self.shrinkage.cost(&self.effects), ..at }
    }

    fn next_sweep(&self, rank: usize) -> Sweep<'_> {
        // In a well-filled table, a row's gaps are the directions that conjugate gradients find last.
        let is_well_filled = self.observed.observations().is_well_filled();
        let is_thorough = is_well_filled || self.is_exact;
        // Badly conditioned regressions differ too much in the steps that they need to take them together.
        let is_ample = |masses: &[f64]| {
            let least = AMPLE * rank as f64 * self.observed.heaviest_weight();
            masses.iter().all(|&mass| mass == 0.0 || mass >= least)
        };
        let masses = self.lean.as_ref().map(LeanSquares::masses);
        Sweep {
            effort: if is_thorough { RowEffort::THOROUGH } else { RowEffort::USUAL },
            place_masses: masses.filter(|masses| !is_well_filled && (!self.is_exact || is_ample(masses))),
            effects: Some((&self.effects, self.shrinkage)),
            ..Sweep::new(self.observed, self.entrywise().function)
        }
    }
}

impl Loss for Shifted<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        if let Some(lean) = self.lean() {
            return Ok(self.with_ridge(lean.evaluate(threads, x)?));
        }
        let predictions = self.predictions(threads, x);
        Ok(self.with_ridge(match self.squares() {
            Some(squares) => squares.at_predictions(threads, predictions),
            None => self.entrywise().at_predictions(threads, predictions)?,
        }))
    }

    fn upper_curvature(&self) -> Option<f64> {
        self.entrywise().upper_curvature()
    }

    fn evaluation_size(&self) -> usize {
        match (&self.lean, self.squares()) {
            (Some(lean), _) => lean.evaluation_size(),
            (None, Some(squares)) => squares.evaluation_size(),
            (None, None) => self.entrywise().evaluation_size(),
        }
    }

    fn shared_size(&self) -> usize {
        self.lean.as_ref().map_or(0, Loss::shared_size)
    }

    fn measured<'s>(&self) -> Option<&(dyn Measured + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn has_link(&self) -> bool {
        self.entrywise().has_link()
    }

    fn largest_prediction(&self, threads: &Threads, x: &Spectral) -> Result<f64> {
        self.entrywise().largest_prediction(threads, x)
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        Some(self)
    }

    fn joint<'s>(&self) -> Option<&(dyn Joint + 's)>
    where
        Self: 's,
    {
        (self.shrinkage != Shrinkage::FIXED).then_some(self)
    }

    fn expander(&self) -> Option<&dyn Expander> {
        // Under a tiny ridge, thorough sweeps do more than conjugate gradients on both factors at once.
        (!self.is_exact && self.shrinkage == Shrinkage::FIXED && self.observed.field() == Field::Real).then_some(self)
    }
}

impl Measured for Shifted<'_> {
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
        Ok(self.with_ridge(match (self.lean(), self.squares()) {
            (Some(lean), _) => lean.extrapolate(threads, beta, y, previous)?,
            (None, Some(squares)) => squares.extrapolate(threads, beta, y, previous)?,
            (None, None) => self.entrywise().extrapolate(threads, beta, y, previous)?,
        }))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        if let Some(lean) = self.lean() {
            return lean.compare(threads, w, y);
        }
        let comparison = match self.squares() {
            Some(squares) => squares.compare(threads, w, y),
            None => self.entrywise().compare(threads, w, y),
        };
        let Comparison::Partial { bend, alignment } = comparison else { return comparison };
        // The predictions hold the effects too, which are no part of Y.
        let entries = self.observed.entries();
        let gradient: &[f64] = &w.memo[0];
        let effects = &*self.effects;
        let along_line = |line: usize| {
            entries.line(line).map(|k| gradient[k] * effects.at(line, entries.places[k] as usize)).sum::<f64>()
        };
        let runs = entries.balanced(Threads::parts(entries.work(Panel::padded(1))), 1);
        let along_effects = threads.map(runs, |lines| lines.map(along_line).sum::<f64>());
        Comparison::Partial { bend, alignment: alignment - vector::sum(&along_effects) }
    }
}

impl Sweeper for Shifted<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        let start = self.squares().is_none().then(|| remembered(problem.at));
        Ok(Sweep { start, ..self.next_sweep(problem.x.s.len()) }.run(threads, problem)?.0)
    }
}

impl Joint for Shifted<'_> {
    fn effects(&self) -> &Rc<Effects> {
        &self.effects
    }

    fn sweep_jointly<'s>(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        rebalance: &Rebalance<'_>,
    ) -> Result<(Spectral, Rc<dyn Loss + 's>)>
    where
        Self: 's,
    {
        let (x, effects) = self.next_sweep(problem.x.s.len()).run_twice(threads, problem, rebalance)?;
        let effects = effects.expect("the sweep was given effects");
        Ok((x, Rc::new(Self { effects: Rc::new(effects), ..self.clone() })))
    }
}

impl Expander for Shifted<'_> {
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>> {
        self.lean()
            .map_or_else(|| self.entrywise().expanded(threads, problem), |lean| Ok(lean.expanded(threads, problem)))
    }
}
