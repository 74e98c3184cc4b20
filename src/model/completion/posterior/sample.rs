//! From observations and options to a sample of the posterior.

use std::sync::Arc;

use faer::Mat;

use crate::data::observations::Observations;
use crate::error::{Result, require};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::sparse::matrix::Sparse;
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::model::completion::determinacy;
use crate::model::completion::plan::Plan;
use crate::model::completion::posterior::chain::Chain;
use crate::model::completion::posterior::draws::{EFFECTS, Kind, Posterior, SideDraws};
use crate::model::completion::posterior::features::{Design, Features};
use crate::model::completion::posterior::summary::{effects, low_rank_part, unsettled};
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::{Seen, Training};
use crate::model::completion::scaling::{Scaling, Standardising, decide};
use crate::model::completion::table::cases::domains;
use crate::model::completion::table::ranges::Ranges;
use crate::model::completion::table::screening::{Screening, table_choices, without_marks};
use crate::model::completion::table::suspects::levels;
use crate::model::statistics::{ENOUGH, median};
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::{Center, LossName, PenaltyKind, Scale};
use crate::outcome::Outcome;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::require_memory;
use crate::solver::monitor::Monitor;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::space::estimate::Estimate;
use crate::space::summary::require_scale;

/// The rank is this times the cube root of the observations, within these bounds. More does no harm, since λ switches
/// a factor off.
const RANK_OVER_ROOT: f64 = 0.55;
const LEAST_RANK: usize = 16;
const MOST_RANK: usize = 64;
/// Small data gets several sweeps for a draw: up to this many, and this many observations times the rank.
const MOST_THINNING: usize = 10;
const WORK_FOR_A_DRAW: usize = 800_000;
/// The chain first runs for a quarter of its draws, and for this many at least.
const LEAST_BURN_IN: usize = 10;
const BYTES_IN_A_MEGABYTE: f64 = 1e6;

/// How long the chain runs, and what is kept of it.
struct Schedule {
    rank: usize,
    burn_in: usize,
    /// The sweeps after that, and how many of them are kept.
    sweeps: usize,
    kept: usize,
}

impl Schedule {
    fn new(data: &Observations, options: &Options) -> Result<Self> {
        let (rows, cols) = data.shape();
        let usual = ((RANK_OVER_ROOT * (data.count() as f64).cbrt()) as usize).clamp(LEAST_RANK, MOST_RANK);
        let rank = if options.max_rank == u64::MAX { usual } else { options.max_rank() }.min(rows.min(cols));
        let width = (rank + EFFECTS) as f64;
        let draw_bytes = 4.0 * ((rows + cols + 2) as f64 * (width + 1.0) + (rows.max(cols) + 1) as f64 * width);
        let room = (options.draw_memory * BYTES_IN_A_MEGABYTE / draw_bytes) as usize;
        require!(room > 0, "one draw takes {:.3} MB; raise the option 'draw_memory'", draw_bytes / BYTES_IN_A_MEGABYTE);
        let draws = usize::try_from(options.draws).unwrap_or(usize::MAX);
        let kept = draws.min(room);
        // The chain itself takes about as much as eight draws.
        require_memory((kept as f64 + 8.0) * draw_bytes + 64.0 * data.count() as f64, || format!("{kept} draws"))?;
        let thinning = (WORK_FOR_A_DRAW / (data.count() * (rank + 1))).clamp(1, MOST_THINNING);
        let sweeps = draws.saturating_mul(thinning);
        Ok(Self { rank, burn_in: (sweeps / 4).max(thinning * LEAST_BURN_IN), sweeps, kept })
    }

    /// The sweeps that have been made when this draw is kept.
    fn sweeps_until(&self, draw: usize) -> usize {
        self.burn_in.saturating_add(((draw as u128 + 1) * self.sweeps as u128 / self.kept as u128) as usize)
    }
}

fn require_support(data: &Observations, options: &Options) -> Result<()> {
    data.require_real("have a posterior")?;
    let refused = [
        ("symmetric", options.is_symmetric()),
        ("ordered", options.ordered),
        ("penalty", options.penalty.is_some()),
        ("weight", options.weight.is_some()),
        ("shape", options.shape.is_some()),
        ("center", options.center == Center::None),
    ];
    for (name, is_set) in refused {
        require!(!is_set, "the option '{name}' does not go with a posterior; unset it, or 'draws'");
    }
    require!(options.scale != Some(Scale::Both), "completion standardises one side; set scale to columns or rows");
    let is_supported = matches!(options.loss, None | Some(LossName::Squared | LossName::Logistic));
    require!(is_supported, "a posterior takes the squared or the logistic loss; unset 'loss', or 'draws'");
    Ok(())
}

/// The kind of the data, and the units of its variables if they have their own.
fn preprocessing(data: &Observations, options: &Options) -> Result<(Kind, Option<Scaling>)> {
    let is_binary = data.iter().all(|o| o.value == 0.0 || o.value == 1.0);
    if options.loss == Some(LossName::Logistic) || (is_binary && options.loss.is_none()) {
        require!(is_binary, "a posterior with the logistic loss takes the values 0 and 1 alone; unset 'loss'");
        return Ok((Kind::YesOrNo, None));
    }
    let mut scaling = match decide(data, &Plan::new(data.count(), options), options.scale, false) {
        Standardising::Always(scaling) => Some(scaling),
        Standardising::IfBetter(scaling) => data.is_well_filled().then_some(scaling),
        Standardising::Never => None,
    };
    if let Some(scaling) = &mut scaling {
        // One value, or none, shows no unit.
        let mut counts = vec![0; scaling.units.len()];
        data.iter().for_each(|o| counts[if scaling.by_rows { o.row } else { o.col }] += 1);
        let (centre, unit) = typical_line(scaling);
        for (line, count) in counts.into_iter().enumerate().filter(|&(_, count)| count < 2) {
            scaling.units[line] = unit;
            scaling.centres[line] = if count == 0 { centre } else { scaling.centres[line] };
        }
    }
    Ok((if scaling.is_some() || data.is_well_filled() { Kind::Table } else { Kind::Ratings }, scaling))
}

/// The median centre and unit of the lines that vary.
fn typical_line(scaling: &Scaling) -> (f64, f64) {
    let varying = scaling.centres.iter().zip(&scaling.units).filter(|line| *line.1 > 0.0);
    let (mut centres, mut units): (Vec<f64>, Vec<f64>) = varying.unzip();
    if units.is_empty() { (0.0, 0.0) } else { (median(&mut centres), median(&mut units)) }
}

fn centre_and_unit(data: &Observations) -> (f64, f64) {
    let values = &data.sparse().values;
    let count = values.len() as f64;
    let centre = values[0] + values.iter().map(|value| (value - values[0]) / count).sum::<f64>();
    (centre, (values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / count).sqrt())
}

/// What a run of the chain leaves.
struct Kept {
    sides: [SideDraws; 2],
    noise: Vec<[f32; 2]>,
    misfits: Vec<f64>,
    /// Why it ended early, if it did.
    limit: Option<Outcome>,
}

fn run_chain(
    run: &Run<'_>,
    data: &Observations,
    designs: [Design; 2],
    kind: Kind,
    schedule: &Schedule,
) -> Result<Kept> {
    run.begin(Activity { name: "sampling", error: Some("misfit") });
    let mut chain = Chain::new(data, designs, kind, schedule.rank, run.options.seed)?;
    let width = schedule.rank + EFFECTS;
    let room =
        |side: usize| SideDraws::zeros(chain.sides[side].pattern.lines(), schedule.kept, width, side == chain.last);
    let mut kept = Kept { sides: [room(0)?, room(1)?], noise: Vec::new(), misfits: Vec::new(), limit: None };
    let mut sweeps = 0;
    for draw in 0..schedule.kept {
        while sweeps < schedule.sweeps_until(draw) && kept.limit.is_none() {
            chain.sweep(&run.context.threads);
            sweeps += 1;
            let misfit = chain.mean_square_misfit();
            run.note_error(misfit.sqrt());
            run.record_sweep(misfit, f64::NAN, schedule.rank);
            kept.limit = run.limit_reached();
        }
        (0..2).for_each(|side| {
            kept.sides[side].record(&chain.sides[side], &mut chain.random, side, (draw, schedule.kept))
        });
        kept.noise.push([chain.precision.recip() as f32, chain.sides[0].noise.shape as f32]);
        kept.misfits.push(chain.mean_square_misfit());
        run.log(|| format!("draw {} of {}: misfit {:.4}", draw + 1, schedule.kept, kept.misfits[draw].sqrt()));
        if kept.limit.is_some() {
            kept.sides.iter_mut().for_each(|side| side.truncate(draw + 1, schedule.kept, width));
            break;
        }
    }
    run.require_sound_watchers()?;
    Ok(kept)
}

/// The posterior's mean as an ordinary model, whose effects and X are in the data's units.
fn summarised(
    run: &Run<'_>,
    posterior: &Posterior,
    scaling: Option<&Scaling>,
    shape: (usize, usize),
    outcome: Outcome,
) -> Result<Completion> {
    let geometry = Geometry::new(Structure::SingularValues, shape.0, shape.1)?;
    let mut x = low_rank_part(&run.context.threads, posterior, &geometry)?;
    let mut biases = effects(posterior, shape);
    if let Some(scaling) = scaling {
        x = scaling.rescaled(&geometry, &x, |unit| unit)?;
        // An effect of the other side has no one unit.
        (if scaling.by_rows { &mut biases.cols } else { &mut biases.rows }).fill(0.0);
        biases = scaling.restore_biases(biases);
    } else {
        x = x.truncated(if posterior.unit > 0.0 { x.s.len() } else { 0 });
        x.s.iter_mut().chain(&mut biases.rows).chain(&mut biases.cols).for_each(|value| *value *= posterior.unit);
        biases.mean = posterior.centre;
    }
    // The advice for a solve that ended early would speak of residuals.
    let solution =
        Solution { outcome, ..run.unfinished(Outcome::Uncertified, Estimate::unevaluated(geometry, None, Some(x))) };
    let kind = if posterior.kind == Kind::YesOrNo { LossKind::Logistic } else { LossKind::Squared };
    Ok(Completion::new(
        solution,
        biases,
        Penalty::new(PenaltyKind::Nuclear, 0.0, 1.0)?,
        BuiltInLoss { kind, ..BuiltInLoss::SQUARED },
    ))
}

/// Samples the posterior, with as many draws as the options ask for.
pub fn sample(
    observations: &Observations,
    features: Features<'_>,
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<Completion> {
    require_support(observations, options)?;
    let (given, designs) = features.matched(&without_marks(observations, options)?)?;
    let screening = Screening::new(&given, options)?;
    let data = screening.apply(&given)?;
    let range = data.range()?;
    let largest = range.0.abs().max(range.1.abs());
    require_scale(largest, || Ok(largest > 0.0))?;
    let schedule = Schedule::new(&data, options)?;
    let usage =
        Usage { has_observations: true, may_be_from_file: given.is_from_file(), ..Usage::of_model(Task::Completion) };
    let run = Run::of_call(options, monitor, usage);
    let read = [Some(&given), features.rows, features.cols]
        .into_iter()
        .flatten()
        .flat_map(|table| table.reading().warnings.clone());
    read.chain(screening.warnings(&given)).for_each(|warning| run.warn(warning));
    if features.is_empty() {
        determinacy::warnings(&given).into_iter().for_each(|warning| run.warn(warning));
    }

    let (kind, scaling) = preprocessing(&data, options)?;
    let (centre, unit) = match &scaling {
        _ if kind == Kind::YesOrNo => (0.0, 1.0),
        Some(scaling) => typical_line(scaling),
        None => centre_and_unit(&data),
    };
    let standard = match &scaling {
        _ if kind == Kind::YesOrNo => data.filter_map(|_, o| Some(2.0 * o.value - 1.0))?,
        Some(scaling) => scaling.standardise(&data)?,
        None => data.filter_map(|_, o| Some(if unit > 0.0 { (o.value - centre) / unit } else { 0.0 }))?,
    };
    let Kept { sides, noise, misfits, limit } = run_chain(&run, &standard, designs, kind, &schedule)?;
    let [rows, cols] = sides.map(Arc::new);
    let posterior = Posterior {
        kind,
        count: noise.len(),
        width: schedule.rank + EFFECTS,
        rows,
        cols,
        noise,
        centre,
        unit,
        mean_weight: data.mean_weight(),
        data: Arc::new(Sparse::group(given.shape(), false, || given.iter().map(|o| (o.row, o.col, o.value, 1.0)))?),
    };
    unsettled(&posterior, data.shape(), &misfits).into_iter().for_each(|warning| run.warn(warning));
    if let Some(limit) = limit {
        run.warn(format!(
            "The sampling ended early ({}), with {} of its draws; let it run longer.",
            limit.name(),
            posterior.count
        ));
    }
    if (schedule.kept as u64) < options.draws {
        run.warn(format!(
            "Only {} of the draws fit in the option 'draw_memory', so the chain was thinned.",
            schedule.kept
        ));
    }

    let mut model =
        summarised(&run, &posterior, scaling.as_ref(), data.shape(), limit.unwrap_or(Outcome::Uncertified))?;
    // A scale of ratings has no values beyond its ends.
    let is_scale = levels(&data).is_some_and(|levels| levels.len() * ENOUGH <= data.count());
    if options.clip || is_scale {
        model.range = range;
        model.ranges = (options.clip || scaling.is_some()).then(|| Ranges::new(&data, scaling.as_ref(), range));
    }
    if kind == Kind::Table && model.ranges.is_none() && !scaling.as_ref().is_some_and(|scaling| scaling.by_rows) {
        model.ranges = Ranges::of_flags(&data);
    }
    model.choices = vec![
        ("draws", options.draws.to_string()),
        ("max_rank", schedule.rank.to_string()),
        ("seed", options.seed.to_string()),
    ];
    model.choices.extend(table_choices(options, !screening.is_empty()));
    model.plan = format!("burn_in={}\nsweeps={}\nkept={}", schedule.burn_in, schedule.sweeps, schedule.kept);
    model.ids = given.ids().cloned();
    model.domains = domains(&data, options)?;
    model.scaling = scaling;
    let rank = model.solution.rank;
    model.training = Some(Training { seen: Seen::of(&given)?, row_ridge: Mat::identity(rank, rank) });
    model.posterior = Some(posterior);
    Ok(model)
}
