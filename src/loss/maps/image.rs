//! An affine function of the variables, as the user describes it: A₁X₁ + … + AₖXₖ + b.

use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use crate::error::{Result, require, require_finite};
use crate::linalg::field::Field;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::map::LinearMap;
use crate::runtime::memory::require_memory;

/// An image of a problem's variables. Images add, subtract and scale, and clones share their storage. Whether the sizes
/// agree is checked when a problem takes one.
///
/// A bare [`LinearMap`] converts to its image of the first variable.
#[derive(Clone)]
pub struct Image<'a>(pub(super) Arc<Node<'a>>);

pub(super) enum Node<'a> {
    Variable(usize),
    Applied(LinearMap<'a>, Image<'a>),
    /// Each with its factor. There is at least one.
    Sum(Vec<(f64, Image<'a>)>),
    Shifted(Image<'a>, Constant),
    Reshaped(Image<'a>, (usize, usize)),
}

/// b.
#[derive(Clone)]
pub(super) struct Constant {
    pub shape: (usize, usize),
    pub field: Field,
    pub values: Arc<[f64]>,
}

impl<'a> From<Node<'a>> for Image<'a> {
    fn from(node: Node<'a>) -> Self {
        #[expect(clippy::arc_with_non_send_sync, reason = "the C interface shares a map between threads")]
        Self(Arc::new(node))
    }
}

impl<'a> From<&LinearMap<'a>> for Image<'a> {
    fn from(map: &LinearMap<'a>) -> Self {
        map.of(Self::variable(0))
    }
}

impl<'a> From<&Image<'a>> for Image<'a> {
    fn from(image: &Self) -> Self {
        image.clone()
    }
}

impl<'a> LinearMap<'a> {
    /// The map, applied to an image.
    pub fn of(&self, image: Image<'a>) -> Image<'a> {
        if self.is_identity() { image } else { Node::Applied(self.clone(), image).into() }
    }
}

impl<'a> Image<'a> {
    /// The variable with this number, itself.
    pub fn variable(number: usize) -> Self {
        Node::Variable(number).into()
    }

    /// The sum of at least one image.
    pub fn sum(images: impl IntoIterator<Item = Self>) -> Result<Self> {
        let terms: Vec<(f64, Self)> = images.into_iter().flat_map(Self::terms).collect();
        require!(!terms.is_empty(), "a sum of images needs at least one");
        Ok(Node::Sum(terms).into())
    }

    /// The image plus a constant, which has its shape, or is 1 x 1 and is added to every element.
    pub fn plus<'m>(self, constant: impl Into<AnyMatrix<'m>>) -> Result<Self> {
        let constant @ AnyMatrix { shape, field, values } = constant.into();
        constant.require_length("the constant")?;
        require_finite("the constant", values)?;
        require_memory(8.0 * values.len() as f64, || "a copy of the constant".into())?;
        Ok(Node::Shifted(self, Constant { shape, field, values: values.into() }).into())
    }

    /// The same elements, as a matrix that they fill column by column.
    pub fn reshaped(self, rows: usize, cols: usize) -> Result<Self> {
        require!(rows > 0 && cols > 0, "the shape is {rows} x {cols}; give one that is not empty");
        Ok(Node::Reshaped(self, (rows, cols)).into())
    }

    /// The same function, with another image in place of the first variable.
    pub(crate) fn after(&self, inner: &Self) -> Self {
        match &*self.0 {
            Node::Variable(0) => inner.clone(),
            Node::Variable(_) => self.clone(),
            Node::Applied(map, image) => map.of(image.after(inner)),
            Node::Sum(terms) => {
                Node::Sum(terms.iter().map(|(factor, term)| (*factor, term.after(inner))).collect()).into()
            }
            Node::Shifted(image, constant) => Node::Shifted(image.after(inner), constant.clone()).into(),
            Node::Reshaped(image, shape) => Node::Reshaped(image.after(inner), *shape).into(),
        }
    }

    /// The size of the first variable, if this is a bare map that fixes it, given the image's shape.
    pub(crate) fn size_of_x(&self, shape: (usize, usize)) -> Option<(usize, usize)> {
        match &*self.0 {
            Node::Variable(0) => Some(shape),
            Node::Applied(map, inner) if matches!(*inner.0, Node::Variable(0)) => map.size_of_x(shape),
            _ => None,
        }
    }

    /// The images that it is a sum of. Sums are kept flat, so that a long one is not deep.
    fn terms(self) -> Vec<(f64, Self)> {
        if let Node::Sum(terms) = &*self.0 { terms.clone() } else { vec![(1.0, self)] }
    }
}

impl Add for Image<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Node::Sum([self.terms(), other.terms()].concat()).into()
    }
}

impl Mul<f64> for Image<'_> {
    type Output = Self;

    fn mul(self, scale: f64) -> Self {
        Node::Sum(self.terms().into_iter().map(|(factor, term)| (scale * factor, term)).collect()).into()
    }
}

impl Neg for Image<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Image<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
