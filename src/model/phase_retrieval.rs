//! Phase retrieval: a signal x from b = |Ax|², through the semidefinite X = xx*.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use faer::c64;

use crate::error::{Result, require, require_finite};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::lanczos::{Budget, eigenvalues_above, largest_eigenvalue};
use crate::linalg::memory::require_memory;
use crate::linalg::panel::Panel;
use crate::linalg::random::Random;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::intensity::{IntensityLoss, Scales, misfit};
use crate::loss::measurements::Measurements;
use crate::loss::sensing::Sensing;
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
use crate::space::estimate::Estimate;
use crate::space::factored::point::FactoredPoint;

const DEFAULT_TOLERANCE: f64 = 1e-9;
/// The default penalty is flat beyond this share of the least trace that could explain the intensities.
const KNEE: f64 = 0.05;
/// The slopes at zero of the continuation's log-sum penalties, as shares of the gradient at zero.
const SLOPES: [f64; 5] = [3e-2, 1e-2, 3e-3, 1e-3, 3e-4];
/// Their rank cap. A few more columns than one already remove the spurious minima.
const STAGE_RANK: usize = 4;
const STAGE_STEPS: u64 = 8;
/// The most steps spent on one candidate of rank one.
const CANDIDATE_STEPS: u64 = 10;
/// A candidate whose misfit is below this share of ‖b‖ explains the data, and ends the continuation.
const EXPLAINED: f64 = 1e-4;
/// Quantities whose squares must stay well within the range of doubles lie between this and its inverse.
const LARGEST: f64 = 1e130;
/// The knee of the continuation's log-sum penalties, as a share of that least trace.
const STAGE_KNEE: f64 = 0.3;
/// A rough fit ends at this share of the slope that matters in it.
const STAGE_TOLERANCE: f64 = 0.01;
/// Complex columns of each length that a solve of low rank holds.
const WORKING_COLUMNS: f64 = 40.0;

/// A recovered signal.
#[non_exhaustive]
pub struct PhaseRetrieval {
    /// X, with its certificate.
    pub solution: Solution,
    /// √s₁·u₁, as (real, imaginary) pairs unless the option `real_signal` was set. The global phase makes the sum of
    /// its entries real and positive or, if that sum is negligible, its first large entry.
    pub signal: Vec<f64>,
    /// The signal's rows and columns.
    pub shape: (usize, usize),
    /// The penalty that the objective and the residual belong to.
    pub penalty: Penalty,
}

/// Recovers x from the intensities b = |Ax|², by minimising ½‖diag(AXA*) − b‖² + Σ p(λᵢ(X)) over X ⪰ 0.
pub fn phase_retrieval(
    measurements: &Measurements<'_>,
    intensities: &[f64],
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<PhaseRetrieval> {
    require_default_icg("phase retrieval", options)?;
    let (m, n) = (measurements.count(), measurements.length());
    require!(
        intensities.len() == m,
        "there are {} intensities; give one for each of {m} measurements",
        intensities.len()
    );
    require_finite("intensities", intensities)?;
    require_range("the largest intensity", vector::largest(intensities))?;
    let geometry = Geometry::new(if options.real_signal { Structure::Symmetric } else { Structure::Hermitian }, n, n)?;
    let run = Run::new(options, monitor);
    run.begin(Activity { name: "fitting rank one", error: Some("relative misfit") });
    let sensing = Sensing { measurements, field: geometry.field(), threads: &run.context.threads };
    let doubles = WORKING_COLUMNS * 2.0 * (m as f64 + n as f64);
    require_memory(8.0 * doubles, || format!("phase retrieval of {n} numbers from {m} intensities"))?;

    // Only a stop before the data's scale is known leaves this one in place.
    let mut penalty = choose_penalty(options, 1.0, 1.0)?;
    let solution = match run.unless_stopped(solve(&run, &geometry, sensing, intensities, &mut penalty))? {
        Continue(solution) => solution,
        Break(outcome) => run.unfinished(outcome, Estimate::unevaluated(geometry, None, None)),
    };
    let signal = signal(sensing, solution.estimate.factors().expect("a semidefinite X has factors"));
    Ok(PhaseRetrieval { solution, signal, shape: measurements.shape(), penalty })
}

fn require_range(name: &str, size: f64) -> Result<()> {
    require!(
        size == 0.0 || (LARGEST.recip()..=LARGEST).contains(&size),
        "{name} is {size:e}; scale the intensities or the measurements to bring it between 1e-130 and 1e130"
    );
    Ok(())
}

/// The options' penalty. What they leave open is chosen to be steep at zero and nearly flat at the solution.
fn choose_penalty(options: &Options, gradient: f64, trace: f64) -> Result<Penalty> {
    let kind = options.penalty.unwrap_or(PenaltyKind::Mcp);
    let knee = KNEE * trace;
    let (weight, shape) = match kind {
        PenaltyKind::Mcp => {
            let weight = options.weight.or(options.shape.map(|shape| knee / shape)).unwrap_or(gradient);
            (weight, knee / weight)
        }
        PenaltyKind::Scad => (gradient.min(knee / options.shape.unwrap_or(3.7)), 3.7),
        PenaltyKind::Nuclear => (1e-4 * gradient, 1.0),
        PenaltyKind::LogSum => (1e-7 * gradient * trace, 1e-7 * trace),
        PenaltyKind::Geman | PenaltyKind::Laplace => (1e-4 * gradient * trace, 1e-4 * trace),
        _ => return Family::new(options, kind)?.finally(gradient, knee),
    };
    Penalty::new(kind, options.weight.unwrap_or(weight), options.shape.unwrap_or(shape))
}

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
fn survey(sensing: Sensing<'_>, intensities: &[f64], random: &mut Random) -> Result<(Scales, Spectral)> {
    sensing.check_adjoint(random)?;
    let count = intensities.len() as f64;
    let mean = (intensities.iter().map(|b| b.abs()).sum::<f64>() / count).max(f64::MIN_POSITIVE);
    let mut weights: Vec<f64> = intensities.iter().map(|b| b.abs() / mean).collect();
    let mut probe = random.normals(sensing.doubles());
    let length = vector::norm(&probe);
    vector::scale(&mut probe, length.recip());
    let intensities_of = |x: &[f64]| -> Result<Vec<f64>> {
        Ok(sensing.forward(&sensing.signal(x))?.col_as_slice(0).iter().map(c64::norm_sqr).collect())
    };
    require_range("the squared gain of the measurements", vector::largest(&intensities_of(&probe)?))?;
    let gradient = mean * largest_eigenvalue(&mut |x| sensing.weighted_vector(&weights, x), sensing.doubles(), random)?;

    // Bounded weights keep a few large intensities from choosing the start, and centred ones keep A*A from it.
    weights.iter_mut().zip(intensities).for_each(|(weight, b)| *weight = b.max(0.0) / (b.max(0.0) + 0.5 * mean));
    let centre = weights.iter().sum::<f64>() / count;
    weights.iter_mut().for_each(|weight| *weight -= centre);
    let leading = leading_vectors(sensing, &weights, &Panel::zeros(probe.len(), 0), 1, random)?.pop().unwrap_or(probe);
    let pattern = intensities_of(&leading)?;
    let curvature = Some(vector::dot(&pattern, &pattern)).filter(|curvature| curvature.is_normal()).unwrap_or(1.0);
    let eigenvalue = vector::dot(&pattern, intensities) / curvature;
    let u = Panel::from_columns(leading.len(), &[leading]);
    let start = Spectral { u: u.clone(), s: vec![eigenvalue], v: u }.truncated(usize::from(eigenvalue > 0.0));
    Ok((Scales { gradient, curvature }, start))
}

fn solve(
    run: &Run<'_>,
    geometry: &Geometry,
    sensing: Sensing<'_>,
    intensities: &[f64],
    penalty: &mut Penalty,
) -> Result<Solution> {
    let mut random = Random::new(run.context.seed);
    let (scales, start) = survey(sensing, intensities, &mut random)?;
    let size = vector::norm(intensities);
    let is_blank = scales.gradient == 0.0;
    // ‖b‖² = ⟨A* diag(b) A, X⟩ for an X that fits, so its trace is at least this.
    let (gradient, trace) = if is_blank { (1.0, 1.0) } else { (scales.gradient, size / scales.gradient * size) };
    require_range("the gradient at zero", gradient)?;
    require_range("the signal's squared length", trace)?;
    *penalty = choose_penalty(run.options, gradient, trace)?;

    let (n, _) = geometry.shape();
    let mut problem = Problem::new(geometry.structure(), n, n)?;
    problem.set_loss(Rc::new(IntensityLoss { sensing, intensities, scales }));
    problem.set_semidefinite(true)?;
    let continuation = Continuation::new(run, &problem, Some(2.0 * scales.curvature))?;
    let best = continuation.evaluate(Rc::new(start))?;
    let mut search = BasinSearch { run, continuation, sensing, random, gradient, size, trace, best };
    if !is_blank {
        // After a stop, the last fit takes no step and reports it.
        let _ = run.unless_stopped(search.follow_penalties())?;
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
        // This keeps rounding from choosing between two visits to one minimum.
        const CLEARLY_BETTER: f64 = 1.0 - 1e-9;
        let point = self.continuation.fit(from, stage)?;
        if point.x.s.len() == 1 && distance(&point) < CLEARLY_BETTER * distance(&self.best) {
            self.best = point.clone();
        }
        Ok(point)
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
            let knee = STAGE_KNEE * self.trace;
            let penalty = Penalty::new(PenaltyKind::LogSum, slope * knee, knee)?;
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

/// √s₁·u₁, with the global phase fixed.
fn signal(sensing: Sensing<'_>, x: &Spectral) -> Vec<f64> {
    // Of a unit vector: a sum too small to give the phase, and an entry large enough to, as a share of the largest.
    const NEGLIGIBLE_SUM: f64 = 1e-3;
    const LARGE_ENTRY: f64 = 0.6;
    let Some(s) = x.s.first() else { return vec![0.0; sensing.doubles()] };
    let leading = sensing.field.unpack(x.u.view().subcols(0, 1));
    let u = leading.col_as_slice(0);
    let sum = u.iter().sum::<c64>();
    let largest = u.iter().map(|entry| entry.norm()).fold(0.0, f64::max);
    // The first large entry, not the largest, since rounding would choose among entries of one magnitude.
    let large = u.iter().copied().find(|entry| entry.norm() >= LARGE_ENTRY * largest);
    let reference = large.filter(|_| sum.norm() < NEGLIGIBLE_SUM).unwrap_or(sum);
    let turn = reference.conj() * (s.sqrt() / reference.norm());
    sensing.field.pack((leading * faer::Scale(turn)).as_ref()).col_as_slice(0).to_vec()
}
