//! From observations and options to a completion: what is chosen, in which order, and the certified solve.

use crate::data::observations::Observations;
use crate::error::{Result, require};
use crate::linalg::vector;
use crate::loss::entries::effects::Shrinkage;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::biases::Biases;
use crate::model::completion::determinacy;
use crate::model::completion::fit::certify::Certifier;
use crate::model::completion::fit::choose::{Chosen, choose};
use crate::model::completion::plan::Plan;
use crate::model::completion::posterior::features::Features;
use crate::model::completion::posterior::sample::sample;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::Seen;
use crate::model::completion::symmetric::mirrored_table;
use crate::model::completion::table::cases::{MOST_COLUMNS, domains, is_table};
use crate::model::completion::table::occupied::Occupied;
use crate::model::completion::table::ranges::Ranges;
use crate::model::completion::table::screening::{Screening, table_choices, without_marks};
use crate::model::family::Family;
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::{Center, PenaltyKind, Scale, Solver, TolType};
use crate::penalty::built_in::Penalty;
use crate::solver::monitor::Monitor;
use crate::solver::run::Run;
use crate::space::summary::require_scale;

/// Completes a matrix from its observed entries. Unless a weight is given, the penalty is chosen by validation.
/// With the option `draws` it also gives intervals and imputations: from the model of a table, or else from a posterior.
pub fn complete(observations: &Observations, options: &Options, monitor: Monitor<'_>) -> Result<Completion> {
    // The intervals of yes-or-no data are for the chance of a yes.
    let is_binary = || observations.iter().all(|o| o.value == 0.0 || o.value == 1.0) && observations.table().is_none();
    if options.draws == 0 || (is_table(observations, options) && !is_binary()) {
        let model = fit(observations, options, monitor)?;
        if model.draws() as u64 == options.draws {
            return Ok(model);
        }
    }
    sample(observations, Features::default(), options, monitor)
}

/// The certified low-rank fit, and the model of a table.
fn fit(observations: &Observations, options: &Options, monitor: Monitor<'_>) -> Result<Completion> {
    require!(
        options.solver != Solver::InteriorPoint,
        "completion cannot use the interior-point method; pose a problem and solve it"
    );
    let given = without_marks(observations, options)?;
    let given = if options.is_symmetric() { mirrored_table(&given, options)? } else { given };
    require!(!(options.ordered && options.is_symmetric()), "the rows of a symmetric matrix cannot be ordered");
    let screening = Screening::new(&given, options)?;
    let observations = &screening.apply(&given)?;
    require!(
        !options.ordered || is_table(observations, options),
        "only a well-filled table of up to {MOST_COLUMNS} real columns, with no weights, can be ordered; unset 'ordered'"
    );
    if observations.is_complex() {
        require!(!options.clip, "complex values have no range to clip to; set clip to false");
        require!(
            matches!(options.scale, None | Some(Scale::None)),
            "complex values are not standardised; set scale to auto"
        );
    }
    let range = observations.range()?;
    let range = if options.clip { range } else { (f64::NEG_INFINITY, f64::INFINITY) };
    let kind = options.entry_loss()?.unwrap_or(LossKind::Squared);
    EntryFunction::BuiltIn(kind, 1.0).in_field(observations.field())?.require_domain(&observations.sparse().values)?;
    require!(
        !kind.definition().has_link() || matches!(options.scale, None | Some(Scale::None)),
        "the {} loss has no units to standardise; set scale to auto",
        kind.name()
    );
    require!(options.scale != Some(Scale::Both), "completion standardises one side; set scale to columns or rows");
    let largest = vector::largest(&observations.sparse().values);
    require_scale(largest, || Ok(largest > 0.0))?;
    let weight_alone = options.weight.is_some() && options.shape.is_none();
    let family = Family::new(options, if weight_alone { PenaltyKind::Nuclear } else { PenaltyKind::LogSum })?;
    let may_be_from_file = given.is_from_file();
    let usage = Usage { has_observations: true, may_be_from_file, ..Usage::of_model(Task::Completion) };
    let run = Run::of_call(options, monitor, usage);
    given.reading().warnings.iter().for_each(|warning| run.warn(warning.clone()));
    screening.warnings(&given).into_iter().for_each(|warning| run.warn(warning));
    if !options.ordered {
        determinacy::warnings(&given.pattern()?).into_iter().for_each(|warning| run.warn(warning));
    }

    let plan = Plan::new(observations.count(), options);
    let fit = |observations: &Observations| finish(&run, &plan, choose(&run, &plan, observations, family)?);
    let mut model = match Occupied::new(observations)? {
        Some(occupied) => fit(&occupied.part_of(observations)?).and_then(|model| occupied.whole(model))?,
        None => fit(observations)?,
    };
    model.range = range;
    let has_ranges = options.clip && !options.is_symmetric();
    model.ranges = has_ranges.then(|| Ranges::new(observations, model.scaling.as_ref(), range));
    model.ids = observations.ids().cloned();
    model.plan = plan.to_string();
    model.choices.extend(table_choices(options, !screening.is_empty()));
    model.domains = domains(observations, options)?;
    model.add_table_model(&run, &given, observations)?;
    model.choices.extend(model.drawn.as_ref().map(|drawn| ("draws", drawn.count.to_string())));
    // A row is known again by all that it held, whatever the fit left out.
    let seen = Seen::of(&given)?;
    model.trained_on(observations, seen)
}

/// [`complete`] with the option `draws`, and with what else is known of the rows and columns.
pub fn complete_with_features(
    observations: &Observations,
    features: Features<'_>,
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<Completion> {
    if features.is_empty() {
        return complete(observations, options, monitor);
    }
    require!(options.draws > 0, "only a posterior uses features; set the option 'draws', as to 100");
    sample(observations, features, options, monitor)
}

/// The certified solve from a chosen fit, and its result in the data's units.
fn finish(run: &Run<'_>, plan: &Plan, chosen: Chosen) -> Result<Completion> {
    let Chosen { mut preprocessing, leading, fit, penalty, path, validation_rmse } = chosen;
    if run.options.is_symmetric() {
        let each = 0.5 * (preprocessing.shrinkage.short + preprocessing.shrinkage.long);
        preprocessing.shrinkage = Shrinkage { short: each, long: each };
    }
    let certifier = Certifier { run, plan, preprocessing: &preprocessing, leading, penalty };
    let (mut solution, effects) = certifier.certified(fit)?;
    let mut biases = Biases::of(&effects, &preprocessing.data);
    let (loss, is_tall) = (preprocessing.loss, preprocessing.data.is_tall());
    biases.mean += preprocessing.level;
    if let Some(scaling) = &preprocessing.scaling {
        biases = scaling.restore_biases(biases);
        let standard = solution.estimate.factors().expect("a completion has singular values");
        let x = scaling.rescaled(solution.estimate.geometry(), standard, |unit| unit)?;
        solution.rank = x.s.len();
        solution.estimate = solution.estimate.reexpressed(x);
    }

    // An index of a symmetric matrix has one effect, which bears the ridge of both sides.
    let sides = if run.options.is_symmetric() { 2.0 } else { 1.0 };
    let (short, long) = (sides * preprocessing.shrinkage.short, sides * preprocessing.shrinkage.long);
    let mut choices = choices(
        run.options,
        (penalty, preprocessing.max_rank.min(run.options.max_rank())),
        if preprocessing.shrinkage == Shrinkage::FIXED { Center::None } else { Center::Biases },
    );
    choices.push(("scale", preprocessing.scaling.as_ref().map_or(Scale::None, |scaling| scaling.side()).name().into()));
    choices.push(("loss", loss.kind.name().into()));
    choices.extend((loss.kind == LossKind::Huber).then(|| ("huber_threshold", format!("{:e}", loss.threshold))));
    Ok(Completion {
        shrinkage: if is_tall { (long, short) } else { (short, long) },
        scaling: preprocessing.scaling,
        path,
        validation_rmse,
        choices,
        ..Completion::new(solution, biases, penalty, loss)
    })
}

/// The options that pose this problem again: what was chosen, and whichever of the user's own shape the fit.
fn choices(options: &Options, (penalty, max_rank): (Penalty, usize), center: Center) -> Vec<(&'static str, String)> {
    let mut choices = vec![
        ("penalty", penalty.kind().name().into()),
        ("weight", format!("{:e}", penalty.weight())),
        ("shape", format!("{:e}", penalty.shape())),
        ("center", center.name().into()),
    ];
    choices.extend((max_rank != usize::MAX).then(|| ("max_rank", max_rank.to_string())));
    choices.extend(options.symmetric.then(|| ("symmetric", true.to_string())));
    choices.extend(options.semidefinite.then(|| ("semidefinite", true.to_string())));
    choices.extend(options.clip.then(|| ("clip", true.to_string())));
    choices.extend(options.tol.map(|tol| ("tol", format!("{tol:e}"))));
    choices.extend((options.tol_type != TolType::Auto).then(|| ("tol_type", options.tol_type.name().into())));
    choices
}
