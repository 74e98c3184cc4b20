//! One way to pose a completion: the units, the loss and the effects. The penalty is what is left to choose.

use std::rc::Rc;

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::dense::field_qr::FieldQr;
use crate::linalg::geometry::{Orientation, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::loss::interface::Loss;
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::model::completion::biases::Biases;
use crate::model::completion::fit::backfitting;
use crate::model::completion::scaling::Scaling;
use crate::model::rules::{LEAST_RIDGE, POWER_PASSES};
use crate::model::statistics::{MEDIAN_DEVIATION, ROUNDING, median};
use crate::options::Options;
use crate::options::values::Center;
use crate::runtime::random::Random;
use crate::solver::problem::Problem;
use crate::solver::run::Run;

/// Huber's threshold, in standard deviations of the misfits. It keeps 95% of the efficiency under normal noise.
const HUBER_DEVIATIONS: f64 = 1.345;
/// The leading singular pair comes from subspace iteration on so many columns.
const POWER_COLUMNS: usize = 8;
/// A level of this many times the data's range is taken out first.
const LARGE_OFFSET: f64 = 10.0;

/// A posed completion.
pub(crate) struct Preprocessing {
    /// The observations, in standard units if there is a scaling.
    pub data: Observations,
    pub scaling: Option<Scaling>,
    /// What was subtracted from every value, beside any scaling.
    pub level: f64,
    pub loss: BuiltInLoss,
    pub shrinkage: Shrinkage,
    /// The cap that a search has put on the rank, where only noise would enter beyond it.
    pub max_rank: usize,
    /// The effects where X is zero.
    pub effects: Rc<Effects>,
}

/// The gradient's leading singular pair where X is zero.
#[derive(Clone, Copy)]
pub(crate) struct Leading {
    /// Its value: the largest useful p′(0). It is 0 if the effects explain everything.
    pub value: f64,
    /// The curvature of the loss along it, or along the pair that equal weights would give.
    pub curvature: f64,
}

/// A problem of the observations' size, with no loss and no penalty yet.
pub(crate) fn empty_problem<'a>(observations: &Observations) -> Result<Problem<'a>> {
    let (rows, cols) = observations.shape();
    Problem::new(Structure::rectangular(observations.field()), rows, cols)
}

/// The problem of the rough fits. A symmetric X is left to come about by itself, unless it must be semidefinite.
pub(crate) fn rough_problem<'a>(observations: &Observations, options: &Options) -> Result<Problem<'a>> {
    if options.semidefinite { final_problem(observations, options) } else { empty_problem(observations) }
}

/// The problem of the certified solve.
pub(crate) fn final_problem<'a>(observations: &Observations, options: &Options) -> Result<Problem<'a>> {
    if !options.is_symmetric() {
        return empty_problem(observations);
    }
    let (rows, cols) = observations.shape();
    let mut problem = Problem::new(Structure::Symmetric, rows, cols)?;
    problem.set_semidefinite(options.semidefinite)?;
    Ok(problem)
}

/// What is fitted beside X. Effects would not follow a change of phase, nor keep the answer semidefinite.
pub(crate) fn center(observations: &Observations, options: &Options) -> Center {
    if observations.is_complex() || options.semidefinite { Center::None } else { options.center }
}

/// Huber's threshold for these misfits, unless most are zero.
pub(crate) fn huber_threshold(misfits: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = misfits.map(f64::abs).collect();
    let typical = (!sizes.is_empty()).then(|| median(&mut sizes))?;
    (typical > 0.0).then_some(HUBER_DEVIATIONS * typical / MEDIAN_DEVIATION)
}

/// The middle of the data's range, if that is so far from zero that its rounding would hide a fit's progress; or 0.
fn large_offset(data: &Observations) -> Result<f64> {
    let (low, high) = data.range()?;
    let middle = 0.5 * low + 0.5 * high;
    Ok(if middle.abs() > LARGE_OFFSET * (high - low) { middle } else { 0.0 })
}

impl Preprocessing {
    /// The data as it is, with X alone.
    pub fn plain(observations: &Observations, loss: BuiltInLoss) -> Result<Self> {
        let effects = Rc::new(Effects::zero(observations.sparse())?);
        Ok(Self {
            data: observations.clone(),
            scaling: None,
            level: 0.0,
            loss,
            shrinkage: Shrinkage::FIXED,
            max_rank: usize::MAX,
            effects,
        })
    }

    /// The preprocessing that the options ask for, with this scaling.
    pub fn new(run: &Run<'_>, observations: &Observations, scaling: Option<Scaling>) -> Result<Self> {
        let options = run.options;
        let is_centred = center(observations, options) == Center::Biases;
        let scaling = scaling.map(|scaling| if is_centred { scaling } else { scaling.uncentred() });
        let data =
            scaling.as_ref().map_or_else(|| Ok(observations.clone()), |scaling| scaling.standardise(observations))?;
        let kind = options.entry_loss()?.unwrap_or(LossKind::Squared);
        let loss = BuiltInLoss { kind, threshold: options.huber_threshold.unwrap_or(f64::INFINITY) };
        let level = if is_centred && !kind.definition().has_link() { large_offset(&data)? } else { 0.0 };
        let data =
            if level == 0.0 { data } else { data.filter_map(|_, o| Some(o.value - level))?.still_mirrored(&data) };
        let mut preprocessing = Self { scaling, level, ..Self::plain(&data, loss)? };
        preprocessing.fit_effects(run, is_centred)?;
        if kind == LossKind::Huber && options.huber_threshold.is_none() {
            let biases = Biases::of(&preprocessing.effects, &data);
            let misfits = data.iter().map(|o| o.value - biases.at(Some(o.row), Some(o.col)));
            let largest = vector::largest(&data.sparse().values).max(f64::MIN_POSITIVE);
            preprocessing.set_threshold(run, huber_threshold(misfits).unwrap_or(largest))?;
        }
        Ok(preprocessing)
    }

    /// Changes Huber's threshold.
    pub fn set_threshold(&mut self, run: &Run<'_>, threshold: f64) -> Result<()> {
        self.loss.threshold = threshold;
        self.fit_effects(run, self.shrinkage != Shrinkage::FIXED)
    }

    fn fit_effects(&mut self, run: &Run<'_>, is_centred: bool) -> Result<()> {
        if !is_centred {
            return Ok(());
        }
        let entries = self.data.sparse();
        let (effects, shrinkage) = match &self.scaling {
            None => backfitting::learn(&run.context, entries, self.loss)?,
            // Variables in different units share neither a level nor an effect of the other side.
            Some(scaling) => {
                let (start, unit) = backfitting::at_mean(entries, self.loss)?;
                let free = LEAST_RIDGE * unit;
                let shrinkage = match scaling.by_rows == self.data.is_tall() {
                    true => Shrinkage { long: free, ..Shrinkage::FIXED },
                    false => Shrinkage { short: free, ..Shrinkage::FIXED },
                };
                (backfitting::fit(entries, self.loss, shrinkage, start), shrinkage)
            }
        };
        self.effects = Rc::new(effects);
        self.shrinkage = shrinkage;
        Ok(())
    }

    /// The leading pair on all the data.
    pub fn leading(&self, run: &Run<'_>) -> Result<Leading> {
        let nothing_left = Ok(Leading { value: 0.0, curvature: 1.0 });
        // At the end of a link's range the mean only comes near a constant, and X could gain nothing on it.
        let values = &self.data.sparse().values;
        if self.shrinkage != Shrinkage::FIXED && values.iter().all(|&value| value == values[0]) {
            return nothing_left;
        }
        let Some(top) = self.leading_triplet(run, self.data.clone())? else { return nothing_left };
        let value = top.s[0];
        // With uneven weights, that pair lies on a few heavy entries, and says nothing of the data's components.
        let top = match self.data.sparse().weights.is_empty() {
            true => top,
            false => self.leading_triplet(run, self.data.unweighted())?.unwrap_or(top),
        };
        let (short, long) = top.factors(Orientation::wide(self.data.shape()));
        let doubles = self.data.field().doubles();
        let square = |factor: &Panel, index: usize| {
            (0..doubles).map(|part| factor.row(doubles * index + part)[0].powi(2)).sum::<f64>()
        };
        let curvature = |(line, place, value, weight): (usize, usize, f64, f64)| {
            let along = square(short, place / doubles) * square(long, line) / doubles as f64;
            weight * self.loss.linearised(self.effects.at(line, place), value).1 * along
        };
        Ok(Leading { value, curvature: self.data.sparse().entries().map(curvature).sum() })
    }

    /// The leading singular values and vectors of the gradient on these observations, unless it is only rounding.
    fn leading_triplet(&self, run: &Run<'_>, data: Observations) -> Result<Option<Spectral>> {
        let threads = &run.context.threads;
        let problem = empty_problem(&data)?;
        let geometry = problem.geometry();
        let observed = Observed::new(data, false);
        let entries = observed.entries();
        let loss = OnEntries::beside(&observed, self.loss, self.effects.clone());
        let gradient = loss.evaluate(threads, &Rc::new(Spectral::zero(geometry)))?.gradient;
        let norm = gradient.norm(threads).unwrap_or(0.0);
        if norm <= ROUNDING * observed.heaviest_weight() * vector::norm(&entries.values) {
            return Ok(None);
        }

        let wide = observed.orientation();
        let width = POWER_COLUMNS.min(geometry.spectrum_length());
        let unit = vec![norm.recip(); width];
        // The seed is fixed, so that a given weight poses one problem.
        let mut basis = Panel::gaussian(entries.extent, width, &mut Random::new(0));
        for _ in (0..POWER_PASSES).take_while(|_| !run.context.must_end()) {
            let image = gradient.gram_times(threads, wide, &basis.scaled(&unit[..basis.cols()]))?;
            basis = FieldQr::new(threads, geometry.field(), image.scaled(&unit[..image.cols()]))?.into_q(threads);
        }
        let image = gradient.times(threads, wide.flipped(), &basis)?;
        let (u, v) = wide.order((basis, image));
        factorise(threads, geometry, Spectral::product(u, v)).map(Some)
    }
}
