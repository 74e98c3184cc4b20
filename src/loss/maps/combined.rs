//! Actions that are made of others.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::KeptGradient;
use crate::loss::maps::action::{Action, Stored, Take, probe_coefficients};
use crate::loss::maps::multiplier::Multiplier;
use crate::loss::sum_gradient::SumGradient;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// Σ αA, over at least one action.
pub struct Sum<'a>(pub Vec<(f64, Box<dyn Action + 'a>)>);

impl Sum<'_> {
    fn summed(&self, image: impl Fn(&dyn Action) -> Result<Buffer>) -> Result<Buffer> {
        let mut sum = image(&*self.0[0].1)?;
        vector::scale(&mut sum, self.0[0].0);
        for (factor, action) in &self.0[1..] {
            vector::add_scaled(&mut sum, *factor, &image(&**action)?);
        }
        Ok(sum)
    }
}

impl Action for Sum<'_> {
    fn apply(&self, threads: &Threads, x: &Spectral) -> Result<Buffer> {
        self.summed(|action| action.apply(threads, x))
    }

    fn adjoint(&self, threads: &Threads, y: &[f64]) -> Result<KeptGradient> {
        let mut adjoints =
            self.0.iter().map(|(factor, action)| action.adjoint(threads, &vector::combine([(*factor, y)])));
        let first = adjoints.next().expect("a sum has a term")?;
        Ok(Box::new(SumGradient { first, rest: adjoints.collect::<Result<_>>()? }))
    }

    fn apply_dense(&self, threads: &Threads, geometry: &Geometry, x: &[f64]) -> Result<Buffer> {
        self.summed(|action| action.apply_dense(threads, geometry, x))
    }

    fn write_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.add_adjoint(threads, geometry, y, out).map(|()| geometry.symmetrise(out))
    }

    fn add_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], sum: &mut [f64]) -> Result<()> {
        let add = |(factor, action): &(f64, Box<dyn Action + '_>)| {
            action.add_adjoint(threads, geometry, &vector::combine([(*factor, y)]), sum)
        };
        self.0.iter().try_for_each(add)
    }

    fn coefficients(&self, threads: &Threads, geometry: &Geometry, take: &mut Take<'_>) -> Result<()> {
        self.0.iter().try_for_each(|(factor, action)| {
            action.coefficients(threads, geometry, &mut |row, position, value| take(row, position, factor * value))
        })
    }

    fn sides(&self) -> Option<(f64, &(Multiplier, Multiplier))> {
        let [(factor, action)] = &self.0[..] else { return None };
        action.sides().map(|(own, sides)| (factor * own, sides))
    }

    fn lists_coefficients(&self) -> bool {
        self.0.iter().all(|(_, action)| action.lists_coefficients())
    }

    fn work(&self) -> usize {
        self.0.iter().map(|(_, action)| action.work()).sum()
    }

    fn adjoint_size(&self) -> usize {
        self.0.iter().map(|(_, action)| action.adjoint_size()).sum()
    }

    fn forms_x(&self) -> bool {
        self.0.iter().any(|(_, action)| action.forms_x())
    }
}

/// An action, and then a linear map of its image as an array.
pub trait Followed {
    /// The action.
    fn first(&self) -> &dyn Action;

    /// The map.
    fn forward(&self, threads: &Threads, image: Buffer) -> Result<Buffer>;

    /// Its adjoint.
    fn backward(&self, threads: &Threads, y: &[f64]) -> Result<Buffer>;

    /// Where each double of the action's image goes, if the map only moves them.
    fn places(&self) -> Option<&[usize]> {
        None
    }

    /// Adds the map's image to a sum.
    fn add_forward(&self, threads: &Threads, image: Buffer, sum: &mut [f64]) -> Result<()> {
        self.forward(threads, image).map(|image| vector::add_scaled(sum, 1.0, &image))
    }
}

impl<F: Followed> Action for F {
    fn apply(&self, threads: &Threads, x: &Spectral) -> Result<Buffer> {
        self.forward(threads, self.first().apply(threads, x)?)
    }

    fn adjoint(&self, threads: &Threads, y: &[f64]) -> Result<KeptGradient> {
        self.first().adjoint(threads, &self.backward(threads, y)?)
    }

    fn apply_dense(&self, threads: &Threads, geometry: &Geometry, x: &[f64]) -> Result<Buffer> {
        self.forward(threads, self.first().apply_dense(threads, geometry, x)?)
    }

    fn add_image(&self, threads: &Threads, geometry: &Geometry, x: Stored<'_>, sum: &mut [f64]) -> Result<()> {
        self.add_forward(threads, self.first().image(threads, geometry, x)?, sum)
    }

    fn write_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.first().write_adjoint(threads, geometry, &self.backward(threads, y)?, out)
    }

    fn add_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], sum: &mut [f64]) -> Result<()> {
        self.first().add_adjoint(threads, geometry, &self.backward(threads, y)?, sum)
    }

    fn coefficients(&self, threads: &Threads, geometry: &Geometry, take: &mut Take<'_>) -> Result<()> {
        match self.places() {
            Some(places) => self
                .first()
                .coefficients(threads, geometry, &mut |row, position, value| take(places[row], position, value)),
            None => probe_coefficients(self, threads, geometry, take),
        }
    }

    fn lists_coefficients(&self) -> bool {
        self.places().is_some() && self.first().lists_coefficients()
    }

    fn adjoint_size(&self) -> usize {
        self.first().adjoint_size()
    }

    fn forms_x(&self) -> bool {
        self.first().forms_x()
    }
}

/// One action after another.
pub struct Composed<'a> {
    pub inner: Box<dyn Action + 'a>,
    /// The inner one's image, as the outer one takes it.
    pub middle: Geometry,
    pub outer: Box<dyn Action + 'a>,
}

impl Followed for Composed<'_> {
    fn first(&self) -> &dyn Action {
        &*self.inner
    }

    fn forward(&self, threads: &Threads, image: Buffer) -> Result<Buffer> {
        self.outer.apply_dense(threads, &self.middle, &image)
    }

    fn backward(&self, threads: &Threads, y: &[f64]) -> Result<Buffer> {
        let mut back = Buffer::zeros(self.middle.length());
        self.outer.write_adjoint(threads, &self.middle, y, &mut back).map(|()| back)
    }
}

/// A real image, as a complex one.
pub struct Embedded<'a>(pub Box<dyn Action + 'a>);

impl Followed for Embedded<'_> {
    fn first(&self) -> &dyn Action {
        &*self.0
    }

    fn forward(&self, _: &Threads, image: Buffer) -> Result<Buffer> {
        Ok(Buffer::copy_of(&image.iter().flat_map(|&real| [real, 0.0]).collect::<Vec<f64>>()))
    }

    fn backward(&self, _: &Threads, y: &[f64]) -> Result<Buffer> {
        Ok(Buffer::copy_of(&y.iter().copied().step_by(2).collect::<Vec<f64>>()))
    }
}

/// Some doubles of a longer array.
pub struct Selection {
    /// The array's length.
    pub length: usize,
    pub positions: Vec<usize>,
}

impl Selection {
    /// These elements of `count`, each of so many doubles.
    pub fn of_elements(elements: &[usize], count: usize, doubles: usize) -> Self {
        let positions = elements.iter().flat_map(|&element| doubles * element..doubles * (element + 1)).collect();
        Self { length: doubles * count, positions }
    }

    fn gather(&self, whole: &[f64]) -> Buffer {
        let mut some = Buffer::dirty(self.positions.len());
        some.iter_mut().zip(&self.positions).for_each(|(value, &k)| *value = whole[k]);
        some
    }

    fn add_into(&self, some: &[f64], whole: &mut [f64]) {
        self.positions.iter().zip(some).for_each(|(&k, value)| whole[k] += value);
    }

    fn scatter(&self, some: &[f64]) -> Buffer {
        let mut whole = Buffer::zeros(self.length);
        self.add_into(some, &mut whole);
        whole
    }
}

/// Some of the doubles of another action's image.
pub struct Selected<'a>(pub Box<dyn Action + 'a>, pub Selection);

impl Followed for Selected<'_> {
    fn first(&self) -> &dyn Action {
        &*self.0
    }

    fn forward(&self, _: &Threads, image: Buffer) -> Result<Buffer> {
        Ok(self.1.gather(&image))
    }

    fn backward(&self, _: &Threads, y: &[f64]) -> Result<Buffer> {
        Ok(self.1.scatter(y))
    }
}

/// An action that gives some of the doubles of an image, of which the rest are zero. In a sum it costs only those.
pub struct Scattered<'a>(pub Box<dyn Action + 'a>, pub Selection);

impl Followed for Scattered<'_> {
    fn first(&self) -> &dyn Action {
        &*self.0
    }

    fn forward(&self, _: &Threads, image: Buffer) -> Result<Buffer> {
        Ok(self.1.scatter(&image))
    }

    fn backward(&self, _: &Threads, y: &[f64]) -> Result<Buffer> {
        Ok(self.1.gather(y))
    }

    fn places(&self) -> Option<&[usize]> {
        Some(&self.1.positions)
    }

    fn add_forward(&self, _: &Threads, image: Buffer, sum: &mut [f64]) -> Result<()> {
        self.1.add_into(&image, sum);
        Ok(())
    }
}
