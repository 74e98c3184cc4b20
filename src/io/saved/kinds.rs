//! The kinds of result.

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
