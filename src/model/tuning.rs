//! Choosing completion's penalty on a validation split of the training data.

use std::rc::Rc;
use std::sync::Arc;

use super::{Biases, Family};
use crate::linalg::Random;
use crate::linalg::memory::reserved;
use crate::loss::{FactoredLoss, Factors, SquaredLoss};
use crate::penalty::Terms;
use crate::solver::{Goal, Icg, Run};
use crate::space::{Estimate, Factored};
use crate::{Observations, Penalty, Result};

/// Each weight is this share of the last, or of the largest singular value that is still left out.
const STEP: f64 = 0.8;
/// The first reach, in largest singular values of the data, and the factor between reaches.
const REACH: f64 = 4.0;
const MOST_REACHES: usize = 4;
/// The path ends at this share of the largest useful weight, where the penalty's bias is negligible.
const LAST: f64 = 1e-8;
/// With fewer validation entries their error says nothing, and p′(0) is this share of the largest useful one.
const FEWEST_HELD_OUT: usize = 5;
const UNTUNED: f64 = 0.05;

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
    pub start: Option<(Estimate, Biases)>,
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
    reach: f64,
    error: f64,
    x: Rc<Factors>,
}

struct Search<'a> {
    run: &'a Run<'a>,
    family: Family,
    loss: Arc<SquaredLoss>,
    held_out: SquaredLoss,
    held_out_weight: f64,
    space: Factored<'a>,
    path: Vec<PathPoint>,
}

pub(super) fn tune<'a>(run: &'a Run<'a>, observations: &Observations, family: Family) -> Result<Tuned> {
    let (mut random, mut held) =
        (Random::new(run.options.seed), reserved(observations.count(), "the validation split")?);
    held.extend(observations.iter().map(|o| o.weight > 0.0 && random.uniform() < run.options.validation_share));
    let held_count = held.iter().filter(|&&held| held).count();
    let enough = held_count >= FEWEST_HELD_OUT && held_count < observations.count();
    let part = |wanted: bool| observations.filter_map(|k, o| ((enough && held[k]) == wanted).then_some(o.value));
    let (training, held_out) = (part(false)?, part(true)?);
    let biases = Biases::fit(&training, run.options.center)?;
    let loss = Arc::new(SquaredLoss::new(biases.remove_from(&training)?));
    drop(training);
    let mut search = Search {
        run,
        family,
        held_out_weight: held_out.iter().map(|o| o.weight).sum(),
        held_out: SquaredLoss::new(biases.remove_from(&held_out)?),
        space: Factored::new(&run.context, loss.clone(), Terms::default(), run.options.sweeps)?,
        loss,
        path: Vec::new(),
    };

    let zero = search.space.evaluate(Rc::new(Factors::zero(search.loss.sides())))?;
    let largest = search.space.largest_outside(&zero)?;
    if largest == 0.0 {
        return Ok(family.at(1.0, 1.0)?.into());
    }
    let reach = REACH * largest / search.loss.upper_curvature();
    if !enough {
        return Ok(family.at(UNTUNED * largest, reach)?.into());
    }
    let top = search.judge(1.001 * largest, reach, zero.factors.clone())?;
    drop(zero);
    let negligible = 100.0 * LAST * top.error;
    let best = search.lower_weights(top, LAST * largest)?;
    let exact = best.error <= negligible;
    let best = if family.has_free_shape() && !best.x.s.is_empty() && !exact { search.vary_reach(best)? } else { best };
    // The noise's largest singular value grows as the root of the number of observations.
    let slope = best.slope * (observations.count() as f64 / (observations.count() - held_count) as f64).sqrt();
    let start = search.space.export_factors(best.x);
    Ok(Tuned { penalty: family.at(slope, best.reach)?, start: Some((start, biases)), exact, path: search.path })
}

impl Search<'_> {
    fn judge(&mut self, slope: f64, reach: f64, x: Rc<Factors>) -> Result<Trial> {
        let error = (2.0 * self.held_out.evaluate(&self.run.context.threads, &x).value / self.held_out_weight).sqrt();
        let (penalty, rank) = (self.family.at(slope, reach)?, x.s.len());
        self.path.push(PathPoint { penalty, rank, validation_rmse: error });
        let (weight, shape) = (penalty.weight(), penalty.shape());
        self.run
            .log(|| format!("weight {weight:.4e}, shape {shape:.4e}: rank {rank:>4}, validation error {error:.6e}"));
        Ok(Trial { slope, reach, error, x })
    }

    /// A rough fit from `from`, and the largest singular value that it leaves out.
    fn fit(&mut self, from: &Trial, slope: f64, reach: f64) -> Result<(Trial, f64)> {
        let terms = Terms { max_rank: self.run.options.max_rank(), ..self.family.at(slope, reach)?.into() };
        self.space.retarget(self.loss.clone(), terms);
        let start = self.space.evaluate(from.x.clone())?;
        let method = Box::new(Icg::new(self.run, start.clone(), self.loss.upper_curvature()));
        let point = self.run.drive(&mut self.space, method, start, Goal::Rough(0.1 * slope, 25))?.point;
        let left_out = self.space.largest_outside(&point)?;
        Ok((self.judge(slope, reach, point.factors.clone())?, left_out))
    }

    fn may_go_on(&self) -> bool {
        self.run.check_limits().is_ok()
    }

    /// Walks down the weights until the error has clearly turned.
    fn lower_weights(&mut self, top: Trial, last: f64) -> Result<Trial> {
        let (mut best, mut trial, mut left_out, mut misses) = (top.clone(), top, f64::INFINITY, 0);
        while misses < 3 && trial.slope > last && self.may_go_on() {
            (trial, left_out) = self.fit(&trial, STEP * left_out.clamp(0.3 * trial.slope, trial.slope), trial.reach)?;
            // The first weights move little, and their errors differ by chance.
            let turned = trial.error > 1.001 * best.error && trial.x.s.len() > 10;
            misses = if trial.error < (1.0 - 1e-5) * best.error { 0 } else { misses + if turned { 3 } else { 1 } };
            if misses == 0 {
                best = trial.clone();
            }
        }
        Ok(best)
    }

    /// Tries more concave penalties, or else less concave ones, for as long as that helps.
    fn vary_reach(&mut self, mut best: Trial) -> Result<Trial> {
        for factor in [REACH.recip(), REACH] {
            let first = best.reach;
            for _ in 0..MOST_REACHES {
                let trial = self.best_at_reach(&best, factor)?;
                let gain = 1.0 - trial.error / best.error;
                best = if gain > 0.0 { trial } else { best };
                if gain < 1e-3 || gain.is_nan() {
                    break;
                }
            }
            if best.reach != first {
                break;
            }
        }
        Ok(best)
    }

    /// The best weight near `from`'s at another reach. A more concave penalty wants a steeper start.
    fn best_at_reach(&mut self, from: &Trial, factor: f64) -> Result<Trial> {
        if !self.may_go_on() {
            return Ok(from.clone());
        }
        let (reach, step) = (from.reach * factor, STEP.sqrt());
        let mut best = self.fit(from, from.slope, reach)?.0;
        for _ in 0..8 {
            if !self.may_go_on() {
                break;
            }
            let trial = self.fit(&best, if factor < 1.0 { best.slope / step } else { best.slope * step }, reach)?.0;
            if trial.error >= best.error {
                break;
            }
            best = trial;
        }
        Ok(best)
    }
}
