//! What completion chooses for itself: an exact fit if there is one, and otherwise units and a penalty by validation.

use crate::data::observations::{Observation, Observations};
use crate::error::Result;
use crate::loss::entries::effects::Shrinkage;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::biases::Biases;
use crate::model::completion::determinacy;
use crate::model::completion::fit::exact::{Recovery, recover};
use crate::model::completion::fit::fitter::Fit;
use crate::model::completion::fit::folds::{Fold, Folds};
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing, center, huber_threshold};
use crate::model::completion::fit::search::{Choice, EFFORT as ROUGH, PathPoint, RELATIVE_SHAPE, search};
use crate::model::completion::fit::{refit, tall};
use crate::model::completion::plan::Plan;
use crate::model::completion::scaling::{Scaling, Standardising, decide};
use crate::model::family::Family;
use crate::model::rules::{MOST_KEPT, PATIENCE};
use crate::model::statistics::SLIGHT;
use crate::options::values::{Center, Scale};
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::require_memory;
use crate::solver::run::Run;
use crate::solver::status::Activity;

/// A search holds the observations, their training and held-out parts, and one gradient. A well-filled table, or another loss, also needs
/// them grouped the other way, and a few evaluations.
const BYTES_PER_OBSERVATION: f64 = 96.0;
const BYTES_PER_SQUARE: f64 = 48.0;
/// Without folds, p′(0) is this share of the largest useful one, with the common shape of that one. That is all but convex, so the
/// answer does not depend on chance.
const UNTUNED_SLOPE: f64 = 0.05;
/// At this multiple of it, X is zero.
const SLOPE_OF_ZERO_FIT: f64 = 2.0;

/// A posed problem, and a fit that nearly solves it.
pub(crate) struct Chosen {
    pub preprocessing: Preprocessing,
    pub leading: Leading,
    pub fit: Fit,
    pub penalty: Penalty,
    pub path: Vec<PathPoint>,
    pub validation_rmse: f64,
}

/// A preprocessing, and what its search found.
struct Candidate {
    preprocessing: Preprocessing,
    leading: Leading,
    choice: Choice,
}

pub(crate) fn choose<'a>(run: &'a Run<'a>, plan: &Plan, observations: &Observations, family: Family) -> Result<Chosen> {
    let options = run.options;
    let count = observations.count();
    let kind = options.entry_loss()?.unwrap_or(LossKind::Squared);
    let is_lean = kind == LossKind::Squared && !observations.is_complex() && !observations.is_well_filled();
    let bytes = if is_lean { BYTES_PER_SQUARE } else { BYTES_PER_OBSERVATION };
    require_memory(bytes * count as f64, || format!("completing {count} observations"))?;
    let is_given = family.fixed().is_some();
    let may_be_exact = kind == LossKind::Squared && !is_given && matches!(options.scale, None | Some(Scale::None));
    // Words follow from no formula, and a table is not exact unless a sample of its rows is.
    let may_be_exact = may_be_exact
        && !observations.numeric_cols().contains(&false)
        && match tall::some_rows(observations)? {
            Some((_, sample)) => recover(run, plan, &sample, family)?.is_some(),
            None => true,
        };
    if may_be_exact
        && let Some(Recovery { preprocessing, leading, fit, penalty, path }) = recover(run, plan, observations, family)?
    {
        determinacy::thin_lines(&observations.pattern()?, fit.x.s.len())
            .filter(|_| run.limit_reached().is_none())
            .into_iter()
            .for_each(|warning| run.warn(warning));
        return Ok(Chosen { preprocessing, leading, fit, penalty, path, validation_rmse: f64::NAN });
    }

    let has_one_unit = observations.is_complex() || options.is_symmetric();
    // A penalty on X alone is the whole of a problem, in the data's own units.
    let is_posed = is_given && center(observations, options) == Center::None;
    let is_plain = is_posed || has_one_unit || kind.definition().has_link() || run.context.must_end();
    let scale = options.scale.or(is_plain.then_some(Scale::None));
    let (first, rival) = match decide(observations, plan, scale, kind == LossKind::Huber) {
        Standardising::Never => (None, None),
        // A sample of the rows stands for the whole only in units that both share.
        Standardising::IfBetter(scaling) if tall::is_tall(observations) && !is_given => (Some(scaling), None),
        Standardising::IfBetter(scaling) => (None, Some(scaling)),
        Standardising::Always(scaling) => (Some(scaling), None),
    };
    let first = match (family.fixed().transpose()?, &rival) {
        (Some(penalty), Some(scaling)) => {
            suits_standard_units(run, plan, observations, scaling, (family, penalty))?.then(|| scaling.clone())
        }
        _ => first,
    };
    let preprocessing = Preprocessing::new(run, observations, first)?;
    let leading = preprocessing.leading(run)?;
    if is_given || leading.value == 0.0 || run.limit_reached().is_some() {
        return without_search(run, preprocessing, leading, family);
    }
    if let Some(sample) = tall::sample(run, &preprocessing)? {
        let folds = Folds::new(&sample.data, plan, options.seed)?;
        let own = sample.leading(run)?;
        if own.value > 0.0 && !folds.is_empty() {
            let Candidate { preprocessing: sample, choice, .. } =
                Candidate::new(run, plan, sample, own, &folds, family)?;
            warn_if_no_better(run, &choice);
            let (fit, penalty) = tall::extended(run, (&preprocessing, leading), &sample, family, &choice)?;
            return Ok(Chosen {
                preprocessing,
                leading,
                fit,
                penalty,
                validation_rmse: choice.best.error,
                path: choice.path,
            });
        }
    }
    let folds = Folds::new(&preprocessing.data, plan, options.seed)?;
    if folds.is_empty() {
        run.warn("There are too few observations to hold any out, so the penalty is a guess; add data, or set weight.");
        return without_search(run, preprocessing, leading, family);
    }

    let mut candidate = Candidate::new(run, plan, preprocessing, leading, &folds, family)?;
    if let Some(scaling) = rival.filter(|_| run.limit_reached().is_none()) {
        candidate = candidate.or_standardised(run, plan, observations, scaling, &folds, family)?;
    }
    let Candidate { preprocessing, leading, choice } = candidate;
    let preprocessing = Preprocessing { max_rank: choice.best.cap.unwrap_or(usize::MAX), ..preprocessing };
    warn_if_no_better(run, &choice);
    let (fit, penalty) = refit::validated(run, &preprocessing, leading, family, &choice)?;
    Ok(Chosen { preprocessing, leading, fit, penalty, validation_rmse: choice.best.error, path: choice.path })
}

fn warn_if_no_better(run: &Run<'_>, choice: &Choice) {
    if choice.best.rank() == 0 && run.limit_reached().is_none() {
        run.warn(
            "No low-rank part predicted held-out entries better than the row and column effects alone, so those make \
             the predictions; more observations may show one.",
        );
    }
}

/// Whether a given penalty predicts held-out entries better in standard units than in the data's own.
fn suits_standard_units<'a>(
    run: &'a Run<'a>,
    plan: &Plan,
    observations: &Observations,
    scaling: &Scaling,
    (family, penalty): (Family, Penalty),
) -> Result<bool> {
    let folds = Folds::new(observations, &plan.with_one_fold(), run.options.seed)?;
    let Some(Fold { training, held_out }) = folds.split(observations)?.pop() else { return Ok(false) };
    let squared_error = |scaling_of_fit: Option<&Scaling>| -> Result<f64> {
        let preprocessing = Preprocessing::new(run, training.observations(), scaling_of_fit.cloned())?;
        let Fit { x, effects } =
            refit::given(run, &preprocessing, preprocessing.leading(run)?, family, penalty, ROUGH)?;
        let biases = Biases::of(&effects, &preprocessing.data);
        let held_out = scaling_of_fit.map_or_else(|| Ok(held_out.clone()), |scaling| scaling.standardise(&held_out))?;
        let square = |o: Observation| {
            let entry: f64 =
                x.s.iter().zip(x.u.row(o.row).iter().zip(x.v.row(o.col))).map(|(s, (u, v))| s * u * v).sum();
            let misfit = preprocessing.level + biases.at(Some(o.row), Some(o.col)) + entry - o.value;
            o.weight * (misfit / if scaling_of_fit.is_some() { 1.0 } else { scaling.unit_at(&o) }).powi(2)
        };
        Ok(held_out.iter().filter(|o| scaling.unit_at(o) > 0.0).map(square).sum())
    };
    Ok(squared_error(Some(scaling))? < (1.0 - SLIGHT).powi(2) * squared_error(None)?)
}

fn without_search<'a>(
    run: &'a Run<'a>,
    preprocessing: Preprocessing,
    leading: Leading,
    family: Family,
) -> Result<Chosen> {
    // With no more entries than effects, any X would be a guess.
    let entries = preprocessing.data.sparse();
    let is_saturated =
        preprocessing.shrinkage != Shrinkage::FIXED && entries.count() <= entries.filled_lines_and_places();
    let share = if is_saturated { SLOPE_OF_ZERO_FIT } else { UNTUNED_SLOPE };
    let slope = if leading.value > 0.0 { share * leading.value } else { 1.0 };
    let penalty = family.finally(slope, RELATIVE_SHAPE / UNTUNED_SLOPE * slope / leading.curvature)?;
    let fit = refit::given(run, &preprocessing, leading, family, penalty, refit::EFFORT)?;
    Ok(Chosen { preprocessing, leading, fit, penalty, path: Vec::new(), validation_rmse: f64::NAN })
}

impl Candidate {
    fn new<'a>(
        run: &'a Run<'a>,
        plan: &Plan,
        mut preprocessing: Preprocessing,
        mut leading: Leading,
        folds: &Folds,
        family: Family,
    ) -> Result<Self> {
        let adapts_threshold = preprocessing.loss.kind == LossKind::Huber && run.options.huber_threshold.is_none();
        // The search is repeated while its misfits lower Huber's threshold.
        let mut repeats = 0;
        loop {
            run.begin(Activity { name: "choosing the penalty", error: Some("validation error") });
            let choice = search(run, plan, &preprocessing, leading, folds, family)?;
            let may_repeat = adapts_threshold && repeats < PATIENCE && run.limit_reached().is_none();
            let threshold = may_repeat.then(|| huber_threshold(choice.misfits.iter().map(|o| o.value))).flatten();
            let Some(threshold) = threshold.filter(|&lower| lower < MOST_KEPT * preprocessing.loss.threshold) else {
                return Ok(Self { preprocessing, leading, choice });
            };
            preprocessing.set_threshold(run, threshold)?;
            let lowered = preprocessing.leading(run)?;
            leading = if lowered.value > 0.0 { lowered } else { leading };
            repeats += 1;
        }
    }

    /// The held-out error, with each misfit divided by its unit.
    fn error_in(&self, unit: impl Fn(&Observation) -> f64) -> f64 {
        let power = if self.preprocessing.loss.kind == LossKind::Huber { 1 } else { 2 };
        let term = |o: &Observation| if unit(o) > 0.0 { o.weight * (o.value / unit(o)).abs().powi(power) } else { 0.0 };
        self.choice.misfits.iter().map(term).sum::<f64>().powf(f64::from(power).recip())
    }

    /// This candidate, or the one in standard units if that predicts better in those units.
    fn or_standardised<'a>(
        mut self,
        run: &'a Run<'a>,
        plan: &Plan,
        observations: &Observations,
        scaling: Scaling,
        folds: &Folds,
        family: Family,
    ) -> Result<Self> {
        let preprocessing = Preprocessing::new(run, observations, Some(scaling))?;
        let leading = preprocessing.leading(run)?;
        if leading.value == 0.0 {
            return Ok(self);
        }
        let own_error = self.error_in(|o| preprocessing.scaling.as_ref().expect("it was given one").unit_at(o));
        // The second search is the peak of memory.
        self.choice.misfits = Vec::new();
        let rival = Self::new(run, plan, preprocessing, leading, folds, family)?;
        let scaling = rival.preprocessing.scaling.as_ref().expect("it was given one");
        let rival_error = rival.error_in(|o| if scaling.unit_at(o) > 0.0 { 1.0 } else { 0.0 });
        Ok(if rival_error < (1.0 - SLIGHT) * own_error { rival } else { self })
    }
}
