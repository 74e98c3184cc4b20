//! The built-in penalties by name. A new one is a file that implements [`Definition`], a name in `options/values.rs`,
//! and a line here.

use crate::options::values::PenaltyKind;
use crate::penalty::convex::entropy::Entropy;
use crate::penalty::convex::fantope::Fantope;
use crate::penalty::convex::function::Whole;
use crate::penalty::convex::log_det::LogDet;
use crate::penalty::convex::simplex::Simplex;
use crate::penalty::convex::spectral_ball::SpectralBall;
use crate::penalty::convex::spectral_norm::SpectralNorm;
use crate::penalty::definition::Definition;
use crate::penalty::kinds::capped_l1::CappedL1;
use crate::penalty::kinds::geman::Geman;
use crate::penalty::kinds::laplace::Laplace;
use crate::penalty::kinds::log_sum::LogSum;
use crate::penalty::kinds::mcp::Mcp;
use crate::penalty::kinds::nuclear::Nuclear;
use crate::penalty::kinds::nuclear_ball::NuclearBall;
use crate::penalty::kinds::scad::Scad;
use crate::penalty::kinds::schatten::Schatten;
use crate::penalty::kinds::truncated_nuclear::TruncatedNuclear;

impl PenaltyKind {
    /// Whether it is the indicator of a set.
    pub(crate) fn is_set(self) -> bool {
        matches!(self, Self::NuclearBall | Self::Simplex | Self::Fantope | Self::SpectralBall)
    }

    pub(crate) fn definition(self) -> &'static dyn Definition {
        match self {
            Self::Nuclear => &Nuclear,
            Self::LogSum => &LogSum,
            Self::Mcp => &Mcp,
            Self::Scad => &Scad,
            Self::Geman => &Geman,
            Self::Laplace => &Laplace,
            Self::CappedL1 => &CappedL1,
            Self::TruncatedNuclear => &TruncatedNuclear,
            Self::NuclearBall => &NuclearBall,
            Self::Schatten => &Schatten,
            Self::Simplex => &Whole(Simplex),
            Self::Fantope => &Whole(Fantope),
            Self::LogDet => &Whole(LogDet),
            Self::Entropy => &Whole(Entropy),
            Self::SpectralNorm => &Whole(SpectralNorm),
            Self::SpectralBall => &Whole(SpectralBall),
        }
    }
}
