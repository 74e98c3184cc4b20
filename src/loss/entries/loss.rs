//! f1(X) = Σ weight·ℓ(X + effects, value) over the observed entries.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::own_gradient::OwnGradient;
use crate::loss::entries::predictions::{Predictions, compare_remembered, remembered};
use crate::loss::entries::shared_gradient::SharedGradient;
use crate::loss::entries::sweep::{RowEffort, Sweep};
use crate::loss::interface::{
    CachedImage, Comparison, Evaluation, Expansion, FactorProblem, Hessian, Joint, Loss, Rebalance, Sweeper,
};
use crate::loss::pointwise::table::BuiltInLoss;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// With this many entries for each unknown, a regression is well conditioned under any ridge.
const AMPLE: f64 = 10.0;

/// What the loss remembers of a point.
#[derive(Clone)]
enum Storage<'a> {
    Predictions,
    OwnGradient,
    SharedGradient(SharedGradient<'a>),
}

/// The loss.
#[derive(Clone)]
pub struct OnEntries<'a> {
    observed: &'a Observed,
    function: EntryFunction<'a>,
    storage: Storage<'a>,
    effects: Option<Rc<Effects>>,
    /// Their ridge, which is part of the value. Unless it is [`Shrinkage::FIXED`], they are a variable.
    pub shrinkage: Shrinkage,
    /// Whether the ridge on X may be tiny, as for exact data. A row with few entries is then badly conditioned.
    pub is_exact: bool,
}

impl<'a> OnEntries<'a> {
    /// The loss of X alone, in the storage that the option `low_memory` asks for.
    pub fn new(observed: &'a Observed, function: EntryFunction<'a>, low_memory: Option<bool>) -> Self {
        let saves_memory = low_memory.unwrap_or(!observed.is_symmetric()) && observed.field() == Field::Real;
        let storage = match function.is_squared() {
            true if saves_memory => Storage::SharedGradient(SharedGradient::new(observed)),
            true => Storage::OwnGradient,
            false => Storage::Predictions,
        };
        Self { observed, function, storage, effects: None, shrinkage: Shrinkage::FIXED, is_exact: false }
    }

    /// A built-in loss, beside effects that stay as they are.
    pub fn beside(observed: &'a Observed, loss: BuiltInLoss, effects: Rc<Effects>) -> Self {
        Self::new(observed, EntryFunction::built_in(loss, observed.field()), None).with_effects(effects)
    }

    /// The same loss, beside these effects.
    pub fn with_effects(&self, effects: Rc<Effects>) -> Self {
        let storage = match &self.storage {
            Storage::SharedGradient(shared) => Storage::SharedGradient(shared.shifted(&effects)),
            other => other.clone(),
        };
        Self { storage, effects: Some(effects), ..*self }
    }

    /// X + effects at each entry.
    pub fn predictions(&self, threads: &Threads, x: &Spectral) -> Buffer {
        self.shifted(threads, self.observed.predictions(threads, x))
    }

    fn shifted(&self, threads: &Threads, mut predictions: Buffer) -> Buffer {
        if let Some(effects) = self.effects.as_deref() {
            self.observed
                .entries()
                .update(threads, &mut predictions, |_, line, place, out| *out += effects.at(line, place));
        }
        predictions
    }

    fn by_predictions(&self) -> Predictions<'a> {
        Predictions { observed: self.observed, function: self.function }
    }

    fn shared(&self) -> Option<&SharedGradient<'a>> {
        if let Storage::SharedGradient(shared) = &self.storage { Some(shared) } else { None }
    }

    /// Whether the factors can be refined. A shared gradient has no room for the mirror images that a symmetric X needs.
    fn may_refine(&self) -> bool {
        self.shared().is_none() || !self.observed.is_symmetric()
    }

    fn ridge(&self) -> f64 {
        self.effects.as_ref().map_or(0.0, |effects| self.shrinkage.cost(effects))
    }

    /// An evaluation of the sum over entries, with the effects and their ridge.
    fn with_ridge<'e>(&self, at: Evaluation<'e>) -> Evaluation<'e> {
        Evaluation { value: at.value + self.ridge(), effects: self.effects.clone(), ..at }
    }

    fn next_sweep(&self, rank: usize) -> Sweep<'_> {
        let masses = self.shared().map(SharedGradient::masses);
        let plain = Sweep { place_masses: masses, ..Sweep::new(self.observed, self.function) };
        let Some(effects) = &self.effects else { return plain };
        // In a well-filled table, a row's gaps are the directions that conjugate gradients find last.
        let is_well_filled = self.observed.observations().is_well_filled();
        // Badly conditioned regressions differ too much in the steps that they need to take them together.
        let is_ample = |masses: &[f64]| {
            let least = AMPLE * rank as f64 * self.observed.heaviest_weight();
            masses.iter().all(|&mass| mass == 0.0 || mass >= least)
        };
        Sweep {
            effort: if is_well_filled || self.is_exact { RowEffort::THOROUGH } else { RowEffort::USUAL },
            place_masses: masses.filter(|masses| !is_well_filled && (!self.is_exact || is_ample(masses))),
            effects: Some((effects, self.shrinkage)),
            ..plain
        }
    }

    /// Newton's step for the mean alone.
    fn step_of_mean(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<f64> {
        let loss = self.expansion(threads, problem)?;
        let curvature = vector::sum(&loss.entries.line_masses(loss.curvatures()));
        Ok(if curvature > 0.0 { -vector::sum(&loss.derivatives) / (problem.damping * curvature) } else { 0.0 })
    }

    /// ⟨G, effects⟩, for the derivatives G at the entries.
    fn along_effects(&self, threads: &Threads, derivatives: &[f64]) -> f64 {
        let Some(effects) = self.effects.as_deref() else { return 0.0 };
        let entries = self.observed.entries();
        let along_line = |line: usize| {
            entries.line(line).map(|k| derivatives[k] * effects.at(line, entries.places[k] as usize)).sum::<f64>()
        };
        let runs = entries.balanced(Threads::parts(entries.work(Panel::padded(1))), 1);
        vector::sum(&threads.map(runs, |lines| lines.map(along_line).sum::<f64>()))
    }
}

impl Loss for OnEntries<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let own = OwnGradient(self.observed);
        Ok(self.with_ridge(match &self.storage {
            Storage::SharedGradient(shared) => shared.evaluate(threads, x),
            Storage::OwnGradient if self.effects.is_none() => own.at(threads, x),
            Storage::OwnGradient => own.at_predictions(threads, self.predictions(threads, x)),
            Storage::Predictions => self.by_predictions().at_predictions(threads, self.predictions(threads, x))?,
        }))
    }

    fn evaluate_dense(&self, threads: &Threads, _: &Geometry, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let entries = self.observed.entries();
        let mut predictions = Buffer::dirty(entries.count());
        self.observed.for_each_position(|k, position, sign| predictions[k] = sign * x[position]);
        let (value, derivatives) = self.function.evaluate(threads, entries, &self.shifted(threads, predictions))?;
        if let Some(gradient) = gradient {
            self.observed.for_each_position(|k, position, sign| gradient[position] = sign * derivatives[k]);
        }
        Ok(value + self.ridge())
    }

    fn upper_curvature(&self) -> Option<f64> {
        self.function.upper_curvature().map(|bound| bound * self.observed.heaviest_weight())
    }

    fn evaluation_size(&self) -> usize {
        let arrays = match self.storage {
            Storage::Predictions => 2,
            Storage::OwnGradient => 1,
            Storage::SharedGradient(_) => 0,
        };
        arrays * self.observed.entries().count()
    }

    fn shared_size(&self) -> usize {
        self.shared().map_or(0, |_| self.observed.entries().count())
    }

    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn has_link(&self) -> bool {
        self.function.has_link()
    }

    fn largest_prediction(&self, threads: &Threads, x: &Spectral) -> Result<f64> {
        Ok(vector::largest(&self.observed.predictions(threads, x)))
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        (self.may_refine() && self.function.has_working_response()).then_some(self)
    }

    fn joint<'s>(&self) -> Option<&(dyn Joint + 's)>
    where
        Self: 's,
    {
        (self.shrinkage != Shrinkage::FIXED).then_some(self)
    }

    fn hessian(&self) -> Option<&dyn Hessian> {
        // Under a tiny ridge, thorough sweeps do more than conjugate gradients on both factors at once.
        (!self.is_exact && self.may_refine() && self.observed.field() == Field::Real).then_some(self)
    }
}

impl CachedImage for OnEntries<'_> {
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
        Ok(self.with_ridge(match &self.storage {
            Storage::SharedGradient(shared) => shared.extrapolate(threads, beta, y, previous),
            Storage::OwnGradient => OwnGradient(self.observed).extrapolate(threads, beta, y, previous),
            Storage::Predictions => {
                let terms = [(1.0 + beta, remembered(y).predictions), (-beta, remembered(previous).predictions)];
                self.by_predictions().at_predictions(threads, vector::combine_on(threads, terms))?
            }
        }))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let comparison = match &self.storage {
            Storage::SharedGradient(shared) => return shared.compare(threads, w, y),
            Storage::OwnGradient => OwnGradient(self.observed).compare(threads, w, y),
            Storage::Predictions => compare_remembered(threads, w, y),
        };
        let Comparison::Partial { bend, alignment } = comparison else { return comparison };
        // The predictions hold the effects too, which are no part of Y.
        Comparison::Partial { bend, alignment: alignment - self.along_effects(threads, &w.memo[0]) }
    }
}

impl Sweeper for OnEntries<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        let start = matches!(self.storage, Storage::Predictions).then(|| remembered(problem.at));
        Ok(Sweep { start, ..self.next_sweep(problem.x.s.len()) }.run(threads, problem)?.0)
    }

    fn sweep_repeatedly(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        rebalance: &Rebalance<'_>,
    ) -> Result<Spectral> {
        let sweep = self.next_sweep(problem.x.s.len());
        match self.shared().is_some() && self.effects.is_none() && sweep.relaxation(problem).has_weak_component() {
            true => Ok(sweep.run_twice(threads, problem, rebalance)?.0),
            false => self.sweep(threads, problem),
        }
    }
}

impl Joint for OnEntries<'_> {
    fn beside<'s>(&self, effects: Rc<Effects>) -> Rc<dyn Loss + 's>
    where
        Self: 's,
    {
        Rc::new(self.with_effects(if self.observed.is_symmetric() { Rc::new(effects.symmetrised()) } else { effects }))
    }

    fn shrinkage(&self) -> Shrinkage {
        self.shrinkage
    }

    fn effects_gradient_norm(&self, threads: &Threads, at: &Evaluation<'_>) -> f64 {
        let derivatives = match self.shared() {
            Some(shared) => shared.shifted(at.effects()).derivatives(threads, at),
            None => at.memo[0].clone(),
        };
        at.effects().gradient_norm(self.observed.entries(), &derivatives, self.shrinkage)
    }

    fn sweep_jointly(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        rebalance: &Rebalance<'_>,
    ) -> Result<(Spectral, Effects)> {
        // The regressions move the mean only by way of the effects, which a stiff ridge holds still.
        let mut effects = Effects::clone(problem.at.effects());
        effects.mean += self.with_effects(problem.at.effects().clone()).step_of_mean(threads, problem)?;
        let here = self.with_effects(Rc::new(effects));
        let sweep = here.next_sweep(problem.x.s.len());
        // A symmetric X is rebalanced by its eigenvalues, which a second sweep could not take.
        let (x, effects) = match self.observed.is_symmetric() {
            true => sweep.run(threads, problem)?,
            false => sweep.run_twice(threads, problem, rebalance)?,
        };
        Ok((x, effects.expect("the sweep was given effects")))
    }
}

impl Hessian for OnEntries<'_> {
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>> {
        match self.shared() {
            Some(shared) => Ok(shared.expanded(threads, problem)),
            None => self.by_predictions().expanded(threads, problem),
        }
    }
}
