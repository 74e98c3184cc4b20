//! f1(X) = Σ weight·ℓ(X + effects, value) over the observed entries, and a sweep that moves the effects with X.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::ridge::RidgeLines;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage, centre};
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::entrywise::Entrywise;
use crate::loss::entries::observed::{Observed, ROW_REDUCTION, ROW_STEPS, ridge_on_scaled, ridge_on_unit};
use crate::loss::interface::{Comparison, Evaluation, Expander, Expansion, FactorProblem, Loss, Measured, Sweeper};
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::{Threads, split_at_ranges};

/// In a table that is mostly filled, a row's gaps are the directions that conjugate gradients find last; and under a
/// tiny ridge, a row with few entries is badly conditioned. There a row takes up to this many steps, and shrinks its
/// gradient by this factor.
const WELL_FILLED: f64 = 0.3;
const THOROUGH_ROW_STEPS: usize = 12;
const THOROUGH_ROW_REDUCTION: f64 = 0.001;

/// A built-in loss beside row and column effects.
#[derive(Clone)]
pub struct Shifted<'a> {
    /// The entries.
    pub observed: &'a Observed,
    /// ℓ.
    pub loss: BuiltInLoss,
    /// The effects.
    pub effects: Rc<Effects>,
    /// Whether a solver should sweep after its steps. It need not if its caller does, with the effects.
    pub is_swept: bool,
    /// Whether the ridge may be tiny, as for exact data.
    pub is_exact: bool,
}

/// What a sweep is to lower: a [`FactorProblem`], plus the ridge on the effects.
pub struct JointProblem<'a> {
    /// The start, with orthonormal factors.
    pub x: &'a Spectral,
    /// The slope of the penalty at each value.
    pub slopes: &'a [f64],
    /// The ridge.
    pub shrinkage: Shrinkage,
    /// Whether single precision is enough.
    pub rough: bool,
    /// 1, or more after sweeps that overshot.
    pub damping: f64,
}

/// One side's factor and effects.
#[derive(Clone, Copy)]
struct Side<'a> {
    factor: &'a Panel,
    effects: &'a [f64],
}

/// Half a sweep: each line of `entries` gets a new row and effect on its `own` side, with the `other` held fixed.
struct Half<'a> {
    entries: &'a Sparse,
    own: Side<'a>,
    other: Side<'a>,
    mean: f64,
    /// For each column of the factor, and for the effect.
    ridge: Vec<f64>,
    shrinkage: f64,
}

/// Calls `task` with each entry's index, line and place, and its element of `out`.
fn update_entries(
    threads: &Threads,
    entries: &Sparse,
    out: &mut [f64],
    task: impl Fn(usize, usize, usize, &mut f64) + Sync,
) {
    let runs = entries.balanced(threads.tasks(entries.work(Panel::padded(1))), 1);
    threads.map(split_at_ranges(out, runs, |line| entries.starts[line]), |(lines, out)| {
        let first = entries.starts[lines.start];
        for line in lines {
            entries.line(line).for_each(|k| task(k, line, entries.places[k] as usize, &mut out[k - first]));
        }
    });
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

impl<'a> Shifted<'a> {
    /// The loss, with sweeps that hold the effects fixed.
    pub fn new(observed: &'a Observed, loss: BuiltInLoss, effects: Rc<Effects>) -> Self {
        Self { observed, loss, effects, is_swept: true, is_exact: false }
    }

    fn entrywise(&self) -> Entrywise<'a> {
        Entrywise { observed: self.observed, function: EntryFunction::BuiltIn(self.loss.kind, self.loss.threshold) }
    }

    /// X + effects at each entry.
    pub fn predictions(&self, threads: &Threads, x: &Spectral) -> Buffer {
        let entries = self.observed.entries();
        let (short, long) = self.observed.short_and_long(x);
        let mut predictions = entries.predictions(threads, &short, long);
        let effects = &*self.effects;
        update_entries(threads, entries, &mut predictions, |_, line, place, out| *out += effects.at(line, place));
        predictions
    }

    /// One round of alternating ridge regressions, in which a line's effect is one more unknown beside its factor's row.
    /// The factors that it gives are not orthonormal.
    pub fn sweep_jointly(&self, threads: &Threads, problem: &JointProblem<'_>) -> Result<(Spectral, Effects)> {
        let JointProblem { x, slopes, shrinkage, .. } = *problem;
        let orientation = self.observed.orientation();
        let (short_factor, long_factor) = x.factors(orientation);
        let short = Side { factor: short_factor, effects: &self.effects.short };

        let first = Half {
            entries: self.observed.entries(),
            own: Side { factor: &long_factor.scaled(&x.s), effects: &self.effects.long },
            other: short,
            mean: self.effects.mean,
            ridge: ridge_on_scaled(slopes, &x.s),
            shrinkage: shrinkage.long,
        };
        let (long_factor, long, mean) = self.solve_half(threads, first, problem);
        let second = Half {
            entries: self.observed.by_short_index()?,
            own: short,
            other: Side { factor: &long_factor, effects: &long },
            mean,
            ridge: ridge_on_unit(slopes, &x.s),
            shrinkage: shrinkage.short,
        };
        let (short_factor, short, mean) = self.solve_half(threads, second, problem);
        let (u, v) = orientation.order((short_factor, long_factor));
        Ok((Spectral::product(u, v), Effects { mean, short, long }))
    }

    /// The new factor and effects of the half's own side, and the new mean.
    fn solve_half(&self, threads: &Threads, half: Half<'_>, problem: &JointProblem<'_>) -> (Panel, Vec<f64>, f64) {
        let Half { entries, own, other, mean, .. } = half;
        let rank = own.factor.cols();
        let (values, weights) = self.working_response(threads, &half, problem.damping);
        let is_well_filled = entries.count() as f64 >= WELL_FILLED * entries.lines() as f64 * entries.extent as f64;
        let is_thorough = is_well_filled || self.is_exact;
        let solve = |table: &Panel, start: &Panel, ridge: &[f64]| {
            let regressions = RidgeLines {
                sparse: entries,
                values: &values,
                weights: weights.as_deref().unwrap_or(&entries.weights),
                table,
                ridge,
                steps: if is_thorough { THOROUGH_ROW_STEPS } else { ROW_STEPS },
                reduction: if is_thorough { THOROUGH_ROW_REDUCTION } else { ROW_REDUCTION },
                rough: problem.rough,
            };
            regressions.solve(threads, start, &vec![1.0; ridge.len()])
        };
        if half.shrinkage.is_infinite() {
            let factor = if rank > 0 { solve(other.factor, own.factor, &half.ridge) } else { own.factor.clone() };
            return (factor, own.effects.to_vec(), mean);
        }

        // The effect's column gets the size of the others, so that rows are as well conditioned in any unit.
        let size = vector::norm_on(threads, other.factor.data()) / ((rank * other.factor.rows()) as f64).sqrt();
        let size = if size.is_normal() { size } else { 1.0 };
        let ridge = [&half.ridge[..], &[half.shrinkage * size * size]].concat();
        let table = widened(threads, other.factor, |_| size);
        let solved = solve(&table, &widened(threads, own.factor, |line| own.effects[line] / size), &ridge);
        let effect = |line: usize| if entries.line(line).is_empty() { 0.0 } else { size * solved.row(line)[rank] };
        let mut effects: Vec<f64> = (0..entries.lines()).map(effect).collect();
        let mean = mean + centre(&mut effects);
        (solved.leading(threads, rank), effects, mean)
    }

    /// What the half's unknowns are fitted to at each entry, and with what weight if not with the entry's own.
    fn working_response(&self, threads: &Threads, half: &Half<'_>, damping: f64) -> (Buffer, Option<Buffer>) {
        let Half { entries, own, other, mean, .. } = *half;
        let is_fitted = half.shrinkage.is_finite();
        let held =
            |line: usize, place: usize| mean + other.effects[place] + if is_fitted { 0.0 } else { own.effects[line] };
        if self.loss.kind == LossKind::Squared {
            let mut values = Buffer::dirty(entries.count());
            update_entries(threads, entries, &mut values, |k, line, place, out| {
                *out = entries.values[k] - held(line, place)
            });
            return (values, None);
        }

        let loss = self.loss;
        let mut values = entries.predictions(threads, other.factor, own.factor);
        let mut weights = Buffer::dirty(entries.count());
        let offset = |line: usize, place: usize| mean + other.effects[place] + own.effects[line];
        let low_rank: &[f64] = &values;
        update_entries(threads, entries, &mut weights, |k, line, place, out| {
            *out =
                damping * entries.weight(k) * loss.linearised(low_rank[k] + offset(line, place), entries.values[k]).1;
        });
        update_entries(threads, entries, &mut values, |k, line, place, out| {
            let prediction = *out + offset(line, place);
            let (slope, weight) = loss.linearised(prediction, entries.values[k]);
            let step = if weight > 0.0 { slope / (damping * weight) } else { 0.0 };
            *out = prediction - step - held(line, place);
        });
        (values, Some(weights))
    }
}

impl Loss for Shifted<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        self.entrywise().at_predictions(threads, self.predictions(threads, x))
    }

    fn upper_curvature(&self) -> Option<f64> {
        self.entrywise().upper_curvature()
    }

    fn evaluation_size(&self) -> usize {
        self.entrywise().evaluation_size()
    }

    fn measured<'s>(&self) -> Option<&(dyn Measured + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn is_worth_refining(&self) -> bool {
        self.is_swept
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        Some(self)
    }

    fn expander(&self) -> Option<&dyn Expander> {
        // Under a tiny ridge, thorough sweeps do more than conjugate gradients on both factors at once.
        (!self.is_exact).then_some(self)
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
        self.entrywise().extrapolate(threads, beta, y, previous)
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let Comparison { bend, alignment } = self.entrywise().compare(threads, w, y);
        // The remembered predictions hold the effects too, which are no part of Y.
        let entries = self.observed.entries();
        let gradient: &[f64] = &w.memo[1];
        let effects = &*self.effects;
        let along_line = |line: usize| {
            entries.line(line).map(|k| gradient[k] * effects.at(line, entries.places[k] as usize)).sum::<f64>()
        };
        let runs = entries.balanced(threads.tasks(entries.work(Panel::padded(1))), 1);
        let along_effects = threads.map(runs, |lines| lines.map(along_line).sum::<f64>());
        Comparison { bend, alignment: alignment - vector::sum(&along_effects) }
    }
}

impl Sweeper for Shifted<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        let FactorProblem { x, slopes, rough, damping, .. } = *problem;
        let problem = JointProblem { x, slopes, shrinkage: Shrinkage::FIXED, rough, damping };
        Ok(self.sweep_jointly(threads, &problem)?.0)
    }
}

impl Expander for Shifted<'_> {
    fn expansion(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Expansion<'_>> {
        self.entrywise().expanded(threads, problem)
    }
}
