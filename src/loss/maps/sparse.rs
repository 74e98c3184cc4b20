//! A map of which each element mixes a few entries of X. Only those entries are ever worked out.

use std::sync::{Arc, OnceLock};

use crate::error::{Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::sparse::matrix::{Entry, Sparse};
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::complex_gradient::in_field;
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::loss::gradient::KeptGradient;
use crate::loss::maps::action::{Action, Take};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// One term of such a map, which adds `value` times an entry of X to an element of the image.
#[derive(Debug, Clone, Copy)]
pub struct Coefficient {
    /// The element.
    pub element: usize,
    /// The entry's row.
    pub row: usize,
    /// Its column.
    pub col: usize,
    /// The factor.
    pub value: f64,
}

impl Coefficient {
    /// The real terms, between doubles, that multiply an entry of this field by `value` + i·`imaginary`.
    pub fn between_doubles(self, field: Field, imaginary: f64) -> impl Iterator<Item = Self> {
        let doubles = field.doubles();
        let parts = [(0, 0, self.value), (1, 1, self.value), (0, 1, -imaginary), (1, 0, imaginary)];
        let term = move |(to, from, value)| Self {
            element: doubles * self.element + to,
            row: doubles * self.row + from,
            value,
            ..self
        };
        parts.into_iter().take(doubles * doubles).map(term).filter(|term| term.value != 0.0)
    }

    /// The term itself or, where X has a mirror image of that double, half of it on each of the two.
    fn shared(self, geometry: &Geometry) -> impl Iterator<Item = Self> {
        let doubles = geometry.field().doubles();
        let copies = if geometry.has_eigenvalues() { 2 } else { 1 };
        let value = self.value / copies as f64;
        let part = self.row % doubles;
        let mirrored_value = if part == 0 { value } else { -value };
        let mirror = Self { row: doubles * self.col + part, col: self.row / doubles, value: mirrored_value, ..self };
        [Self { value, ..self }, mirror].into_iter().take(copies)
    }
}

/// The map, on the array that X is stored as.
pub struct SparseMap {
    field: Field,
    /// The orientation in which that array is wide.
    orientation: Orientation,
    /// The doubles of X that the map sees.
    pattern: Arc<Sparse>,
    /// The coefficients in lines by element, with places in the pattern; and the same in lines by place.
    by_element: Sparse,
    by_place: Sparse,
    /// The number of coefficients in each element, if all have as many.
    terms_each: Option<usize>,
    /// The position in the array of X of each coefficient, in lines by element, once X is stored in full.
    positions: OnceLock<Vec<usize>>,
}

impl SparseMap {
    /// The map with these terms between doubles, which may repeat, and an image of this length.
    pub fn new(geometry: &Geometry, length: usize, terms: impl Iterator<Item = Coefficient>) -> Result<Self> {
        let stored_shape = (geometry.stored_rows(), geometry.shape().1);
        let orientation = Orientation::wide(stored_shape);
        let (short, long) = orientation.order(stored_shape);
        let line_and_place = |term: &Coefficient| orientation.order((term.col, term.row));
        let mut terms: Vec<Coefficient> = terms.flat_map(|term| term.shared(geometry)).collect();
        let most = u32::MAX as usize;
        require!(length.max(terms.len()).max(short) <= most, "a sparse map can have {most} elements and terms at most");
        terms.sort_unstable_by_key(|term| (line_and_place(term), term.element));

        let groups = || terms.chunk_by(|a, b| (a.row, a.col) == (b.row, b.col));
        let seen = || groups().map(|group| line_and_place(&group[0])).map(|(line, place)| (line, place, 0.0, 1.0));
        let pattern = Sparse::group((long, short), false, seen)?;
        let placed = || {
            let places = groups().enumerate();
            places.flat_map(|(place, group)| group.iter().map(move |term| (place, term.element, term.value, 1.0)))
        };
        let by_place = Sparse::group((pattern.count(), length), false, placed)?;
        let by_element = by_place.transposed()?;
        let each = by_element.count() / length.max(1);
        Ok(Self {
            terms_each: (0..length).all(|element| by_element.line(element).len() == each).then_some(each),
            field: geometry.field(),
            orientation,
            pattern: Arc::new(pattern),
            by_element,
            by_place,
            positions: OnceLock::new(),
        })
    }

    /// Calls `task` with each element, and with the positions and the values of its coefficients.
    #[inline(always)]
    fn for_each_element(&self, geometry: &Geometry, mut task: impl FnMut(usize, &[usize], &[f64])) {
        let positions = self.positions.get_or_init(|| {
            let (place_stride, line_stride) = self.orientation.order((1, geometry.stored_rows()));
            let position = |(line, place, ..): Entry| line * line_stride + place * place_stride;
            let of_pattern: Vec<usize> = self.pattern.entries().map(position).collect();
            self.by_element.places.iter().map(|&place| of_pattern[place as usize]).collect()
        });
        let Sparse { starts, values, .. } = &self.by_element;
        // Picks and differences have one or two terms throughout, and a loop of a known length is several times quicker.
        match self.terms_each {
            Some(1) => return in_equal_runs::<1>(positions, values, task),
            Some(2) => return in_equal_runs::<2>(positions, values, task),
            _ => {}
        }
        for (element, ends) in starts.windows(2).enumerate() {
            task(element, &positions[ends[0]..ends[1]], &values[ends[0]..ends[1]]);
        }
    }
}

#[inline(always)]
fn in_equal_runs<const N: usize>(positions: &[usize], values: &[f64], mut task: impl FnMut(usize, &[usize], &[f64])) {
    for (element, (positions, values)) in positions.as_chunks::<N>().0.iter().zip(values.as_chunks::<N>().0).enumerate()
    {
        task(element, positions, values);
    }
}

/// The inner product of each line with x.
fn line_products(threads: &Threads, lines: &Sparse, x: &[f64]) -> Buffer {
    let mut products = Buffer::dirty(lines.lines());
    vector::fill_runs(threads, &mut products, |run, products| {
        for (product, line) in products.iter_mut().zip(run) {
            let terms = lines.values[lines.line(line)].iter().zip(&lines.places[lines.line(line)]);
            *product = terms.map(|(value, &place)| value * x[place as usize]).sum();
        }
        []
    });
    products
}

impl Action for SparseMap {
    fn apply(&self, threads: &Threads, x: &Spectral) -> Result<Buffer> {
        let (left, right) = x.stored_factors(threads, self.field);
        let (short, long) = self.orientation.order((&left, &*right));
        Ok(line_products(threads, &self.by_element, &self.pattern.predictions(threads, short, long)))
    }

    fn adjoint(&self, threads: &Threads, y: &[f64]) -> Result<KeptGradient> {
        let values = Arc::new(line_products(threads, &self.by_place, y));
        let pattern = self.pattern.clone();
        Ok(in_field(self.field, SparseGradient { pattern, stored: self.orientation, values, symmetrised: false }))
    }

    fn apply_dense(&self, _: &Threads, geometry: &Geometry, x: &[f64]) -> Result<Buffer> {
        let mut image = Buffer::dirty(self.by_element.lines());
        let sums: &mut [f64] = &mut image;
        self.for_each_element(geometry, |element, positions, values| {
            sums[element] = positions.iter().zip(values).map(|(&position, value)| value * x[position]).sum();
        });
        Ok(image)
    }

    fn write_adjoint(&self, _: &Threads, geometry: &Geometry, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.for_each_element(geometry, |element, positions, values| {
            positions.iter().zip(values).for_each(|(&position, value)| out[position] += value * y[element]);
        });
        Ok(())
    }

    fn add_adjoint(&self, threads: &Threads, geometry: &Geometry, y: &[f64], sum: &mut [f64]) -> Result<()> {
        self.write_adjoint(threads, geometry, y, sum)
    }

    fn coefficients(&self, _: &Threads, geometry: &Geometry, take: &mut Take<'_>) -> Result<()> {
        self.for_each_element(geometry, |element, positions, values| {
            positions.iter().zip(values).for_each(|(&position, &value)| take(element, position, value));
        });
        Ok(())
    }

    fn lists_coefficients(&self) -> bool {
        true
    }

    fn work(&self) -> usize {
        self.pattern.count() + self.by_place.count()
    }

    fn adjoint_size(&self) -> usize {
        self.pattern.count()
    }
}
