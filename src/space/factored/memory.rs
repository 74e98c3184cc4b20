//! Refuses a rank whose factors would not fit in memory, before they are allocated.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::loss::interface::Loss;
use crate::runtime::memory::{require_memory, require_memory_for_products};

/// Evaluations of f1 that can be alive at once, with room for a loss's own second copy of its data.
const EVALUATIONS: f64 = 4.0;
/// Pairs of factors that can be alive at once: in a step or a sweep, and in L-BFGS.
const FACTOR_PAIRS: f64 = 7.0;
const FACTOR_PAIRS_IN_L_BFGS: f64 = 38.0;
/// Square matrices of the subspace's width that a decomposition holds.
const CORES: f64 = 12.0;
/// Every solve is checked for this width first.
const FIRST_WIDTH: usize = 16;

/// Remembers how wide a subspace has been checked for.
pub(crate) struct MemoryGuard {
    /// The doubles that each column of the subspace brings.
    per_column: f64,
    width_checked: usize,
}

impl MemoryGuard {
    /// Fails if even a small rank would not fit.
    pub fn new(geometry: &Geometry, loss: &dyn Loss) -> Result<Self> {
        let (u_rows, v_rows) = geometry.factor_rows();
        let pairs = if loss.sweeper().is_some() { FACTOR_PAIRS } else { FACTOR_PAIRS_IN_L_BFGS };
        let per_column = pairs * (u_rows as f64 + v_rows as f64);
        let for_loss = EVALUATIONS * loss.evaluation_size() as f64 + loss.shared_size() as f64;
        let doubles = for_loss + per_column * FIRST_WIDTH as f64;
        let (rows, cols) = geometry.shape();
        require_memory_for_products(8.0 * doubles, || format!("a low-rank solve of a {rows} x {cols} problem"))?;
        Ok(Self { per_column, width_checked: FIRST_WIDTH })
    }

    /// Fails unless a subspace of this many columns fits.
    pub fn require_width(&mut self, width: usize) -> Result<()> {
        if width > self.width_checked {
            let doubles = self.per_column * width as f64 + CORES * (width as f64).powi(2);
            require_memory(8.0 * doubles, || format!("a rank of {width} (a larger weight gives a lower one)"))?;
            self.width_checked = width;
        }
        Ok(())
    }
}
