//! Completion of a symmetric matrix. It is posed on the mirrored table, whose best fit is symmetric by itself.

use std::collections::HashMap;

use crate::data::observations::{Ids, Observation, Observations, Origin};
use crate::error::{Error, Result, require};
use crate::linalg::dense::factorise::factorise;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::options::Options;
use crate::options::values::Scale;
use crate::runtime::threads::Threads;

/// The mirrored table of observations whose rows and columns stand for the same things.
pub(crate) fn mirrored_table(observations: &Observations, options: &Options) -> Result<Observations> {
    observations.require_real("be completed as symmetric; solve a Hermitian problem on them")?;
    require!(matches!(options.scale, None | Some(Scale::None)), "a symmetric matrix has one unit; set scale to auto");
    matched(observations)?.mirrored()
}

/// The observations with each column in the place of the row that has its id.
fn matched(observations: &Observations) -> Result<Observations> {
    let (rows, cols) = observations.shape();
    // In a list of pairs, the first and the last index of a triangle appear on one side only.
    let is_list = observations.origin() == Origin::Listed;
    require!(rows == cols || is_list, "the matrix is {rows} x {cols}, but a symmetric one must be square");
    let Some(ids) = observations.ids() else { return Ok(observations.clone()) };

    let row_of: HashMap<&str, usize> = ids.rows.iter().enumerate().map(|(row, id)| (id.as_str(), row)).collect();
    let unmatched: Vec<&String> = ids.cols.iter().filter(|id| !row_of.contains_key(id.as_str())).collect();
    if !is_list && unmatched.len() == cols {
        // The sides are named in different ways, as numbered rows under a header are, and so go by position.
        return Ok(observations.clone());
    }
    if let Some(id) = unmatched.first().filter(|_| !is_list) {
        return Err(Error::Invalid(format!(
            "the column '{id}' has no row of that name, as other columns have; correct it"
        )));
    }
    let mut added = rows..;
    let places: Vec<usize> =
        ids.cols.iter().filter_map(|id| row_of.get(id.as_str()).copied().or_else(|| added.next())).collect();
    let all: Vec<String> = ids.rows.iter().chain(unmatched).cloned().collect();
    let moved = || observations.iter().map(|o| Observation { col: places[o.col], ..o });
    let square = Observations::collect((all.len(), all.len()), moved, |_| String::new(), &Options::default())?;
    square.with_reading(observations.reading().clone()).with_ids(Ids { rows: all.clone(), cols: all })
}

/// The symmetric part of a fit that is nearly symmetric, at its rank.
pub(crate) fn symmetric_part(threads: &Threads, geometry: &Geometry, x: Spectral) -> Result<Spectral> {
    let rank = x.s.len();
    Ok(factorise(threads, geometry, x)?.truncated(rank))
}
