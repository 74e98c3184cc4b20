//! Recovery of a matrix that is exactly of low rank.
//!
//! Near the sampling limit, held-out entries are too dear and effects add unknowns. Exact data needs neither: it shows
//! itself when the misfit falls to rounding with clearly fewer degrees of freedom than observations.

use std::collections::HashSet;
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::geometry::Structure;
use crate::linalg::spectral::Spectral;
use crate::loss::observations::Observations;
use crate::loss::observed::Observed;
use crate::loss::table::BuiltInLoss;
use crate::model::completion::fitter::{Effort, Fit, Fitter};
use crate::model::completion::search::{PathPoint, next_slope};
use crate::model::completion::treatment::Treatment;
use crate::model::family::Family;
use crate::penalty::built_in::Penalty;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::status::Activity;

/// The softness of the penalty. A value below 1 lets a component in at nearly its full size.
const SOFTNESS: f64 = 0.5;
/// Near the limit each fit converges slowly.
const EFFORT: Effort = Effort { iterations: 300, settled: 0.0 };
/// The path ends at a misfit of the first share of the data. Data that was stored with fewer digits never gets there,
/// and is exact at the second. A higher rank must then cut the misfit to the third share of what it was.
const ROUNDING: f64 = 1e-11;
const EXACT: f64 = 1e-6;
const CLEAR_GAIN: f64 = 0.1;
/// The path gives up at this share of the largest useful slope.
const LAST: f64 = 1e-12;
/// Each line's own misfit must be below this share of its size, or a line in small units could hide.
const EXACT_IN_A_LINE: f64 = 1e-4;
/// An exact fit proves nothing unless its degrees of freedom are below this share of the observations.
const MOST_FREEDOM: f64 = 0.87;
/// A component of noise explains about two noise variances for each degree of freedom. The path gives up after so many
/// stages in a row whose new components explain fewer than this many, if it has this many observations for each.
const NOISY_STAGES: u32 = 2;
const NOISE_GAIN: f64 = 3.0;
const WELL_SAMPLED: f64 = 5.0;
/// Data is on a scale of a few levels, as ratings are, if a sample of this size has each value this many times.
const SAMPLE: usize = 2000;
const REPEATS: usize = 10;

/// An exact fit.
pub(super) struct Recovery {
    pub treatment: Treatment,
    pub fit: Fit,
    pub penalty: Penalty,
    pub path: Vec<PathPoint>,
}

/// The degrees of freedom and the sum of squared misfits after one stage.
#[derive(Clone, Copy)]
struct Stage {
    freedom: f64,
    square: f64,
}

impl Stage {
    /// Whether what entered since `before` looks like noise.
    fn took_noise(self, before: Stage, count: f64) -> bool {
        let gain = (before.square - self.square) / (self.freedom - before.freedom);
        count > WELL_SAMPLED * self.freedom && gain < NOISE_GAIN * self.square / (count - self.freedom)
    }
}

fn has_few_levels(observations: &Observations) -> bool {
    let values = &observations.sparse().values;
    let sample = values.iter().step_by(values.len().div_ceil(SAMPLE));
    let size = sample.len();
    sample.map(|value| value.to_bits()).collect::<HashSet<u64>>().len() * REPEATS <= size
}

/// The squared misfit in all, and whether every row and column is fitted closely.
fn misfit(observed: &Observed, predictions: &[f64]) -> (f64, bool) {
    let entries = observed.entries();
    let mut lines = vec![(0.0, 0.0); entries.extent + entries.lines()];
    let mut square = 0.0;
    for ((line, place, value, weight), prediction) in entries.entries().zip(predictions) {
        let misfit = weight * (prediction - value).powi(2);
        square += misfit;
        for index in [place, entries.extent + line] {
            lines[index] = (lines[index].0 + misfit, lines[index].1 + weight * value * value);
        }
    }
    (square, lines.iter().all(|&(misfit, size)| misfit <= EXACT_IN_A_LINE.powi(2) * size || size == 0.0))
}

/// The exact fit, if there is one. Where a limit ends the attempt, it is the fit so far.
pub(super) fn recover<'a>(run: &'a Run<'a>, observations: &Observations, family: Family) -> Result<Option<Recovery>> {
    if has_few_levels(observations) {
        return Ok(None);
    }
    run.begin(Activity { name: "trying an exact fit", error: Some("relative misfit") });
    let treatment = Treatment::plain(observations, BuiltInLoss::SQUARED)?;
    let leading = treatment.leading(run)?;
    if leading.value == 0.0 {
        return Ok(None);
    }
    let (rows, cols) = observations.shape();
    let problem = Problem::new(Structure::SingularValues, rows, cols)?;
    let observed = Observed::new(observations.clone(), false);
    let mut fitter = Fitter::new(run, &problem, &observed, &treatment, leading)?;

    let count = observations.iter().filter(|o| o.weight > 0.0).count() as f64;
    let size: f64 = observations.iter().map(|o| o.weight * o.value * o.value).sum();
    let sides = observed.entries().filled_lines_and_places() as f64;
    let mut fit = Fit { x: Rc::new(Spectral::zero(problem.geometry())), effects: treatment.effects.clone() };
    let mut before = Stage { freedom: 0.0, square: size };
    let mut noisy_stages = 0;
    let mut slope = next_slope(leading.value, leading.value);
    let mut path = Vec::new();
    let mut recovered: Option<(Fit, Penalty, f64)> = None;
    while slope > LAST * leading.value {
        let penalty = family.at(slope, SOFTNESS * slope / leading.curvature)?;
        fit = fitter.fit(&fit, penalty, EFFORT)?;
        let rank = fit.x.s.len();
        let (short, long) = observed.short_and_long(&fit.x);
        let predictions = observed.entries().predictions(&run.context.threads, &short, long);
        let (square, fits_every_line) = misfit(&observed, &predictions);
        let relative = (square / size).sqrt();
        run.note_error(relative);
        run.log(|| {
            format!(
                "weight {:.4e}, shape {:.4e}: rank {rank:>4}, misfit {relative:.3e}",
                penalty.weight(),
                penalty.shape()
            )
        });
        path.push(PathPoint { penalty, rank, validation_rmse: f64::NAN });

        let stage = Stage { freedom: rank as f64 * (sides - rank as f64), square };
        let is_exact = relative <= EXACT && fits_every_line && stage.freedom <= MOST_FREEDOM * count;
        let gains = |(best, _, misfit): &(Fit, Penalty, f64)| rank <= best.x.s.len() || relative < CLEAR_GAIN * misfit;
        let is_over = run.limit_reached().is_some();
        if (is_exact && recovered.as_ref().is_none_or(gains)) || (is_over && recovered.is_none()) {
            recovered = Some((fit.clone(), penalty, relative));
        }
        if is_over || (is_exact && relative <= ROUNDING) {
            break;
        }
        if stage.freedom > before.freedom {
            noisy_stages = if stage.took_noise(before, count) { noisy_stages + 1 } else { 0 };
        }
        if noisy_stages == NOISY_STAGES || stage.freedom > MOST_FREEDOM * count {
            break;
        }
        before = stage;
        slope = next_slope(slope, fitter.left_out());
    }
    Ok(recovered.map(|(fit, penalty, _)| Recovery { treatment, fit, penalty, path }))
}
