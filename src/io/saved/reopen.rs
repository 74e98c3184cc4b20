//! Opening a saved result.

use std::path::Path;
use std::sync::Arc;

use faer::MatRef;

use crate::data::observations::Ids;
use crate::error::{Error, Result};
use crate::io::saved::folder::Folder;
use crate::io::saved::manifest::{
    BIASES, COL_BIASES, COL_IDS, DENSE, IDS, MEAN, Manifest, ROW_BIASES, ROW_IDS, ROW_RIDGE, S, SCALING, SEEN, U, V,
    damaged,
};
use crate::io::saved::stored::{Array, Stored};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::pointwise::table::{BuiltInLoss, LossKind};
use crate::model::completion::biases::Biases;
use crate::model::completion::fit::search::PathPoint;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::Training;
use crate::model::completion::scaling::Scaling;
use crate::options::Options;
use crate::options::values::Scale;
use crate::outcome::Outcome;
use crate::penalty::built_in::Penalty;
use crate::penalty::table::PenaltyKind;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::solver::solution::Solution;
use crate::space::context::Counts;
use crate::space::estimate::Estimate;

/// What a folder holds.
#[non_exhaustive]
#[allow(clippy::large_enum_variant)] // One is made for a folder, and taken apart at once.
pub enum Saved {
    /// A completion.
    Completion(Completion),
    /// The X of a solve, or of another model.
    Solution(Solution),
}

/// Opens a saved result, of this version or an earlier one. It predicts the same bits as the one that was written.
/// The certificate and the history are not kept.
pub fn read_result(directory: &Path) -> Result<Saved> {
    let in_folder = |message: String| format!("{}: {message}", directory.display());
    Stored::new(Folder::for_reading(directory)?).and_then(|stored| saved(&stored)).map_err(|error| match error {
        Error::Io(message) => Error::Io(in_folder(message)),
        Error::Format(message) | Error::Invalid(message) => Error::Format(in_folder(message)),
        other => other,
    })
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
    let solution = match stored.manifest.as_ref().filter(|manifest| manifest.all("outcome").next().is_some()) {
        Some(manifest) => solution(manifest, estimate)?,
        None => Solution::uncertified(estimate),
    };
    if !BIASES.iter().any(|name| stored.has(name)) {
        return Ok(Saved::Solution(solution));
    }
    let (rows, cols) = solution.estimate.geometry().shape();
    let biases = Biases {
        mean: stored.column(MEAN, 1)?[0],
        rows: stored.column(ROW_BIASES, rows)?,
        cols: stored.column(COL_BIASES, cols)?,
    };
    let mut model =
        Completion::new(solution, biases, Penalty::new(PenaltyKind::Nuclear, 0.0, 1.0)?, BuiltInLoss::SQUARED);
    if IDS.iter().any(|name| stored.has(name)) {
        model.ids = Some(Arc::new(Ids { rows: stored.ids(ROW_IDS, rows)?, cols: stored.ids(COL_IDS, cols)? }));
    }
    if let Some(manifest) = &stored.manifest {
        read_settings(manifest, &mut model)?;
        model.scaling = scaling(stored, manifest, (rows, cols))?;
    }
    if stored.has(SEEN) {
        let rank = model.solution.estimate.factors().map_or(0, |x| x.s.len());
        let row_ridge = view(&stored.array(ROW_RIDGE, Some(rank), rank)?).to_owned();
        model.training = Some(Training { seen: stored.seen((rows, cols))?, row_ridge });
    }
    Ok(Saved::Completion(model))
}

fn view(array: &Array) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&array.values, array.rows, array.cols)
}

fn estimate(stored: &Stored) -> Result<Estimate> {
    let require_copy = |array: &Array| require_memory(8.0 * array.values.len() as f64, || "a saved result".into());
    let s = stored.array(S, None, 1)?.values;
    let factor = |name: &str| {
        let array = stored.array(name, None, s.len())?;
        require_copy(&array).map(|()| Panel::copy_of(view(&array)))
    };
    let (u, v) = (factor(U)?, factor(V)?);
    let is_symmetric = stored.manifest.as_ref().map_or(Ok(false), |manifest| manifest.get("symmetric"))?;
    let structure = if is_symmetric { Structure::Symmetric } else { Structure::SingularValues };
    let geometry = Geometry::new(structure, u.rows(), v.rows())?;
    let dense = stored.has(DENSE).then(|| {
        let array = stored.array(DENSE, Some(u.rows()), v.rows())?;
        require_copy(&array).map(|()| Buffer::copy_of(&array.values))
    });
    Ok(Estimate::unevaluated(geometry, dense.transpose()?, Some(Spectral { u, s, v })))
}

fn solution(manifest: &Manifest, estimate: Estimate) -> Result<Solution> {
    Ok(Solution {
        outcome: manifest.get_with("outcome", Outcome::named)?,
        objective: manifest.get("objective")?,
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
        ..Solution::uncertified(estimate)
    })
}

fn read_settings(manifest: &Manifest, model: &mut Completion) -> Result<()> {
    let loss = manifest.get_with("loss", |name| LossKind::parse(name).ok())?;
    model.loss = BuiltInLoss { kind: loss, threshold: manifest.get("huber_threshold")? };
    let penalty = manifest.get_with("penalty", |name| PenaltyKind::parse(name).ok())?;
    model.penalty = Penalty::new(penalty, manifest.get("weight")?, manifest.get("shape")?)?;
    let lowest: f64 = manifest.get("lowest")?;
    let highest = manifest.get_with("highest", |text| text.parse().ok().filter(|&highest| highest >= lowest))?;
    model.range = (lowest, highest);
    model.shrinkage = (manifest.get("row_shrinkage")?, manifest.get("col_shrinkage")?);
    model.validation_rmse = manifest.get("validation_rmse")?;
    model.choices = manifest.all("choice").filter_map(choice).collect();
    let points = manifest.all("path").map(|text| path_point(text).ok_or_else(|| damaged("path", text)));
    model.path = points.collect::<Result<_>>()?;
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
    let mut centres = stored.array(SCALING, Some(lines), 2)?.values;
    let units = centres.split_off(lines);
    Ok(Some(Scaling { by_rows, units, centres }))
}
