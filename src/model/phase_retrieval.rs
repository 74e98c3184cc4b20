//! Phase retrieval: a signal x from b = |Ax|², through the semidefinite X = xx*.

use std::rc::Rc;

use faer::{Mat, c64};

use super::tolerance;
use crate::error::{require, require_finite};
use crate::linalg::complex::orthonormal;
use crate::linalg::lanczos::largest_eigenvalue;
use crate::linalg::{Random, vector};
use crate::loss::Sensing;
use crate::solver::{Finish, Goal, Icg, Run};
use crate::space::{Demand, Lifted, LiftedPoint, Residual, Scales, Space, leading_vectors};
use crate::{
    Error, Estimate, Geometry, Measurements, Monitor, Options, Outcome, Penalty, PenaltyKind, Result, Solution,
    Structure,
};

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
    super::require_default_icg("phase retrieval", options)?;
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
    let sensing = Sensing::new(measurements, options.real_signal, &run.context.threads);
    Lifted::require_width(&sensing, 8)?;

    // Only a stop before the data's scale is known leaves this one in place.
    let mut penalty = choose_penalty(options, 1.0, 1.0)?;
    let (solution, signal) = match solve(&run, &geometry, &sensing, intensities, &mut penalty) {
        Err(Error::Halt(outcome)) => {
            (run.unfinished(outcome, Estimate::unevaluated(geometry, None, None)), vec![0.0; sensing.doubles()])
        }
        solved => solved?,
    };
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
    let (kind, knee) = (options.penalty.unwrap_or(PenaltyKind::Mcp), KNEE * trace);
    let (weight, shape) = match kind {
        PenaltyKind::Mcp => {
            let weight = options.weight.or(options.shape.map(|shape| knee / shape)).unwrap_or(gradient);
            (weight, knee / weight)
        }
        PenaltyKind::Scad => (gradient.min(knee / options.shape.unwrap_or(3.7)), 3.7),
        PenaltyKind::Nuclear => (1e-4 * gradient, 1.0),
        PenaltyKind::LogSum => (1e-7 * gradient * trace, 1e-7 * trace),
        PenaltyKind::Geman | PenaltyKind::Laplace => (1e-4 * gradient * trace, 1e-4 * trace),
    };
    Penalty::new(kind, options.weight.unwrap_or(weight), options.shape.unwrap_or(shape))
}

/// The problem's scales, and the spectral start: a unit vector, and the eigenvalue that fits b best along it.
fn survey(sensing: &Sensing<'_>, intensities: &[f64], random: &mut Random) -> Result<(Scales, Mat<c64>, f64)> {
    sensing.check_adjoint(random)?;
    let count = intensities.len() as f64;
    let mean = (intensities.iter().map(|b| b.abs()).sum::<f64>() / count).max(f64::MIN_POSITIVE);
    let mut weights: Vec<f64> = intensities.iter().map(|b| b.abs() / mean).collect();
    let probe = orthonormal(&[&sensing.random(1, random)]);
    let along =
        |u: &Mat<c64>| sensing.forward(u).map(|y| y.col_as_slice(0).iter().map(c64::norm_sqr).collect::<Vec<_>>());
    require_range("the squared gain of the measurements", vector::largest(&along(&probe)?))?;
    let mut operator = |x: &[f64]| Ok(sensing.pack(&sensing.weighted(&weights, &sensing.unpack(&[x]))?, 0));
    let gradient = mean * largest_eigenvalue(&mut operator, sensing.doubles(), random)?;

    // Bounded weights keep a few large intensities from choosing the start, and centred ones keep A*A from it.
    weights.iter_mut().zip(intensities).for_each(|(weight, b)| *weight = b.max(0.0) / (b.max(0.0) + 0.5 * mean));
    let centre = weights.iter().sum::<f64>() / count;
    weights.iter_mut().for_each(|weight| *weight -= centre);
    let leading = leading_vectors(sensing, &weights, &Mat::zeros(probe.nrows(), 0), 1, random)?;
    let u = if leading.ncols() == 1 { leading } else { probe };
    let pattern = along(&u)?;
    let curvature = Some(vector::dot(&pattern, &pattern)).filter(|curvature| curvature.is_normal()).unwrap_or(1.0);
    Ok((Scales { gradient, curvature }, u, vector::dot(&pattern, intensities) / curvature))
}

fn solve(
    run: &Run<'_>,
    geometry: &Geometry,
    sensing: &Sensing<'_>,
    intensities: &[f64],
    penalty: &mut Penalty,
) -> Result<(Solution, Vec<f64>)> {
    let (scales, u, s) = survey(sensing, intensities, &mut Random::new(run.context.seed))?;
    let (size, blank) = (vector::norm(intensities), scales.gradient == 0.0);
    // ‖b‖² = ⟨A* diag(b) A, X⟩ for an X that fits, so its trace is at least this.
    let (gradient, trace) = if blank { (1.0, 1.0) } else { (scales.gradient, size / scales.gradient * size) };
    require_range("the gradient at zero", gradient)?;
    require_range("the signal's squared length", trace)?;
    *penalty = choose_penalty(run.options, gradient, trace)?;
    let tolerance = tolerance(run.options, DEFAULT_TOLERANCE, scales.gradient);
    let mut space = Lifted::new(&run.context, geometry.clone(), (sensing, intensities), scales, run.options.sweeps);
    let rank = usize::from(s > 0.0);
    let mut best = space.evaluate(u.subcols(0, rank).to_owned(), vec![s; rank])?;

    let path = Continuation { run, scales, size, trace };
    let searched = if blank { Ok(()) } else { path.search(&mut space, &mut best) };
    let start = space.retarget(*penalty, usize::MAX, &best)?;
    let finish = match searched {
        Ok(()) => path.drive(&mut space, start, Goal::Certified(tolerance))?,
        Err(Error::Halt(outcome)) => {
            let residual = match space.certify(&start, Demand::Certificate) {
                Ok(Residual::Certified(residual)) => residual,
                Ok(Residual::AtLeast(_)) | Err(Error::Halt(_)) => f64::INFINITY,
                Err(error) => return Err(error),
            };
            Finish { outcome, point: start, residual, stepsize: f64::NAN }
        }
        Err(error) => return Err(error),
    };
    let signal = sensing.pack(&signal(&finish.point), 0);
    Ok((run.conclude(&space, finish, tolerance), signal))
}

/// The search for the basin of the best matrix of rank one.
struct Continuation<'a> {
    run: &'a Run<'a>,
    scales: Scales,
    /// ‖b‖.
    size: f64,
    trace: f64,
}

impl Continuation<'_> {
    fn drive(&self, space: &mut Lifted<'_>, start: Rc<LiftedPoint>, goal: Goal) -> Result<Finish<LiftedPoint>> {
        let method = Icg::new(self.run, start.clone(), 2.0 * self.scales.curvature);
        self.run.drive(space, Box::new(method), start, goal)
    }

    /// A rough solve from `start`. However it ends, `best` becomes its last iterate if that has rank one and fits better.
    fn stage(
        &self,
        space: &mut Lifted<'_>,
        start: Rc<LiftedPoint>,
        goal: Goal,
        best: &mut Rc<LiftedPoint>,
    ) -> Result<Rc<LiftedPoint>> {
        let Finish { outcome, point, .. } = self.drive(space, start, goal)?;
        // The margin keeps rounding from choosing between two visits to one minimum.
        if point.s().len() == 1 && vector::norm(&point.misfit) < (1.0 - 1e-9) * vector::norm(&best.misfit) {
            *best = point.clone();
        }
        match outcome {
            Outcome::Converged | Outcome::Stalled => Ok(point),
            _ => Err(Error::Halt(outcome)),
        }
    }

    /// Follows log-sum penalties of falling weight, whose higher rank leads round the spurious minima of rank one.
    /// Before each, and after the last, the leading eigenvector is fitted alone; the best such fit is kept.
    fn search(&self, space: &mut Lifted<'_>, best: &mut Rc<LiftedPoint>) -> Result<()> {
        let (gradient, mut point) = (self.scales.gradient, best.clone());
        let flat = choose_penalty(&Options::default(), gradient, self.trace)?;
        for share in SLOPES.map(Some).into_iter().chain([None]) {
            let rank = point.s().len().min(1);
            let leading = space.evaluate(point.u.subcols(0, rank).to_owned(), point.s()[..rank].to_vec())?;
            let start = space.retarget(flat, 1, &leading)?;
            self.stage(space, start, Goal::Rough(0.01 * EXPLAINED * gradient, CANDIDATE_STEPS), best)?;
            let misfit = vector::norm(&best.misfit) / self.size;
            self.run.log(|| format!("best relative misfit at rank one: {misfit:.3e}"));
            self.run.check_limits()?;
            let Some(share) = share.filter(|_| misfit > EXPLAINED) else { break };
            let (slope, shape) = (share * gradient, 0.3 * self.trace);
            let start = space.retarget(Penalty::new(PenaltyKind::LogSum, slope * shape, shape)?, STAGE_RANK, &point)?;
            space.explore(&start, STAGE_RANK - 1)?;
            point = self.stage(space, start, Goal::Rough(0.01 * slope, STAGE_STEPS), best)?;
        }
        Ok(())
    }
}

/// √s₁·u₁, with the global phase fixed.
fn signal(point: &LiftedPoint) -> Mat<c64> {
    let Some(s) = point.s().first() else { return Mat::zeros(point.u.nrows(), 1) };
    let u = point.u.col_as_slice(0);
    let (sum, largest) = (u.iter().sum::<c64>(), u.iter().map(|entry| entry.norm()).fold(0.0, f64::max));
    // The first large entry, not the largest, since rounding would choose among entries of one magnitude.
    let large = u.iter().copied().find(|entry| entry.norm() >= 0.6 * largest);
    let reference = large.filter(|_| sum.norm() < 1e-3).unwrap_or(sum);
    let turn = reference.conj() * (s.sqrt() / reference.norm());
    Mat::from_fn(u.len(), 1, |i, _| u[i] * turn)
}
