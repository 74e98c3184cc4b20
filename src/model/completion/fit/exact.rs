//! Recovery of a matrix that is exactly of low rank.
//!
//! Near the sampling limit, held-out entries cost too much and effects add unknowns. Exact data needs neither: it shows
//! itself when the misfit falls to rounding with clearly fewer degrees of freedom than observations.

use std::collections::HashSet;
use std::rc::Rc;

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::observed::Observed;
use crate::loss::pointwise::table::BuiltInLoss;
use crate::model::completion::fit::fitter::{Effort, Fit, Fitter, FoldFitter};
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing, rough_problem};
use crate::model::completion::fit::search::{PathPoint, next_slope};
use crate::model::completion::plan::Plan;
use crate::model::family::Family;
use crate::model::rules::PATIENCE;
use crate::model::statistics::{CLEAR, ENOUGH, NEGLIGIBLE, ROUNDING, SAMPLE, SLIGHT, STORAGE};
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::within_memory;
use crate::solver::run::Run;
use crate::solver::status::Activity;

/// The relative shape of the penalty. A value below 1 lets a component in at nearly its full size.
const RELATIVE_SHAPE: f64 = 0.5;
/// Near the limit each fit converges slowly. With this many observations for each degree of freedom it does not.
const WELL_SAMPLED: f64 = 4.0;
const EFFORT: Effort = Effort { iterations: 300, settled: 0.0, rank: 1.0 };
const EFFORT_IF_WELL_SAMPLED: Effort = Effort { iterations: 10, settled: 0.0, rank: 1.0 };
/// Components of noise would never settle, and need not.
const EFFORT_IF_DOUBTFUL: Effort = Effort { iterations: 3, settled: 0.0, rank: 1.0 };
/// The path ends at a misfit of this share of the data's variation. Data that was stored with fewer digits never gets there.
const FINAL_MISFIT: f64 = 1e-11;
/// Each line's own misfit must be below this share of its variation, or a line in small units could hide.
const EXACT_IN_A_LINE: f64 = 1e-5;
/// An exact fit proves nothing unless its degrees of freedom are below this share of the observations.
const MOST_FREEDOM: f64 = 0.87;
/// A component of noise explains about two noise variances for each degree of freedom. The path gives up once a few in
/// a row have explained fewer than this many.
const NOISE_GAIN: f64 = 3.0;

/// An exact fit.
pub(crate) struct Recovery {
    pub preprocessing: Preprocessing,
    pub leading: Leading,
    pub fit: Fit,
    pub penalty: Penalty,
    pub path: Vec<PathPoint>,
}

/// The rank, its degrees of freedom and the sum of squared misfits after one stage.
#[derive(Clone, Copy)]
struct Misfit {
    rank: usize,
    freedom: f64,
    square: f64,
}

impl Misfit {
    /// Whether what entered since `before` looks like noise.
    fn took_noise(self, before: Misfit, count: f64) -> bool {
        let gain = (before.square - self.square) / (self.freedom - before.freedom);
        self.is_noise(gain, count)
    }

    /// Whether noise of the size of the misfits would explain this much for each degree of freedom.
    fn is_noise(self, gain: f64, count: f64) -> bool {
        gain < NOISE_GAIN * self.square / (count - self.freedom)
    }
}

/// Whether the data is on a scale, as ratings are.
fn has_few_levels(observations: &Observations) -> bool {
    let values = &observations.sparse().values;
    let sample = values.iter().step_by(values.len().div_ceil(SAMPLE));
    let size = sample.len();
    sample.map(|value| value.to_bits()).collect::<HashSet<u64>>().len() * ENOUGH <= size
}

/// The weighted sum of `term` of each entry's index and line, over each line of the shorter side and then the longer.
fn line_sums(entries: &Sparse, term: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; entries.extent + entries.lines()];
    for (k, (line, place, _, weight)) in entries.entries().enumerate() {
        for index in [place, entries.extent + line] {
            sums[index] += weight * term(k, index);
        }
    }
    sums
}

/// Each line's sum of squares about its mean, so that an offset makes no fit look exact. A line that is constant goes by
/// its size.
fn variations(entries: &Sparse) -> Vec<f64> {
    let weights = line_sums(entries, |_, _| 1.0);
    let sums = line_sums(entries, |k, _| entries.values[k]);
    let mean = |line: usize| if weights[line] > 0.0 { sums[line] / weights[line] } else { 0.0 };
    let mut variations = line_sums(entries, |k, line| (entries.values[k] - mean(line)).powi(2));
    for (line, variation) in variations.iter_mut().enumerate() {
        let size = weights[line] * mean(line).powi(2);
        if *variation <= ROUNDING.powi(2) * size {
            *variation = SLIGHT.powi(2) * size;
        }
    }
    variations
}

/// The squared misfit in all, and whether every row and column is fitted closely.
fn misfit(observed: &Observed, predictions: &[f64], variations: &[f64]) -> (f64, bool) {
    let entries = observed.entries();
    let misfits = line_sums(entries, |k, _| (predictions[k] - entries.values[k]).powi(2));
    let is_close =
        |(misfit, variation): (&f64, &f64)| *misfit <= EXACT_IN_A_LINE.powi(2) * variation || *variation == 0.0;
    (vector::sum(&misfits[..entries.extent]), misfits.iter().zip(variations).all(is_close))
}

/// The exact fit, if there is one. Where a limit ends the attempt, it is any good fit so far.
pub(crate) fn recover<'a>(
    run: &'a Run<'a>,
    plan: &Plan,
    observations: &Observations,
    family: Family,
) -> Result<Option<Recovery>> {
    if !plan.tries_unlikely_fits && has_few_levels(observations) {
        return Ok(None);
    }
    // Whether data is exact does not depend on its weights, and uneven ones hide for long that it is not.
    if !observations.sparse().weights.is_empty() && recover(run, plan, &observations.unweighted(), family)?.is_none() {
        return Ok(None);
    }
    run.begin(Activity { name: "trying an exact fit", error: Some("relative misfit") });
    let preprocessing = Preprocessing::plain(observations, BuiltInLoss::SQUARED)?;
    let leading = preprocessing.leading(run)?;
    if leading.value == 0.0 {
        return Ok(None);
    }
    let problem = rough_problem(observations, run.options)?;
    let observed = Observed::new(observations.clone(), false);
    let mut fitter = Fitter::new(run, &problem, &observed, &preprocessing, leading)?;

    let count = observations.count() as f64;
    let size: f64 = observations.iter().map(|o| o.weight * o.value * o.value).sum();
    let variations = variations(observed.entries());
    let (short_side, long_side) = variations.split_at(observed.entries().extent);
    let variation = vector::sum(short_side).min(vector::sum(long_side));
    let sides = observations.pattern()?.sparse().filled_lines_and_places() as f64;
    let mut fit = Fit { x: Rc::new(Spectral::zero(problem.geometry())), effects: preprocessing.effects.clone() };
    let mut before = Misfit { rank: 0, freedom: 0.0, square: size };
    let mut noisy_components = 0;
    let mut has_settled = false;
    let mut left_out = leading.value;
    let mut slope = next_slope(leading.value, left_out);
    let mut path = Vec::new();
    let mut recovered: Option<(Fit, Penalty, f64)> = None;
    // The last fit that beats the lines' means, and had taken no noise.
    let mut noise_free = None;
    while slope > ROUNDING * leading.value {
        let penalty = family.at(slope, RELATIVE_SHAPE * slope / leading.curvature)?;
        let is_well_sampled = count > WELL_SAMPLED * (before.freedom + sides);
        let freedom = |fit: &Fit| fit.x.s.len() as f64 * (sides - fit.x.s.len() as f64);
        // If what comes next looks like noise, a few components tell as much as all that would enter.
        let entering_gain = left_out.powi(2) / leading.curvature / (sides - 2.0 * before.rank as f64);
        // The gradient shows less of it, by the share of the entries that X has taken up.
        let entering_gain = entering_gain * count / (count - before.freedom);
        // Otherwise the misfit must have settled, and the entries that X leaves must sample those few components well.
        let can_tell = has_settled && count - before.freedom > WELL_SAMPLED * PATIENCE as f64 * sides;
        let is_doubtful = (is_well_sampled || can_tell) && before.is_noise(entering_gain, count);
        fitter.cap_rank(if is_doubtful { before.rank + PATIENCE } else { usize::MAX });
        let effort = if is_doubtful { EFFORT_IF_DOUBTFUL } else { EFFORT_IF_WELL_SAMPLED };
        let fitted = fitter.fit(&fit, penalty, effort).and_then(|fit| {
            // A rank that could fit any data is not worth settling.
            if !is_well_sampled && !is_doubtful && freedom(&fit) < count {
                fitter.fit(&fit, penalty, EFFORT)
            } else {
                Ok(fit)
            }
        });
        // The search for a weight will go as far as there is room.
        let Some(fitted) = within_memory(fitted)? else { break };
        fit = fitted;
        let rank = fit.x.s.len();
        let predictions = observed.predictions(&run.context.threads, &fit.x);
        let (square, fits_every_line) = misfit(&observed, &predictions, &variations);
        let relative = (square / variation).sqrt();
        run.note_error(relative);
        run.log(|| {
            format!(
                "weight {:.4e}, shape {:.4e}: rank {rank:>4}, misfit {relative:.3e}",
                penalty.weight(),
                penalty.shape()
            )
        });
        path.push(PathPoint { penalty, rank, validation_rmse: f64::NAN });

        let stage = Misfit { rank, freedom: freedom(&fit), square };
        let is_exact = relative <= STORAGE && fits_every_line && stage.freedom <= MOST_FREEDOM * count;
        let gains = |(best, _, misfit): &(Fit, Penalty, f64)| rank <= best.x.s.len() || relative < CLEAR * misfit;
        let is_over = run.limit_reached().is_some();
        if is_exact && recovered.as_ref().is_none_or(gains) {
            recovered = Some((fit.clone(), penalty, relative));
        }
        let has_taken_noise = noisy_components > 0 || (rank > before.rank && stage.took_noise(before, count));
        // With few observations for its rank, a fit takes noise without showing it.
        let is_telling = count > WELL_SAMPLED * stage.freedom || relative < NEGLIGIBLE;
        if relative < 1.0 && is_telling && !has_taken_noise {
            noise_free = Some((fit.clone(), penalty, relative));
        }
        if is_over || (is_exact && relative <= FINAL_MISFIT) {
            break;
        }
        if rank > before.rank {
            noisy_components = if stage.took_noise(before, count) { noisy_components + rank - before.rank } else { 0 };
        }
        if noisy_components >= PATIENCE || stage.freedom > MOST_FREEDOM * count {
            break;
        }
        has_settled = stage.square > (1.0 - CLEAR) * before.square;
        before = stage;
        left_out = fitter.left_out();
        slope = next_slope(slope, left_out);
    }
    let recovered = recovered.or(noise_free.filter(|_| run.limit_reached().is_some()));
    Ok(recovered.map(|(fit, penalty, _)| Recovery { preprocessing, leading, fit, penalty, path }))
}
