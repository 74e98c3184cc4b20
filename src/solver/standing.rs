//! What an iterate is worth under constraints, and the tests that it can fall short of.

use crate::runtime::buffer::Buffer;
use crate::solver::constrained::duals::Duals;
use crate::space::summary::Summary;

/// An iterate in the problem itself. The point that a method holds is evaluated under a smooth stand-in for the terms.
pub struct Standing {
    /// With the problem's own objective, and the norm of the gradient that its residual is compared with.
    pub summary: Summary,
    /// Its multipliers and its violation.
    pub duals: Duals,
    /// The kept doubles of the terms' points z, each with its term's position. Elsewhere z is the image.
    pub points: Vec<(usize, Buffer)>,
    /// The Lagrangian, f1 + f2 + h + Σ g(z) + ⟨y, A X − z⟩.
    pub lagrangian: f64,
    /// How far the objective may be off because A X is not z.
    pub complementarity: f64,
    /// The norm of the multipliers, in the units of a gradient.
    pub dual_norm: f64,
    /// Any measure of infeasibility, by which to see progress.
    pub infeasibility: f64,
    /// The test of feasibility that it fails, if any.
    pub shortfall: Option<Shortfall>,
}

/// A test for convergence that an iterate fails.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shortfall {
    /// The residual is not small beside the gradient.
    Residual,
    /// It is, but it leaves the objective, or a variable in small units, in doubt.
    Objective,
    /// The distance of the images from their points z leaves the objective in doubt.
    Complementarity,
    /// The image of a term is far from its point z.
    Term {
        /// The term's position, from 0.
        term: usize,
        /// Whether it is a constraint.
        is_constraint: bool,
        /// ‖A X − z‖.
        distance: f64,
    },
    /// One element of it is, for its own size.
    Element {
        /// The term's position, from 0.
        term: usize,
        /// The element's.
        element: usize,
        /// Its distance from z.
        distance: f64,
    },
}
