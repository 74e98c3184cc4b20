//! An image of known variables, multiplied out into a sum of pieces. Each takes one variable, or one constant, through some maps.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::maps::action::Action;
use crate::loss::maps::combined::{Composed, Embedded, Sum};
use crate::loss::maps::image::{Constant, Image, Node};
use crate::loss::maps::map::LinearMap;
use crate::loss::maps::shape::ImageShape;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// A₁X₁ + … + AₖXₖ + b.
#[derive(Clone)]
pub struct Affine<'a> {
    /// What it gives.
    pub shape: ImageShape,
    /// The pieces of each variable that it has, by rising number.
    linear: Vec<(usize, Piece<'a>)>,
    constants: Vec<(Arc<[f64]>, Piece<'a>)>,
}

/// A multiple of some maps in turn. There is at least one.
#[derive(Clone)]
struct Piece<'a> {
    factor: f64,
    /// Each with what it takes.
    stages: Vec<(LinearMap<'a>, Geometry)>,
}

impl<'a> Piece<'a> {
    fn identity(geometry: Geometry) -> Self {
        Self { factor: 1.0, stages: vec![(LinearMap::identity(), geometry)] }
    }

    /// Puts a map after it, which takes a matrix of this geometry.
    fn extend(&mut self, map: &LinearMap<'a>, taken: &Geometry) {
        match &mut self.stages[..] {
            [(only, own)] if only.is_identity() && (own.shape(), own.field()) == (taken.shape(), taken.field()) => {
                *only = map.clone();
            }
            _ => self.stages.push((map.clone(), taken.clone())),
        }
    }

    /// The maps without the factor, onto the kept elements of an image in this field.
    fn action(&self, field: Field, kept: &[usize]) -> Result<Box<dyn Action + 'a>> {
        let mut so_far: Option<Box<dyn Action + 'a>> = None;
        for (k, (map, taken)) in self.stages.iter().enumerate() {
            let given = map.image(taken)?;
            let next = self.stages.get(k + 1);
            let mut stage = match next {
                Some(_) => map.action(taken, &(0..given.count()).collect::<Vec<usize>>())?,
                None => map.action(taken, kept)?,
            };
            if given.field() != next.map_or(field, |(_, taken)| taken.field()) {
                stage = Box::new(Embedded(stage));
            }
            so_far = Some(match so_far {
                Some(inner) => Box::new(Composed { inner, middle: taken.clone(), outer: stage }),
                None => stage,
            });
        }
        Ok(so_far.expect("a piece has a stage"))
    }
}

impl<'a> Affine<'a> {
    /// An image of variables with these geometries. Fails if any size does not fit.
    pub fn new(image: &Image<'a>, geometries: &[&Geometry]) -> Result<Self> {
        match &*image.0 {
            &Node::Variable(k) => {
                let count = geometries.len();
                require!(k < count, "the image has variable {k} (counting from 0), but this problem has only {count}");
                let shape = ImageShape::Matrix(geometries[k].shape(), geometries[k].field());
                Ok(Self { shape, linear: vec![(k, Piece::identity(geometries[k].clone()))], constants: Vec::new() })
            }
            Node::Applied(map, inner) => {
                let mut inner = Self::new(inner, geometries)?;
                let taken = inner.geometry()?;
                inner.shape = map.image(&taken)?;
                inner.pieces().for_each(|piece| piece.extend(map, &taken));
                Ok(inner)
            }
            Node::Sum(terms) => {
                let scaled = |(factor, term): &(f64, Image<'a>)| {
                    require!(factor.is_finite(), "an image is multiplied by {factor}; give a finite factor");
                    let mut term = Self::new(term, geometries)?;
                    term.pieces().for_each(|piece| piece.factor *= factor);
                    Ok(term)
                };
                let mut sum = scaled(&terms[0])?;
                for term in &terms[1..] {
                    let term = scaled(term)?;
                    sum.shape = sum.shape.of_sum(term.shape)?;
                    sum.linear.extend(term.linear);
                    sum.constants.extend(term.constants);
                }
                sum.linear.sort_by_key(|&(variable, _)| variable);
                Ok(sum)
            }
            Node::Shifted(inner, constant) => Self::new(inner, geometries)?.shifted(constant),
            &Node::Reshaped(ref inner, (rows, cols)) => {
                let inner = Self::new(inner, geometries)?;
                let count = inner.shape.count();
                require!(
                    rows.checked_mul(cols) == Some(count),
                    "an image of {count} elements cannot be {rows} x {cols}"
                );
                Ok(Self { shape: ImageShape::Matrix((rows, cols), inner.shape.field()), ..inner })
            }
        }
    }

    fn pieces(&mut self) -> impl Iterator<Item = &mut Piece<'a>> {
        self.linear.iter_mut().map(|(_, piece)| piece).chain(self.constants.iter_mut().map(|(_, piece)| piece))
    }

    /// Its value, as a matrix with no symmetry.
    fn geometry(&self) -> Result<Geometry> {
        let (rows, cols) = self.shape.shape();
        Geometry::rectangular(self.shape.field(), rows, cols)
    }

    fn shifted(mut self, constant: &Constant) -> Result<Self> {
        let count = self.shape.count();
        let values = if constant.shape == (1, 1) {
            require_memory(32.0 * count as f64, || format!("a constant on {count} elements"))?;
            constant.values.repeat(count).into()
        } else {
            self.shape.require_shape("the constant", constant.shape)?;
            constant.values.clone()
        };
        let (rows, cols) = self.shape.shape();
        self.constants.push((values, Piece::identity(Geometry::rectangular(constant.field, rows, cols)?)));
        if constant.field == Field::Complex {
            self.shape = self.shape.in_field(Field::Complex);
        }
        Ok(self)
    }

    /// The variable and the map, if it is nothing but one map of one variable.
    pub fn plain(&self) -> Option<(usize, &LinearMap<'a>)> {
        let ([(variable, Piece { factor: 1.0, stages })], []) = (&self.linear[..], &self.constants[..]) else {
            return None;
        };
        let [(map, _)] = &stages[..] else { return None };
        Some((*variable, map))
    }

    fn by_variable(&self) -> impl Iterator<Item = &[(usize, Piece<'a>)]> {
        self.linear.chunk_by(|a, b| a.0 == b.0)
    }

    fn pieces_of(&self, variable: usize) -> &[(usize, Piece<'a>)] {
        let first_from = |least: usize| self.linear.partition_point(|&(number, _)| number < least);
        &self.linear[first_from(variable)..first_from(variable + 1)]
    }

    /// The numbers of the variables that it has, rising.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.by_variable().map(|pieces| pieces[0].0)
    }

    /// Whether any of its maps is the user's own.
    pub fn is_own(&self) -> bool {
        let pieces = self.linear.iter().map(|(_, piece)| piece).chain(self.constants.iter().map(|(_, piece)| piece));
        pieces.flat_map(|piece| &piece.stages).any(|(map, _)| map.is_own())
    }

    /// What it gives, in words.
    pub fn description(&self) -> &'static str {
        self.plain().map_or("an image", |(_, map)| map.description())
    }

    /// The Aᵢ of a variable that it has, onto the kept elements.
    pub fn action(&self, variable: usize, kept: &[usize]) -> Result<Box<dyn Action + 'a>> {
        let field = self.shape.field();
        let term = |(_, piece): &(usize, Piece<'a>)| Ok((piece.factor, piece.action(field, kept)?));
        let mut terms: Vec<_> = self.pieces_of(variable).iter().map(term).collect::<Result<_>>()?;
        Ok(if let [(1.0, _)] = terms[..] { terms.remove(0).1 } else { Box::new(Sum(terms)) })
    }

    /// About the squared length of each kept row of Aᵢ, which is 0 only for a row of zeros; unless that takes probing.
    pub fn row_squares(&self, variable: usize, kept: &[usize]) -> Option<Vec<f64>> {
        let mut squares = vec![0.0; kept.len()];
        for (_, Piece { factor, stages }) in self.pieces_of(variable) {
            let [(map, geometry)] = &stages[..] else { return None };
            vector::add_scaled(&mut squares, factor * factor, &map.row_squares(geometry, kept)?);
        }
        Some(squares)
    }

    /// The kept elements of b, unless there is no constant.
    pub fn offset(&self, threads: &Threads, kept: &[usize]) -> Result<Option<Buffer>> {
        let field = self.shape.field();
        let mut offset = None;
        for (values, piece) in &self.constants {
            let image = piece.action(field, kept)?.apply_dense(threads, &piece.stages[0].1, values)?;
            vector::add_scaled(offset.get_or_insert_with(|| Buffer::zeros(image.len())), piece.factor, &image);
        }
        Ok(offset)
    }
}
