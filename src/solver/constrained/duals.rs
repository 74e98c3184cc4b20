//! What a result holds of its terms gₖ(Aₖ X).

use crate::loss::maps::shape::ImageShape;

/// The multiplier of one term, or its point z. It has the shape of the term's image.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Multipliers {
    /// Its rows and columns. A vector is one column.
    pub shape: (usize, usize),
    /// Its elements, column by column: a double for each or, if the image is complex, two.
    pub values: Vec<f64>,
}

impl Multipliers {
    pub(super) fn zeros(image: ImageShape) -> Self {
        Self { shape: image.shape(), values: vec![0.0; image.length()] }
    }
}

/// The multipliers at X, and how far X is from feasible.
///
/// Each yₖ is a subgradient of gₖ at some zₖ, and the solve's residual is that of ∇f1 + Σ Aₖ*yₖ + ∇f2 + ∂h.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Duals {
    /// yₖ, for each term in the order given.
    pub multipliers: Vec<Multipliers>,
    /// zₖ, likewise. It has the exact zeros and the exact rank that the image only comes near.
    pub images: Vec<Multipliers>,
    /// The Euclidean distance of the images from their sets, in their own units.
    pub violation: f64,
    /// The distance of the images from the zₖ, which is no less.
    pub primal_residual: f64,
    /// The last weight of the augmented Lagrangian's quadratic term; 0 if no constraint was ever active.
    pub rho: f64,
}
