//! Saving a result, as a folder of files or as bytes.

use std::io::Write;
use std::path::Path;

use crate::error::{Result, require};
use crate::io::replace::replace_file;
use crate::io::saved::contents::Contents;
use crate::io::saved::folder::{Checkpoint, Folder, NewFile};
use crate::io::saved::kinds::Saved;
use crate::io::saved::manifest::{
    BIASES, CHECKSUM, COL_BIASES, COL_IDS, DENSE, FACTORS, IDS, MANIFEST, MEAN, Manifest, ROW_BIASES, ROW_IDS,
    SPLIT_FILES, U, V, VERSIONED, length_and_checksum,
};
use crate::io::saved::part::Part;
use crate::io::write::write_view;
use crate::linalg::field::Field;
use crate::linalg::geometry::Structure;
use crate::model::completion::predict::model::Completion;
use crate::model::robust::kept::SavedRobustPca;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// The whole of a result as bytes, which [`from_bytes`](crate::io::from_bytes) opens in this version or a later one.
/// The certificate has the size of X in full, so it goes in only if it is asked for.
pub fn to_bytes(result: &Saved, with_certificate: bool) -> Result<Vec<u8>> {
    Contents::whole(result, with_certificate)?.into_bytes()
}

/// Writes `U.mtx`, `s.mtx` and `V.mtx` into a directory, which it creates. A result that was there is replaced as a
/// whole or not at all, and no other file is touched.
pub fn write_factors(directory: &Path, estimate: &Estimate) -> Result<()> {
    require_real_factors(estimate)?;
    write_folder(Contents::of_estimate(estimate), directory, &|| Ok(()))
}

/// [`write_factors`], with the outcome, the objective, the residual and the counts.
pub fn write_solution(directory: &Path, solution: &Solution) -> Result<()> {
    if solution.others.is_empty() {
        require_real_factors(&solution.estimate)?;
    }
    write_folder(Contents::of_solution(solution), directory, &|| Ok(()))
}

/// [`write_solution`], with the sparse part and all else that the model needs to split new frames.
pub fn write_robust_pca(directory: &Path, model: &SavedRobustPca) -> Result<()> {
    write_folder(Contents::of_robust_pca(model, SPLIT_FILES), directory, &|| Ok(()))
}

/// [`write_solution`], with `mean.mtx`, `row_biases.mtx`, `col_biases.mtx`, any `row_ids.csv` and `col_ids.csv`, and
/// all else that the model needs to predict and to fit new rows.
pub fn write_completion(directory: &Path, completion: &Completion) -> Result<()> {
    write_completion_in_steps(directory, completion, &|| Ok(()))
}

/// [`write_completion`], which calls `checkpoint` before each change to the disk, and takes its error for the disk's.
#[doc(hidden)]
pub fn write_completion_in_steps(directory: &Path, completion: &Completion, checkpoint: Checkpoint) -> Result<()> {
    write_folder(Contents::of_completion(completion), directory, checkpoint)
}

fn write_folder(contents: Contents<'_>, directory: &Path, checkpoint: Checkpoint) -> Result<()> {
    let Contents { manifest, parts, is_complex } = contents;
    let mut files: Vec<NewFile> = Vec::new();
    for (name, part) in &parts {
        let field =
            if is_complex && [U, V, DENSE, SPLIT_FILES[0]].contains(name) { Field::Complex } else { Field::Real };
        files.push((name, Box::new(move |path| write_part(path, field, part))));
    }
    let write_manifest = |path: &Path| {
        replace_file(path, |out| {
            let mut manifest = manifest.clone();
            for (name, _) in &parts {
                let (length, checksum) = length_and_checksum(&path.with_file_name(name))?;
                manifest.add("file", format_args!("{name} {length}"));
                manifest.add(CHECKSUM, format_args!("{name} {checksum}"));
            }
            out.write_all(manifest.into_checked_text().as_bytes())
        })
    };
    files.push((MANIFEST, Box::new(write_manifest)));
    let folder = Folder::for_writing(directory, checkpoint)?;
    folder.replace(&earlier_files(&folder), &files, checkpoint)
}

fn write_part(path: &Path, field: Field, part: &Part<'_>) -> Result<()> {
    match part {
        Part::Array(array) => write_view(path, field, array.view()),
        Part::View(matrix) => write_view(path, field, *matrix),
        Part::Text(print) => replace_file(path, |out| print(out)),
    }
}

fn require_real_factors(estimate: &Estimate) -> Result<()> {
    require!(
        estimate.geometry().structure() != Structure::Hermitian,
        "the factors are complex, of a Hermitian X; copy them out instead"
    );
    require!(estimate.factors().is_some(), "this result has no factors; copy X out instead");
    Ok(())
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
