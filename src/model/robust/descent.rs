//! The state of robust PCA while both its weights fall with the typical misfit, from where X is zero to where the misfit
//! is noise or rounding. `concave.rs` and `convex.rs` say how they fall.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::dense::factorise;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::loss::robust::{LineNorms, RobustLoss};
use crate::model::family::Family;
use crate::model::rules::{EXACT_TOLERANCE, tolerance};
use crate::model::statistics::{CLEAR, ENOUGH, MEDIAN_DEVIATION, SAMPLE, SLIGHT, UNUSUAL, quantile};
use crate::penalty::built_in::Penalty;
use crate::runtime::random::Random;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::status::Activity;
use crate::space::factored::point::FactoredPoint;

/// The threshold ζ, in typical misfits, while the fit improves. A row that is slow to fit must not count as errors.
pub(super) const LOOSE_THRESHOLD: f64 = 6.0;
/// The least that it is tightened to, when nothing else can reveal more of X.
pub(super) const TIGHT_THRESHOLD: f64 = 1.5;
/// The penalty's common shape, in its slopes at zero: that of the minimax concave penalty with its customary shape.
pub(super) const COMMON_SHAPE: f64 = 3.0;
/// Gaps slow the steps of a stage, so it takes more, up to this many.
pub(super) const MOST_STEPS: f64 = 30.0;
/// With more degrees of freedom than this share of the entries, X fits the median entry, noise and all.
pub(super) const MOST_FITTED_SHARE: f64 = 0.5;
/// A spurious component of X fits the errors: their entries hold this much more of its energy than their share of all.
const SPURIOUS_EXCESS: f64 = 0.15;
/// The final p′(0) is this many times the noise's largest singular value, or more.
pub(super) const ABOVE_NOISE: f64 = 1.15;

/// Whole numbers of this typical size or more may have been rounded. Frames that repeat round alike, so the errors can
/// form a component with this root mean square.
const FINELY_ROUNDED: f64 = 32.0;
const ROUNDING_COMPONENT: f64 = 0.15;

/// How a descent ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// The misfit fell to rounding.
    Exact,
    /// It stopped falling, and is the noise.
    Noisy,
}

/// Where a descent ended: the problem to certify, and a start that nearly solves it.
pub(super) struct Descended {
    /// With its last threshold.
    pub loss: RobustLoss,
    pub x: Rc<Spectral>,
    pub penalty: Penalty,
    pub tolerance: f64,
    /// A misfit above this is plainly no noise.
    pub error_limit: f64,
    /// Whether the misfit fell to rounding.
    pub is_exact: bool,
    /// Whether the entries are enough to tell the errors from X.
    pub is_determined: bool,
}

/// The state after one stage.
#[derive(Clone)]
pub(super) struct State {
    pub x: Rc<Spectral>,
    /// ζ.
    pub threshold: f64,
    /// p′(0).
    pub slope: f64,
    /// The typical misfit.
    pub noise: f64,
}

/// What every schedule of weights shares.
pub(super) struct Descent<'a> {
    pub run: &'a Run<'a>,
    pub geometry: &'a Geometry,
    pub continuation: Continuation<'a>,
    family: Family,
    pub loss: RobustLoss,
    pub state: State,
    /// The last state at each rank that a stage ended with.
    pub earlier: Vec<State>,
    pub max_rank: usize,
    /// Positions of known entries.
    sample: Vec<(usize, usize)>,
    /// The largest singular value of unit noise on the known entries.
    pub unit_noise_norm: f64,
    /// The typical size of an entry.
    pub size: f64,
    /// The misfit of one entry that the tolerance stands for.
    pub floor: f64,
    /// The least p′(0) that keeps the errors of rounded data out of X.
    slope_above_rounding: f64,
}

/// The standard deviation of normal noise with this median size. Gross errors hardly move it.
pub(super) fn deviation(mut sizes: Vec<f64>) -> f64 {
    if sizes.is_empty() { 0.0 } else { quantile(&mut sizes, 0.5) / MEDIAN_DEVIATION }
}

/// Positions of about [`SAMPLE`] known entries.
fn sample(loss: &RobustLoss, seed: u64) -> Vec<(usize, usize)> {
    let (rows, cols) = loss.shape();
    let mut random = Random::new(seed);
    let stride = (loss.known() / SAMPLE).max(1);
    let jittered = |k: usize| (k + (random.uniform() * stride as f64) as usize).min(rows * cols - 1);
    let positions = (0..rows * cols).step_by(stride).map(jittered).map(|k| (k % rows, k / rows));
    let known: Vec<(usize, usize)> = positions.filter(|&(i, j)| !loss.value(i, j).is_nan()).collect();
    without_saturated(loss, known)
}

/// Leaves out the entries of lines that stay at the data's least or greatest value, as a saturated sky does. X fits them
/// exactly, so they would hide the noise of the others.
fn without_saturated(loss: &RobustLoss, sample: Vec<(usize, usize)>) -> Vec<(usize, usize)> {
    let (rows, cols) = loss.shape();
    let values = || sample.iter().map(|&(i, j)| loss.value(i, j));
    let ends = [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)];
    let is_saturated = |i: usize, j: usize| {
        let value = loss.value(i, j);
        let is_same = |other: f64| other == value || other.is_nan();
        let along_row = || cols >= ENOUGH && (0..ENOUGH).all(|k| is_same(loss.value(i, k * cols / ENOUGH)));
        let along_column = || rows >= ENOUGH && (0..ENOUGH).all(|k| is_same(loss.value(k * rows / ENOUGH, j)));
        ends.contains(&value) && (along_row() || along_column())
    };
    let others: Vec<(usize, usize)> = sample.iter().copied().filter(|&(i, j)| !is_saturated(i, j)).collect();
    if others.len() as f64 >= CLEAR * sample.len() as f64 { others } else { sample }
}

impl<'a> Descent<'a> {
    /// A descent that starts from zero. `variation` is the typical size of the data about its level, or NaN.
    pub fn new(
        run: &'a Run<'a>,
        problem: &'a Problem<'a>,
        loss: RobustLoss,
        family: Family,
        variation: f64,
    ) -> Result<Self> {
        run.begin(Activity { name: "lowering the weights", error: Some("typical misfit") });
        let options = run.options;
        let sample = sample(&loss, options.seed);
        let sizes = sample.iter().map(|&(i, j)| loss.value(i, j).abs()).filter(|&size| size > 0.0).collect();
        let positive = |size: f64| (size > 0.0).then_some(size);
        let size = positive(deviation(sizes)).or_else(|| positive(loss.largest())).unwrap_or(1.0);
        let root = (loss.known() as f64).sqrt();
        // An offset must not loosen the default tolerance.
        let scale = if options.tol.is_none() { size.min(LOOSE_THRESHOLD * variation) } else { size };
        let floor = tolerance(options, EXACT_TOLERANCE, scale * root) / root;
        let is_rounded = size >= FINELY_ROUNDED && sample.iter().all(|&(i, j)| loss.value(i, j).fract() == 0.0);
        let (m, n) = loss.sides();
        let zero = Rc::new(Spectral::zero(problem.geometry()));
        Ok(Self {
            run,
            geometry: problem.geometry(),
            continuation: Continuation::new(run, problem, Rc::new(loss.clone()), None)?,
            family,
            state: State { x: zero, threshold: LOOSE_THRESHOLD * size, slope: f64::INFINITY, noise: size },
            earlier: Vec::new(),
            max_rank: options.max_rank(),
            sample,
            unit_noise_norm: ((m as f64).sqrt() + (n as f64).sqrt()) * loss.known_share().sqrt(),
            size,
            slope_above_rounding: if is_rounded && options.weight.is_none() { ROUNDING_COMPONENT * root } else { 0.0 },
            floor: floor.max(factorise::NEGLIGIBLE * size),
            loss,
        })
    }

    /// The present X, under the loss with the present threshold.
    pub fn point(&mut self) -> Result<Rc<FactoredPoint<'a>>> {
        self.loss.threshold = self.state.threshold;
        self.continuation.set_loss(Rc::new(self.loss.clone()));
        self.continuation.evaluate(self.state.x.clone())
    }

    /// Fits from `start` at this slope, and gives the norms of the lines of the gradient there.
    pub fn stage(&mut self, start: Rc<FactoredPoint<'a>>, slope: f64, steps: f64) -> Result<LineNorms> {
        let slope = slope.max(self.family.least_slope()).max(self.floor).max(self.slope_above_rounding);
        let stage = Stage {
            penalty: self.family.at(slope, COMMON_SHAPE * slope)?,
            max_rank: self.max_rank,
            tolerance: SLIGHT * slope * self.loss.known_share(),
            steps: (steps / self.loss.known_share().powi(2)).round().clamp(1.0, MOST_STEPS) as u64,
        };
        let point = self.continuation.fit(start, stage)?;
        let x = point.x.clone();
        let noise = deviation(self.sample.iter().map(|&(i, j)| self.loss.misfit(&x, i, j)).collect());
        let threshold = self.state.threshold;
        let rank = x.s.len();
        self.run.note_error(noise);
        self.run
            .log(|| format!("threshold {threshold:.3e}, weight {slope:.3e}: rank {rank}, typical misfit {noise:.3e}"));
        // While X is zero, the misfit is the data, and may be mostly zeros.
        let noise = if rank == 0 { self.state.noise } else { noise };
        self.state = State { x, threshold, slope, noise };
        self.earlier.retain(|earlier| earlier.x.s.len() < rank);
        self.earlier.push(self.state.clone());
        Ok(self.loss.line_norms(&point.at.f1))
    }

    pub fn has_reached_floor(&self) -> bool {
        self.state.threshold <= UNUSUAL * LOOSE_THRESHOLD * self.floor && self.state.noise <= self.floor
    }

    /// The degrees of freedom of X, as a share of the known entries.
    pub fn fitted_share(&self) -> f64 {
        let (m, n) = self.loss.sides();
        let rank = self.state.x.s.len();
        (rank * (m + n - rank)) as f64 / self.loss.known() as f64
    }

    /// The deviation of the noise. The misfits fall short of it, as X fits one entry for each degree of freedom.
    pub fn unfitted_noise(&self) -> f64 {
        self.state.noise / (1.0 - self.fitted_share().min(MOST_FITTED_SHARE))
    }

    /// The least p′(0) that keeps that noise out of X.
    pub fn slope_above_noise(&self) -> f64 {
        ABOVE_NOISE * (self.unfitted_noise().max(self.floor) * self.unit_noise_norm)
    }

    pub fn least_threshold(&self) -> f64 {
        self.run.options.sparse_weight.unwrap_or(0.0).max(LOOSE_THRESHOLD * self.floor)
    }

    /// The first component of X that lies much where the errors are. The other entries hardly constrain it, so it
    /// drifts to fit some of them, such as a passing car.
    pub fn first_spurious(&self, state: &State) -> Option<usize> {
        let (overall, shares) = self.loss.energy_on_errors(&state.x, UNUSUAL * state.noise.max(self.floor));
        (1..shares.len()).find(|&k| shares[k] > overall + SPURIOUS_EXCESS)
    }

    /// The weights of the last solve. Under the convex pair of penalties they keep their `ratio`.
    pub fn finish(mut self, end: End, ratio: Option<f64>) -> Result<Descended> {
        let is_exact = end == End::Exact;
        let root = (self.loss.known() as f64).sqrt();
        let options = self.run.options;
        let noise = if is_exact { 0.0 } else { self.unfitted_noise().max(self.floor) };
        let own_threshold = if is_exact || ratio.is_some() { self.state.threshold } else { UNUSUAL * noise };
        self.state.threshold = options.sparse_weight.unwrap_or(own_threshold);
        self.loss.threshold = self.state.threshold;
        let noise_norm = noise * self.unit_noise_norm;
        let mut slope = match ratio {
            Some(ratio) => ratio * self.state.threshold,
            None if is_exact => self.state.slope,
            None => self.state.slope.max(self.slope_above_noise()),
        };
        if self.max_rank < options.max_rank() {
            // The weight, and not a constraint, keeps the spurious components out.
            self.continuation.set_penalty(self.family.at(slope, COMMON_SHAPE * slope)?, usize::MAX);
            let point = self.point()?;
            let above_spurious = ABOVE_NOISE * self.continuation.space.largest_outside(&point)?;
            let below_components = self.state.x.s.last().map_or(0.0, |least| least / COMMON_SHAPE);
            slope = slope.max(above_spurious.min(below_components));
        }
        let statistical_error = if options.tol.is_none() { noise_norm } else { 0.0 };
        Ok(Descended {
            penalty: self.family.finally(slope, COMMON_SHAPE * slope)?,
            tolerance: (self.floor * root).max(CLEAR * statistical_error),
            error_limit: self.loss.threshold.max(UNUSUAL * noise),
            is_determined: is_exact || self.fitted_share() <= MOST_FITTED_SHARE,
            loss: self.loss,
            x: self.state.x,
            is_exact,
        })
    }
}
