//! Which path each step takes: dense, or low-rank. Every rule for that is here.

use crate::error::{Result, require};
use crate::linalg::dense::factorise::low_rank_factors;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::spectral::Spectral;
use crate::loss::interface::Loss;
use crate::loss::start::Start;
use crate::options::Options;
use crate::options::values::Path;
use crate::penalty::regulariser::Regulariser;
use crate::runtime::random::Random;
use crate::space::context::Context;

/// A problem is small if a decomposition takes fewer multiply-adds than this. It then keeps to one path.
const SMALL: f64 = 2e6;
/// So is one with so short a spectrum that a low-rank step, with its spare columns, would span much of it; unless X has
/// more entries than this, when memory begins to matter.
const SHORT_SPECTRUM: usize = 64;
const THIN_LENGTH: usize = 1 << 20;
/// Dense steps take over above this share of the shorter side: for a loss on a few entries, whose products are cheap,
/// and for any other, where each of a refinement's many evaluations costs a product of the size of X.
const HANDOVER_FOR_ENTRIES: f64 = 0.5;
const HANDOVER: f64 = 0.15;
/// Low-rank steps take over again below this share of that rank, so that a rank near it does not change path each step.
const HYSTERESIS: f64 = 0.8;
/// A dense start is searched for a rank of up to one in this many of its values. That costs little beside a decomposition.
const RANGE_FINDER_SHARE: usize = 16;

/// The paths that are open to a solve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Route {
    /// Dense steps alone.
    Dense,
    /// Dense steps, with refinements on the factors between them.
    RefinedDense,
    /// Low-rank steps alone.
    LowRank,
    /// Whichever suits the rank of each iterate.
    Either,
}

/// The paths of one solve.
#[derive(Debug, Clone, Copy)]
pub struct Paths {
    /// Which are open.
    pub route: Route,
    /// The rank above which dense steps are the better ones.
    pub handover: usize,
    /// The highest rank that a dense start is searched for.
    pub widest_start: usize,
}

impl Paths {
    /// Dense steps alone.
    pub const DENSE: Self = Self { route: Route::Dense, handover: 0, widest_start: 0 };

    /// The paths for a problem. `dense_fits` says whether there is memory for dense steps.
    pub fn new(
        geometry: &Geometry,
        loss: &dyn Loss,
        g: &Regulariser<'_>,
        options: &Options,
        dense_fits: impl FnOnce() -> bool,
    ) -> Result<Self> {
        let side = geometry.spectrum_length();
        let share = match loss.metric() {
            // Only a refinement can use it.
            Some(_) => 1.0,
            None if loss.cached_image().is_some() && !loss.forms_x() => HANDOVER_FOR_ENTRIES,
            None => HANDOVER,
        };
        let handover = (share * side as f64).ceil() as usize;
        let route = match route(geometry, loss, g, options)? {
            Route::Either if !dense_fits() => Route::LowRank,
            route => route,
        };
        Ok(Self { route, handover, widest_start: handover.min(side.div_ceil(RANGE_FINDER_SHARE)) })
    }

    /// Factors of a start, if its rank is low enough for low-rank steps.
    pub(crate) fn low_rank_start(
        &self,
        context: &Context,
        geometry: &Geometry,
        start: &Start,
    ) -> Result<Option<Spectral>> {
        match start {
            Start::Zero => Ok(Some(Spectral::zero(geometry))),
            Start::Factors(x) => Ok((x.s.len() <= self.handover).then(|| x.clone())),
            Start::Dense(x) => {
                low_rank_factors(&context.threads, geometry, x, self.widest_start, &mut Random::new(context.seed))
            }
        }
    }

    /// Where both spaces are open, whether the step from a point of this rank is dense, given whether the last one was and
    /// whether the low-rank certificate has failed to prove what the steps reached.
    pub fn step_is_dense(&self, rank: usize, was_dense: bool, needs_dense_certificate: bool) -> bool {
        let highest = self.handover as f64 * if was_dense { HYSTERESIS } else { 1.0 };
        self.route == Route::RefinedDense || rank as f64 > highest || needs_dense_certificate
    }
}

/// Whether the method and the structure have a low-rank path.
pub fn has_low_rank_path(geometry: &Geometry, options: &Options) -> bool {
    options.is_default_icg() && geometry.blocks.len() == 1 && geometry.structure() != Structure::General
}

fn route(geometry: &Geometry, loss: &dyn Loss, g: &Regulariser<'_>, options: &Options) -> Result<Route> {
    match options.path {
        Path::Svd | Path::Gram => return Ok(Route::Dense),
        Path::LowRank => {
            require!(
                has_low_rank_path(geometry, options),
                "the low-rank path needs a default ICG method and one block of singular values or eigenvalues; set path to auto"
            );
            return Ok(Route::LowRank);
        }
        Path::Auto => {}
    }
    if !has_low_rank_path(geometry, options) {
        return Ok(Route::Dense);
    }
    if loss.metric().is_some() {
        return Ok(if g.is_built_in() { Route::LowRank } else { Route::Either });
    }
    if !g.makes_zeros() {
        return Ok(Route::Dense);
    }
    let side = geometry.spectrum_length();
    let is_thin = side <= SHORT_SPECTRUM && geometry.length() <= THIN_LENGTH;
    let is_small = is_thin || geometry.length() as f64 * side as f64 <= SMALL;
    Ok(match is_small {
        // Sweeps save most of the steps. Without them, or beside callbacks, a dense step has the least overhead.
        true if loss.sweeper().is_some() && g.is_built_in() => Route::LowRank,
        true if loss.sweeper().is_none() && loss.cached_image().is_some() => Route::RefinedDense,
        true => Route::Dense,
        false => Route::Either,
    })
}
