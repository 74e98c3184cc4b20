//! Robust PCA: D = X + E + noise, with X of low rank and E sparse.
//!
//! E is eliminated (see [`RobustLoss`]), and both weights fall together with the typical misfit, from where X is
//! zero to where the misfit is noise or rounding.

use std::rc::Rc;
use std::sync::Arc;

use super::{Family, require_default_icg, tolerance};
use crate::error::require;
use crate::linalg::Random;
use crate::linalg::memory::require_memory;
use crate::loss::{FactoredLoss, Factors, RobustLoss};
use crate::penalty::Terms;
use crate::solver::{Goal, Icg, Run};
use crate::space::{Factored, FactoredPoint};
use crate::{Error, Geometry, Monitor, Options, Penalty, PenaltyKind, Result, Solution, Structure};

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

/// A matrix split into a low-rank part, the solution's X, and a sparse part.
#[non_exhaustive]
pub struct RobustPca {
    /// The low-rank part, with its certificate.
    pub solution: Solution,
    /// The penalty on its singular values.
    pub penalty: Penalty,
    loss: Arc<RobustLoss>,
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
    let loss = RobustLoss::new((rows, cols), data, options.sparse_penalty);
    let mut fit = Fit::new(&run, loss, known)?;
    let floor = tolerance(options, DEFAULT_TOLERANCE, fit.scale * (known as f64).sqrt()) / (known as f64).sqrt();
    let noise = fit.descend(floor.max(1e-14 * fit.scale))?;

    let threshold = options.sparse_weight.unwrap_or(noise.map_or(fit.loss.threshold, |noise| FINAL * noise));
    let slope = noise.map_or(fit.slope, |noise| fit.slope.max(1.15 * noise * fit.edge));
    let penalty = fit.family.finally(slope, 3.0 * slope)?;
    let start = fit.retarget(threshold, penalty)?;
    // With noise, a tenth of the statistical error of one component is accurate enough.
    let reachable = noise
        .filter(|_| options.tol.is_none())
        .map_or(floor, |noise| floor.max(0.1 * noise * fit.edge / (known as f64).sqrt()));
    let (method, tolerance) = (Box::new(Icg::new(&run, start.clone(), 1.0)), reachable * (known as f64).sqrt());
    let finish = run.drive(&mut fit.space, method, start, Goal::Certified(tolerance))?;
    Ok(RobustPca { solution: run.conclude(&fit.space, finish, tolerance), penalty, loss: Arc::new(fit.loss) })
}

/// The state of the continuation.
struct Fit<'a> {
    run: &'a Run<'a>,
    space: Factored<'a>,
    family: Family,
    loss: RobustLoss,
    x: Rc<Factors>,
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
    fn new(run: &'a Run<'a>, loss: RobustLoss, known: usize) -> Result<Self> {
        let ((m, n), mut random) = (loss.sides(), Random::new(run.options.seed));
        let x = Rc::new(Factors::zero((m, n)));
        let stride = (known / SAMPLE).max(1);
        let positions =
            (0..m * n).step_by(stride).map(|k| (k + (random.uniform() * stride as f64) as usize).min(m * n - 1));
        let sample: Vec<usize> = positions.filter(|&k| !loss.misfit(&x, k).is_nan()).collect();
        let sizes: Vec<f64> = sample.iter().map(|&k| loss.misfit(&x, k)).filter(|&size| size > 0.0).collect();
        let largest = || (0..m * n).map(|k| loss.misfit(&x, k)).fold(0.0, f64::max);
        let scale = [deviation(sizes)].into_iter().chain(std::iter::once_with(largest)).find(|&size| size > 0.0);
        Ok(Self {
            run,
            space: Factored::new(&run.context, Arc::new(loss.clone()), Terms::default(), false)?,
            family: Family::new(run.options, PenaltyKind::Mcp),
            edge: ((m as f64).sqrt() + (n as f64).sqrt()) * (known as f64 / (m * n) as f64).sqrt(),
            slope: f64::INFINITY,
            scale: scale.unwrap_or(1.0),
            loss,
            x,
            sample,
        })
    }

    fn retarget(&mut self, threshold: f64, penalty: Penalty) -> Result<Rc<FactoredPoint>> {
        self.loss.threshold = threshold;
        let terms = Terms { max_rank: self.run.options.max_rank(), ..penalty.into() };
        self.space.retarget(Arc::new(self.loss.clone()), terms);
        self.space.evaluate(self.x.clone())
    }

    /// Lowers the weights until the typical misfit is below `floor`, or else stops falling: then it is the noise.
    fn descend(&mut self, floor: f64) -> Result<Option<f64>> {
        let (mut threshold, mut noise) = (ROOMY * self.scale, self.scale);
        let start = self.retarget(threshold, Penalty::new(PenaltyKind::Nuclear, 0.0, 1.0)?)?;
        let (mut next, mut stuck, mut steps) = (self.space.largest_outside(&start)?, 0, 2);
        drop(start);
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
            let start = self.retarget(threshold, self.family.at(self.slope, 3.0 * self.slope)?)?;
            let method = Box::new(Icg::new(self.run, start.clone(), 1.0));
            let point = self.run.drive(&mut self.space, method, start, Goal::Rough(0.02 * self.slope, steps))?.point;
            next = self.space.next_value();
            // Once the rank has settled, wait for any row that lags, or it would be written off for good.
            let settled = next < 0.7 * quiet;
            let worst = if settled { self.loss.worst_line(&point.at.gradient) } else { 0.0 };
            let lagging = (3.0 * worst).clamp(0.2 * threshold, 0.8 * threshold);
            self.x = point.factors.clone();
            let before = std::mem::replace(
                &mut noise,
                deviation(self.sample.iter().map(|&k| self.loss.misfit(&self.x, k)).collect()),
            );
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
            stuck = if lower > 0.97 * threshold && noise > 0.98 * before { stuck + 1 } else { 0 };
            (threshold, steps) = (threshold.min(lower), if lower < 0.5 * threshold { 1 } else { 4 });
            if stuck == 3 || self.run.check_limits().is_err() {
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
