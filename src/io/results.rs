//! A result as a directory of files.

use std::path::Path;

use crate::error::{Error, Result, require};
use crate::io::write::{write_ids, write_matrix};
use crate::linalg::geometry::Structure;
use crate::linalg::memory::reserved;
use crate::linalg::panel::Panel;
use crate::model::completion::model::Completion;
use crate::space::estimate::Estimate;

/// Writes `U.mtx`, `s.mtx` and `V.mtx` into a directory, which it creates.
pub fn write_factors(directory: &Path, estimate: &Estimate) -> Result<()> {
    require!(estimate.geometry().structure() != Structure::Hermitian, "the factors are complex; copy them out instead");
    let x =
        estimate.factors().ok_or_else(|| Error::Invalid("this result has no factors; copy X out instead".into()))?;
    std::fs::create_dir_all(directory)
        .map_err(|cause| Error::Io(format!("cannot create {}: {cause}", directory.display())))?;
    let write = |name: &str, panel: &Panel| {
        let mut values = reserved(panel.rows() * panel.cols(), "writing a factor")?;
        panel.view().col_iter().for_each(|column| values.extend(column.iter()));
        write_matrix(&directory.join(name), panel.rows(), panel.cols(), &values)
    };
    write("U.mtx", &x.u)?;
    write_matrix(&directory.join("s.mtx"), x.s.len(), 1, &x.s)?;
    write("V.mtx", &x.v)
}

/// [`write_factors`], with `mean.mtx`, `row_biases.mtx`, `col_biases.mtx` and any `row_ids.csv` and `col_ids.csv`.
pub fn write_completion(directory: &Path, completion: &Completion) -> Result<()> {
    write_factors(directory, &completion.solution.estimate)?;
    let biases = &completion.biases;
    for (name, values) in
        [("mean.mtx", &vec![biases.mean]), ("row_biases.mtx", &biases.rows), ("col_biases.mtx", &biases.cols)]
    {
        write_matrix(&directory.join(name), values.len(), 1, values)?;
    }
    let Some(ids) = &completion.ids else { return Ok(()) };
    write_ids(&directory.join("row_ids.csv"), &ids.rows)?;
    write_ids(&directory.join("col_ids.csv"), &ids.cols)
}
