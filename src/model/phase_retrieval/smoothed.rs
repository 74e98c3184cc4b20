//! The solve for the amplitude and Poisson losses: the search, a close fit of rank one, and the certified solve.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::phase::sensing::Sensing;
use crate::loss::phase::smoothed::{Divergence, SmoothedLoss};
use crate::model::phase_retrieval::defaults::{Choices, EXPLAINED, choose_penalty, has_default_penalty, require_range};
use crate::model::phase_retrieval::descent::Descent;
use crate::model::phase_retrieval::determinacy::{
    POOR_FIT, warn_of_counts, warn_of_freedom, warn_of_misfit, warn_of_outliers,
};
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::phase_retrieval::noise::{least_smoothing, likeliest_smoothing};
use crate::model::phase_retrieval::readings::Readings;
use crate::model::phase_retrieval::search::Search;
use crate::model::rules::tolerance;
use crate::model::statistics::ROUNDING;
use crate::options::values::LossName;
use crate::penalty::built_in::Penalty;
use crate::runtime::random::Random;
use crate::solver::continuation::Continuation;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// The default tolerance, as a share of the mean gain; or this share of the relative misfit if there is one, since
/// noise leaves an error far above it.
const DEFAULT_TOLERANCE: f64 = 1e-10;
const SHARE_OF_MISFIT: f64 = 1e-5;
/// The most steps of the close fit. ICG goes on from there.
const MOST_STEPS: usize = 3000;
/// The default penalty's slope at zero is this many times what ∇f1 could set against it.
const STEEPNESS: f64 = 2.0;
/// A second column would fit noise at dark pixels, where f1 curves far more than along the signal. Steps that allow for
/// this many times that curvature do not try one.
const NOISY_CURVATURE: f64 = 100.0;

/// Solves, and notes in `choices` what it chose.
pub(super) fn solve<'a>(
    run: &'a Run<'a>,
    geometry: &Geometry,
    whole: Sensing<'a>,
    readings: Readings<'a>,
    choices: &mut Choices,
) -> Result<Solution> {
    let mut random = Random::new(run.context.seed);
    whole.check_adjoint(&mut random)?;
    let illumination = &Illumination::new(whole, &mut random)?;
    let mut search = Search::new(run, whole, illumination, readings);
    match run.unless_stopped(fit_and_certify(&mut search, geometry, choices))? {
        Continue(solution) => Ok(solution),
        Break(outcome) => {
            let x = lifted(&search.best.signal);
            Ok(run.unfinished(outcome, Estimate::unevaluated(geometry.clone(), None, Some(x))))
        }
    }
}

/// xx*.
pub(super) fn lifted(signal: &[f64]) -> Spectral {
    let length = vector::norm(signal);
    let u = Panel::from_columns(signal.len(), &[signal]).scaled(&[length.max(f64::MIN_POSITIVE).recip()]);
    Spectral { u: u.clone(), s: vec![length * length], v: u }.truncated(usize::from(length > 0.0))
}

fn fit_and_certify(search: &mut Search<'_>, geometry: &Geometry, choices: &mut Choices) -> Result<Solution> {
    let Search { run, whole, illumination, .. } = *search;
    let options = run.options;
    require_range("the signal's squared length", search.readings.energy / illumination.mean)?;
    search.explore()?;
    // With a weight and no screening the problem is the user's own, so that a fit can be repeated.
    let leaves_out = options.screen != Some(false) || options.weight.is_none();
    warn_of_outliers(run, &search.readings.outliers, leaves_out);
    if !leaves_out {
        search.readings = Readings::without(search.readings.given, Vec::new());
    }
    choices.outliers.clone_from(&search.readings.outliers);
    let divergence = if choices.loss == LossName::Poisson { Divergence::Poisson } else { Divergence::Amplitude };
    let smoothing = choose_smoothing(search)?;
    choices.smoothing = smoothing;
    let default_tolerance =
        if search.best.misfit <= EXPLAINED { DEFAULT_TOLERANCE } else { SHARE_OF_MISFIT * search.best.misfit.min(1.0) };
    let tolerance = tolerance(options, default_tolerance, illumination.mean);

    let mut descent = Descent::new(run, search.objective(divergence, smoothing), &search.best.signal)?;
    let enough = tolerance.max(ROUNDING * illumination.largest);
    let ended = descent.run(MOST_STEPS, |descent| descent.residual() <= enough);
    let value = descent.value();
    // Noise that outweighs the penalty could still raise the rank, and then the refinement is needed.
    let is_fitted = has_default_penalty(options) && descent.residual() <= tolerance && search.best.misfit < POOR_FIT;
    search.best.signal = descent.factor();
    ended?;
    if run.limit_reached().is_none() {
        let sensing = search.readings.sensing(whole);
        let is_undetermined = warn_of_counts(run, sensing, &search.readings, illumination.unlit);
        warn_of_misfit(run, sensing, &search.readings, search.best.misfit);
        if !is_undetermined {
            warn_of_freedom(run, sensing, illumination, &search.best.signal, value, &mut search.random)?;
        }
    }

    let loss = SmoothedLoss { is_fitted, ..search.objective(divergence, smoothing).loss };
    let x = lifted(&search.best.signal);
    let (penalty, curvature) = penalty_and_curvature(search, &loss)?;
    choices.penalty = penalty;

    let (n, _) = geometry.shape();
    let mut problem = Problem::new(geometry.structure(), n, n)?;

    problem.set_semidefinite(true)?;
    let mut continuation = Continuation::new(run, &problem, Rc::new(loss), Some(curvature))?;
    let start = continuation.evaluate(Rc::new(x))?;
    continuation.finish(start, choices.penalty, usize::MAX, tolerance)
}

fn choose_smoothing(search: &Search<'_>) -> Result<f64> {
    Ok(match search.run.options.smoothing {
        Some(smoothing) => smoothing,
        None if search.best.misfit <= EXPLAINED => least_smoothing(&search.readings),
        None => likeliest_smoothing(&search.readings, &search.whole.intensities(&search.best.signal)?),
    })
}

/// The penalty, and the curvature of f1 that the first step allows for.
fn penalty_and_curvature(search: &Search<'_>, loss: &SmoothedLoss<'_>) -> Result<(Penalty, f64)> {
    let Search { run, illumination, best, .. } = search;
    let mut slopes = loss.sensing.intensities(&best.signal)?;
    let (energy, trace) = match vector::sum(&slopes) {
        0.0 => (search.readings.mean(), search.readings.mean() / illumination.mean),
        energy => (energy, vector::dot(&best.signal, &best.signal)),
    };
    let gain = illumination.largest.max(energy / trace);
    let curvature = 4.0 * loss.divergence.curvature() * gain / trace;
    if !has_default_penalty(run.options) {
        return Ok((choose_penalty(run.options, illumination.mean, trace)?, curvature));
    }
    loss.value_and_slopes(&mut slopes);
    let weight = STEEPNESS * gain * slopes.iter().fold(1.0, |steepest: f64, slope| steepest.max(-slope));
    // With this common shape the penalty costs a small share of what X = 0 would leave in the loss.
    let penalty = choose_penalty(run.options, weight, energy / weight)?;
    Ok((penalty, if best.misfit <= EXPLAINED { curvature } else { NOISY_CURVATURE * curvature }))
}
