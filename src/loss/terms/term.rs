//! A term g(A X + b), as the user poses it.

use std::iter::repeat_n;

use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::vector;
use crate::loss::maps::affine::Affine;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::shape::ImageShape;
use crate::loss::terms::spectral;
use crate::loss::terms::split::Proximal;
use crate::loss::variable::Variable;
use crate::penalty::regulariser::{ProxFn, ValueFn};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// A function of an image.
pub struct Term<'a> {
    /// A X + b.
    pub map: Affine<'a>,
    /// What that gives.
    pub image: ImageShape,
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
    /// The weight of the norm of each column, or of each row.
    GroupNorm(Groups, Vec<f64>),
    /// The greatest norm of the image.
    Ball(f64),
    /// f2ⱽ + hⱽ, as this variable has them. For eigenvalues they see only the image's symmetric or Hermitian part.
    Spectral(Box<Variable<'a>>),
    /// The user's prox and, unless g is the indicator of a set, its value.
    Own(Box<ProxFn<'a>>, Option<Box<ValueFn<'a>>>),
}

/// The lines of an image that are the groups of a group norm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Groups {
    /// Its columns.
    Columns,
    /// Its rows.
    Rows,
}

/// One number for each element of an image, or one for them all.
struct Broadcast<'m> {
    values: &'m [f64],
    is_scalar: bool,
    field: Field,
}

impl<'m> Broadcast<'m> {
    fn new(name: &str, image: ImageShape, given: AnyMatrix<'m>) -> Result<Self> {
        let is_scalar = given.shape == (1, 1);
        if !is_scalar {
            image.require_shape(name, given.shape)?;
        }
        given.require_length(name)?;
        let field = given.field;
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

/// The image's shape, if there is room for the few arrays of its size that a term holds.
fn storable_image(map: &Affine<'_>) -> Result<ImageShape> {
    const BYTES_FOR_A_DOUBLE: f64 = 96.0;
    let image = map.shape;
    let doubles = image.count() as f64 * image.field().doubles() as f64;
    require_memory(BYTES_FOR_A_DOUBLE * doubles, || format!("a term on {} elements", image.count()))?;
    Ok(image)
}

impl<'a> Term<'a> {
    /// lower ≤ A X ≤ upper. Real bounds on a complex element make it real; complex ones must be equal.
    pub fn bounds(map: Affine<'a>, lower: AnyMatrix<'_>, upper: AnyMatrix<'_>) -> Result<Self> {
        let image = storable_image(&map)?;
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
        Ok(Self { map, image, kept, function: Function::Bounds(intervals) })
    }

    /// Σ weight·|element|.
    pub fn l1(map: Affine<'a>, weight: AnyMatrix<'_>) -> Result<Self> {
        let image = storable_image(&map)?;
        let weights = Broadcast::new("weight", image, weight)?;
        let is_usable = |weight: &f64| *weight >= 0.0 && weight.is_finite();
        require!(
            weights.field == Field::Real && weight.values.iter().all(is_usable),
            "a weight must be finite, and 0 or more"
        );
        let kept: Vec<usize> = (0..image.count()).filter(|&element| weights.at(element).0 > 0.0).collect();
        let function = Function::L1(kept.iter().map(|&element| weights.at(element).0).collect());
        Ok(Self { map, image, kept, function })
    }

    /// Σ weight·‖group‖, with a weight for each group or one for all.
    pub fn group_norm(map: Affine<'a>, groups: Groups, weights: &[f64]) -> Result<Self> {
        let (rows, cols) = map.shape.shape();
        let count = if groups == Groups::Rows { rows } else { cols };
        require!([1, count].contains(&weights.len()), "there are {} weights for {count} groups", weights.len());
        require!(weights.iter().all(|w| *w >= 0.0 && w.is_finite()), "a weight must be finite, and 0 or more");
        storable_image(&map)?;
        Self::on_all(map, Function::GroupNorm(groups, weights.repeat(count / weights.len())))
    }

    /// ‖A X + b‖ ≤ radius.
    pub fn ball(map: Affine<'a>, radius: f64) -> Result<Self> {
        require!(radius >= 0.0 && radius.is_finite(), "the ball's radius is {radius}; give a finite one, 0 or more");
        Self::on_all(map, Function::Ball(radius))
    }

    /// A variable's f2ⱽ + hⱽ, on the image's spectrum.
    pub fn spectral(map: Affine<'a>, function: Variable<'a>) -> Result<Self> {
        let function = spectral::fitted(function, map.shape)?;
        Self::on_all(map, Function::Spectral(Box::new(function)))
    }

    /// A g that depends on every element.
    pub fn on_all(map: Affine<'a>, function: Function<'a>) -> Result<Self> {
        let image = storable_image(&map)?;
        Ok(Self { map, image, kept: (0..image.count()).collect(), function })
    }

    /// Whether g is the indicator of a set.
    pub fn is_constraint(&self) -> bool {
        match &self.function {
            Function::Bounds(_) | Function::Ball(_) | Function::Own(_, None) => true,
            Function::L1(_) | Function::GroupNorm(..) | Function::Own(..) => false,
            Function::Spectral(function) => function.is_indicator(),
        }
    }

    /// Whether g is known to be finite everywhere.
    pub fn is_finite(&self) -> bool {
        match &self.function {
            Function::L1(_) | Function::GroupNorm(..) => true,
            Function::Bounds(_) | Function::Ball(_) | Function::Own(..) => false,
            Function::Spectral(function) => function.is_finite(),
        }
    }

    /// Whether g is a sum over the elements, so that each can have a weight of its own in the prox.
    pub fn is_separable(&self) -> bool {
        matches!(self.function, Function::Bounds(_) | Function::L1(_))
    }

    /// Whether g is known never to be negative.
    pub fn is_nonnegative(&self) -> bool {
        match &self.function {
            Function::Spectral(function) => function.is_nonnegative(),
            function => !matches!(function, Function::Own(_, Some(_))),
        }
    }

    /// The least m for which g + ½m‖·‖² is convex, which is infinite if there is none. The user's own g must be convex,
    /// unless it is spectral.
    pub fn concavity(&self) -> f64 {
        self.spectral_function().map_or(0.0, |function| function.concavity().unwrap_or(f64::INFINITY).max(0.0))
    }

    /// f2ⱽ + hⱽ, if g is spectral.
    pub fn spectral_function(&self) -> Option<&Variable<'a>> {
        if let Function::Spectral(function) = &self.function { Some(function) } else { None }
    }

    /// Whether g or A is the user's own.
    pub fn has_callbacks(&self) -> bool {
        let is_own = matches!(self.function, Function::Own(..));
        is_own || self.spectral_function().is_some_and(Variable::has_callbacks) || self.map.is_own()
    }

    /// Its name in a warning.
    pub fn description(&self) -> String {
        let kind = match self.function {
            Function::Bounds(_) => "bounds",
            Function::L1(_) => "an l1 norm",
            Function::GroupNorm(..) => "a group norm",
            Function::Ball(_) => "a ball",
            Function::Spectral(_) => "a spectral term",
            Function::Own(..) => "your own term",
        };
        format!("{kind} on {}", self.map.description())
    }

    /// The z that minimises g(z) + ½ρ Σ weight·(z − u)². Unless g is separable, there is one weight throughout.
    pub fn prox(&self, threads: &Threads, u: &[f64], rho: f64, weights: &[f64]) -> Result<Proximal> {
        let t = (rho * weights[0]).recip();
        let mut z = Buffer::dirty(u.len());
        let mut shift = None;
        match &self.function {
            Function::Bounds(intervals) => {
                for ((z, u), &(low, high)) in z.iter_mut().zip(u).zip(intervals) {
                    *z = within(*u, low, high);
                }
            }
            Function::L1(slopes) if self.image.field() == Field::Real => {
                let shift = shift.insert(Buffer::dirty(u.len()));
                let thresholds = slopes.iter().zip(weights).map(|(slope, weight)| slope / (rho * weight));
                for ((z, shift), (&u, threshold)) in z.iter_mut().zip(shift.iter_mut()).zip(u.iter().zip(thresholds)) {
                    *shift = within(u, -threshold, threshold);
                    *z = u - *shift;
                }
            }
            Function::L1(slopes) => {
                let doubles = self.image.field().doubles();
                for (k, (z, u)) in z.chunks_exact_mut(doubles).zip(u.chunks_exact(doubles)).enumerate() {
                    let share = (1.0 - slopes[k] / (rho * weights[doubles * k]) / modulus(u)).max(0.0);
                    z.iter_mut().zip(u).for_each(|(z, u)| *z = share * u);
                }
            }
            Function::GroupNorm(groups, slopes) => {
                let taken = |(norm, slope): (f64, &f64)| (t * slope / norm).min(1.0);
                let taken: Vec<f64> = self.group_norms(*groups, u).into_iter().zip(slopes).map(taken).collect();
                let shift = shift.insert(Buffer::dirty(u.len()));
                let shift: &mut [f64] = shift;
                self.groups_of_doubles(*groups).enumerate().for_each(|(k, group)| shift[k] = taken[group] * u[k]);
                z = vector::combine([(1.0, u), (-1.0, shift)]);
            }
            Function::Ball(radius) => {
                let kept = (radius / vector::norm(u)).min(1.0);
                z = vector::combine([(kept, u)]);
                shift = Some(vector::combine([(1.0 - kept, u)]));
            }
            Function::Spectral(function) => return Ok(spectral::prox(threads, function, u, t)?.0),
            Function::Own(prox, _) => {
                z.fill(0.0);
                prox(u, t, &mut z)?;
            }
        }
        Ok(Proximal { value: self.value(threads, &z)?, point: z, shift })
    }

    /// g(z), less the indicator of any set that only the prox knows.
    pub fn value(&self, threads: &Threads, z: &[f64]) -> Result<f64> {
        match &self.function {
            Function::Bounds(_) | Function::Ball(_) | Function::Own(_, None) => Ok(0.0),
            Function::L1(slopes) if self.image.field() == Field::Real => {
                Ok(vector::sum_pairs(z, slopes, |z, slope| slope * z.abs()))
            }
            Function::L1(slopes) => {
                let elements = z.chunks_exact(self.image.field().doubles());
                Ok(elements.zip(slopes).map(|(z, slope)| slope * modulus(z)).sum())
            }
            Function::GroupNorm(groups, slopes) => Ok(vector::dot(&self.group_norms(*groups, z), slopes)),
            Function::Spectral(function) => spectral::value(threads, function, z),
            Function::Own(_, Some(value)) => value(z),
        }
    }

    /// The group of each double of the image.
    pub fn groups_of_doubles(&self, groups: Groups) -> impl Iterator<Item = usize> {
        let ((rows, cols), doubles) = (self.image.shape(), self.image.field().doubles());
        let group = move |row: usize, col: usize| if groups == Groups::Rows { row } else { col };
        (0..cols).flat_map(move |col| (0..rows).flat_map(move |row| repeat_n(group(row, col), doubles)))
    }

    fn group_norms(&self, groups: Groups, z: &[f64]) -> Vec<f64> {
        let (rows, cols) = self.image.shape();
        let mut squares = vec![0.0; if groups == Groups::Rows { rows } else { cols }];
        self.groups_of_doubles(groups).enumerate().for_each(|(k, group)| squares[group] += z[k] * z[k]);
        squares.into_iter().map(f64::sqrt).collect()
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

/// `f64::clamp`, without the check of its bounds that keeps a loop from vectorising.
fn within(value: f64, low: f64, high: f64) -> f64 {
    let raised = if value < low { low } else { value };
    if raised > high { high } else { raised }
}

fn modulus(parts: &[f64]) -> f64 {
    if let [real, imaginary] = parts { real.hypot(*imaginary) } else { parts[0].abs() }
}
