//! Robust PCA: D = X + E + noise, with X of low rank and E sparse.
//!
//! E is eliminated (see [`RobustLoss`]), and both weights fall together with the typical misfit, from where X is
//! zero to where the misfit is noise or rounding.

use std::rc::Rc;

use crate::error::{Error, Result, require};
use crate::linalg::factorise::NEGLIGIBLE;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::memory::require_memory;
use crate::linalg::random::Random;
use crate::linalg::spectral::Spectral;
use crate::loss::robust::RobustLoss;
use crate::model::family::Family;
use crate::model::rules::{require_default_icg, tolerance};
use crate::options::Options;
use crate::penalty::built_in::Penalty;
use crate::penalty::table::PenaltyKind;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::monitor::Monitor;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::space::factored::point::FactoredPoint;

const DEFAULT_TOLERANCE: f64 = 1e-9;
/// Entries from which the typical misfit is estimated.
const SAMPLE: usize = 4000;
/// The threshold ζ, in typical misfits: while the fit improves, so that no slow row is written off as errors;
/// at the least, when only a tighter one can reveal more of X; and in the end.
const ROOMY: f64 = 6.0;
const TIGHT: f64 = 1.5;
const FINAL: f64 = 3.0;
/// The slope of the loss has a root mean square below this share of ζ, so noise stays under the weight.
const SLOPE_SHARE: f64 = 0.55;
const MOST_STAGES: usize = 300;
/// The penalty's knee, in its slopes at zero: that of the minimax concave penalty with its customary shape.
const KNEE: f64 = 3.0;
/// The final p′(0) is this many times the noise's largest singular value, or more.
const ABOVE_NOISE: f64 = 1.15;
/// With noise, this share of the statistical error of one component is accurate enough.
const ACCURATE_ENOUGH: f64 = 0.1;
/// A stage ends at this share of p′(0) as its residual.
const STAGE_TOLERANCE: f64 = 0.02;
/// The descent ends after this many stages in which neither the threshold nor the misfit fell.
const MOST_IDLE_STAGES: u32 = 3;

/// A matrix split into a low-rank part, the solution's X, and a sparse part.
#[non_exhaustive]
pub struct RobustPca {
    /// The low-rank part, with its certificate.
    pub solution: Solution,
    /// The penalty on its singular values.
    pub penalty: Penalty,
    loss: RobustLoss,
}

impl RobustPca {
    /// The weight of the penalty on the sparse part: a misfit below it counts as noise.
    pub fn sparse_weight(&self) -> f64 {
        self.loss.threshold
    }

    /// Writes the sparse part, column by column. It is zero where the data is missing.
    pub fn write_sparse(&self, out: &mut [f64]) -> Result<()> {
        self.solution.estimate.write_x(out).map(|()| self.loss.replace_by_sparse_part(out))
    }
}

/// Splits a column-major matrix, in which NaN marks a missing entry.
pub fn robust_pca(
    rows: usize,
    cols: usize,
    data: &[f64],
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<RobustPca> {
    let length = Geometry::new(Structure::SingularValues, rows, cols)?.length();
    require!(data.len() == length, "a {rows} x {cols} matrix cannot have {} entries", data.len());
    require_default_icg("robust PCA", options)?;
    require_memory(40.0 * length as f64, || format!("robust PCA of a {rows} x {cols} matrix"))?;
    if let Some(k) = data.iter().position(|value| value.is_infinite()) {
        return Err(Error::Invalid(format!("entry {k} (counting from 0) is {}; mark a missing entry by NaN", data[k])));
    }
    let known = data.iter().filter(|value| !value.is_nan()).count();
    require!(known > 0, "every entry is NaN; robust PCA needs at least one");

    let run = Run::new(options, monitor);
    run.begin(Activity { name: "lowering the weights", error: Some("typical misfit") });
    let loss = RobustLoss::new((rows, cols), data, options.sparse_penalty);
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_loss(Rc::new(loss.clone()));
    let mut fit = Fit::new(&run, &problem, loss, known)?;
    // The misfit of one entry that the tolerance stands for.
    let root = (known as f64).sqrt();
    let floor = tolerance(options, DEFAULT_TOLERANCE, fit.scale * root) / root;
    let noise = fit.descend(floor.max(NEGLIGIBLE * fit.scale))?;

    let threshold = options.sparse_weight.unwrap_or(noise.map_or(fit.loss.threshold, |noise| FINAL * noise));
    let noise_edge = noise.map_or(0.0, |noise| noise * fit.edge);
    let slope = fit.slope.max(ABOVE_NOISE * noise_edge);
    let penalty = fit.family.finally(slope, KNEE * slope)?;
    let statistical_error = if options.tol.is_none() { noise_edge } else { 0.0 };
    let tolerance = (floor * root).max(ACCURATE_ENOUGH * statistical_error);
    let start = fit.with_threshold(threshold)?;
    let solution = fit.continuation.finish(start, penalty, options.max_rank(), tolerance)?;
    Ok(RobustPca { solution, penalty, loss: fit.loss })
}

/// The state of the continuation.
struct Fit<'a> {
    run: &'a Run<'a>,
    continuation: Continuation<'a>,
    family: Family,
    loss: RobustLoss,
    x: Rc<Spectral>,
    /// p′(0).
    slope: f64,
    /// Positions of known entries.
    sample: Vec<usize>,
    /// The typical size of an entry.
    scale: f64,
    /// The largest singular value of unit noise on the known entries.
    edge: f64,
}

impl<'a> Fit<'a> {
    fn new(run: &'a Run<'a>, problem: &'a Problem<'a>, loss: RobustLoss, known: usize) -> Result<Self> {
        let (m, n) = loss.sides();
        let mut random = Random::new(run.options.seed);
        let x = Rc::new(Spectral::zero(problem.geometry()));
        let stride = (known / SAMPLE).max(1);
        let positions =
            (0..m * n).step_by(stride).map(|k| (k + (random.uniform() * stride as f64) as usize).min(m * n - 1));
        let sample: Vec<usize> = positions.filter(|&k| !loss.misfit(&x, k).is_nan()).collect();
        let sizes: Vec<f64> = sample.iter().map(|&k| loss.misfit(&x, k)).filter(|&size| size > 0.0).collect();
        let largest = || (0..m * n).map(|k| loss.misfit(&x, k)).fold(0.0, f64::max);
        let scale = [deviation(sizes)].into_iter().chain(std::iter::once_with(largest)).find(|&size| size > 0.0);
        Ok(Self {
            run,
            continuation: Continuation::new(run, problem, None)?,
            family: Family::new(run.options, PenaltyKind::Mcp)?,
            edge: ((m as f64).sqrt() + (n as f64).sqrt()) * (known as f64 / (m * n) as f64).sqrt(),
            slope: f64::INFINITY,
            scale: scale.unwrap_or(1.0),
            loss,
            x,
            sample,
        })
    }

    /// The present X, under the loss with this threshold.
    fn with_threshold(&mut self, threshold: f64) -> Result<Rc<FactoredPoint<'a>>> {
        self.loss.threshold = threshold;
        self.continuation.set_loss(Rc::new(self.loss.clone()));
        self.continuation.evaluate(self.x.clone())
    }

    /// Lowers the weights until the typical misfit is below `floor`, or else stops falling: then it is the noise.
    fn descend(&mut self, floor: f64) -> Result<Option<f64>> {
        let mut threshold = ROOMY * self.scale;
        let mut noise = self.scale;
        let start = self.with_threshold(threshold)?;
        let mut next = self.continuation.space.largest_outside(&start)?;
        drop(start);
        let mut idle_stages = 0;
        let mut steps = 2;
        for _ in 0..MOST_STAGES {
            // Components come in by size, so that the threshold is already low when the weak ones are judged.
            let quiet = SLOPE_SHARE * threshold * self.edge;
            let telling = match self.x.s.last() {
                // Within a gap of the spectrum, a lower weight only removes bias.
                Some(least) => (least / 3.0).max(1.5 * next),
                None if threshold <= TIGHT * noise => 0.8 * next,
                None => f64::INFINITY,
            };
            // One entry alone, whose slope is at most ζ, must never pass for a component.
            let slope = quiet.min(telling.max(1.2 * threshold)).max(0.4 * next).min(self.slope);
            self.slope = slope.max(self.family.least_slope()).max(floor);
            let stage = Stage {
                penalty: self.family.at(self.slope, KNEE * self.slope)?,
                max_rank: self.run.options.max_rank(),
                tolerance: STAGE_TOLERANCE * self.slope,
                steps,
            };
            let start = self.with_threshold(threshold)?;
            let point = self.continuation.fit(start, stage)?;
            next = self.continuation.space.next_value();
            // Once the rank has settled, wait for any row that lags, or it would be written off for good.
            let settled = next < 0.7 * quiet;
            let worst = if settled { self.loss.worst_line(&point.at.f1) } else { 0.0 };
            let lagging = (3.0 * worst).clamp(0.2 * threshold, 0.8 * threshold);
            self.x = point.x.clone();
            let before = std::mem::replace(
                &mut noise,
                deviation(self.sample.iter().map(|&k| self.loss.misfit(&self.x, k)).collect()),
            );
            self.run.note_error(noise);
            self.run.log(|| {
                format!(
                    "threshold {threshold:.3e}, weight {:.3e}: rank {}, typical misfit {noise:.3e}",
                    self.slope,
                    self.x.s.len()
                )
            });
            if threshold <= 3.0 * ROOMY * floor && noise <= floor {
                return Ok(None);
            }
            // With the data mostly explained and more components always waiting, as in a video, a tight threshold
            // would only fit the gross errors.
            let tightest = if settled || noise > 0.1 * self.scale { TIGHT } else { ROOMY };
            let improving = noise < 0.9 * before || next > quiet || ROOMY * noise < 0.9 * threshold;
            let lower = if improving { lagging.max(ROOMY * noise) } else { (0.7 * threshold).max(tightest * noise) };
            let lower = lower.max(self.run.options.sparse_weight.unwrap_or(0.0)).max(ROOMY * floor);
            let is_idle = lower > 0.97 * threshold && noise > 0.98 * before;
            idle_stages = if is_idle { idle_stages + 1 } else { 0 };
            steps = if lower < 0.5 * threshold { 1 } else { 4 };
            threshold = threshold.min(lower);
            if idle_stages == MOST_IDLE_STAGES || self.continuation.is_over() {
                break;
            }
        }
        Ok(Some(noise.max(floor)))
    }
}

/// The standard deviation of normal noise with this median size. Gross errors hardly move it.
fn deviation(mut sizes: Vec<f64>) -> f64 {
    let middle = sizes.len() / 2;
    if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / 0.6745 }
}
