//! f1(X) = Σ weight·ℓ(map(X), value), as the user poses it.

use std::iter::repeat_n;
use std::rc::Rc;

use crate::data::observations::{Observation, Observations};
use crate::error::{Error, Result, require, require_finite};
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::interface::Loss;
use crate::loss::maps::affine::Affine;
use crate::loss::maps::block_row::BlockRow;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::image::Image;
use crate::loss::maps::map::LinearMap;
use crate::loss::maps::multiplier::Multiplier;
use crate::loss::maps::shape::ImageShape;
use crate::loss::metric::Metric;
use crate::loss::misfit::mapped::{Mapped, Outer};
use crate::loss::misfit::product_squares::ProductSquares;
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// A map, and the values that are known of its image.
pub struct Misfit<'a> {
    /// The image.
    pub map: Affine<'a>,
    image: ImageShape,
    /// The elements that have a value and a weight above 0.
    kept: Vec<usize>,
    /// Their values, in the image's field.
    values: Vec<f64>,
    /// A weight for each double of those; empty when all are 1.
    weights: Vec<f64>,
}

impl<'a> Misfit<'a> {
    /// NaN marks a gap in the values, which may be real though the image is complex. There is a weight for each value.
    pub fn new(map: Affine<'a>, given: AnyMatrix<'_>, weights: Option<&[f64]>) -> Result<Self> {
        let image = map.shape;
        image.require_shape("the array of values", given.shape)?;
        let count = image.count();
        let doubles = image.field().doubles();
        given.require_length("the array of values")?;
        let given_doubles = given.field.doubles();
        require!(given_doubles <= doubles, "the values are complex, but the map's image is real");
        if let Some(weights) = weights {
            require!(weights.len() == count, "there are {} weights for {count} values", weights.len());
            require_finite("weights", weights)?;
            require!(weights.iter().all(|&weight| weight >= 0.0), "a weight is negative; give 0 or more");
        }
        require_memory(8.0 * (1 + 2 * doubles) as f64 * count as f64, || "a copy of the values".into())?;

        let parts = |element: usize| &given.values[given_doubles * element..][..given_doubles];
        let weight = |element: usize| weights.map_or(1.0, |weights| weights[element]);
        let is_known = |&element: &usize| weight(element) > 0.0 && !parts(element).iter().any(|part| part.is_nan());
        let kept: Vec<usize> = (0..count).filter(is_known).collect();
        require!(
            !kept.is_empty(),
            "there is no value to fit; give at least one that is not NaN, with a weight above 0"
        );
        if let Some(element) = kept.iter().find(|&&element| parts(element).iter().any(|part| part.is_infinite())) {
            return Err(Error::Invalid(format!("value {element} (counting from 0) is infinite; mark a gap by NaN")));
        }
        let values = kept.iter().flat_map(|&element| parts(element).iter().copied().chain([0.0]).take(doubles));
        let is_weighted = kept.iter().any(|&element| weight(element) != 1.0);
        let weights = kept.iter().filter(|_| is_weighted).flat_map(|&element| repeat_n(weight(element), doubles));
        Ok(Self { map, image, values: values.collect(), weights: weights.collect(), kept })
    }

    /// The misfit of complex observations.
    pub fn of_observations(geometry: &Geometry, observations: &Observations) -> Result<Self> {
        let places: Vec<(usize, usize)> = observations.iter().map(|o| (o.row, o.col)).collect();
        let values: Vec<f64> = observations.complex_values().flat_map(<[f64; 2]>::from).collect();
        let weights: Vec<f64> = observations.iter().map(|o| o.weight).collect();
        Self::new(
            Affine::new(&Image::from(&LinearMap::entries(&places)), &[geometry])?,
            AnyMatrix::complex((places.len(), 1), &values),
            Some(&weights),
        )
    }

    /// The same f1 as observed entries, which can be swept, if the map picks distinct entries of the first variable, and that is not Hermitian.
    pub fn as_observations(&self, geometry: &Geometry) -> Option<Observations> {
        let (0, map) = self.map.plain()? else { return None };
        map.picked_entry(geometry, self.kept[0]).filter(|_| geometry.structure() != Structure::Hermitian)?;
        let doubles = geometry.field().doubles();
        let of_part = |part: usize| {
            let observation = |(k, &element): (usize, &usize)| {
                let (row, col) = map.picked_entry(geometry, element)?;
                let weight = self.weights.get(doubles * k).copied().unwrap_or(1.0);
                Some(Observation { row, col, value: self.values[doubles * k + part], weight })
            };
            let list = || self.kept.iter().enumerate().filter_map(observation);
            Observations::collect(geometry.shape(), list, |_| String::new(), &Options::default()).ok()
        };
        if geometry.is_complex() { of_part(0)?.with_imaginary_parts(&of_part(1)?).ok() } else { of_part(0) }
    }

    /// The doubles in its values.
    pub fn count_of_values(&self) -> usize {
        self.values.len()
    }

    /// The field of its values.
    pub fn field(&self) -> Field {
        self.image.field()
    }

    /// The linear part of the image, onto the known elements.
    pub fn block_row<'s>(&'s self, geometries: &[&'s Geometry]) -> Result<BlockRow<'s>> {
        BlockRow::new(&self.map, &self.kept, geometries)
    }

    /// The sum of this ℓ over the known elements, as a function of that linear part.
    pub fn sum<'s>(&'s self, threads: &Threads, function: EntryFunction<'s>) -> Result<EntrySum<'s>> {
        let function = function.in_field(self.field())?;
        function.require_domain(&self.values)?;
        Ok(EntrySum {
            function,
            values: &self.values,
            weights: &self.weights,
            offset: self.map.offset(threads, &self.kept)?,
        })
    }

    /// f1 of one variable, with this ℓ.
    pub fn loss<'s>(
        &'s self,
        threads: &Threads,
        geometry: &'s Geometry,
        function: EntryFunction<'s>,
    ) -> Result<Rc<dyn Loss + 's>> {
        let sum = self.sum(threads, function)?;
        let function = sum.function;
        let sides = self.map.plain().and_then(|(_, map)| map.multipliers(geometry.field()));
        let is_whole = self.kept.len() == self.image.count() && self.weights.is_empty();
        if let (Some(sides), Some((_, map))) = (&sides, self.map.plain())
            && is_whole
            && function.is_squared()
            && !(sides.0.is_wide() || sides.1.is_wide() || geometry.has_eigenvalues())
        {
            return Ok(Rc::new(ProductSquares::new(
                threads,
                geometry,
                sides,
                AnyMatrix { shape: map.image(geometry)?.shape(), field: geometry.field(), values: &self.values },
            )?));
        }
        let metric = sides.map(|sides| self.metric(threads, &sides, function)).transpose()?;
        let length = self.values.len();
        Ok(Rc::new(Mapped { map: self.map.action(0, &self.kept)?, length, outer: Box::new(sum), metric }))
    }

    fn metric(
        &self,
        threads: &Threads,
        sides: &(Multiplier, Multiplier),
        function: EntryFunction<'_>,
    ) -> Result<Metric> {
        let curvature = function.upper_curvature().unwrap_or(1.0);
        let (mean, largest) = match &self.weights[..] {
            [] => (1.0, 1.0),
            weights => (vector::sum(weights) / weights.len() as f64, vector::largest(weights)),
        };
        Ok(Metric {
            sides: (sides.0.eigenbasis(threads)?, sides.1.eigenbasis(threads)?),
            scale: curvature * mean * self.kept.len() as f64 / self.image.count() as f64,
            largest: curvature * largest,
        })
    }
}

/// Σ weight·ℓ(element, value).
pub struct EntrySum<'a> {
    function: EntryFunction<'a>,
    /// The values.
    pub values: &'a [f64],
    /// A weight for each double of those; empty when all are 1.
    pub weights: &'a [f64],
    /// The image's constant.
    pub offset: Option<Buffer>,
}

impl Outer for EntrySum<'_> {
    fn evaluate(&self, threads: &Threads, image: &[f64]) -> Result<(f64, Buffer)> {
        let shifted = self.offset.as_ref().map(|offset| vector::combine_on(threads, [(1.0, image), (1.0, offset)]));
        self.function.evaluate_against(threads, self.values, self.weights, shifted.as_deref().unwrap_or(image))
    }

    fn has_link(&self) -> bool {
        self.function.has_link()
    }
}
