//! About the inverse of KᵀK, variable by variable.
//!
//! The direct pieces give a multiple d of the identity. Where one more piece sees a variable through a product A X Bᵀ, with one
//! weight w, the eigenvectors of AᵀA and BᵀB make the sum diagonal: d + w·αᵢβⱼ. Then one step of conjugate gradients is exact,
//! however badly A and B are conditioned.

use faer::{Accum, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::dense::product::{multiply, product};
use crate::linalg::geometry::Geometry;
use crate::loss::metric::Eigenbasis;
use crate::runtime::threads::Threads;
use crate::solver::splitting::piece::Piece;

/// The one product that sees a variable.
pub(super) struct ProductInverse {
    /// The place of its weight in the metric.
    pub weight_at: usize,
    /// A factor on the product.
    factor: f64,
    shape: (usize, usize),
    sides: [Option<Eigenbasis>; 2],
}

impl ProductInverse {
    /// For the variable with this number, if the pieces are as above.
    pub fn new(threads: &Threads, (k, geometry): (usize, &Geometry), pieces: &[Piece<'_>]) -> Result<Option<Self>> {
        let sees = |piece: &&Piece<'_>| {
            piece.mapped().is_some_and(|posed| posed.map.blocks.iter().any(|block| block.variable == k))
        };
        let [piece] = pieces.iter().filter(sees).collect::<Vec<_>>()[..] else { return Ok(None) };
        let posed = piece.mapped().expect("it has a map");
        let has_one_weight = posed.weights.iter().all(|&weight| weight == posed.weights[0]);
        let is_plain = !geometry.has_eigenvalues() && !geometry.is_complex();
        if !(is_plain && has_one_weight && pieces.iter().any(|piece| piece.direct == Some(k))) {
            return Ok(None);
        }
        let block = posed.map.blocks.iter().find(|block| block.variable == k).expect("it sees the variable");
        let Some((factor, (left, right))) = block.action.sides() else { return Ok(None) };
        let sides = [left.eigenbasis(threads)?, right.eigenbasis(threads)?];
        Ok(Some(Self { weight_at: piece.range.start, factor, shape: geometry.shape(), sides }))
    }

    /// Multiplies a gradient by d times the inverse, for the ratio w/d.
    pub fn apply(&self, threads: &Threads, ratio: f64, gradient: &mut [f64]) {
        let out = MatMut::from_column_major_slice_mut(gradient, self.shape.0, self.shape.1);
        let [left, right] = self.sides.each_ref().map(|side| side.as_ref().map(|basis| basis.vectors.as_ref()));
        let rotated = left.map_or_else(|| out.to_owned(), |left| product(threads, left.transpose(), out.as_ref()));
        let mut rotated = right.map(|right| product(threads, rotated.as_ref(), right)).unwrap_or(rotated);
        let value = |side: usize, k: usize| self.sides[side].as_ref().map_or(1.0, |basis| basis.values[k]);
        for j in 0..rotated.ncols() {
            for (i, entry) in rotated.col_as_slice_mut(j).iter_mut().enumerate() {
                let added = ratio * self.factor.powi(2) * value(0, i) * value(1, j);
                *entry *= -added / (1.0 + added);
            }
        }
        let add = |a: MatRef<'_, f64>, b: MatRef<'_, f64>| multiply(threads, out, Accum::Add, a, b);
        match (left, right) {
            (Some(left), Some(right)) => add(product(threads, left, rotated.as_ref()).as_ref(), right.transpose()),
            (Some(left), None) => add(left, rotated.as_ref()),
            (None, right) => add(rotated.as_ref(), right.expect("a product has a side").transpose()),
        }
    }
}
