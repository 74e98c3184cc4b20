//! Lowering both weights of robust PCA together with the typical misfit, from where X is zero to where the misfit is
//! noise or rounding.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::factorise::NEGLIGIBLE;
use crate::linalg::random::Random;
use crate::linalg::spectral::Spectral;
use crate::loss::robust::{LineNorms, RobustLoss};
use crate::model::family::Family;
use crate::model::robust::lines::quantile;
use crate::model::rules::tolerance;
use crate::options::values::SparsePenalty;
use crate::penalty::built_in::Penalty;
use crate::penalty::table::PenaltyKind;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::status::Activity;
use crate::space::factored::point::FactoredPoint;

const DEFAULT_TOLERANCE: f64 = 1e-9;
/// Entries from which the typical misfit is estimated.
const SAMPLE: usize = 4000;
/// The median magnitude of normal noise, in standard deviations.
const MEDIAN_DEVIATION: f64 = 0.6745;
/// The threshold ζ, in typical misfits: while the fit improves, so that no slow row is written off as errors;
/// at the least, when only a tighter one can reveal more of X; and in the end.
const ROOMY: f64 = 6.0;
const TIGHT: f64 = 1.5;
const FINAL: f64 = 3.0;
/// The slope of the loss has a root mean square below this share of ζ, so noise stays under the weight.
const SLOPE_SHARE: f64 = 0.55;
/// Independent errors have a largest singular value below this many times their longest row plus their longest column.
const ABOVE_LINES: f64 = 1.05;
/// With more degrees of freedom than this share of the entries, X can fit any half of them, and a small median misfit
/// proves nothing.
const MOST_FITTED: f64 = 0.5;
/// A tighter threshold has revealed more of X if the misfit fell to this share.
const REVEALED: f64 = 0.1;
const MOST_STAGES: usize = 300;
/// The penalty's knee, in its slopes at zero: that of the minimax concave penalty with its customary shape.
const KNEE: f64 = 3.0;
/// The final p′(0) is this many times the noise's largest singular value, or more.
const ABOVE_NOISE: f64 = 1.15;
/// With noise, this share of the statistical error of one component is accurate enough.
const ACCURATE_ENOUGH: f64 = 0.1;
/// A stage ends at this share of p′(0) as its residual, or after so many steps: after a large fall of ζ, after a small
/// one, and for the convex problem. Gaps slow the steps, and multiply these.
const STAGE_TOLERANCE: f64 = 0.02;
const STEPS: [f64; 3] = [1.0, 4.0, 30.0];
/// The descent ends after this many stages in which neither the threshold nor the misfit fell.
const MOST_IDLE_STAGES: u32 = 3;
/// A component is a ghost of the errors if their entries hold this much more of its energy than their share of all.
const GHOSTLY: f64 = 0.15;
/// The descent ends after so many stages in a row that show a ghost, and leave over this share of the misfit.
const MOST_GHOSTLY_STAGES: u32 = 4;
const SLOW: f64 = 0.75;
/// The weight that keeps ghosts out stays below the least component of X by this factor.
const BELOW_COMPONENTS: f64 = 2.0;
/// Stages that settle a fit at the rank before its ghosts.
const SETTLING_STAGES: usize = 2;
/// Under the convex pair, ζ falls by this factor while the misfit follows it down to the second share.
const CONVEX_STEP: f64 = 0.3;
const FOLLOWS: f64 = 0.6;
/// Unless the misfit follows it this closely, a ghost ends the descent too.
const CLOSELY: f64 = 0.4;
/// While that leaves a ghost, the nuclear norm's weight is raised by this factor, so many times at most.
const RAISE: f64 = 1.5;
const MOST_RAISES: usize = 5;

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
}

/// The state after one stage.
#[derive(Clone)]
struct State {
    x: Rc<Spectral>,
    threshold: f64,
    /// p′(0).
    slope: f64,
    /// The typical misfit.
    noise: f64,
}

struct Descent<'a> {
    run: &'a Run<'a>,
    continuation: Continuation<'a>,
    family: Family,
    loss: RobustLoss,
    state: State,
    /// The last state at each rank that a stage ended with.
    earlier: Vec<State>,
    max_rank: usize,
    /// Positions of known entries.
    sample: Vec<(usize, usize)>,
    /// The largest singular value of unit noise on the known entries.
    edge: f64,
    /// The misfit of one entry that the tolerance stands for.
    floor: f64,
    /// p′(0)/ζ under the convex pair of penalties. It starts as that of principal component pursuit.
    convex_ratio: f64,
}

/// The standard deviation of normal noise with this median size. Gross errors hardly move it.
fn deviation(mut sizes: Vec<f64>) -> f64 {
    if sizes.is_empty() { 0.0 } else { quantile(&mut sizes, 0.5) / MEDIAN_DEVIATION }
}

/// Positions of about [`SAMPLE`] known entries.
fn sample(loss: &RobustLoss, seed: u64) -> Vec<(usize, usize)> {
    let (rows, cols) = loss.shape();
    let mut random = Random::new(seed);
    let stride = (loss.known() / SAMPLE).max(1);
    let jittered = |k: usize| (k + (random.uniform() * stride as f64) as usize).min(rows * cols - 1);
    let positions = (0..rows * cols).step_by(stride).map(jittered).map(|k| (k % rows, k / rows));
    positions.filter(|&(i, j)| !loss.value(i, j).is_nan()).collect()
}

/// Descends on this loss. `variation` is the typical size of the data about its level, or NaN.
pub(super) fn descend<'a>(
    run: &'a Run<'a>,
    problem: &'a Problem<'a>,
    loss: RobustLoss,
    variation: f64,
) -> Result<Descended> {
    run.begin(Activity { name: "lowering the weights", error: Some("typical misfit") });
    let options = run.options;
    // A concave penalty on the spectrum would take errors more cheaply than the ℓ1 norm does.
    let is_convex = loss.kind == SparsePenalty::L1 && options.weight.is_none() && options.shape.is_none();
    let is_convex = is_convex && options.penalty.is_none_or(|kind| kind == PenaltyKind::Nuclear);
    let family = Family::new(options, if is_convex { PenaltyKind::Nuclear } else { PenaltyKind::Mcp })?;

    let sample = sample(&loss, options.seed);
    let sizes = sample.iter().map(|&(i, j)| loss.value(i, j).abs()).filter(|&size| size > 0.0).collect();
    let size = [deviation(sizes)].into_iter().chain(std::iter::once_with(|| loss.largest())).find(|&size| size > 0.0);
    let size = size.unwrap_or(1.0);
    let root = (loss.known() as f64).sqrt();
    // An offset must not loosen the default tolerance.
    let scale = if options.tol.is_none() { size.min(ROOMY * variation) } else { size };
    let floor = tolerance(options, DEFAULT_TOLERANCE, scale * root) / root;
    let (m, n) = loss.sides();
    let zero = Rc::new(Spectral::zero(problem.geometry()));
    let mut descent = Descent {
        run,
        continuation: Continuation::with_loss(run, problem, Rc::new(loss.clone()), None)?,
        family,
        state: State { x: zero, threshold: ROOMY * size, slope: f64::INFINITY, noise: size },
        earlier: Vec::new(),
        max_rank: options.max_rank(),
        sample,
        edge: ((m as f64).sqrt() + (n as f64).sqrt()) * loss.known_share().sqrt(),
        floor: floor.max(NEGLIGIBLE * size),
        convex_ratio: (n as f64 * loss.known_share()).sqrt(),
        loss,
    };
    let is_exact = if is_convex { descent.convex()? } else { descent.without_ghosts()? };
    descent.finish(is_exact, is_convex, root)
}

impl<'a> Descent<'a> {
    /// The present X, under the loss with the present threshold.
    fn point(&mut self) -> Result<Rc<FactoredPoint<'a>>> {
        self.loss.threshold = self.state.threshold;
        self.continuation.set_loss(Rc::new(self.loss.clone()));
        self.continuation.evaluate(self.state.x.clone())
    }

    /// Fits from `start` at this slope, and gives the norms of the lines of the gradient there.
    fn stage(&mut self, start: Rc<FactoredPoint<'a>>, slope: f64, steps: f64) -> Result<LineNorms> {
        let slope = slope.max(self.family.least_slope()).max(self.floor);
        let stage = Stage {
            penalty: self.family.at(slope, KNEE * slope)?,
            max_rank: self.max_rank,
            tolerance: STAGE_TOLERANCE * slope * self.loss.known_share(),
            steps: (steps / self.loss.known_share().powi(2)).round().min(STEPS[2]) as u64,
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

    fn has_reached_floor(&self) -> bool {
        self.state.threshold <= FINAL * ROOMY * self.floor && self.state.noise <= self.floor
    }

    /// The degrees of freedom of X, as a share of the known entries.
    fn fitted_share(&self) -> f64 {
        let (m, n) = self.loss.sides();
        let rank = self.state.x.s.len();
        (rank * (m + n - rank)) as f64 / self.loss.known() as f64
    }

    /// The deviation of the noise. The misfits fall short of it, as X fits one entry for each degree of freedom.
    fn unfitted_noise(&self) -> f64 {
        self.state.noise / (1.0 - self.fitted_share().min(MOST_FITTED))
    }

    fn least_threshold(&self) -> f64 {
        self.run.options.sparse_weight.unwrap_or(0.0).max(ROOMY * self.floor)
    }

    /// Lowers the weights until the typical misfit is below the floor, and says so; or until it stops falling.
    fn lower_weights(&mut self) -> Result<bool> {
        let start = self.point()?;
        let mut next = self.continuation.space.largest_outside(&start)?;
        drop(start);
        let mut idle_stages = 0;
        let mut steps = 2.0 * STEPS[0];
        let mut is_stuck = false;
        let mut ghostly_stages = 0;
        let mut untightened = None;
        for _ in 0..MOST_STAGES {
            let State { threshold, noise: before, .. } = self.state;
            let start = self.point()?;
            // Components come in by size, so that the threshold is already low when the weak ones are judged.
            let quiet = SLOPE_SHARE * threshold * self.edge;
            let telling = match self.state.x.s.last() {
                // Within a gap of the spectrum, a lower weight only removes bias.
                Some(least) => (least / KNEE).max(1.5 * next),
                None if threshold <= TIGHT * before => 0.8 * next,
                None => f64::INFINITY,
            };
            // Where the misfit is mostly zeros, a tighter threshold would hide what is left of X.
            let measured =
                if is_stuck { ABOVE_LINES * self.loss.line_norms(&start.at.f1).longest } else { f64::INFINITY };
            // One entry alone, whose slope is at most ζ, must never pass for a component.
            let slope = quiet.min(telling.max(1.2 * threshold)).min(measured).max(0.4 * next).min(self.state.slope);
            let lines = self.stage(start, slope, steps)?;
            if self.fitted_share() > MOST_FITTED && untightened.is_some() {
                break;
            }
            if self.has_reached_floor() {
                return Ok(true);
            }

            next = if self.state.x.s.len() < self.max_rank { self.continuation.space.next_value() } else { 0.0 };
            let noise = self.state.noise;
            // Once the rank has settled, wait for any row that lags, or it would be written off for good.
            let is_settled = next < 0.7 * quiet;
            let worst = if is_settled { lines.worst_mean } else { 0.0 };
            let lagging = (3.0 * worst).clamp(0.2 * threshold, 0.8 * threshold);
            let is_improving = noise < 0.9 * before || next > quiet || ROOMY * noise < 0.9 * threshold;
            is_stuck = !is_improving;
            let lower = if is_improving { lagging.max(ROOMY * noise) } else { (0.7 * threshold).max(TIGHT * noise) };
            let lower = lower.max(self.least_threshold());
            let is_idle = lower > 0.97 * threshold && noise > 0.98 * before;
            idle_stages = if is_idle { idle_stages + 1 } else { 0 };
            steps = if lower < 0.5 * threshold { STEPS[0] } else { STEPS[1] };
            self.state.threshold = threshold.min(lower);
            // Until X is whole, its own misfits can pass for errors. Then a few more stages end the doubt.
            let is_slow = noise > SLOW * before && self.run.options.weight.is_none();
            ghostly_stages = if is_slow && self.first_ghost(&self.state).is_some() { ghostly_stages + 1 } else { 0 };
            let has_ghost = ghostly_stages == MOST_GHOSTLY_STAGES;
            let is_tight = is_stuck && 0.7 * threshold <= TIGHT * self.unfitted_noise();
            if idle_stages == MOST_IDLE_STAGES || self.continuation.is_over() || has_ghost {
                break;
            }
            if is_tight && untightened.is_none() {
                untightened = Some((State { threshold, ..self.state.clone() }, self.earlier.clone()));
            }
        }
        // A threshold below the noise lets X fit the noise. It was worth trying only if it revealed much more.
        let has_revealed =
            |before: &State| self.state.noise <= REVEALED * before.noise && self.fitted_share() <= MOST_FITTED;
        if let Some((state, earlier)) = untightened.filter(|(state, _)| !has_revealed(state)) {
            self.state = state;
            self.earlier = earlier;
        }
        Ok(false)
    }

    /// The first component of X that lies much where the errors are. The other entries hardly constrain it, so it
    /// drifts to fit some of them, as the ghost of a passing car does.
    fn first_ghost(&self, state: &State) -> Option<usize> {
        let (overall, shares) = self.loss.energy_on_errors(&state.x, FINAL * state.noise.max(self.floor));
        (1..shares.len()).find(|&k| shares[k] > overall + GHOSTLY)
    }

    /// [`Self::lower_weights`]. If that leaves a ghost, the fit goes back to the last rank that had none.
    fn without_ghosts(&mut self) -> Result<bool> {
        let is_exact = self.lower_weights()?;
        if is_exact || self.run.options.weight.is_some() || self.continuation.is_over() {
            return Ok(is_exact);
        }
        let Some(first_ghost) = self.first_ghost(&self.state) else { return Ok(false) };
        // A ghost also tilts the components before it, so each earlier state is judged by itself.
        let is_clean = |earlier: &&State| self.first_ghost(earlier).is_none();
        let clean = self.earlier.iter().rev().find(is_clean).filter(|clean| clean.x.s.len() >= first_ghost);
        let truncated = || State { x: Rc::new(self.state.x.truncated(first_ghost)), ..self.state.clone() };
        self.state = clean.cloned().unwrap_or_else(truncated);
        self.max_rank = self.state.x.s.len();
        for _ in 0..SETTLING_STAGES {
            self.state.threshold = (ROOMY * self.state.noise).max(self.least_threshold());
            let start = self.point()?;
            self.stage(start, self.state.slope, STEPS[1])?;
        }
        Ok(false)
    }

    /// The same descent for the convex pair of penalties, whose weights keep one ratio.
    fn convex(&mut self) -> Result<bool> {
        for _ in 0..MOST_STAGES {
            let start = self.point()?;
            let before = self.state.noise;
            self.stage(start, self.convex_ratio * self.state.threshold, STEPS[2])?;
            let State { threshold, noise, .. } = self.state;
            if self.has_reached_floor() {
                return Ok(true);
            }
            let is_noise = !self.state.x.s.is_empty() && noise > FOLLOWS * before && threshold <= TIGHT * noise;
            let has_ghost = noise > CLOSELY * before && self.first_ghost(&self.state).is_some();
            if is_noise || has_ghost || threshold <= self.least_threshold() || self.continuation.is_over() {
                break;
            }
            self.state.threshold = (CONVEX_STEP * threshold).max(self.least_threshold());
        }
        for _ in 0..MOST_RAISES {
            if self.continuation.is_over() || self.first_ghost(&self.state).is_none() {
                break;
            }
            self.convex_ratio *= RAISE;
            let start = self.point()?;
            self.stage(start, self.convex_ratio * self.state.threshold, STEPS[2])?;
        }
        Ok(false)
    }

    /// The weights of the last solve. `root` is that of the number of known entries.
    fn finish(mut self, is_exact: bool, is_convex: bool, root: f64) -> Result<Descended> {
        let options = self.run.options;
        let noise = if is_exact { 0.0 } else { self.unfitted_noise().max(self.floor) };
        let own_threshold = if is_exact || is_convex { self.state.threshold } else { FINAL * noise };
        self.state.threshold = options.sparse_weight.unwrap_or(own_threshold);
        self.loss.threshold = self.state.threshold;
        let noise_edge = noise * self.edge;
        let mut slope = match is_convex {
            true => self.convex_ratio * self.state.threshold,
            false => self.state.slope.max(ABOVE_NOISE * noise_edge),
        };
        if self.max_rank < options.max_rank() {
            // The weight, and not a constraint, keeps the ghosts out.
            self.continuation.set_penalty(self.family.at(slope, KNEE * slope)?, usize::MAX);
            let point = self.point()?;
            let above_ghosts = ABOVE_NOISE * self.continuation.space.largest_outside(&point)?;
            let below_components = self.state.x.s.last().map_or(0.0, |least| least / BELOW_COMPONENTS);
            slope = slope.max(above_ghosts.min(below_components));
        }
        let statistical_error = if options.tol.is_none() { noise_edge } else { 0.0 };
        Ok(Descended {
            penalty: self.family.finally(slope, KNEE * slope)?,
            tolerance: (self.floor * root).max(ACCURATE_ENOUGH * statistical_error),
            error_limit: self.loss.threshold.max(FINAL * noise),
            loss: self.loss,
            x: self.state.x,
            is_exact,
        })
    }
}
