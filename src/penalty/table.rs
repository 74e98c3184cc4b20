//! The built-in penalties by name. A new one is a file that implements [`Definition`], and a line here.

use crate::options::choices::choices;
use crate::penalty::capped_l1::CappedL1;
use crate::penalty::definition::Definition;
use crate::penalty::geman::Geman;
use crate::penalty::laplace::Laplace;
use crate::penalty::log_sum::LogSum;
use crate::penalty::mcp::Mcp;
use crate::penalty::nuclear::Nuclear;
use crate::penalty::nuclear_ball::NuclearBall;
use crate::penalty::scad::Scad;
use crate::penalty::truncated_nuclear::TruncatedNuclear;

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
