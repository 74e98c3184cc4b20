//! Row and column effects without X, fitted one side at a time, and how much to shrink them.
//!
//! The ridge of a side is the variance of the noise over that of its effects, as in a model with random effects.
//! MacKay's update finds both from the data.

use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage, centre};
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::model::rules::{LEAST_RIDGE, MOST_ROUNDS};
use crate::model::statistics::{NEGLIGIBLE, SLIGHT};
use crate::space::context::Context;

/// The first ridge, and the greatest, in entries of average weight.
const FIRST_RIDGE: f64 = 5.0;
const GREATEST_RIDGE: f64 = 1e6;

/// Sums over the entries of one line: of weight·ℓ′, and of the working weights.
#[derive(Clone, Copy, Default)]
struct Sums {
    slope: f64,
    weight: f64,
}

/// What a round did on one side.
#[derive(Default)]
struct SideReport {
    gain: f64,
    /// The number of effects that the data, and not the ridge, determines.
    freedom: f64,
}

impl SideReport {
    /// Takes Newton's step for one effect.
    fn update(&mut self, effect: &mut f64, sums: Sums, ridge: f64) {
        if ridge.is_infinite() {
            return;
        }
        let curvature = sums.weight + ridge;
        let step = (sums.slope + ridge * *effect) / curvature;
        *effect = if sums.weight > 0.0 { *effect - step } else { 0.0 };
        self.gain += curvature * step * step;
        self.freedom += sums.weight / curvature;
    }
}

/// What a round did.
struct Round {
    short: SideReport,
    long: SideReport,
    /// Pearson's sum of squares.
    misfit: f64,
}

impl Round {
    fn has_settled(&self) -> bool {
        self.short.gain + self.long.gain <= NEGLIGIBLE.powi(2) * self.misfit
    }
}

/// Updates the effects of the longer side, and then those of the shorter.
fn round(entries: &Sparse, loss: BuiltInLoss, shrinkage: Shrinkage, effects: &mut Effects) -> Round {
    match loss.kind {
        // Its own copy of the loops has no call and no division for each entry.
        LossKind::Squared if entries.weights.is_empty() => {
            let linearised = |_, prediction: f64, value: f64| Sums { slope: prediction - value, weight: 1.0 };
            round_of(entries, linearised, shrinkage, effects)
        }
        _ => {
            let linearised = |entry: usize, prediction: f64, value: f64| {
                let (slope, weight) = loss.linearised(prediction, value);
                Sums { slope: entries.weight(entry) * slope, weight: entries.weight(entry) * weight }
            };
            round_of(entries, linearised, shrinkage, effects)
        }
    }
}

/// `at` gives one entry's terms, from its index, its prediction and its value.
fn round_of(
    entries: &Sparse,
    at: impl Fn(usize, f64, f64) -> Sums,
    shrinkage: Shrinkage,
    effects: &mut Effects,
) -> Round {
    let mut round = Round { short: SideReport::default(), long: SideReport::default(), misfit: 0.0 };
    let mut short_sums = vec![Sums::default(); entries.extent];
    for line in 0..entries.lines() {
        let places = &entries.places[entries.line(line)];
        let values = &entries.values[entries.line(line)];
        let first = entries.starts[line];
        let linearised = |k: usize, level: f64| at(first + k, level + effects.short[places[k] as usize], values[k]);
        let level = effects.mean + effects.long[line];
        let mut sums = Sums::default();
        for entry in (0..places.len()).map(|k| linearised(k, level)) {
            sums.slope += entry.slope;
            sums.weight += entry.weight;
        }
        round.long.update(&mut effects.long[line], sums, shrinkage.long);
        let level = effects.mean + effects.long[line];
        let mut misfit = 0.0;
        for (k, &place) in places.iter().enumerate() {
            let entry = linearised(k, level);
            let sums = &mut short_sums[place as usize];
            sums.slope += entry.slope;
            sums.weight += entry.weight;
            misfit += if entry.weight > 0.0 { entry.slope * (entry.slope / entry.weight) } else { 0.0 };
        }
        round.misfit += misfit;
    }
    for (effect, sums) in effects.short.iter_mut().zip(short_sums) {
        round.short.update(effect, sums, shrinkage.short);
    }
    round
}

/// The same, after which the mean takes over the average of each side's effects.
fn round_with_mean(entries: &Sparse, loss: BuiltInLoss, shrinkage: Shrinkage, effects: &mut Effects) -> Round {
    let round = round(entries, loss, shrinkage, effects);
    effects.mean += centre(&mut effects.short) + centre(&mut effects.long);
    round
}

/// The effects under a given ridge, from a start.
pub(crate) fn fit(entries: &Sparse, loss: BuiltInLoss, shrinkage: Shrinkage, mut effects: Effects) -> Effects {
    for _ in 0..MOST_ROUNDS {
        if round_with_mean(entries, loss, shrinkage, &mut effects).has_settled() {
            break;
        }
    }
    effects
}

/// Effects that are the data's mean alone, and the average working weight of an entry there.
pub(crate) fn at_mean(entries: &Sparse, loss: BuiltInLoss) -> Result<(Effects, f64)> {
    let all = || 0..entries.count();
    let total: f64 = all().map(|k| entries.weight(k)).sum();
    let mean_above = |base: f64| all().map(|k| entries.weight(k) / total * (entries.values[k] - base)).sum::<f64>();
    let rough = mean_above(0.0);
    let on_data_scale = rough + mean_above(rough);
    let mean = loss.kind.definition().link(on_data_scale);
    let weight = total / entries.count() as f64 * loss.linearised(mean, on_data_scale).1;
    Ok((Effects { mean, ..Effects::zero(entries)? }, weight))
}

/// The effects of both sides, with the ridges that their variances give.
pub(crate) fn learn(context: &Context, entries: &Sparse, loss: BuiltInLoss) -> Result<(Effects, Shrinkage)> {
    let (mut effects, unit) = at_mean(entries, loss)?;
    let count = entries.count() as f64;
    let mut shrinkage = Shrinkage { short: FIRST_RIDGE * unit, long: FIRST_RIDGE * unit };
    // With no more entries than effects, nothing tells the noise from them.
    if count <= entries.filled_lines_and_places() as f64 {
        return Ok((fit(entries, loss, shrinkage, effects), shrinkage));
    }
    for _ in 0..MOST_ROUNDS {
        let round = round_with_mean(entries, loss, shrinkage, &mut effects);
        let noise = round.misfit / (count - round.short.freedom - round.long.freedom).max(1.0);
        let ridge = |side: &SideReport, values: &[f64]| match vector::dot(values, values) {
            0.0 => GREATEST_RIDGE * unit,
            square => (noise * side.freedom / square).clamp(LEAST_RIDGE * unit, GREATEST_RIDGE * unit),
        };
        let next = Shrinkage { short: ridge(&round.short, &effects.short), long: ridge(&round.long, &effects.long) };
        let change = (next.short / shrinkage.short).ln().hypot((next.long / shrinkage.long).ln());
        if (round.has_settled() && change <= SLIGHT) || context.must_end() {
            break;
        }
        shrinkage = next;
    }
    Ok((effects, shrinkage))
}
