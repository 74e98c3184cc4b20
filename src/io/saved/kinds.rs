//! The kinds of result.

use crate::data::observations::Ids;
use crate::error::{Error, Result, require};
use crate::model::completion::predict::model::Completion;
use crate::model::phase_retrieval::retrieve::PhaseRetrieval;
use crate::model::robust::kept::SavedRobustPca;
use crate::solver::solution::Solution;

/// A result of any kind. A folder holds one of the first two, and bytes hold any.
#[non_exhaustive]
#[allow(clippy::large_enum_variant)] // They are made one at a time.
pub enum Saved {
    /// A completion.
    Completion(Completion),
    /// The X of a solve or, from a folder, of another model.
    Solution(Solution),
    /// A low-rank part and a sparse part.
    RobustPca(SavedRobustPca),
    /// A recovered signal.
    PhaseRetrieval(PhaseRetrieval),
}

impl Saved {
    /// The names of its rows and columns, if it has any.
    pub fn ids(&self) -> Option<&Ids> {
        match self {
            Saved::Completion(model) => model.ids.as_deref(),
            other => other.solution().ids.as_deref(),
        }
    }

    /// Names the rows and columns of a result that is no completion.
    pub fn set_ids(&mut self, ids: Ids) -> Result<()> {
        let solution = match self {
            Saved::Completion(_) => return Err(Error::Invalid("a completion has the ids of its observations".into())),
            Saved::Solution(solution) => solution,
            Saved::RobustPca(model) => &mut model.solution,
            Saved::PhaseRetrieval(model) => &mut model.solution,
        };
        let (given, shape) = ((ids.rows.len(), ids.cols.len()), solution.estimate.geometry().shape());
        require!(given == shape, "there are {given:?} ids for a matrix of shape {shape:?}");
        solution.ids = Some(ids.into());
        Ok(())
    }

    /// X, and how it was reached.
    pub fn solution(&self) -> &Solution {
        match self {
            Saved::Completion(model) => &model.solution,
            Saved::Solution(solution) => solution,
            Saved::RobustPca(model) => &model.solution,
            Saved::PhaseRetrieval(model) => &model.solution,
        }
    }
}
