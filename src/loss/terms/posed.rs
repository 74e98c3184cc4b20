//! A term within one solve: its multiplier y, and the split of its image.
//!
//! For a penalty ρ and a weight w on each element, z = prox(A X + y/(ρw)) and y₊ = y + ρw(A X − z). Then y₊ ∈ ∂g(z)
//! exactly, and A*y₊ is the gradient of g's Moreau envelope. The weights bring the rows of A to one length.

use std::cell::RefCell;

use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::maps::action::Action;
use crate::loss::terms::term::{Function, Term};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// The rows of the user's own map are measured on this many random matrices.
const PROBES: usize = 12;
/// So rough a measure tells two squared lengths apart only if they differ by a power of this.
const RESOLUTION: f64 = 64.0;

/// A term, ready for a solve.
pub struct Posed<'a> {
    /// The term.
    pub term: &'a Term<'a>,
    /// Its position among the problem's terms.
    pub position: usize,
    /// A, onto the kept elements.
    pub action: Box<dyn Action + 'a>,
    /// w, for each double.
    pub weights: Vec<f64>,
    /// y.
    pub multiplier: RefCell<Buffer>,
}

/// A term at one point.
pub struct Split {
    /// A X.
    pub image: Buffer,
    /// z.
    pub nearest: Buffer,
    /// y₊.
    pub multiplier: Buffer,
    /// g(z).
    pub at_nearest: f64,
    /// The envelope: g(z) + ⟨y, A X − z⟩ + ½ρ Σ w(A X − z)².
    pub value: f64,
    /// Its rounding error.
    pub rounding: f64,
}

impl<'a> Posed<'a> {
    /// The term with a multiplier of zero.
    pub fn new(
        (position, term): (usize, &'a Term<'a>),
        threads: &Threads,
        geometry: &Geometry,
        random: &mut Random,
    ) -> Result<Self> {
        let action = term.map.action(geometry, &term.kept)?;
        let squares = match term.map.row_squares(geometry, &term.kept) {
            Some(squares) => squares,
            None => probed_squares(&*action, threads, geometry, term.image.field(), random)?,
        };
        require!(vector::sum(&squares).is_finite(), "the squares of a term's map overflow; scale it down");
        let mean = Some(vector::sum(&squares) / squares.len() as f64).filter(|mean| mean.is_normal()).unwrap_or(1.0);
        let is_separable = !matches!(term.function, Function::Own(..));
        let weight = |&square: &f64| if is_separable && square.is_normal() { square.recip() } else { mean.recip() };
        let weights = term.for_each_double(squares.iter().map(weight));
        Ok(Self { term, position, action, multiplier: RefCell::new(Buffer::zeros(weights.len())), weights })
    }

    /// The split of an image, under this ρ.
    pub fn split(&self, image: Buffer, rho: f64) -> Result<Split> {
        let y = self.multiplier.borrow();
        let mut multiplier = Buffer::dirty(image.len());
        for (k, shifted) in multiplier.iter_mut().enumerate() {
            *shifted = image[k] + y[k] / (rho * self.weights[k]);
        }
        if vector::first_not_finite(&multiplier).is_some() {
            return Err(Error::Overflow("the image of a term's map overflows; scale the problem down".into()));
        }
        let nearest = self.term.prox(&multiplier, rho, &self.weights)?;
        let at_nearest = self.term.value(&nearest)?;
        if at_nearest.is_infinite() {
            return Err(Error::Undefined(
                "a term is infinite at a point that its own prox returned; allow for rounding".into(),
            ));
        }
        let mut value = at_nearest;
        let mut size = value.abs();
        for (k, next) in multiplier.iter_mut().enumerate() {
            // From the shifted image, so that it is exactly zero where the prox changes nothing.
            *next = rho * self.weights[k] * (*next - nearest[k]);
            let mean = 0.5 * (y[k] + *next);
            value += mean * (image[k] - nearest[k]);
            size += mean.abs() * (image[k].abs() + nearest[k].abs());
        }
        Ok(Split { image, nearest, multiplier, at_nearest, value, rounding: 8.0 * f64::EPSILON * size })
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
