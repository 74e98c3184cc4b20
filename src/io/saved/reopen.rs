//! Opening a saved result.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use crate::data::observations::Ids;
use crate::error::{Error, Result, require};
use crate::io::saved::archive::unpack;
use crate::io::saved::folder::Folder;
use crate::io::saved::kinds::Saved;
use crate::io::saved::manifest::{
    BIASES, CERTIFICATE, COL_BIASES, COL_IDS, DENSE, DRAWS, HISTORY, HISTORY_EVALUATIONS, HISTORY_RHO, HISTORY_ROWS,
    IDS, IMAGES, MEAN, MULTIPLIERS, Manifest, OUTLIERS, RANGES, ROW_BIASES, ROW_IDS, ROW_RIDGE, S, SCALING, SEEN,
    SIGNAL, SPLIT_FILES, SPLIT_PARTS, TABLE, U, V, VARIABLES, structure_named,
};
use crate::io::saved::part::Array;
use crate::io::saved::stored::Stored;
use crate::io::saved::{posterior, table_model};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::model::completion::biases::Biases;
use crate::model::completion::fit::search::PathPoint;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::Training;
use crate::model::completion::scaling::Scaling;
use crate::model::completion::table::ranges::Ranges;
use crate::model::phase_retrieval::retrieve::PhaseRetrieval;
use crate::model::robust::kept::SavedRobustPca;
use crate::model::robust::units::Units;
use crate::options::Options;
use crate::options::values::{LossName, PenaltyKind, Scale, Solver};
use crate::outcome::Outcome;
use crate::penalty::built_in::Penalty;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::solver::monitor::Record;
use crate::solver::solution::Solution;
use crate::space::context::Counts;
use crate::space::estimate::Estimate;

/// Opens a saved result, of this version or an earlier one. It predicts the same bits as the one that was written.
/// The certificate and the history are not kept.
pub fn read_result(directory: &Path) -> Result<Saved> {
    let opened = Stored::in_folder(Folder::for_reading(directory)?).and_then(|stored| {
        let result = saved(&stored)?;
        stored.verify().map(|()| result)
    });
    opened.map_err(|error| in_source(error, directory.display()))
}

/// Opens what [`to_bytes`](crate::io::to_bytes) gave, in this version or an earlier one. Bytes that were cut short or
/// changed are an [`Error::Format`].
pub fn from_bytes(bytes: &[u8]) -> Result<Saved> {
    Stored::in_bytes(bytes).and_then(|stored| saved(&stored)).map_err(|error| in_source(error, "cannot open the bytes"))
}

fn in_source(error: Error, source: impl Display) -> Error {
    match error {
        Error::Io(message) => Error::Io(format!("{source}: {message}")),
        Error::Format(message) | Error::Invalid(message) => Error::Format(format!("{source}: {message}")),
        other => other,
    }
}

/// [`read_result`], for a folder that must hold a completion.
pub fn read_completion(directory: &Path) -> Result<Completion> {
    match read_result(directory)? {
        Saved::Completion(model) => Ok(model),
        _ => Err(Error::Format(format!("{} holds factors alone; open it with read_result", directory.display()))),
    }
}

fn saved(stored: &Stored) -> Result<Saved> {
    let estimate = estimate(stored)?;
    let manifest = stored.manifest.as_ref().filter(|manifest| manifest.has("outcome"));
    let mut solution = match manifest {
        Some(manifest) => solution(stored, manifest, estimate)?,
        None => Solution::uncertified(estimate),
    };
    if IDS.iter().any(|name| stored.has(name)) {
        let (rows, cols) = solution.estimate.geometry().shape();
        solution.ids = Some(Arc::new(Ids { rows: stored.ids(ROW_IDS, rows)?, cols: stored.ids(COL_IDS, cols)? }));
    }
    if let Some((manifest, names)) =
        manifest.zip([SPLIT_FILES, SPLIT_PARTS].into_iter().find(|names| stored.has(names[0])))
    {
        return robust_pca(stored, manifest, solution, names).map(Saved::RobustPca);
    }
    match manifest {
        _ if BIASES.iter().any(|name| stored.has(name)) => completion(stored, solution).map(Saved::Completion),
        Some(manifest) if stored.has(SIGNAL) => phase_retrieval(stored, manifest, solution).map(Saved::PhaseRetrieval),
        _ => Ok(Saved::Solution(solution)),
    }
}

/// A completion of which only X and the effects are known.
pub fn bare_completion(solution: Solution, biases: Biases) -> Result<Completion> {
    Ok(Completion::new(solution, biases, Penalty::new(PenaltyKind::Nuclear, 0.0, 1.0)?, BuiltInLoss::SQUARED))
}

fn completion(stored: &Stored, solution: Solution) -> Result<Completion> {
    let geometry = solution.estimate.geometry();
    let (rows, cols) = geometry.shape();
    let rank = solution.estimate.factors().filter(|_| geometry.structure() != Structure::Hermitian).map(|x| x.s.len());
    require!(rank.is_some(), "it has a completion's effects, but no real factors");
    let biases = Biases {
        mean: stored.column(MEAN, Some(1))?[0],
        rows: stored.column(ROW_BIASES, Some(rows))?,
        cols: stored.column(COL_BIASES, Some(cols))?,
    };
    let mut model = bare_completion(solution, biases)?;
    model.ids = model.solution.ids.take();
    if let Some(manifest) = &stored.manifest {
        read_settings(manifest, &mut model)?;
        model.scaling = scaling(stored, manifest, (rows, cols))?;
        if stored.has(TABLE) {
            table_model::read(manifest, &stored.bytes(TABLE)?, &mut model)?;
        }
    }
    if stored.has(RANGES) {
        let by_rows = model.scaling.as_ref().is_some_and(|scaling| scaling.by_rows);
        let mut lowest = stored.array(RANGES, (!by_rows).then_some(cols), Some(2))?.values.into_owned();
        let highest = lowest.split_off(lowest.len() / 2);
        require!(lowest.iter().zip(&highest).all(|(low, high)| low <= high), "a range in {RANGES} is crossed");
        model.ranges = Some(Ranges { by_rows, lowest, highest });
    }
    if stored.has(SEEN) {
        let row_ridge = stored.array(ROW_RIDGE, rank, rank)?.view().to_owned();
        let seen = stored.seen((rows, cols))?;
        if let Some(manifest) = stored.manifest.as_ref().filter(|manifest| manifest.has("draws")) {
            model.posterior = Some(posterior::read(manifest, &stored.bytes(DRAWS)?, &seen, cols)?);
        }
        model.training = Some(Training { seen, row_ridge });
    }
    Ok(model)
}

fn robust_pca(
    stored: &Stored,
    manifest: &Manifest,
    solution: Solution,
    [sparse, row_units, col_units]: [&str; 3],
) -> Result<SavedRobustPca> {
    let (rows, cols) = solution.estimate.geometry().shape();
    // Version 1.2 stored it as one column.
    let errors = stored.array(sparse, None, None)?.values.into_owned();
    require!(errors.len() == solution.estimate.geometry().length(), "{sparse} does not have the size of X");
    let units =
        || Ok(Units { rows: stored.column(row_units, Some(rows))?, cols: stored.column(col_units, Some(cols))? });
    Ok(SavedRobustPca {
        solution,
        penalty: penalty(manifest)?,
        units: stored.has(row_units).then(units).transpose()?,
        sparse_weight: manifest.get("sparse_weight")?,
        sparse: errors,
    })
}

fn phase_retrieval(stored: &Stored, manifest: &Manifest, solution: Solution) -> Result<PhaseRetrieval> {
    let geometry = solution.estimate.geometry();
    let rows: usize = manifest.get("signal_rows")?;
    let cols: usize = manifest.get("signal_cols")?;
    require!(rows.checked_mul(cols) == Some(geometry.shape().0), "a {rows} x {cols} signal does not fit its X");
    Ok(PhaseRetrieval {
        signal: stored.column(SIGNAL, Some(geometry.stored_rows()))?,
        shape: (rows, cols),
        penalty: penalty(manifest)?,
        loss: manifest.get_with("loss", |name| LossName::parse(name).ok())?.name(),
        smoothing: manifest.get("smoothing")?,
        outliers: stored.column(OUTLIERS, None)?.iter().map(|&flag| flag != 0.0).collect(),
        solution,
    })
}

fn require_copy(array: &Array) -> Result<()> {
    require_memory(8.0 * array.values.len() as f64, || "a saved result".into())
}

fn factors(stored: &Stored) -> Result<Spectral> {
    let s = stored.column(S, None)?;
    let factor = |name: &str| {
        let array = stored.array(name, None, Some(s.len()))?;
        require_copy(&array).map(|()| Panel::copy_of(array.view()))
    };
    Ok(Spectral { u: factor(U)?, v: factor(V)?, s })
}

/// The geometry that a manifest states.
fn stated_geometry(manifest: &Manifest) -> Result<Geometry> {
    let structure = manifest.get_with("structure", structure_named)?;
    let mut geometry = Geometry::new(structure, manifest.get("rows")?, manifest.get("cols")?)?;
    if manifest.has("block_height") {
        let sizes = |key: &str| manifest.list(key, |text| text.parse().ok());
        geometry.set_blocks(&sizes("block_height")?, &sizes("block_width")?)?;
    }
    Ok(geometry)
}

fn geometry_and_factors(stored: &Stored) -> Result<(Geometry, Option<Spectral>)> {
    if let Some(manifest) = stored.manifest.as_ref().filter(|manifest| manifest.has("structure")) {
        let geometry = stated_geometry(manifest)?;
        let factors = stored.has(S).then(|| factors(stored)).transpose()?;
        let fit = factors.iter().all(|x| (x.u.rows(), x.v.rows()) == geometry.factor_rows());
        require!(fit, "its factors do not have the size of its X");
        return Ok((geometry, factors));
    }
    // An older folder has real factors, which give the size.
    let factors = factors(stored)?;
    let is_symmetric = stored.manifest.as_ref().map_or(Ok(false), |manifest| manifest.get("symmetric"))?;
    let structure = if is_symmetric { Structure::Symmetric } else { Structure::SingularValues };
    Ok((Geometry::new(structure, factors.u.rows(), factors.v.rows())?, Some(factors)))
}

fn estimate(stored: &Stored) -> Result<Estimate> {
    let (geometry, factors) = geometry_and_factors(stored)?;
    let in_full = |name: &str| {
        let array = stored.array(name, Some(geometry.stored_rows()), Some(geometry.shape().1))?;
        require_copy(&array).map(|()| Buffer::copy_of(&array.values))
    };
    let dense = stored.has(DENSE).then(|| in_full(DENSE)).transpose()?;
    let certificate = stored.has(CERTIFICATE).then(|| in_full(CERTIFICATE)).transpose()?;
    Ok(Estimate::unevaluated(geometry, dense, factors).with_certificate(certificate))
}

fn history(stored: &Stored) -> Result<Vec<Record>> {
    let record =
        |&[iteration, inner, seconds, objective, residual, residual_estimate, rank]: &[f64; HISTORY_ROWS]| Record {
            iteration: iteration as u64,
            inner_iterations: inner as u64,
            seconds,
            objective,
            residual,
            residual_estimate,
            rank: rank as usize,
        };
    Ok(stored.array(HISTORY, Some(HISTORY_ROWS), None)?.values.as_chunks().0.iter().map(record).collect())
}

/// A number for each iteration, or none if the part is absent.
fn series(stored: &Stored, name: &str) -> Result<Vec<f64>> {
    Ok(if stored.has(name) { stored.array(name, Some(1), None)?.values.to_vec() } else { Vec::new() })
}

fn penalty(manifest: &Manifest) -> Result<Penalty> {
    let kind = manifest.get_with("penalty", |name| PenaltyKind::parse(name).ok())?;
    Penalty::new(kind, manifest.get("weight")?, manifest.get("shape")?)
}

fn solution(stored: &Stored, manifest: &Manifest, estimate: Estimate) -> Result<Solution> {
    Ok(Solution {
        outcome: manifest.get_with("outcome", Outcome::named)?,
        method: manifest.all("method").find_map(|name| Solver::parse(name).ok()).map_or("", Solver::name),
        objective: manifest.get("objective")?,
        lower_bound: manifest.get_or("lower_bound", f64::NEG_INFINITY)?,
        tol: manifest.get_or("tol", f64::NAN)?,
        initial_objective: manifest.get("initial_objective")?,
        residual: manifest.get("residual")?,
        tolerance: manifest.get("tolerance")?,
        stepsize: manifest.get("stepsize")?,
        rank: manifest.get("rank")?,
        counts: Counts {
            iterations: manifest.get("iterations")?,
            inner_iterations: manifest.get("inner_iterations")?,
            evaluations: manifest.get("evaluations")?,
            decompositions: manifest.get("decompositions")?,
            sweeps: manifest.get("sweeps")?,
        },
        warnings: manifest.all("warning").map(String::from).collect(),
        seconds: manifest.get_or("seconds", 0.0)?,
        history: if stored.has(HISTORY) { history(stored)? } else { Vec::new() },
        evaluations_history: series(stored, HISTORY_EVALUATIONS)?,
        rho_history: series(stored, HISTORY_RHO)?,
        duals: manifest.has("violation").then(|| duals(stored, manifest)).transpose()?,
        others: if stored.has(VARIABLES) { further_variables(&stored.bytes(VARIABLES)?)? } else { Vec::new() },
        ..Solution::uncertified(estimate)
    })
}

fn further_variables(bytes: &[u8]) -> Result<Vec<Estimate>> {
    let parts = unpack(bytes)?;
    let variable = |number: usize| match parts.get(number.to_string().as_bytes()) {
        Some(bytes) => estimate(&Stored::in_bytes(bytes)?),
        None => Err(Error::Format(format!("{VARIABLES} lacks variable {number}"))),
    };
    (1..=parts.len()).map(variable).collect()
}

fn duals(stored: &Stored, manifest: &Manifest) -> Result<Duals> {
    let sizes = manifest.list("multipliers", |text| {
        let [rows, cols, length] = text.split(' ').map(|size| size.parse().ok()).collect::<Option<Vec<usize>>>()?[..]
        else {
            return None;
        };
        let count = rows.checked_mul(cols)?;
        (length == count || Some(length) == count.checked_mul(2)).then_some(((rows, cols), length))
    })?;
    let total = sizes.iter().fold(0, |total: usize, &(_, length)| total.saturating_add(length));
    let of_terms = |name: &str| -> Result<Vec<Multipliers>> {
        let mut joined = stored.column(name, Some(total))?.into_iter();
        let next =
            |&(shape, length): &(_, usize)| Multipliers { shape, values: joined.by_ref().take(length).collect() };
        Ok(sizes.iter().map(next).collect())
    };
    Ok(Duals {
        multipliers: of_terms(MULTIPLIERS)?,
        images: if stored.has(IMAGES) { of_terms(IMAGES)? } else { Vec::new() },
        violation: manifest.get("violation")?,
        primal_residual: manifest.get("primal_residual")?,
        rho: manifest.get("rho")?,
    })
}

fn read_settings(manifest: &Manifest, model: &mut Completion) -> Result<()> {
    let loss = manifest.get_with("loss", |name| LossKind::parse(name).ok())?;
    model.loss = BuiltInLoss { kind: loss, threshold: manifest.get("huber_threshold")? };
    model.penalty = penalty(manifest)?;
    let lowest: f64 = manifest.get("lowest")?;
    let highest = manifest.get_with("highest", |text| text.parse().ok().filter(|&highest| highest >= lowest))?;
    model.range = (lowest, highest);
    model.shrinkage = (manifest.get("row_shrinkage")?, manifest.get("col_shrinkage")?);
    model.validation_rmse = manifest.get("validation_rmse")?;
    model.choices = manifest.all("choice").filter_map(choice).collect();
    model.has_companions = manifest.get_or("companions", model.is_ordered())?;
    model.path = manifest.list("path", path_point)?;
    Ok(())
}

fn choice(text: &str) -> Option<(&'static str, String)> {
    let (name, value) = text.split_once('=')?;
    Some((Options::TABLE.iter().find(|option| option.name == name)?.name, value.into()))
}

fn path_point(text: &str) -> Option<PathPoint> {
    let [kind, weight, shape, rank, error] = text.split(' ').collect::<Vec<_>>()[..] else { return None };
    let penalty = Penalty::new(PenaltyKind::parse(kind).ok()?, weight.parse().ok()?, shape.parse().ok()?).ok()?;
    Some(PathPoint { penalty, rank: rank.parse().ok()?, validation_rmse: error.parse().ok()? })
}

fn scaling(stored: &Stored, manifest: &Manifest, (rows, cols): (usize, usize)) -> Result<Option<Scaling>> {
    let side = manifest.get_with("scale", |name| Scale::parse(name).ok())?;
    if side == Scale::None {
        return Ok(None);
    }
    let by_rows = side == Scale::Rows;
    let lines = if by_rows { rows } else { cols };
    let mut centres = stored.array(SCALING, Some(lines), Some(2))?.values.into_owned();
    let units = centres.split_off(lines);
    Ok(Some(Scaling { by_rows, units, centres }))
}
