//! The solve for the squared loss on intensities. It starts from the best fit to the amplitudes, which is far easier to find.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::iterative::lanczos::largest_eigenvalue;
use crate::linalg::vector;
use crate::loss::phase::intensity::{IntensityLoss, Scales};
use crate::loss::phase::sensing::Sensing;
use crate::model::phase_retrieval::defaults::{choose_penalty, require_range};
use crate::model::phase_retrieval::determinacy::{warn_of_counts, warn_of_misfit, warn_of_outliers};
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::phase_retrieval::readings::Readings;
use crate::model::phase_retrieval::search::Search;
use crate::model::phase_retrieval::smoothed::lifted;
use crate::model::rules::{EXACT_TOLERANCE, tolerance};
use crate::penalty::built_in::Penalty;
use crate::runtime::random::Random;
use crate::solver::continuation::Continuation;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// Solves, and notes the penalty that it chose.
pub(super) fn solve<'a>(
    run: &'a Run<'a>,
    geometry: &Geometry,
    whole: Sensing<'a>,
    readings: &Readings<'a>,
    penalty: &mut Penalty,
) -> Result<Solution> {
    let mut random = Random::new(run.context.seed);
    whole.check_adjoint(&mut random)?;
    let illumination = &Illumination::new(whole, &mut random)?;
    let (sensing, intensities) = (readings.sensing(whole), &readings.values);
    let weights: Vec<f64> = intensities.iter().map(|b| b.abs() / readings.mean()).collect();
    let gradient_at_zero = readings.mean()
        * largest_eigenvalue(&mut |x| sensing.weighted_vector(&weights, x), sensing.doubles(), &mut random)?;
    // ‖b‖² = ⟨A* diag(b) A, X⟩ for an X that fits, so its trace is at least this.
    let size = vector::norm(intensities);
    let (gradient, trace) =
        if gradient_at_zero == 0.0 { (1.0, 1.0) } else { (gradient_at_zero, size / gradient_at_zero * size) };
    require_range("the gradient at zero", gradient)?;
    require_range("the signal's squared length", trace)?;
    *penalty = choose_penalty(run.options, gradient, trace)?;

    let mut search = Search::new(run, whole, illumination, Readings::without(readings.given, Vec::new()));
    let signal = match run.unless_stopped(explore(&mut search, readings))? {
        Continue(()) => search.best.signal,
        Break(outcome) => {
            let x = lifted(&search.best.signal);
            return Ok(run.unfinished(outcome, Estimate::unevaluated(geometry.clone(), None, Some(x))));
        }
    };
    let scales = Scales { gradient: gradient_at_zero, curvature: curvature_along(sensing, &signal)? };
    let (n, _) = geometry.shape();
    let mut problem = Problem::new(geometry.structure(), n, n)?;
    problem.set_semidefinite(true)?;
    let loss = Rc::new(IntensityLoss { sensing, intensities, scales });
    let mut continuation = Continuation::new(run, &problem, loss, Some(2.0 * scales.curvature))?;
    let start = continuation.evaluate(Rc::new(lifted(&signal)))?;
    continuation.finish(start, *penalty, usize::MAX, tolerance(run.options, EXACT_TOLERANCE, gradient_at_zero))
}

/// Searches, and warns of what makes the fit doubtful. The squares will fit every reading, and a hot pixel closely.
fn explore(search: &mut Search<'_>, readings: &Readings<'_>) -> Result<()> {
    let Search { run, whole, illumination, .. } = *search;
    search.explore()?;
    if run.limit_reached().is_none() && readings.energy > 0.0 {
        warn_of_counts(run, whole, readings, illumination.unlit);
        warn_of_outliers(run, &search.readings.outliers, false);
        warn_of_misfit(run, whole, readings, readings.misfit(&whole.intensities(&search.best.signal)?));
    }
    Ok(())
}

/// The curvature of f1 along xx*, or 1 if it has none.
fn curvature_along(sensing: Sensing<'_>, signal: &[f64]) -> Result<f64> {
    let pattern =
        sensing.intensities(&vector::combine([(vector::norm(signal).max(f64::MIN_POSITIVE).recip(), signal)]))?;
    Ok(Some(vector::dot(&pattern, &pattern)).filter(|curvature| curvature.is_normal()).unwrap_or(1.0))
}
