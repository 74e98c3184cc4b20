//! A term within one solve: its map A, its multiplier y, and a weight w on each element, which brings the rows of A to one
//! length. Its [split](super::split) has the penalties ρw.

use std::borrow::Cow;
use std::cell::RefCell;

use crate::error::{Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::maps::action::Action;
use crate::loss::maps::block_row::{Block, BlockRow};
use crate::loss::terms::split::{Offset, Proximal, Split};
use crate::loss::terms::term::Term;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// The rows of the user's own map are measured on this many random matrices.
const PROBES: usize = 12;
/// So rough a measure tells two squared lengths apart only if they differ by a power of this.
const RESOLUTION: f64 = 64.0;

/// A term, ready for a solve. Its images leave out the constant b, which goes with g: g(· + b).
pub struct Posed<'a> {
    /// The term.
    pub term: &'a Term<'a>,
    /// Its position among the problem's terms.
    pub position: usize,
    /// A, onto the kept elements.
    pub map: BlockRow<'a>,
    /// b, on those.
    pub offset: Option<Buffer>,
    /// w, for each double.
    pub weights: Vec<f64>,
    /// y.
    pub multiplier: RefCell<Buffer>,
    threads: &'a Threads,
    /// The last prox that took a decomposition, with its point and its ρ. An iterate's is wanted twice.
    remembered: RefCell<Option<(Buffer, f64, Proximal)>>,
}

/// The rows of a block that are not zero, each with its squared length.
pub type RowSquares = Vec<(usize, f64)>;

impl<'a> Posed<'a> {
    /// The term with a multiplier of zero. It has no weights until [`Self::weigh`].
    pub fn new(
        (position, term): (usize, &'a Term<'a>),
        threads: &'a Threads,
        geometries: &[&'a Geometry],
    ) -> Result<Self> {
        let map = BlockRow::new(&term.map, &term.kept, geometries)?;
        Ok(Self {
            term,
            position,
            offset: term.map.offset(threads, &term.kept)?,
            weights: Vec::new(),
            multiplier: RefCell::new(Buffer::zeros(map.length)),
            map,
            threads,
            remembered: RefCell::default(),
        })
    }

    /// The lengths of the rows of each block.
    pub fn row_squares(&self, random: &mut Random) -> Result<Vec<RowSquares>> {
        let term = self.term;
        let of_block = |block: &Block<'_>| {
            let squares = match term.map.row_squares(block.variable, &term.kept) {
                Some(squares) => squares,
                None => probed_squares(&*block.action, self.threads, block.geometry, term.image.field(), random)?,
            };
            require!(vector::sum(&squares).is_finite(), "the squares of a term's map overflow; scale it down");
            Ok(squares.into_iter().enumerate().filter(|&(_, square)| square != 0.0).collect())
        };
        self.map.blocks.iter().map(of_block).collect()
    }

    /// Sets the weights, for variables in these units.
    pub fn weigh(&mut self, of_blocks: &[RowSquares], units: &[f64]) {
        let mut squares = vec![0.0; self.term.kept.len()];
        for (block, own) in self.map.blocks.iter().zip(of_blocks) {
            own.iter().for_each(|&(row, square)| squares[row] += units[block.variable].powi(2) * square);
        }
        let mean = Some(vector::sum(&squares) / squares.len() as f64).filter(|mean| mean.is_normal()).unwrap_or(1.0);
        let is_separable = self.term.is_separable();
        let weight = |&square: &f64| if is_separable && square.is_normal() { square.recip() } else { mean.recip() };
        self.weights = self.term.for_each_double(squares.iter().map(weight));
    }

    fn constant(&self) -> Offset<'_> {
        Offset(self.offset.as_deref())
    }

    /// u + b.
    pub fn with_offset<'u>(&self, u: &'u [f64]) -> Cow<'u, [f64]> {
        self.constant().added_to(u)
    }

    /// g(u + b).
    pub fn value(&self, u: &[f64]) -> Result<f64> {
        self.term.value(self.threads, &self.with_offset(u))
    }

    /// The prox of g(· + b) at u, under this ρ.
    pub fn nearest(&self, u: &[f64], rho: f64) -> Result<Buffer> {
        let point = self.term.prox(self.threads, &self.with_offset(u), rho, &self.weights)?.point;
        Ok(self.constant().taken_from(&point, u).unwrap_or(point))
    }

    /// The prox of g at u + b.
    fn prox(&self, u: &[f64], rho: f64) -> Result<Proximal> {
        if let Some((at, under, prox)) = &*self.remembered.borrow()
            && (&**at, *under) == (u, rho)
        {
            return Ok(prox.clone());
        }
        let prox = self.term.prox(self.threads, &self.with_offset(u), rho, &self.weights)?;
        if self.term.spectral_function().is_some() {
            self.remembered.replace(Some((Buffer::copy_of(u), rho, prox.clone())));
        }
        Ok(prox)
    }

    /// The split of an image, under this ρ.
    pub fn split(&self, image: Buffer, rho: f64) -> Result<Split> {
        let y = self.multiplier.borrow();
        Split::new((image, self.constant()), &y, |k| rho * self.weights[k], |shifted| self.prox(shifted, rho))
    }

    /// Replaces y by one whose y₊ at this image is the present y. The map from one to the other is firmly nonexpansive, so
    /// the iteration converges; for bounds that stay active it takes one round.
    pub fn undo_update(&self, image: &[f64], rho: f64) -> Result<()> {
        const ROUNDS: usize = 8;
        let wanted = self.multiplier.borrow().clone();
        for _ in 0..ROUNDS {
            let found = self.split(Buffer::copy_of(image), rho)?.multiplier;
            self.multiplier.replace_with(|y| vector::combine([(1.0, y), (1.0, &wanted), (-1.0, &found)]));
        }
        Ok(())
    }

    /// The length of an image as if each row of A had the length 1.
    pub fn scaled_norm(&self, image: &[f64]) -> f64 {
        vector::sum_pairs(image, &self.weights, |value, weight| weight * value * value).sqrt()
    }

    /// The length of a multiplier in the same scaling.
    pub fn dual_norm(&self, multiplier: &[f64]) -> f64 {
        vector::sum_pairs(multiplier, &self.weights, |value, weight| value / weight * value).sqrt()
    }
}

/// The squared length of each row of a map, roughly, from the mean square of its images of random matrices.
fn probed_squares(
    action: &dyn Action,
    threads: &Threads,
    geometry: &Geometry,
    field: Field,
    random: &mut Random,
) -> Result<Vec<f64>> {
    require_memory(16.0 * geometry.length() as f64, || "X in full, for your own map".into())?;
    let mut squares = Vec::new();
    for _ in 0..PROBES {
        let mut x = random.normals(geometry.length());
        geometry.symmetrise(&mut x);
        let image = action.apply_dense(threads, geometry, &x)?;
        squares.resize(image.len() / field.doubles(), 0.0);
        for (square, parts) in squares.iter_mut().zip(image.chunks_exact(field.doubles())) {
            *square += vector::dot(parts, parts) / (PROBES * field.doubles()) as f64;
        }
    }
    let logarithms: Vec<f64> = squares.iter().filter(|square| square.is_normal()).map(|square| square.ln()).collect();
    let typical = (vector::sum(&logarithms) / logarithms.len().max(1) as f64).exp();
    Ok(squares.iter().map(|square| typical * RESOLUTION.powf((square / typical).log(RESOLUTION).round())).collect())
}
