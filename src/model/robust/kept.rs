//! A robust PCA without its data.

use crate::error::{Error, Result};
use crate::model::robust::split::RobustPca;
use crate::model::robust::units::Units;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::filled;
use crate::solver::solution::Solution;

/// A [`RobustPca`] that holds its sparse part in place of the data. `try_from` makes one.
#[non_exhaustive]
pub struct SavedRobustPca {
    /// [`RobustPca::solution`].
    pub solution: Solution,
    /// [`RobustPca::penalty`].
    pub penalty: Penalty,
    /// [`RobustPca::units`].
    pub units: Option<Units>,
    /// [`RobustPca::sparse_weight`].
    pub sparse_weight: f64,
    /// What [`RobustPca::write_sparse`] writes.
    pub sparse: Vec<f64>,
}

impl TryFrom<RobustPca> for SavedRobustPca {
    type Error = Error;

    fn try_from(model: RobustPca) -> Result<Self> {
        let mut sparse = filled(0.0, model.solution.estimate.geometry().length(), "the sparse part")?;
        model.write_sparse(&mut sparse)?;
        let sparse_weight = model.sparse_weight();
        Ok(Self { solution: model.solution, penalty: model.penalty, units: model.units, sparse_weight, sparse })
    }
}
