//! Choosing completion's penalty by its error on held-out entries.
//!
//! A penalty is named by its slope λ = p′(0) and its relative shape c, which makes its common shape c·λ/q for the
//! curvature q of the loss. λ/q is the size of a component that just enters, so the penalty is as concave for small ones as
//! for large.

use std::rc::Rc;

use crate::data::observations::Observation;
use crate::error::{Error, Result};
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::model::completion::fit::backfitting;
use crate::model::completion::fit::fitter::{Effort, Fit, Fitter, FoldFitter};
use crate::model::completion::fit::folds::{Fold, Folds};
use crate::model::completion::fit::narrow::NarrowFitter;
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing, rough_problem};
use crate::model::completion::plan::Plan;
use crate::model::family::Family;
use crate::model::rules::{MOST_KEPT, PATIENCE};
use crate::model::statistics::{CLEAR, NEGLIGIBLE, ROUNDING};
use crate::penalty::built_in::Penalty;
use crate::runtime::buffer::release_spare;
use crate::solver::run::Run;

/// Each slope keeps this share of the last or more, and lies just above the largest singular value left out.
const LEAST_KEPT: f64 = 0.5;
/// The first relative shape, and the factor between those tried.
pub(super) const RELATIVE_SHAPE: f64 = 4.0;
const SHAPE_FACTOR: f64 = 3.0;
/// On noisy data two relative shapes tie within this share of the error, which is about how far their difference moves from one
/// held-out tenth to another. The less concave then wins, since fits that have not converged flatter a concave penalty.
const TIE: f64 = 2e-3;
/// Where X leaves more than this share of the error, it is mostly fitting noise, and a less concave penalty is tried first.
const NOISY: f64 = 0.8;
/// If a slope gains less than this share of what the last one did, a parabola through them rises at the next.
const TURNING: f64 = 0.5;
/// Among costly fits the error is flat once it falls by less than these shares: of itself, and of all its fall so far.
const FLAT: (f64, f64) = (0.005, 0.1);
/// Chance alone gains about one part of the error in as many entries as are held out, up to one in this many.
const FEWEST_TELLING: f64 = 200.0;
/// The fits of a search are loose: their errors only have to be told apart.
pub(super) const EFFORT: Effort = Effort { iterations: 25, settled: 0.02, rank: 32.0 };

/// One fit of the path.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PathPoint {
    /// Its penalty.
    pub penalty: Penalty,
    /// Its rank.
    pub rank: usize,
    /// Its weighted root mean square error on the held-out entries, in standard units if the data was scaled. For
    /// another loss than the squared one, the deviance stands for the square.
    pub validation_rmse: f64,
}

/// One penalty, fitted on every fold.
#[derive(Clone)]
pub(crate) struct Trial {
    pub slope: f64,
    pub common_shape: f64,
    pub error: f64,
    pub fits: Vec<Fit>,
    /// The search's cap on their rank, if they have met it.
    pub cap: Option<usize>,
    /// About the largest singular value that they leave out.
    left_out: f64,
}

impl Trial {
    /// The median rank of its fits.
    pub fn rank(&self) -> usize {
        median_rank(&self.fits)
    }

    fn mark(&self) -> Mark {
        Mark { error: self.error, rank: self.rank(), least_gain: 0.0 }
    }
}

/// What a fit has to beat.
#[derive(Clone, Copy)]
struct Mark {
    error: f64,
    rank: usize,
    /// The share of the error that a crowd of components must gain.
    least_gain: f64,
}

fn median_rank(fits: &[Fit]) -> usize {
    let mut ranks: Vec<usize> = fits.iter().map(|fit| fit.x.s.len()).collect();
    ranks.sort_unstable();
    ranks[ranks.len() / 2]
}

/// What a search found.
pub(crate) struct Choice {
    pub best: Trial,
    /// The share of the observations that each fit saw.
    pub training_share: f64,
    /// The held-out entries, each with its misfit in place of its value.
    pub misfits: Vec<Observation>,
    pub path: Vec<PathPoint>,
}

/// The slope after this one, on a path whose last fit left out this singular value.
pub(crate) fn next_slope(slope: f64, left_out: f64) -> f64 {
    ((1.0 + CLEAR) * left_out).clamp(LEAST_KEPT * slope, MOST_KEPT * slope)
}

/// Says when the validation error has stopped falling.
#[derive(Default)]
struct Patience {
    misses: usize,
}

impl Patience {
    /// An error is better below this share of the best.
    const BETTER: f64 = 1.0 - 1e-4;
    /// Up to this rank the fits move little, and their errors differ by chance.
    const LOW_RANK: usize = 10;
    /// So many times the best fit's rank, with no gain, is a crowd of noise.
    const CROWD: usize = 2;

    /// Whether a fit of this error and rank lies past the turn of the path.
    fn has_turned(error: f64, rank: usize, best: Mark) -> bool {
        let is_crowded = rank > Self::CROWD * best.rank.max(Self::LOW_RANK);
        rank > Self::LOW_RANK && error > best.error * if is_crowded { 1.0 - best.least_gain } else { 1.0 + NEGLIGIBLE }
    }

    /// Whether the trial is the new best.
    fn accepts(&mut self, trial: &Trial, best: Mark) -> bool {
        let has_turned = Self::has_turned(trial.error, trial.rank(), best);
        if trial.error < Self::BETTER * best.error && !has_turned {
            self.misses = 0;
            return true;
        }
        self.misses += if has_turned { PATIENCE } else { 1 };
        false
    }

    fn has_run_out(&self) -> bool {
        self.misses >= PATIENCE
    }
}

struct Search<'a> {
    run: &'a Run<'a>,
    plan: &'a Plan,
    family: Family,
    preprocessing: &'a Preprocessing,
    fitters: Vec<Box<dyn FoldFitter + 'a>>,
    held_out: &'a [Observed],
    /// No fit has a higher rank. It doubles whenever the weaker half of a fit that meets it lowers the error.
    cap: usize,
    is_out_of_memory: bool,
    path: Vec<PathPoint>,
}

/// The best penalty for a preprocessing. There must be folds.
pub(crate) fn search<'a>(
    run: &'a Run<'a>,
    plan: &Plan,
    preprocessing: &Preprocessing,
    leading: Leading,
    folds: &Folds,
    family: Family,
) -> Result<Choice> {
    let problem = rough_problem(&preprocessing.data, run.options)?;
    let parts = |fold: Fold| (fold.training, Observed::new(fold.held_out, false));
    let (training, held_out): (Vec<Observed>, Vec<Observed>) =
        folds.split(&preprocessing.data)?.into_iter().map(parts).unzip();
    let seen: usize = training.iter().map(|training| training.entries().count()).sum();
    let training_share = seen as f64 / (training.len() * preprocessing.data.count()) as f64;
    let leading = Leading { curvature: training_share * leading.curvature, ..leading };
    let fitters = training.iter().map(|training| -> Result<Box<dyn FoldFitter>> {
        Ok(match NarrowFitter::suits(preprocessing, run.options.max_rank()) {
            true => Box::new(NarrowFitter::new(run, training, preprocessing, leading)),
            false => Box::new(Fitter::new(run, &problem, training, preprocessing, leading)?),
        })
    });
    let fitters = fitters.collect::<Result<_>>()?;
    // A fit that meets it can be seen to lie past the turn.
    let cap = plan.thorough_rank.max(Patience::LOW_RANK + 1);
    let mut search = Search {
        run,
        plan,
        family,
        preprocessing,
        fitters,
        held_out: &held_out,
        cap,
        is_out_of_memory: false,
        path: Vec::new(),
    };

    let zero = Rc::new(Spectral::zero(problem.geometry()));
    let at_zero = |training: &Observed| {
        let start = (*preprocessing.effects).clone();
        let effects = backfitting::fit(training.entries(), preprocessing.loss, preprocessing.shrinkage, start);
        Fit { x: zero.clone(), effects: Rc::new(effects) }
    };
    let common_shape = RELATIVE_SHAPE * leading.value / leading.curvature;
    let top = search.judge(leading.value, common_shape, training.iter().map(at_zero).collect(), leading.value)?;
    let error_at_zero = top.error;
    let mut best = search.lower_slopes(top.clone(), ROUNDING.sqrt() * leading.value)?;
    let is_noisy = best.error > NOISY * error_at_zero;
    if family.has_free_shape() && best.rank() > 0 && (!is_noisy || !search.is_costly(&best)) {
        best = search.vary_shape(best, is_noisy)?;
    }
    let no_better = 1.0 - NEGLIGIBLE.max((folds.held_out() as f64).max(FEWEST_TELLING).recip());
    if best.error >= no_better * error_at_zero {
        best = top;
    }
    if search.is_out_of_memory && best.rank() > 0 {
        best.cap = Some(best.rank());
        run.warn("The search for the weight ended early, since a higher rank would not fit in memory.");
    }
    // The misfits take the place of the fitters' gradients.
    search.fitters.clear();
    if search.is_out_of_memory {
        release_spare();
    }
    let misfits = search.misfits(&best.fits);
    Ok(Choice { best, training_share, misfits, path: search.path })
}

impl Search<'_> {
    fn is_over(&self) -> bool {
        self.is_out_of_memory || self.run.limit_reached().is_some()
    }

    fn is_costly(&self, trial: &Trial) -> bool {
        trial.rank() > self.plan.thorough_rank
    }

    /// Calls `task` with each held-out entry and its prediction.
    fn for_each_prediction(&self, fits: &[Fit], mut task: impl FnMut(Observation, f64)) {
        for (fit, observed) in fits.iter().zip(self.held_out) {
            let loss = OnEntries::beside(observed, self.preprocessing.loss, fit.effects.clone());
            let predictions = loss.predictions(&self.run.context.threads, &fit.x);
            let observations = observed.observations();
            if !observations.is_complex() {
                observations.iter().zip(predictions.iter()).for_each(|(o, &prediction)| task(o, prediction));
                continue;
            }
            // A loss sees only the modulus of a complex misfit.
            let misfits = vector::combine([(1.0, &predictions), (-1.0, &observed.entries().values)]);
            for (o, misfit) in observations.iter().zip(misfits.chunks_exact(2)) {
                task(o, o.value + misfit[0].hypot(misfit[1]));
            }
        }
    }

    fn misfits(&self, fits: &[Fit]) -> Vec<Observation> {
        let mut misfits = Vec::new();
        if !self.preprocessing.loss.kind.definition().has_link() {
            self.for_each_prediction(fits, |o, prediction| {
                misfits.push(Observation { value: o.value - prediction, ..o })
            });
        }
        misfits
    }

    /// The root mean deviance on the held-out entries.
    fn error(&self, fits: &[Fit]) -> f64 {
        let mut deviance = 0.0;
        let mut weight = 0.0;
        self.for_each_prediction(fits, |o, prediction| {
            deviance += o.weight * self.preprocessing.loss.deviance(prediction, o.value);
            weight += o.weight;
        });
        (deviance / weight).sqrt()
    }

    /// Whether the fits have met the cap, and their weaker components are more than noise.
    fn outgrows_cap(&self, fits: &[Fit]) -> bool {
        let halved = |fit: &Fit| Fit { x: Rc::new(fit.x.truncated(fit.x.s.len() / 2)), effects: fit.effects.clone() };
        median_rank(fits) == self.cap
            && self.error(fits) < Patience::BETTER * self.error(&fits.iter().map(halved).collect::<Vec<Fit>>())
    }

    fn judge(&mut self, slope: f64, common_shape: f64, fits: Vec<Fit>, left_out: f64) -> Result<Trial> {
        let error = self.error(&fits);
        let cap = (median_rank(&fits) == self.cap).then_some(self.cap);
        let trial = Trial { slope, common_shape, error, fits, cap, left_out };
        let penalty = self.family.at(slope, common_shape)?;
        let rank = trial.rank();
        self.path.push(PathPoint { penalty, rank, validation_rmse: error });
        self.run.note_error(error);
        self.run.log(|| {
            let (weight, shape) = (penalty.weight(), penalty.shape());
            format!("weight {weight:.4e}, shape {shape:.4e}: rank {rank:>4}, validation error {error:.6e}")
        });
        Ok(trial)
    }

    /// The trial from `from` at this slope, with its relative shape multiplied by `factor`. If its first iteration shows it to
    /// lie past the turn, it ends there: the rest would only fit the noise that has entered.
    fn trial(&mut self, from: &Trial, slope: f64, factor: f64, to_beat: Mark) -> Result<Trial> {
        let common_shape = factor * from.common_shape * (slope / from.slope);
        let penalty = self.family.at(slope, common_shape)?;
        let mut fits = from.fits.clone();
        loop {
            self.fitters.iter_mut().for_each(|fitter| fitter.cap_rank(self.cap));
            let begun = self.fitters.iter_mut().zip(&fits).map(|(fitter, fit)| fitter.begin(fit, penalty, EFFORT));
            let have_ended: Vec<bool>;
            (fits, have_ended) = begun.collect::<Result<_>>()?;
            let is_hopeless = || Patience::has_turned(self.error(&fits), median_rank(&fits), to_beat);
            if have_ended.contains(&false) && !self.outgrows_cap(&fits) && !is_hopeless() {
                for (fold, _) in have_ended.iter().enumerate().filter(|(_, has_ended)| !**has_ended) {
                    fits[fold] = self.fitters[fold].fit(&fits[fold], penalty, EFFORT)?;
                }
            }
            if self.is_over() || !self.outgrows_cap(&fits) {
                break;
            }
            self.cap *= 2;
        }
        let left_out = self.fitters.iter().map(|fitter| fitter.left_out()).fold(0.0, f64::max);
        self.judge(slope, common_shape, fits, left_out)
    }

    /// That trial, unless there is no room for it. Then the search is over.
    fn fit(&mut self, from: &Trial, slope: f64, factor: f64, to_beat: Mark) -> Result<Option<Trial>> {
        match self.trial(from, slope, factor, to_beat) {
            // With no component there is no fit to fall back on.
            Err(Error::Memory(_)) if to_beat.rank > 0 => {
                self.is_out_of_memory = true;
                Ok(None)
            }
            trial => trial.map(Some),
        }
    }

    /// Walks down the slopes until the error has clearly turned.
    fn lower_slopes(&mut self, top: Trial, last_slope: f64) -> Result<Trial> {
        let error_at_zero = top.error;
        let mut last_gain = 0.0;
        let mut best = top.clone();
        // The last best fit of a lower rank. It leaves room for the fit to all the data, where the best may not.
        let mut leaner = top.clone();
        let mut trial = top;
        let mut patience = Patience::default();
        while !patience.has_run_out() && trial.slope > last_slope && !self.is_over() {
            let least_gain =
                if self.is_costly(&best) { FLAT.0.min(FLAT.1 * (error_at_zero / best.error - 1.0)) } else { 0.0 };
            let to_beat = Mark { least_gain, ..best.mark() };
            let Some(next) = self.fit(&trial, next_slope(trial.slope, trial.left_out), 1.0, to_beat)? else {
                return Ok(if leaner.rank() > 0 { leaner } else { best });
            };
            trial = next;
            if !patience.accepts(&trial, to_beat) {
                continue;
            }
            let gain = best.error - trial.error;
            let is_in_noise = trial.error > NOISY * error_at_zero && trial.rank() > best.rank();
            let earlier = std::mem::replace(&mut best, trial.clone());
            if earlier.rank() < best.rank() {
                leaner = earlier;
            }
            // The fit past the turn has the highest rank, and costs the most.
            if is_in_noise && self.is_costly(&best) && gain < TURNING * last_gain {
                break;
            }
            last_gain = gain;
        }
        Ok(best)
    }

    /// Tries more concave penalties, or else less, for as long as that helps.
    fn vary_shape(&mut self, mut best: Trial, is_noisy: bool) -> Result<Trial> {
        let first_slope = best.slope;
        let likelier = if is_noisy { SHAPE_FACTOR } else { SHAPE_FACTOR.recip() };
        for factor in [likelier, likelier.recip()] {
            for _ in 0..PATIENCE {
                if self.is_over() {
                    break;
                }
                let Some(trial) = self.best_at_shape(&best, factor)? else { break };
                let gain = 1.0 - trial.error / best.error;
                let least_gain = if is_noisy { -TIE * (factor - 1.0).signum() } else { 0.0 };
                if gain > least_gain {
                    best = trial;
                }
                if gain < NEGLIGIBLE || gain.is_nan() {
                    break;
                }
            }
            if best.slope != first_slope {
                break;
            }
        }
        Ok(best)
    }

    /// The best slope near `from`'s at another relative shape. A more concave penalty wants a steeper start.
    fn best_at_shape(&mut self, from: &Trial, factor: f64) -> Result<Option<Trial>> {
        let step = if factor < 1.0 { MOST_KEPT.recip() } else { MOST_KEPT };
        let tie = Mark { error: (1.0 + TIE) * from.error, ..from.mark() };
        let Some(mut best) = self.fit(from, step * from.slope, factor, tie)? else { return Ok(None) };
        while !self.is_over() {
            let Some(trial) = self.fit(&best, step * best.slope, 1.0, best.mark())? else { break };
            if trial.error >= Patience::BETTER * best.error {
                break;
            }
            best = trial;
        }
        Ok(Some(best))
    }
}
