//! Saving a result as a folder of files.

use std::io::Write;
use std::path::Path;

use faer::MatRef;

use crate::error::{Error, Result, require};
use crate::io::saved::folder::{Checkpoint, Folder, NewFile};
use crate::io::saved::manifest::{
    BIASES, COL_BIASES, COL_IDS, DENSE, FACTORS, IDS, MANIFEST, MEAN, Manifest, ROW_BIASES, ROW_IDS, ROW_RIDGE, S,
    SCALING, SEEN, U, V, VERSIONED,
};
use crate::io::write::{write_file, write_ids, write_matrix};
use crate::linalg::geometry::Structure;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::training::Seen;
use crate::options::values::Scale;
use crate::runtime::memory::reserved;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// Writes `U.mtx`, `s.mtx` and `V.mtx` into a directory, which it creates. A result that was there is replaced as a
/// whole or not at all, and no other file is touched.
pub fn write_factors(directory: &Path, estimate: &Estimate) -> Result<()> {
    Contents::of_estimate(estimate)?.write(directory, &|| Ok(()))
}

/// [`write_factors`], with the outcome, the objective, the residual and the counts.
pub fn write_solution(directory: &Path, solution: &Solution) -> Result<()> {
    Contents::of_solution(solution)?.write(directory, &|| Ok(()))
}

/// [`write_solution`], with `mean.mtx`, `row_biases.mtx`, `col_biases.mtx`, any `row_ids.csv` and `col_ids.csv`, and
/// all else that the model needs to predict and to fit new rows.
pub fn write_completion(directory: &Path, completion: &Completion) -> Result<()> {
    write_completion_in_steps(directory, completion, &|| Ok(()))
}

/// [`write_completion`], which calls `checkpoint` before each change to the disk, and takes its error for the disk's.
#[doc(hidden)]
pub fn write_completion_in_steps(directory: &Path, completion: &Completion, checkpoint: Checkpoint) -> Result<()> {
    Contents::of_completion(completion)?.write(directory, checkpoint)
}

/// What is to be written.
struct Contents<'a> {
    manifest: Manifest,
    files: Vec<NewFile<'a>>,
}

impl<'a> Contents<'a> {
    fn add_file(&mut self, name: &'static str, write: impl Fn(&Path) -> Result<()> + 'a) {
        self.files.push((name, Box::new(write)));
    }

    fn add_column(&mut self, name: &'static str, values: &'a [f64]) {
        self.add_file(name, |path| write_matrix(path, values.len(), 1, values));
    }

    fn add_matrix(&mut self, name: &'static str, matrix: MatRef<'a, f64>) {
        self.add_file(name, move |path| {
            let mut values = reserved(matrix.nrows() * matrix.ncols(), "writing a factor")?;
            matrix.col_iter().for_each(|column| values.extend(column.iter()));
            write_matrix(path, matrix.nrows(), matrix.ncols(), &values)
        });
    }

    fn of_estimate(estimate: &'a Estimate) -> Result<Self> {
        let structure = estimate.geometry().structure();
        require!(structure != Structure::Hermitian, "the factors are complex; copy them out instead");
        let x = estimate.factors();
        let x = x.ok_or_else(|| Error::Invalid("this result has no factors; copy X out instead".into()))?;
        let mut contents = Self { manifest: Manifest::new(), files: Vec::new() };
        contents.manifest.add("symmetric", structure == Structure::Symmetric);
        contents.add_matrix(U, x.u.view());
        contents.add_column(S, &x.s);
        contents.add_matrix(V, x.v.view());
        // The product of the factors differs from it in the last digits.
        if let Some(dense) = estimate.dense() {
            let (rows, cols) = estimate.geometry().shape();
            contents.add_file(DENSE, move |path| write_matrix(path, rows, cols, dense));
        }
        Ok(contents)
    }

    fn of_solution(solution: &'a Solution) -> Result<Self> {
        let mut contents = Self::of_estimate(&solution.estimate)?;
        let manifest = &mut contents.manifest;
        manifest.add("outcome", solution.outcome.name());
        manifest.add_number("objective", solution.objective);
        manifest.add_number("initial_objective", solution.initial_objective);
        manifest.add_number("residual", solution.residual);
        manifest.add_number("tolerance", solution.tolerance);
        manifest.add_number("stepsize", solution.stepsize);
        manifest.add("rank", solution.rank);
        manifest.add("iterations", solution.counts.iterations);
        manifest.add("inner_iterations", solution.counts.inner_iterations);
        manifest.add("evaluations", solution.counts.evaluations);
        manifest.add("decompositions", solution.counts.decompositions);
        manifest.add("sweeps", solution.counts.sweeps);
        solution.warnings.iter().for_each(|warning| manifest.add("warning", warning));
        Ok(contents)
    }

    fn of_completion(model: &'a Completion) -> Result<Self> {
        let mut contents = Self::of_solution(&model.solution)?;
        contents.add_column(MEAN, std::slice::from_ref(&model.biases.mean));
        contents.add_column(ROW_BIASES, &model.biases.rows);
        contents.add_column(COL_BIASES, &model.biases.cols);
        if let Some(ids) = &model.ids {
            contents.add_file(ROW_IDS, |path| write_ids(path, &ids.rows));
            contents.add_file(COL_IDS, |path| write_ids(path, &ids.cols));
        }
        if let Some(scaling) = &model.scaling {
            let columns = [&scaling.centres[..], &scaling.units].concat();
            contents.add_file(SCALING, move |path| write_matrix(path, scaling.units.len(), 2, &columns));
        }
        if let Some(training) = &model.training {
            contents.add_matrix(ROW_RIDGE, training.row_ridge.as_ref());
            contents.add_file(SEEN, |path| write_seen(path, &training.seen));
        }
        let manifest = &mut contents.manifest;
        manifest.add("loss", model.loss());
        manifest.add_number("huber_threshold", model.loss.threshold);
        manifest.add("penalty", model.penalty.kind().name());
        manifest.add_number("weight", model.penalty.weight());
        manifest.add_number("shape", model.penalty.shape());
        manifest.add("scale", model.scaling.as_ref().map_or(Scale::None, |scaling| scaling.side()).name());
        manifest.add_number("lowest", model.range.0);
        manifest.add_number("highest", model.range.1);
        manifest.add_number("row_shrinkage", model.shrinkage.0);
        manifest.add_number("col_shrinkage", model.shrinkage.1);
        manifest.add_number("validation_rmse", model.validation_rmse);
        model.choices.iter().for_each(|(name, value)| manifest.add("choice", format_args!("{name}={value}")));
        for point in &model.path {
            let (kind, weight, shape) = (point.penalty.kind().name(), point.penalty.weight(), point.penalty.shape());
            manifest
                .add("path", format_args!("{kind} {weight:?} {shape:?} {} {:?}", point.rank, point.validation_rmse));
        }
        Ok(contents)
    }

    fn write(self, directory: &Path, checkpoint: Checkpoint) -> Result<()> {
        let Self { manifest, mut files } = self;
        let names: Vec<&str> = files.iter().map(|file| file.0).collect();
        let write_manifest = move |path: &Path| {
            write_file(path, |out| {
                let mut manifest = manifest.clone();
                for name in &names {
                    manifest.add("file", format_args!("{name} {}", path.with_file_name(name).metadata()?.len()));
                }
                out.write_all(manifest.into_text().as_bytes())
            })
        };
        files.push((MANIFEST, Box::new(write_manifest)));
        let folder = Folder::for_writing(directory, checkpoint)?;
        folder.replace(&earlier_files(&folder), &files, checkpoint)
    }
}

/// One line for each row, with its columns counted from 1.
fn write_seen(path: &Path, seen: &Seen) -> Result<()> {
    write_file(path, |out| {
        for row in 0..seen.rows() {
            for (k, col) in seen.row(row).iter().enumerate() {
                write!(out, "{}{}", if k == 0 { "" } else { " " }, col + 1)?;
            }
            writeln!(out)?;
        }
        Ok(())
    })
}

/// The names that belong to the result in a folder, even a damaged one. Any other file is the user's.
fn earlier_files(folder: &Folder) -> Vec<&'static str> {
    let content = |name: &str| std::fs::read(folder.path(name)).unwrap_or_default();
    let mut names = [&FACTORS[..], &BIASES, &IDS, &VERSIONED].concat();
    if let Ok(manifest) = Manifest::parse(&content(MANIFEST)) {
        names.retain(|name| VERSIONED.contains(name) || manifest.length_of(name).is_some());
    } else if !VERSIONED.iter().any(|name| folder.has(name)) {
        // Version 1.0 kept no list, so its files are known by their company, and its ids by their form.
        let has_most = |group: [&str; 3]| group.iter().filter(|name| folder.has(name)).count() >= 2;
        let has_formulas = |name: &str| {
            let content = content(name);
            matches!(content.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&content), [b'=', ..] | [b'"', b'=', ..])
        };
        names.retain(|name| match *name {
            ROW_IDS | COL_IDS => has_formulas(name),
            MEAN | ROW_BIASES | COL_BIASES => has_most(BIASES),
            _ => has_most(FACTORS),
        });
    }
    names
}
