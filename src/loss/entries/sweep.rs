//! The sweep: one round of alternating ridge regressions, row by row, over the long factor and then the short one.
//!
//! It works on U and V·diag(s), which only rescales the ridge. A line's effect, if it is fitted, is one more unknown
//! beside its row of the factor.

use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::ridge::RidgeLines;
use crate::linalg::sparse::ridge_places::RidgePlaces;
use crate::linalg::sparse::targets::Targets;
use crate::linalg::spectral::Spectral;
use crate::linalg::{paired, vector};
use crate::loss::entries::effects::{Effects, Shrinkage, centre};
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::exchange::Components;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::relaxation::Relaxation;
use crate::loss::entries::working_response::{Predicted, WorkingResponse};
use crate::loss::interface::{FactorProblem, Rebalance};
use crate::runtime::threads::Threads;

/// How far the regression of one row is taken.
#[derive(Clone, Copy)]
pub struct RowEffort {
    /// The most conjugate gradient steps.
    steps: usize,
    /// They end once the row's gradient has shrunk by this factor.
    reduction: f64,
}

impl RowEffort {
    /// Solving rows more exactly saves hardly any sweeps.
    pub const USUAL: Self = Self { steps: 3, reduction: 0.2 };
    /// For rows that are badly conditioned.
    pub const THOROUGH: Self = Self { steps: 12, reduction: 0.001 };
}

/// A sweep of Σ weight·ℓ(X + effects, value).
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    /// The entries.
    pub observed: &'a Observed,
    /// ℓ.
    pub function: EntryFunction<'a>,
    /// How far each row is taken.
    pub effort: RowEffort,
    /// The effects, if there are any, and their ridge.
    pub effects: Option<(&'a Effects, Shrinkage)>,
    /// The loss at the start, if that is at hand.
    pub start: Option<Predicted<'a>>,
    /// For the squared loss alone: the weight at each place. With them, the second half takes all its regressions
    /// together, and needs no copy of the entries that is grouped by places.
    pub place_masses: Option<&'a [f64]>,
}

/// Half a sweep: each line of `entries` gets a new row of `own`·diag(`scales`), with `other` held fixed.
struct Half<'a> {
    entries: &'a Sparse,
    own: &'a Panel,
    scales: &'a [f64],
    other: &'a Panel,
    ridge: Vec<f64>,
    effects: Option<HalfEffects<'a>>,
    start: Option<Predicted<'a>>,
}

/// The effects, as half a sweep sees them.
#[derive(Clone, Copy)]
struct HalfEffects<'a> {
    mean: f64,
    own: &'a [f64],
    other: &'a [f64],
    /// The ridge on `own`. If it is infinite they stay as they are.
    shrinkage: f64,
}

impl<'a> HalfEffects<'a> {
    fn at(&self, line: usize, place: usize) -> f64 {
        self.mean + self.other[place] + self.own[line]
    }

    /// The values, less the part of that which the half does not fit.
    fn taken_off(&self, values: &'a [f64]) -> Targets<'a> {
        let by_line = if self.shrinkage.is_finite() { &[] } else { self.own };
        Targets { values, level: self.mean, by_line, by_place: self.other }
    }
}

impl<'a> Sweep<'a> {
    /// The usual sweep, without effects.
    pub fn new(observed: &'a Observed, function: EntryFunction<'a>) -> Self {
        Self { observed, function, effort: RowEffort::USUAL, effects: None, start: None, place_masses: None }
    }

    /// The over-relaxation at a start. It takes the loss to curve alike along all components, as uneven weights do not.
    pub(super) fn relaxation(&self, problem: &FactorProblem<'_>) -> Relaxation {
        let entries = self.observed.entries();
        let Some(masses) = self.place_masses.filter(|_| entries.has_even_weights()) else {
            return Relaxation::default();
        };
        let curvature = vector::sum(masses) / (entries.extent as f64 * entries.lines() as f64);
        Relaxation::new(&problem.x.s, problem.slopes, curvature)
    }

    /// [`Self::run`], and again from the rebalanced factors and the new effects. A sweep costs half as much as a step.
    pub fn run_twice(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        rebalance: &Rebalance<'_>,
    ) -> Result<(Spectral, Option<Effects>)> {
        let (x, effects) = self.run(threads, problem)?;
        let (x, slopes) = rebalance(x)?;
        let effects = effects.as_ref().zip(self.effects).map(|(moved, (_, shrinkage))| (moved, shrinkage));
        Sweep { effects, start: None, ..*self }.run(threads, &FactorProblem { x: &x, slopes: &slopes, ..*problem })
    }

    /// Better factors, which are not orthonormal; and the effects that go with them.
    pub fn run(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<(Spectral, Option<Effects>)> {
        let swept = self.observed.for_sweeps()?;
        if !std::ptr::eq(swept, self.observed) {
            return Sweep { observed: swept, start: None, ..*self }.run(threads, problem);
        }
        let FactorProblem { x, slopes, .. } = *problem;
        let orientation = self.observed.orientation();
        let (short, long) = x.factors(orientation);
        let ridge = |times: fn(f64, f64) -> f64| -> Vec<f64> {
            slopes.iter().zip(&x.s).map(|(slope, &s)| times(slope.max(0.0), s)).collect()
        };
        let shrinkage = self.effects.map_or(Shrinkage::FIXED, |(_, shrinkage)| shrinkage);
        let mut effects = self.effects.map(|(effects, _)| effects.clone());
        let components = Components { short, long, s: &x.s, slopes };
        let exchanged = effects.as_mut().filter(|_| shrinkage != Shrinkage::FIXED);
        let exchanged = exchanged.map(|effects| components.exchange(threads, effects, shrinkage));
        let (short, long) = exchanged.as_ref().map_or((short, long), |(short, long)| (short, long));

        let first = Half {
            entries: self.observed.entries(),
            own: long,
            scales: &x.s,
            other: short,
            ridge: ridge(|slope, s| slope / s),
            effects: effects.as_ref().map(|Effects { mean, short, long }| HalfEffects {
                mean: *mean,
                own: long,
                other: short,
                shrinkage: shrinkage.long,
            }),
            start: self.start,
        };
        let (long, fitted) = self.solve(threads, &first, problem)?;
        if let Some((effects, fitted)) = effects.as_mut().zip(fitted) {
            effects.long = fitted;
            effects.mean += centre(&mut effects.long);
        }

        let ridge = ridge(|slope, s| slope * s);
        let (short, fitted) = match self.place_masses {
            Some(masses) => {
                let held = effects.as_ref().map(|effects| (effects, shrinkage.short));
                self.solve_places(threads, masses, (short, &long), ridge, held, problem)
            }
            None => {
                let second = Half {
                    entries: self.observed.by_short_index()?,
                    own: short,
                    scales: &vec![1.0; x.s.len()],
                    other: &long,
                    ridge,
                    effects: effects.as_ref().map(|Effects { mean, short, long }| HalfEffects {
                        mean: *mean,
                        own: short,
                        other: long,
                        shrinkage: shrinkage.short,
                    }),
                    start: None,
                };
                self.solve(threads, &second, problem)?
            }
        };
        if let Some((effects, fitted)) = effects.as_mut().zip(fitted) {
            effects.short = fitted;
            effects.mean += centre(&mut effects.short);
        }
        let (u, v) = orientation.order((short, long));
        Ok((Spectral::product(u, v), effects))
    }

    /// The second half, with all its regressions together. `effects` come with the ridge on those of the places.
    fn solve_places(
        &self,
        threads: &Threads,
        masses: &[f64],
        (short, long): (&Panel, &Panel),
        ridge: Vec<f64>,
        effects: Option<(&Effects, f64)>,
        problem: &FactorProblem<'_>,
    ) -> (Panel, Option<Vec<f64>>) {
        let sparse = self.observed.entries();
        let targets = effects.map_or(Targets::plain(&sparse.values), |(effects, shrinkage)| Targets {
            values: &sparse.values,
            level: effects.mean,
            by_line: &effects.long,
            by_place: if shrinkage.is_finite() { &[] } else { &effects.short },
        });
        let RowEffort { steps, reduction } = self.effort;
        let relaxation = self.relaxation(problem);
        // The ridge then makes the diagonal all but the whole Hessian.
        let steps = if relaxation.has_weak_component() { 1 } else { steps };
        let relaxation = &relaxation.factors;
        let rough = problem.rough;
        let regressions =
            RidgePlaces { sparse, targets, masses, long, ridge: &ridge, steps, reduction, relaxation, rough };
        let Some((effects, shrinkage)) = effects.filter(|(_, shrinkage)| shrinkage.is_finite()) else {
            return (if short.cols() > 0 { regressions.solve(threads, short.clone()) } else { short.clone() }, None);
        };
        let rank = short.cols();
        let ridge = [&ridge[..], &[shrinkage]].concat();
        let regressions = RidgePlaces { long: &widened(threads, long, |_| 1.0), ridge: &ridge, ..regressions };
        let solved = regressions.solve(threads, widened(threads, short, |place| effects.short[place]));
        let effect = |place: usize| if masses[place] > 0.0 { solved.row(place)[rank] } else { 0.0 };
        (solved.leading(threads, rank), Some((0..sparse.extent).map(effect).collect()))
    }

    /// The half's new factor, and its new effects if they are fitted.
    fn solve(
        &self,
        threads: &Threads,
        half: &Half<'_>,
        problem: &FactorProblem<'_>,
    ) -> Result<(Panel, Option<Vec<f64>>)> {
        if self.observed.field() == Field::Real {
            return self.solve_real(threads, half, problem);
        }
        // A complex row is a real one of twice the length, fitted to both parts of its entries.
        let real = Half {
            own: &paired::parts(threads, half.own),
            scales: &half.scales.repeat(2),
            other: &paired::with_turned(threads, half.other),
            ridge: half.ridge.repeat(2),
            effects: None,
            ..*half
        };
        Ok((paired::from_parts(threads, &self.solve_real(threads, &real, problem)?.0), None))
    }

    fn solve_real(
        &self,
        threads: &Threads,
        half: &Half<'_>,
        problem: &FactorProblem<'_>,
    ) -> Result<(Panel, Option<Vec<f64>>)> {
        let Half { entries, own, scales, other, .. } = *half;
        let response = (!self.function.is_squared()).then(|| self.response(threads, half, problem)).transpose()?;
        let (values, weights): (&[f64], &[f64]) = match &response {
            Some(response) => (&response.values, &response.weights),
            None => (&entries.values, &entries.weights),
        };
        let regressions = RidgeLines {
            sparse: entries,
            targets: half.effects.map_or(Targets::plain(values), |effects| effects.taken_off(values)),
            weights,
            table: other,
            ridge: &half.ridge,
            steps: self.effort.steps,
            relaxation: &self.relaxation(problem).factors,
            reduction: self.effort.reduction,
            rough: problem.rough,
        };
        let rank = own.cols();
        let Some(effects) = half.effects.filter(|effects| effects.shrinkage.is_finite()) else {
            return Ok((if rank > 0 { regressions.solve(threads, own, scales) } else { own.clone() }, None));
        };

        // The effect's column gets the size of the others, so that rows are as well conditioned in any unit.
        let size = vector::norm_on(threads, other.data()) / ((rank * other.rows()) as f64).sqrt();
        let size = if size.is_normal() { size } else { 1.0 };
        let ridge = [&half.ridge[..], &[effects.shrinkage * size * size]].concat();
        let table = widened(threads, other, |_| size);
        let start = widened(threads, own, |line| effects.own[line] / size);
        let regressions = RidgeLines { table: &table, ridge: &ridge, ..regressions };
        let solved = regressions.solve(threads, &start, &[scales, &[1.0]].concat());
        let effect = |line: usize| if entries.line(line).is_empty() { 0.0 } else { size * solved.row(line)[rank] };
        Ok((solved.leading(threads, rank), Some((0..entries.lines()).map(effect).collect())))
    }

    /// The squares that stand for another loss in one half.
    fn response(&self, threads: &Threads, half: &Half<'_>, problem: &FactorProblem<'_>) -> Result<WorkingResponse> {
        let entries = half.entries;
        let respond = |at: Predicted<'_>| WorkingResponse::new(threads, self.function, entries, at, problem);
        if let Some(start) = half.start {
            return respond(start);
        }
        let mut predictions = entries.predictions(threads, &half.other.scaled(half.scales), half.own);
        if let Some(effects) = half.effects {
            entries.update(threads, &mut predictions, |_, line, place, out| *out += effects.at(line, place));
        }
        let (_, derivatives) = self.function.evaluate(threads, entries, &predictions)?;
        respond(Predicted { predictions: &predictions, derivatives: &derivatives })
    }
}

/// The panel with one more column.
fn widened(threads: &Threads, panel: &Panel, column: impl Fn(usize) -> f64 + Sync) -> Panel {
    let rank = panel.cols();
    let mut wider = Panel::dirty(panel.rows(), rank + 1);
    wider.for_each_row(threads, |i, row| {
        row[..rank].copy_from_slice(&panel.row(i)[..rank]);
        row[rank] = column(i);
        row[rank + 1..].fill(0.0);
    });
    wider
}
