//! One descent of robust PCA in some units, and how well those suited the data.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::loss::robust::RobustLoss;
use crate::model::family::Family;
use crate::model::robust::descent::{Descended, Descent};
use crate::model::robust::units::{Deviations, Units, size};
use crate::model::robust::{concave, convex};
use crate::model::statistics::{ERROR_SHARE, STORAGE, UNUSUAL, quantile, scattered};
use crate::options::values::{PenaltyKind, SparsePenalty};
use crate::runtime::buffer::Buffer;
use crate::solver::problem::Problem;
use crate::solver::run::Run;

/// Misfits are uneven if the logarithms of the lines' sizes spread by more than this.
const UNEVEN: f64 = 0.8;
/// Among many short lines, up to this share have so many errors by chance that X cannot be found there.
const LOST_BY_CHANCE: f64 = 3e-4;
/// Noise grows with the signal if the misfits of the largest tenth of X are this many times those of all.
const GROWS: f64 = 1.5;
/// About so many entries judge a fit.
const SAMPLE: usize = 1 << 14;
/// In the length of a description: the cost of a degree of freedom, in nats.
const COST_OF_FREEDOM: f64 = 2.0;

/// The rows and columns of some entries, evenly spread.
pub(super) fn sample((rows, cols): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    let count = SAMPLE.min(rows * cols);
    let place = move |k: usize| if count < SAMPLE { k } else { scattered(k, rows * cols) };
    (0..count).map(place).map(move |at| (at % rows, at / rows))
}

/// The nats for each entry that describe the data by a fit: normal noise, errors of any size, and X itself. It compares
/// fits in different units, from some entries' misfits and deviations in the data's.
pub(super) fn description_length(entries: impl Iterator<Item = (f64, f64)>, loss: &RobustLoss, rank: usize) -> f64 {
    let cost = |(misfit, deviation): (f64, f64)| {
        let size = misfit / deviation;
        let as_noise = (-0.5 * size * size).exp() / TAU.sqrt();
        let as_error = 0.5 / (1.0 + size).powi(2);
        deviation.ln() - ((1.0 - ERROR_SHARE) * as_noise + ERROR_SHARE * as_error).ln()
    };
    let costs: Vec<f64> = entries.map(cost).collect();
    let (m, n) = loss.sides();
    let freedom = (rank * (m + n - rank)) as f64 / loss.known() as f64;
    costs.iter().sum::<f64>() / costs.len() as f64 + COST_OF_FREEDOM * freedom
}

/// Lowers the weights by the schedule that suits the penalties. `variation` is the data's typical size about its level.
fn descend<'a>(run: &'a Run<'a>, problem: &'a Problem<'a>, loss: RobustLoss, variation: f64) -> Result<Descended> {
    let options = run.options;
    // A concave penalty on the spectrum would take errors more cheaply than the ℓ1 norm does.
    let is_free = options.weight.is_none() && options.shape.is_none();
    let is_nuclear = options.penalty.is_none_or(|kind| kind == PenaltyKind::Nuclear);
    let is_convex = loss.kind == SparsePenalty::L1 && is_free && is_nuclear;
    let family = Family::new(options, if is_convex { PenaltyKind::Nuclear } else { PenaltyKind::Mcp })?;
    let descent = Descent::new(run, problem, loss, family, variation)?;
    if is_convex { convex::descend(descent) } else { concave::descend(descent) }
}

/// A descent in some units, and how evenly it served the lines.
pub(super) struct Attempt {
    pub descended: Descended,
    pub units: Option<Units>,
    /// Axis in which most entries count as errors.
    pub mostly_errors: usize,
    /// Whether those are more than chance leaves, and so speak against the units.
    has_lost_lines: bool,
    /// Whether the fit is exact in every line, by that line's own size.
    is_exact: bool,
    /// How much the lines' typical misfits spread.
    spread: f64,
}

impl Attempt {
    pub fn new<'a>(
        run: &'a Run<'a>,
        problem: &'a Problem<'a>,
        data: &[f64],
        deviations: &Deviations<'_>,
        units: Option<Units>,
    ) -> Result<Self> {
        let geometry = problem.geometry();
        let kind = run.options.sparse_penalty;
        let descended = match &units {
            None => {
                // Moduli may be all alike however the values vary.
                let variation = if geometry.is_complex() { f64::NAN } else { deviations.typical() };
                descend(run, problem, RobustLoss::new(geometry, data, kind), variation)?
            }
            Some(units) => {
                let mut standard = Buffer::copy_of(data);
                units.apply(&mut standard, |value, unit| value / unit);
                let loss = RobustLoss::new(geometry, &standard, kind);
                drop(standard);
                descend(run, problem, loss, 1.0)?
            }
        };

        let Descended { loss, x, error_limit, .. } = &descended;
        let mut mostly_errors = 0;
        let mut has_lost_lines = false;
        let mut is_exact = descended.is_exact;
        let mut spread = 0.0f64;
        for lines in deviations.sides.iter().filter(|_| !run.context.must_end()) {
            let misfits = lines.each(|i, j| loss.misfit(x, i, j), |misfits| quantile(misfits, 0.5));
            let lost = misfits.iter().filter(|&&misfit| misfit > *error_limit).count();
            mostly_errors += lost;
            has_lost_lines |= lost as f64 > LOST_BY_CHANCE * misfits.len() as f64;
            let mut own_spread = lines.spread(&misfits);
            if own_spread > UNEVEN {
                // A constant line, as of a saturated sky, has no noise in any units.
                let sizes = lines.each(|i, j| deviations.at(i, j), size);
                let varying = misfits.iter().zip(sizes).filter(|(_, size)| !size.is_nan());
                own_spread = lines.spread(&varying.map(|(&misfit, _)| misfit).collect::<Vec<f64>>());
            }
            spread = spread.max(own_spread);
            if is_exact && units.is_none() {
                let sizes = lines.each(|i, j| deviations.at(i, j), size);
                is_exact = !misfits.iter().zip(sizes).any(|(misfit, size)| *misfit > STORAGE * size);
            }
        }
        Ok(Self { descended, units, mostly_errors, has_lost_lines, is_exact, spread })
    }

    /// Whether it fits exactly, at a rank too low to fit errors too.
    pub fn is_exact(&self) -> bool {
        self.is_exact && !self.has_lost_lines && 2 * self.descended.x.s.len() <= self.descended.loss.sides().0
    }

    pub fn is_even(&self) -> bool {
        !self.has_lost_lines && (self.is_exact || (!self.descended.is_exact && self.spread <= UNEVEN))
    }

    fn unit(&self, row: usize, col: usize) -> f64 {
        self.units.as_ref().map_or(1.0, |units| units.at(row, col))
    }

    /// An entry of a real X, in the data's units.
    pub fn fitted(&self, row: usize, col: usize) -> f64 {
        let x = &self.descended.x;
        let entry: f64 = x.s.iter().zip(x.u.row(row).iter().zip(x.v.row(col))).map(|(s, (u, v))| s * u * v).sum();
        entry * self.unit(row, col)
    }

    /// Whether an entry's misfit is plainly no noise.
    pub fn is_error(&self, row: usize, col: usize) -> bool {
        let Descended { loss, x, error_limit, .. } = &self.descended;
        loss.misfit(x, row, col) > *error_limit
    }

    /// Known entries, evenly spread, each with its misfit in standard units.
    fn sample(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let Descended { loss, x, .. } = &self.descended;
        sample(loss.shape()).map(|(i, j)| (i, j, loss.misfit(x, i, j))).filter(|entry| !entry.2.is_nan())
    }

    /// Whether the large entries of X fit worse than the rest in these units.
    pub fn has_noise_that_follows_the_signal(&self) -> bool {
        if self.descended.is_exact {
            return false;
        }
        let mut entries: Vec<(f64, f64)> = self.sample().map(|(i, j, misfit)| (self.fitted(i, j), misfit)).collect();
        entries.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut misfits: Vec<f64> = entries.iter().map(|entry| entry.1).collect();
        let among_largest = quantile(&mut misfits[..entries.len() / 10], 0.5);
        among_largest > GROWS * quantile(&mut misfits, 0.5)
    }

    /// [`description_length`], where no entry's deviation is below `least`.
    pub fn description_length(&self, least: f64) -> f64 {
        let Descended { loss, x, error_limit, .. } = &self.descended;
        let in_data_units = |(i, j, misfit): (usize, usize, f64)| {
            (misfit * self.unit(i, j), (error_limit / UNUSUAL * self.unit(i, j)).max(least))
        };
        description_length(self.sample().map(in_data_units), loss, x.s.len())
    }

    /// Axis of junk stay errors in any units, so where the other fit has some, the briefer description decides too.
    pub fn is_better_than(&self, other: &Self) -> bool {
        let rank = |attempt: &Self| (attempt.mostly_errors, !attempt.is_exact);
        let is_more_even = rank(self) < rank(other) || (rank(self) == rank(other) && self.spread < other.spread);
        is_more_even || (other.has_lost_lines && self.description_length(0.0) < other.description_length(0.0))
    }
}
