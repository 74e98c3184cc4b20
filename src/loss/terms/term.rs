//! A term g(A X), as the user poses it.

use std::iter::repeat_n;

use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::loss::maps::image::Image;
use crate::loss::maps::map::{DenseMatrix, LinearMap};
use crate::penalty::regulariser::{ProxFn, ValueFn};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;

/// A convex function of a linear map's image.
pub struct Term<'a> {
    /// A.
    pub map: LinearMap<'a>,
    /// What A gives.
    pub image: Image,
    /// The elements that g depends on.
    pub kept: Vec<usize>,
    /// g, on the doubles of those.
    pub function: Function<'a>,
}

/// g.
pub enum Function<'a> {
    /// The least and the greatest value of each double.
    Bounds(Vec<(f64, f64)>),
    /// The weight of each element's modulus.
    L1(Vec<f64>),
    /// The user's prox and, unless g is the indicator of a set, its value.
    Own(Box<ProxFn<'a>>, Option<Box<ValueFn<'a>>>),
}

/// One number for each element of an image, or one for them all.
struct Broadcast<'m> {
    values: &'m [f64],
    is_scalar: bool,
    field: Field,
}

impl<'m> Broadcast<'m> {
    fn new(name: &str, image: Image, given: DenseMatrix<'m>) -> Result<Self> {
        let is_scalar = given.shape == (1, 1);
        if !is_scalar {
            image.require_shape(name, given.shape)?;
        }
        let count = given.shape.0 * given.shape.1;
        let length = given.values.len();
        require!(length == count || length == 2 * count, "{name} has {length} doubles for {count} numbers");
        let field = if length == count { Field::Real } else { Field::Complex };
        require!(
            field == Field::Real || image.field() == Field::Complex,
            "{name} is complex, but the map's image is real"
        );
        if let Some(k) = given.values.iter().position(|value| value.is_nan()) {
            let element = k / field.doubles();
            return Err(Error::Invalid(format!("{name} is NaN at element {element} (counting from 0); give a number")));
        }
        Ok(Self { values: given.values, is_scalar, field })
    }

    /// The real and imaginary parts for an element.
    fn at(&self, element: usize) -> (f64, f64) {
        let first = if self.is_scalar { 0 } else { self.field.doubles() * element };
        (self.values[first], if self.field == Field::Complex { self.values[first + 1] } else { 0.0 })
    }
}

/// The image of X, if there is room for the few arrays of its size that a term holds.
fn storable_image(geometry: &Geometry, map: &LinearMap<'_>) -> Result<Image> {
    const BYTES_FOR_A_DOUBLE: f64 = 96.0;
    let image = map.image(geometry)?;
    let doubles = image.count() as f64 * image.field().doubles() as f64;
    require_memory(BYTES_FOR_A_DOUBLE * doubles, || format!("a term on {} elements", image.count()))?;
    Ok(image)
}

impl<'a> Term<'a> {
    /// lower ≤ A X ≤ upper. Real bounds on a complex element make it real; complex ones must be equal.
    pub fn bounds(
        geometry: &Geometry,
        map: &LinearMap<'a>,
        lower: DenseMatrix<'_>,
        upper: DenseMatrix<'_>,
    ) -> Result<Self> {
        let image = storable_image(geometry, map)?;
        let lower = Broadcast::new("lower", image, lower)?;
        let upper = Broadcast::new("upper", image, upper)?;
        let mut kept = Vec::new();
        let mut intervals = Vec::new();
        for element in 0..image.count() {
            let (low, imaginary) = lower.at(element);
            let (high, other_imaginary) = upper.at(element);
            let is_real = imaginary == 0.0 && other_imaginary == 0.0;
            require!(
                is_real || (low == high && imaginary == other_imaginary && imaginary.is_finite()),
                "the bounds of element {element} (counting from 0) are complex, so they must be equal and finite"
            );
            require!(
                low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY,
                "the bounds of element {element} (counting from 0) are crossed: no number is from {low} to {high}"
            );
            if low.is_finite() || high.is_finite() {
                kept.push(element);
                intervals.extend_from_slice(&[(low, high), (imaginary, imaginary)][..image.field().doubles()]);
            }
        }
        Ok(Self { map: map.clone(), image, kept, function: Function::Bounds(intervals) })
    }

    /// Σ weight·|element|.
    pub fn l1(geometry: &Geometry, map: &LinearMap<'a>, weight: DenseMatrix<'_>) -> Result<Self> {
        let image = storable_image(geometry, map)?;
        let weights = Broadcast::new("weight", image, weight)?;
        let is_usable = |weight: &f64| *weight >= 0.0 && weight.is_finite();
        require!(
            weights.field == Field::Real && weight.values.iter().all(is_usable),
            "a weight must be finite, and 0 or more"
        );
        let kept: Vec<usize> = (0..image.count()).filter(|&element| weights.at(element).0 > 0.0).collect();
        let function = Function::L1(kept.iter().map(|&element| weights.at(element).0).collect());
        Ok(Self { map: map.clone(), image, kept, function })
    }

    /// The user's own g.
    pub fn own(
        geometry: &Geometry,
        map: &LinearMap<'a>,
        prox: Box<ProxFn<'a>>,
        value: Option<Box<ValueFn<'a>>>,
    ) -> Result<Self> {
        let image = storable_image(geometry, map)?;
        Ok(Self { map: map.clone(), image, kept: (0..image.count()).collect(), function: Function::Own(prox, value) })
    }

    /// Whether g is the indicator of a set.
    pub fn is_constraint(&self) -> bool {
        matches!(self.function, Function::Bounds(_) | Function::Own(_, None))
    }

    /// Whether g is known never to be negative.
    pub fn is_nonnegative(&self) -> bool {
        !matches!(self.function, Function::Own(_, Some(_)))
    }

    /// Whether g or A is the user's own.
    pub fn has_callbacks(&self) -> bool {
        matches!(self.function, Function::Own(..)) || self.map.is_own()
    }

    /// Its name in a warning.
    pub fn description(&self) -> String {
        let kind = match self.function {
            Function::Bounds(_) => "bounds",
            Function::L1(_) => "an l1 norm",
            Function::Own(..) => "your own term",
        };
        format!("{kind} on {}", self.map.description())
    }

    /// The z that minimises g(z) + ½ρ Σ weight·(z − u)². The user's g has one weight throughout.
    pub fn prox(&self, u: &[f64], rho: f64, weights: &[f64]) -> Result<Buffer> {
        let mut z = Buffer::zeros(u.len());
        match &self.function {
            Function::Bounds(intervals) => {
                for ((z, u), &(low, high)) in z.iter_mut().zip(u).zip(intervals) {
                    *z = u.clamp(low, high);
                }
            }
            Function::L1(slopes) => {
                let doubles = self.image.field().doubles();
                for (k, (z, u)) in z.chunks_exact_mut(doubles).zip(u.chunks_exact(doubles)).enumerate() {
                    let share = (1.0 - slopes[k] / (rho * weights[doubles * k]) / modulus(u)).max(0.0);
                    z.iter_mut().zip(u).for_each(|(z, u)| *z = share * u);
                }
            }
            Function::Own(prox, _) => prox(u, (rho * weights[0]).recip(), &mut z)?,
        }
        Ok(z)
    }

    /// g(z), less the indicator of any set that only the prox knows.
    pub fn value(&self, z: &[f64]) -> Result<f64> {
        match &self.function {
            Function::Bounds(_) | Function::Own(_, None) => Ok(0.0),
            Function::L1(slopes) => {
                let elements = z.chunks_exact(self.image.field().doubles());
                Ok(elements.zip(slopes).map(|(z, slope)| slope * modulus(z)).sum())
            }
            Function::Own(_, Some(value)) => value(z),
        }
    }

    /// The positions of the kept doubles in the whole image.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let doubles = self.image.field().doubles();
        self.kept.iter().flat_map(move |&element| doubles * element..doubles * (element + 1))
    }

    /// A number for each kept element, repeated for each of its doubles.
    pub fn for_each_double(&self, numbers: impl Iterator<Item = f64>) -> Vec<f64> {
        numbers.flat_map(|number| repeat_n(number, self.image.field().doubles())).collect()
    }
}

fn modulus(parts: &[f64]) -> f64 {
    if let [real, imaginary] = parts { real.hypot(*imaginary) } else { parts[0].abs() }
}
