//! Which paths a solve may take.

use crate::error::{Result, require};
use crate::linalg::geometry::Structure;
use crate::loss::interface::Loss;
use crate::options::Options;
use crate::options::values::Path;
use crate::solver::problem::Problem;

/// A problem is small if a decomposition takes fewer multiply-adds than this. It then keeps to one path.
const SMALL: f64 = 2e6;
/// So is one with so short a spectrum that a low-rank step, with its spare columns, would span much of it; unless X has
/// more entries than this, when memory begins to matter.
const SHORT_SPECTRUM: usize = 64;
const THIN_LENGTH: usize = 1 << 20;

/// The paths that are open to a solve.
pub(super) enum Route {
    Dense,
    LowRank,
    /// Whichever suits the rank of each iterate.
    Either,
}

pub(super) fn choose_path(problem: &Problem<'_>, loss: &dyn Loss, options: &Options) -> Result<Route> {
    let geometry = problem.geometry();
    let g = problem.regulariser()?;
    let has_low_rank_path =
        options.is_default_icg() && g.blocks.is_empty() && geometry.structure() != Structure::General;
    match options.path {
        Path::Svd | Path::Gram => return Ok(Route::Dense),
        Path::LowRank => {
            require!(
                has_low_rank_path,
                "the low-rank path needs a default ICG method and one block of singular values or eigenvalues; set path to auto"
            );
            return Ok(Route::LowRank);
        }
        Path::Auto => {}
    }
    // Without a threshold or a constraint the rank is full, and nothing is gained.
    let makes_zeros =
        g.h.is_some() || g.terms.steepest() > 0.0 || g.terms.nonnegative || g.terms.constraining_penalty().is_some();
    if !(has_low_rank_path && makes_zeros) {
        return Ok(Route::Dense);
    }
    let side = geometry.spectrum_length();
    let is_thin = side <= SHORT_SPECTRUM && geometry.length() <= THIN_LENGTH;
    let is_small = is_thin || geometry.length() as f64 * side as f64 <= SMALL;
    Ok(match is_small {
        // Sweeps save most of the steps. Without them, or beside callbacks, a dense step has the least overhead.
        true if loss.sweeper().is_some() && g.is_built_in() => Route::LowRank,
        true => Route::Dense,
        false => Route::Either,
    })
}
