//! The constraint g(X) ∈ S, as the user poses it.

use crate::error::Result;
use crate::loss::maps::full::MapFn;

/// Given X and y, writes ∇g(X)·y into an array of zeros.
pub(super) type PullBackFn<'a> = dyn Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + 'a;

/// Bounds on a constraint function g, over the domain of h.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ConstraintBounds {
    /// K, the Lipschitz constant of g. It is positive.
    pub lipschitz: f64,
    /// L, that of its gradient: 0 if g is affine.
    pub curvature: f64,
    /// B, a bound on ‖g‖. It matters only if L is not 0.
    pub size: f64,
}

pub(in crate::solver) struct ConstraintFunction<'a> {
    pub(super) count: usize,
    pub(super) value: Box<MapFn<'a>>,
    pub(super) pull_back: Box<PullBackFn<'a>>,
    pub(super) project: Box<MapFn<'a>>,
    pub(super) bounds: ConstraintBounds,
}
