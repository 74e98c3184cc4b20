//! The built-in penalties by name. A new one is a file that implements [`Definition`], and a line here.

use crate::options::choices::choices;
use crate::penalty::definition::Definition;
use crate::penalty::kinds::capped_l1::CappedL1;
use crate::penalty::kinds::geman::Geman;
use crate::penalty::kinds::laplace::Laplace;
use crate::penalty::kinds::log_sum::LogSum;
use crate::penalty::kinds::mcp::Mcp;
use crate::penalty::kinds::nuclear::Nuclear;
use crate::penalty::kinds::nuclear_ball::NuclearBall;
use crate::penalty::kinds::scad::Scad;
use crate::penalty::kinds::truncated_nuclear::TruncatedNuclear;

choices! {
    /// A built-in penalty.
    PenaltyKind: &'static dyn Definition {
        Nuclear = "nuclear" => Nuclear,
        LogSum = "log-sum" => LogSum,
        Mcp = "mcp" => Mcp,
        Scad = "scad" => Scad,
        Geman = "geman" => Geman,
        Laplace = "laplace" => Laplace,
        CappedL1 = "capped-l1" => CappedL1,
        TruncatedNuclear = "truncated-nuclear" => TruncatedNuclear,
        NuclearBall = "nuclear-ball" => NuclearBall,
    }
}
