//! The linear part [A₁ … Aₖ] of an image, ready for a solve.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::maps::action::{Action, Stored};
use crate::loss::maps::affine::Affine;
use crate::loss::maps::combined::{Scattered, Selection};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// Aᵢ.
pub struct Block<'a> {
    /// i.
    pub variable: usize,
    /// That of Xᵢ.
    pub geometry: &'a Geometry,
    /// The map.
    pub action: Box<dyn Action + 'a>,
}

/// The blocks of the variables that an image has.
pub struct BlockRow<'a> {
    /// By rising number.
    pub blocks: Vec<Block<'a>>,
    /// The doubles in an image.
    pub length: usize,
}

impl<'a> BlockRow<'a> {
    /// Onto the kept elements of an image. Where there are several blocks, each works out only the elements that it is in.
    pub fn new<'m: 'a>(map: &Affine<'m>, kept: &[usize], geometries: &[&'a Geometry]) -> Result<Self> {
        let doubles = map.shape.field().doubles();
        let has_several = map.variables().nth(1).is_some();
        let block = |variable: usize| {
            let squares = has_several.then(|| map.row_squares(variable, kept)).flatten();
            let action = match squares.filter(|squares| squares.contains(&0.0)) {
                None => map.action(variable, kept)?,
                Some(squares) => {
                    let seen: Vec<usize> = (0..kept.len()).filter(|&k| squares[k] != 0.0).collect();
                    let action = map.action(variable, &seen.iter().map(|&k| kept[k]).collect::<Vec<usize>>())?;
                    Box::new(Scattered(action, Selection::of_elements(&seen, kept.len(), doubles)))
                }
            };
            Ok(Block { variable, geometry: geometries[variable], action })
        };
        Ok(Self { blocks: map.variables().map(block).collect::<Result<_>>()?, length: doubles * kept.len() })
    }

    /// The map, in a problem with one variable.
    pub fn only(&self) -> &(dyn Action + 'a) {
        &*self.blocks[0].action
    }

    /// Σ AᵢXᵢ, given every variable.
    pub fn apply(&self, threads: &Threads, x: &[Stored<'_>]) -> Result<Buffer> {
        if let [Block { variable, geometry, action }] = &self.blocks[..] {
            return action.image(threads, geometry, x[*variable]);
        }
        let mut sum = Buffer::zeros(self.length);
        for Block { variable, geometry, action } in &self.blocks {
            action.add_image(threads, geometry, x[*variable], &mut sum)?;
        }
        Ok(sum)
    }
}

impl Block<'_> {
    /// Aᵢ*y, in full.
    pub fn dense_adjoint(&self, threads: &Threads, y: &[f64]) -> Result<Buffer> {
        let mut adjoint = vector::zeros_on(threads, self.geometry.length());
        self.action.write_adjoint(threads, self.geometry, y, &mut adjoint).map(|()| adjoint)
    }
}
