//! Choosing completion's penalty on a validation split of the training data.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::geometry::Structure;
use crate::linalg::memory::reserved;
use crate::linalg::random::Random;
use crate::linalg::spectral::Spectral;
use crate::loss::interface::Loss;
use crate::loss::least_squares::LeastSquares;
use crate::loss::observations::Observations;
use crate::loss::observed::Observed;
use crate::model::biases::Biases;
use crate::model::family::Family;
use crate::options::Options;
use crate::penalty::built_in::Penalty;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::status::Activity;

/// Each p′(0) is this share of the last, or of the largest singular value that is still left out.
const STEP: f64 = 0.8;
/// That singular value counts as at least this share of the last p′(0).
const LONGEST_STEP: f64 = 0.3;
/// The first knee, in largest singular values of the data, and the factor between knees.
const KNEE: f64 = 4.0;
const MOST_KNEES: usize = 4;
const MOST_SLOPES_AT_A_KNEE: usize = 8;
/// Another knee is tried only after one that lowered the error by this share.
const WORTHWHILE: f64 = 1e-3;
/// The path ends at this share of the largest useful weight, where the penalty's bias is negligible.
const LAST: f64 = 1e-8;
/// With fewer validation entries their error says nothing, and p′(0) is this share of the largest useful one.
const FEWEST_HELD_OUT: usize = 5;
const UNTUNED: f64 = 0.05;
/// A fit of the path ends at this share of p′(0) as its residual, or after so many steps.
const FIT_TOLERANCE: f64 = 0.1;
const FIT_STEPS: u64 = 25;

/// One fit of the path.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PathPoint {
    /// Its penalty.
    pub penalty: Penalty,
    /// Its rank.
    pub rank: usize,
    /// Its weighted root mean square error on the held-out entries.
    pub validation_rmse: f64,
}

/// The chosen penalty, a start for the refit, and every fit that was tried.
pub(super) struct Tuned {
    pub penalty: Penalty,
    /// The low-rank part, and the biases that it was fitted with.
    pub start: Option<(Rc<Spectral>, Biases)>,
    /// Whether that start predicts the held-out entries exactly.
    pub exact: bool,
    pub path: Vec<PathPoint>,
}

impl From<Penalty> for Tuned {
    fn from(penalty: Penalty) -> Self {
        Self { penalty, start: None, exact: false, path: Vec::new() }
    }
}

#[derive(Clone)]
struct Trial {
    slope: f64,
    knee: f64,
    error: f64,
    x: Rc<Spectral>,
}

/// Says when the validation error has stopped falling.
#[derive(Default)]
struct Patience {
    misses: u32,
}

impl Patience {
    const MISSES_ALLOWED: u32 = 3;
    /// An error is better below the first share of the best, and clearly worse above the second.
    const BETTER: f64 = 1.0 - 1e-5;
    const WORSE: f64 = 1.001;
    /// Up to this rank the fits move little, and their errors differ by chance.
    const LOW_RANK: usize = 10;

    /// Whether the trial is the new best.
    fn accepts(&mut self, trial: &Trial, best: &Trial) -> bool {
        if trial.error < Self::BETTER * best.error {
            self.misses = 0;
            return true;
        }
        let has_turned = trial.error > Self::WORSE * best.error && trial.x.s.len() > Self::LOW_RANK;
        self.misses += if has_turned { Self::MISSES_ALLOWED } else { 1 };
        false
    }

    fn has_run_out(&self) -> bool {
        self.misses >= Self::MISSES_ALLOWED
    }
}

struct Search<'a> {
    run: &'a Run<'a>,
    family: Family,
    continuation: Continuation<'a>,
    held_out: Observed,
    held_out_weight: f64,
    path: Vec<PathPoint>,
}

/// The training entries and the held-out ones. If too few would be held out, none is.
fn split(observations: &Observations, options: &Options) -> Result<(Observations, Observations)> {
    let mut random = Random::new(options.seed);
    let mut held = reserved(observations.count(), "the validation split")?;
    held.extend(observations.iter().map(|o| o.weight > 0.0 && random.uniform() < options.validation_share));
    let count = held.iter().filter(|&&held| held).count();
    let enough = count >= FEWEST_HELD_OUT && count < observations.count();
    let part = |wanted: bool| observations.filter_map(|k, o| ((enough && held[k]) == wanted).then_some(o.value));
    Ok((part(false)?, part(true)?))
}

pub(super) fn tune<'a>(run: &'a Run<'a>, observations: &Observations, family: Family) -> Result<Tuned> {
    run.begin(Activity { name: "choosing the penalty", error: Some("validation error") });
    let (training, held_out) = split(observations, run.options)?;
    let biases = Biases::fit(&training, run.options.center)?;
    let training_share = training.count() as f64 / observations.count() as f64;
    let (rows, cols) = observations.shape();
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_observations(&biases.remove_from(&training)?)?;
    drop(training);
    let mut search = Search {
        run,
        family,
        continuation: Continuation::new(run, &problem, None)?,
        held_out: Observed::new(biases.remove_from(&held_out)?, false),
        held_out_weight: held_out.iter().map(|o| o.weight).sum(),
        path: Vec::new(),
    };

    let zero = Rc::new(Spectral::zero(problem.geometry()));
    let at_zero = search.continuation.evaluate(zero.clone())?;
    let largest = search.continuation.space.largest_outside(&at_zero)?;
    drop(at_zero);
    if largest == 0.0 {
        return Ok(family.at(1.0, 1.0)?.into());
    }
    let knee = KNEE * largest / search.continuation.upper_curvature();
    if held_out.count() == 0 {
        return Ok(family.at(UNTUNED * largest, knee)?.into());
    }
    // Just above the largest singular value, zero is the fit.
    let top = search.judge(1.001 * largest, knee, zero)?;
    let negligible = 100.0 * LAST * top.error;
    let mut best = search.lower_weights(top, LAST * largest)?;
    let exact = best.error <= negligible;
    if family.has_free_shape() && !best.x.s.is_empty() && !exact {
        best = search.vary_knee(best)?;
    }
    // The noise's largest singular value grows as the root of the number of observations.
    let penalty = family.at(best.slope / training_share.sqrt(), best.knee)?;
    Ok(Tuned { penalty, start: Some((best.x, biases)), exact, path: search.path })
}

impl Search<'_> {
    fn judge(&mut self, slope: f64, knee: f64, x: Rc<Spectral>) -> Result<Trial> {
        let loss = LeastSquares(&self.held_out).evaluate(&self.run.context.threads, &x)?.value;
        let error = (2.0 * loss / self.held_out_weight).sqrt();
        let penalty = self.family.at(slope, knee)?;
        let rank = x.s.len();
        self.path.push(PathPoint { penalty, rank, validation_rmse: error });
        self.run.note_error(error);
        self.run.log(|| {
            let (weight, shape) = (penalty.weight(), penalty.shape());
            format!("weight {weight:.4e}, shape {shape:.4e}: rank {rank:>4}, validation error {error:.6e}")
        });
        Ok(Trial { slope, knee, error, x })
    }

    /// A rough fit from `from`, and the largest singular value that it leaves out.
    fn fit(&mut self, from: &Trial, slope: f64, knee: f64) -> Result<(Trial, f64)> {
        let stage = Stage {
            penalty: self.family.at(slope, knee)?,
            max_rank: self.run.options.max_rank(),
            tolerance: FIT_TOLERANCE * slope,
            steps: FIT_STEPS,
        };
        let point = self.continuation.fit(self.continuation.evaluate(from.x.clone())?, stage)?;
        let left_out = self.continuation.space.largest_outside(&point)?;
        Ok((self.judge(slope, knee, point.x.clone())?, left_out))
    }

    /// Walks down the weights until the error has clearly turned.
    fn lower_weights(&mut self, top: Trial, last_slope: f64) -> Result<Trial> {
        let mut best = top.clone();
        let mut trial = top;
        let mut left_out = f64::INFINITY;
        let mut patience = Patience::default();
        while !patience.has_run_out() && trial.slope > last_slope && !self.continuation.is_over() {
            let slope = STEP * left_out.clamp(LONGEST_STEP * trial.slope, trial.slope);
            (trial, left_out) = self.fit(&trial, slope, trial.knee)?;
            if patience.accepts(&trial, &best) {
                best = trial.clone();
            }
        }
        Ok(best)
    }

    /// Tries more concave penalties, or else less concave ones, for as long as that helps.
    fn vary_knee(&mut self, mut best: Trial) -> Result<Trial> {
        let first = best.knee;
        for factor in [KNEE.recip(), KNEE] {
            for _ in 0..MOST_KNEES {
                let trial = self.best_at_knee(&best, factor)?;
                let gain = 1.0 - trial.error / best.error;
                if gain > 0.0 {
                    best = trial;
                }
                if gain < WORTHWHILE || gain.is_nan() {
                    break;
                }
            }
            if best.knee != first {
                break;
            }
        }
        Ok(best)
    }

    /// The best weight near `from`'s at another knee. A more concave penalty wants a steeper start.
    fn best_at_knee(&mut self, from: &Trial, factor: f64) -> Result<Trial> {
        if self.continuation.is_over() {
            return Ok(from.clone());
        }
        let knee = from.knee * factor;
        let step = if factor < 1.0 { STEP.sqrt().recip() } else { STEP.sqrt() };
        let (mut best, _) = self.fit(from, from.slope, knee)?;
        for _ in 0..MOST_SLOPES_AT_A_KNEE {
            if self.continuation.is_over() {
                break;
            }
            let (trial, _) = self.fit(&best, step * best.slope, knee)?;
            if trial.error >= best.error {
                break;
            }
            best = trial;
        }
        Ok(best)
    }
}
