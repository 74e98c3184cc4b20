//! The solve for the squared loss on intensities: a continuation in the penalty, and the certified solve.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::iterative::lanczos::{Budget, eigenvalues_above, largest_eigenvalue};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::phase::intensity::{IntensityLoss, Scales, misfit};
use crate::loss::phase::sensing::Sensing;
use crate::model::phase_retrieval::defaults::CLEARLY_BETTER;
use crate::model::phase_retrieval::defaults::{EXPLAINED, choose_penalty, require_range};
use crate::model::phase_retrieval::determinacy::{warn_of_counts, warn_of_misfit, warn_of_outliers};
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::phase_retrieval::readings::Readings;
use crate::model::phase_retrieval::search::Search;
use crate::model::phase_retrieval::start::spectral_weights;
use crate::model::rules::tolerance;
use crate::options::Options;
use crate::options::values::PenaltyKind;
use crate::penalty::built_in::Penalty;
use crate::runtime::random::Random;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::space::factored::point::FactoredPoint;

const DEFAULT_TOLERANCE: f64 = 1e-9;
/// The slopes at zero of the continuation's log-sum penalties, as shares of the gradient at zero.
const SLOPES: [f64; 5] = [3e-2, 1e-2, 3e-3, 1e-3, 3e-4];
/// Their rank cap. A few more columns than one already remove the spurious minima.
const STAGE_RANK: usize = 4;
const STAGE_STEPS: u64 = 8;
/// The most steps spent on one candidate of rank one.
const CANDIDATE_STEPS: u64 = 10;
/// The common shape of the continuation's log-sum penalties, as a share of the least trace that could explain the intensities.
const STAGE_COMMON_SHAPE: f64 = 0.3;
/// A rough fit ends at this share of the slope that matters in it.
const STAGE_TOLERANCE: f64 = 0.01;
/// Up to `count` rough leading eigenvectors of A* diag(weights) A outside U, of positive eigenvalues only.
fn leading_vectors(
    sensing: Sensing<'_>,
    weights: &[f64],
    u: &Panel,
    count: usize,
    random: &mut Random,
) -> Result<Vec<Vec<f64>>> {
    let outside = |x: &[f64]| {
        let column = faer::MatRef::from_column_major_slice(x, x.len(), 1);
        sensing.field.project_out(sensing.threads, column, u.view()).col_as_slice(0).to_vec()
    };
    let mut operator = |x: &[f64]| Ok(outside(&sensing.weighted_vector(weights, &outside(x))?));
    let mut vectors =
        eigenvalues_above(&mut operator, sensing.doubles(), 0.0, &mut |_| true, &Budget::default(), random)?.vectors;
    vectors.truncate(count);
    Ok(vectors)
}

/// The problem's scales, and the spectral start: the multiple of uu* that fits b best, for a leading eigenvector u.
fn survey(sensing: Sensing<'_>, readings: &Readings<'_>, random: &mut Random) -> Result<(Scales, Spectral)> {
    let intensities = &readings.values;
    let mean = readings.mean();
    let weights: Vec<f64> = intensities.iter().map(|b| b.abs() / mean).collect();
    let mut probe = random.normals(sensing.doubles());
    let length = vector::norm(&probe);
    vector::scale(&mut probe, length.recip());
    require_range("the squared gain of the measurements", vector::largest(&sensing.intensities(&probe)?))?;
    let gradient = mean * largest_eigenvalue(&mut |x| sensing.weighted_vector(&weights, x), sensing.doubles(), random)?;

    let weights = spectral_weights(readings);
    let leading = leading_vectors(sensing, &weights, &Panel::zeros(probe.len(), 0), 1, random)?.pop().unwrap_or(probe);
    let pattern = sensing.intensities(&leading)?;
    let curvature = Some(vector::dot(&pattern, &pattern)).filter(|curvature| curvature.is_normal()).unwrap_or(1.0);
    let eigenvalue = vector::dot(&pattern, intensities) / curvature;
    let u = Panel::from_columns(leading.len(), &[leading]);
    let start = Spectral { u: u.clone(), s: vec![eigenvalue], v: u }.truncated(usize::from(eigenvalue > 0.0));
    Ok((Scales { gradient, curvature }, start))
}

/// Solves, and notes the penalty that it chose.
pub(super) fn solve(
    run: &Run<'_>,
    geometry: &Geometry,
    whole: Sensing<'_>,
    readings: &Readings<'_>,
    penalty: &mut Penalty,
) -> Result<Solution> {
    let mut random = Random::new(run.context.seed);
    whole.check_adjoint(&mut random)?;
    let sensing = readings.sensing(whole);
    let intensities = &readings.values;
    let (scales, start) = survey(sensing, readings, &mut random)?;
    let size = vector::norm(intensities);
    let is_blank = scales.gradient == 0.0;
    // ‖b‖² = ⟨A* diag(b) A, X⟩ for an X that fits, so its trace is at least this.
    let (gradient, trace) = if is_blank { (1.0, 1.0) } else { (scales.gradient, size / scales.gradient * size) };
    require_range("the gradient at zero", gradient)?;
    require_range("the signal's squared length", trace)?;
    *penalty = choose_penalty(run.options, gradient, trace)?;

    let (n, _) = geometry.shape();
    let mut problem = Problem::new(geometry.structure(), n, n)?;
    let loss = Rc::new(IntensityLoss { sensing, intensities, scales });
    problem.set_semidefinite(true)?;
    let continuation = Continuation::new(run, &problem, loss, Some(2.0 * scales.curvature))?;
    let best = continuation.evaluate(Rc::new(start))?;
    let mut search = BasinSearch { run, continuation, sensing, random, gradient, size, trace, best };
    if !is_blank {
        // After a stop, the last fit takes no step and reports it.
        let _ = run.unless_stopped(search.follow_penalties().and_then(|()| search.warn(whole, readings)))?;
    }
    let tolerance = tolerance(run.options, DEFAULT_TOLERANCE, scales.gradient);
    search.continuation.finish(search.best, *penalty, usize::MAX, tolerance)
}

/// The search for the basin of the best matrix of rank one.
struct BasinSearch<'a> {
    run: &'a Run<'a>,
    continuation: Continuation<'a>,
    sensing: Sensing<'a>,
    random: Random,
    /// The spectral norm of the gradient at zero.
    gradient: f64,
    /// ‖b‖.
    size: f64,
    /// The least trace that could explain b.
    trace: f64,
    best: Rc<FactoredPoint<'a>>,
}

fn distance(point: &FactoredPoint<'_>) -> f64 {
    vector::norm(misfit(&point.at.f1))
}

impl<'a> BasinSearch<'a> {
    /// A rough fit, which becomes the best one if it has rank one and fits better.
    fn fit(&mut self, from: Rc<FactoredPoint<'a>>, stage: Stage) -> Result<Rc<FactoredPoint<'a>>> {
        let point = self.continuation.fit(from, stage)?;
        if point.x.s.len() == 1 && distance(&point) < CLEARLY_BETTER * distance(&self.best) {
            self.best = point.clone();
        }
        Ok(point)
    }

    /// Warns of what makes the best fit doubtful, unless the search was cut short.
    fn warn(&self, whole: Sensing<'_>, readings: &Readings<'_>) -> Result<()> {
        if self.continuation.is_over() {
            return Ok(());
        }
        let illumination = Illumination::new(whole, &mut Random::new(self.run.context.seed))?;
        warn_of_counts(self.run, whole, readings, illumination.unlit);
        let mut predicted = vec![0.0; readings.values.len()];
        whole.add_intensities(&self.best.x, &mut predicted)?;
        let misfit = readings.misfit(&predicted);
        if misfit > EXPLAINED {
            // Squares fit a hot pixel closely, at the cost of the rest, so it shows only in a fit to the amplitudes.
            let mut search = Search::new(self.run, whole, &illumination, Readings::without(readings.given, Vec::new()));
            search.explore()?;
            warn_of_outliers(self.run, &search.readings.outliers, false);
            warn_of_misfit(self.run, whole, readings, misfit);
        }
        Ok(())
    }

    /// Follows log-sum penalties of falling weight, whose higher rank leads round the spurious minima of rank one.
    /// Before each, and after the last, the leading eigenvector is fitted alone; the best such fit is kept.
    fn follow_penalties(&mut self) -> Result<()> {
        let candidate = Stage {
            penalty: choose_penalty(&Options::default(), self.gradient, self.trace)?,
            max_rank: 1,
            tolerance: STAGE_TOLERANCE * EXPLAINED * self.gradient,
            steps: CANDIDATE_STEPS,
        };
        let mut point = self.best.clone();
        for share in SLOPES.map(Some).into_iter().chain([None]) {
            self.fit(point.clone(), candidate)?;
            let relative_misfit = distance(&self.best) / self.size;
            self.run.note_error(relative_misfit);
            self.run.log(|| format!("best relative misfit at rank one: {relative_misfit:.3e}"));
            let Some(share) = share.filter(|_| relative_misfit > EXPLAINED && !self.continuation.is_over()) else {
                break;
            };

            let downhill = vector::combine([(-self.gradient.recip(), misfit(&point.at.f1))]);
            let directions = leading_vectors(self.sensing, &downhill, &point.x.u, STAGE_RANK - 1, &mut self.random)?;
            self.continuation.space.offer(&directions);
            let slope = share * self.gradient;
            let common_shape = STAGE_COMMON_SHAPE * self.trace;
            let penalty = Penalty::new(PenaltyKind::LogSum, slope * common_shape, common_shape)?;
            point = self.fit(
                point,
                Stage { penalty, max_rank: STAGE_RANK, tolerance: STAGE_TOLERANCE * slope, steps: STAGE_STEPS },
            )?;
            if self.continuation.is_over() {
                break;
            }
        }
        Ok(())
    }
}
