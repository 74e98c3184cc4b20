//! What phase retrieval chooses where the options leave it open.

use crate::error::{Result, require};
use crate::model::family::Family;
use crate::options::Options;
use crate::options::values::{LossName, PenaltyKind, TolType};
use crate::penalty::built_in::Penalty;

/// A fit whose relative misfit is below this explains the data, and ends the search for a better one.
pub(super) const EXPLAINED: f64 = 1e-4;
/// The default penalty is flat beyond this share of the signal's squared length, as far as that is known.
const COMMON_SHAPE: f64 = 0.05;
/// Quantities whose squares must stay well within the range of doubles lie between this and its inverse.
const LARGEST: f64 = 1e130;

/// The problem that a solve settled on.
pub(super) struct Choices {
    pub loss: LossName,
    pub smoothing: f64,
    pub penalty: Penalty,
    /// The positions of the intensities that were left out as outliers.
    pub outliers: Vec<usize>,
}

/// Whether the penalty is left to the library, and does no more than keep the rank at one.
pub(super) fn has_default_penalty(options: &Options) -> bool {
    options.weight.is_none() && options.shape.is_none() && matches!(options.penalty, None | Some(PenaltyKind::Mcp))
}

/// Whether the loss is the squared one. Fails if the options name one that phase retrieval does not have.
///
/// A penalty and an absolute tolerance are in the units of a loss, which is the squared one unless another is asked for.
pub(super) fn is_squared(options: &Options) -> Result<bool> {
    let Some(loss) = options.loss else {
        let has_units = !has_default_penalty(options) || options.tol_type == TolType::Absolute;
        return Ok(has_units && options.smoothing.is_none());
    };
    require!(
        matches!(loss, LossName::Squared | LossName::Amplitude | LossName::Poisson),
        "phase retrieval has no {} loss; set loss to auto, amplitude, poisson or squared",
        loss.name()
    );
    require!(
        loss != LossName::Squared || options.smoothing.is_none(),
        "the squared loss has no smoothing; set smoothing to auto, or loss to amplitude or poisson"
    );
    Ok(loss == LossName::Squared)
}

pub(super) fn require_range(name: &str, size: f64) -> Result<()> {
    require!(
        size == 0.0 || (LARGEST.recip()..=LARGEST).contains(&size),
        "{name} is {size:e}; scale the intensities or the measurements to bring it between 1e-130 and 1e130"
    );
    Ok(())
}

/// The options' penalty. What they leave open is chosen to be steep at zero and nearly flat at the solution.
pub(super) fn choose_penalty(options: &Options, gradient: f64, trace: f64) -> Result<Penalty> {
    let kind = options.penalty.unwrap_or(PenaltyKind::Mcp);
    let common_shape = COMMON_SHAPE * trace;
    let (weight, shape) = match kind {
        PenaltyKind::Mcp => {
            let weight = options.weight.or(options.shape.map(|shape| common_shape / shape)).unwrap_or(gradient);
            (weight, common_shape / weight)
        }
        PenaltyKind::Scad => (gradient.min(common_shape / options.shape.unwrap_or(3.7)), 3.7),
        PenaltyKind::Nuclear => (1e-4 * gradient, 1.0),
        PenaltyKind::LogSum => (1e-7 * gradient * trace, 1e-7 * trace),
        PenaltyKind::Geman | PenaltyKind::Laplace => (1e-4 * gradient * trace, 1e-4 * trace),
        _ => return Family::new(options, kind)?.finally(gradient, common_shape),
    };
    Penalty::new(kind, options.weight.unwrap_or(weight), options.shape.unwrap_or(shape))
}
