//! A linear map as the user describes it, before X is known.

use std::sync::Arc;

use faer::{Mat, MatRef};

use crate::error::{Error, Result, require, require_finite};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::callback::checked::check_output;
use crate::loss::maps::action::Action;
use crate::loss::maps::combined::{Selected, Selection};
use crate::loss::maps::full::{FullMap, MapFn, Operation};
use crate::loss::maps::given::{AnyMatrix, DenseMatrix};
use crate::loss::maps::multiplier::Multiplier;
use crate::loss::maps::product::ProductMap;
use crate::loss::maps::shape::ImageShape;
use crate::loss::maps::sparse::{Coefficient, SparseMap};
use crate::runtime::memory::require_memory;

/// A linear map of X. Its image is a matrix or a vector, and is complex if X is. Clones share their storage.
///
/// A complex array is (real, imaginary) pairs, and a matrix is stored column by column.
#[derive(Clone)]
pub struct LinearMap<'a>(Kind<'a>);

#[derive(Clone)]
enum Kind<'a> {
    Identity,
    Diagonal,
    Entries(Arc<[(usize, usize)]>),
    Product(Option<Block>, Option<Block>),
    Matrix(Block),
    Sparse(Arc<SparseMatrix>),
    /// With the number of elements in an image, and their field.
    Own(usize, Field, Arc<MapFn<'a>>, Arc<MapFn<'a>>),
}

/// A dense matrix of either field.
#[derive(Clone)]
struct Block {
    field: Field,
    values: Arc<Mat<f64>>,
}

struct SparseMatrix {
    shape: (usize, usize),
    field: Field,
    places: Vec<(usize, usize)>,
    values: Vec<f64>,
}

/// The field of `count` numbers that take this many doubles.
pub(crate) fn field_of(name: &str, count: usize, values: &[f64]) -> Result<Field> {
    require_finite(name, values)?;
    let length = values.len();
    let fits = length == count || count.checked_mul(2) == Some(length);
    require!(fits, "{name} has {length} doubles; give {count}, or twice as many if they are complex");
    Ok(if length == count { Field::Real } else { Field::Complex })
}

impl Block {
    fn new(name: &str, given: AnyMatrix<'_>) -> Result<Self> {
        let AnyMatrix { shape: (rows, cols), field, values } = given;
        require!(rows > 0 && cols > 0, "{name} is {rows} x {cols}; give a matrix that is not empty");
        given.require_length(name)?;
        require_finite(name, values)?;
        require_memory(8.0 * values.len() as f64, || format!("a copy of {name}"))?;
        let values = MatRef::from_column_major_slice(values, field.doubles() * rows, cols).to_owned();
        Ok(Self { field, values: Arc::new(values) })
    }

    fn shape(&self) -> (usize, usize) {
        (self.values.nrows() / self.field.doubles(), self.values.ncols())
    }

    fn row_squares(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.values.nrows()];
        for column in self.values.col_iter() {
            squares
                .iter_mut()
                .zip(column.try_as_col_major().expect("a matrix is stored by columns").as_slice())
                .for_each(|(square, part)| *square += part * part);
        }
        squares.chunks_exact(self.field.doubles()).map(vector::sum).collect()
    }

    /// The matrix, or its complex conjugate, as a block of a field that holds its own.
    fn in_field(&self, field: Field, conjugated: bool) -> Arc<Mat<f64>> {
        if field == Field::Real {
            return self.values.clone();
        }
        let numbers = self.field.unpack(Mat::as_ref(&self.values));
        let numbers = if conjugated { numbers.conjugate().to_owned() } else { numbers };
        Arc::new(field.pack(numbers.as_ref()))
    }
}

impl<'a> LinearMap<'a> {
    /// X itself.
    pub fn identity() -> Self {
        Self(Kind::Identity)
    }

    /// The diagonal of X, as a vector.
    pub fn diagonal() -> Self {
        Self(Kind::Diagonal)
    }

    /// The entries of X at these rows and columns, which count from 0 and may repeat, as a vector.
    pub fn entries(places: &[(usize, usize)]) -> Self {
        Self(Kind::Entries(places.into()))
    }

    /// left·X·rightᵀ, where a missing matrix is the identity.
    pub fn product(left: Option<DenseMatrix<'_>>, right: Option<DenseMatrix<'_>>) -> Result<Self> {
        Self::product_of(left.map(AnyMatrix::from), right.map(AnyMatrix::from))
    }

    /// The same, where either may be complex. A complex `right` is not conjugated.
    pub fn product_of(left: Option<AnyMatrix<'_>>, right: Option<AnyMatrix<'_>>) -> Result<Self> {
        let left = left.map(|left| Block::new("left", left)).transpose()?;
        let right = right.map(|right| Block::new("right", right)).transpose()?;
        Ok(Self(if left.is_none() && right.is_none() { Kind::Identity } else { Kind::Product(left, right) }))
    }

    /// matrix·vec(X), where vec takes X column by column.
    pub fn matrix<'m>(matrix: impl Into<AnyMatrix<'m>>) -> Result<Self> {
        Block::new("matrix", matrix.into()).map(|block| Self(Kind::Matrix(block)))
    }

    /// The same, for a sparse matrix of this shape with a value at each place. Repeated places add up.
    pub fn sparse_matrix(shape: (usize, usize), places: &[(usize, usize)], values: &[f64]) -> Result<Self> {
        let field = field_of("values", places.len(), values)?;
        require_inside(places, shape)?;
        let matrix = SparseMatrix { shape, field, places: places.to_vec(), values: values.to_vec() };
        Ok(Self(Kind::Sparse(Arc::new(matrix))))
    }

    /// The user's own map, whose image has `count` elements. Each function writes into an array of zeros: `apply` the
    /// image of X, and `adjoint` the matrix G for which ⟨G, X⟩ = ⟨y, apply(X)⟩, where both products are over doubles.
    pub fn own(
        count: usize,
        is_complex: bool,
        apply: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
        adjoint: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
    ) -> Self {
        let apply = move |x: &[f64], out: &mut [f64]| apply(x, out).and_then(|()| check_output("apply", "result", out));
        let adjoint =
            move |y: &[f64], out: &mut [f64]| adjoint(y, out).and_then(|()| check_output("adjoint", "result", out));
        let field = if is_complex { Field::Complex } else { Field::Real };
        Self(Kind::Own(count, field, Arc::new(apply), Arc::new(adjoint)))
    }

    /// The size of X, if the map and the shape of an image fix it.
    pub fn size_of_x(&self, (rows, cols): (usize, usize)) -> Option<(usize, usize)> {
        let inner = |side: &Option<Block>, outer: usize| side.as_ref().map_or(outer, |side| side.shape().1);
        match &self.0 {
            Kind::Identity => Some((rows, cols)),
            Kind::Product(left, right) => Some((inner(left, rows), inner(right, cols))),
            _ => None,
        }
    }

    /// Whether it is X itself.
    pub(crate) fn is_identity(&self) -> bool {
        matches!(self.0, Kind::Identity)
    }

    /// Whether it is the user's own.
    pub(crate) fn is_own(&self) -> bool {
        matches!(self.0, Kind::Own(..))
    }

    /// What it gives, in words.
    pub(crate) fn description(&self) -> &'static str {
        match self.0 {
            Kind::Identity => "X",
            Kind::Diagonal => "the diagonal",
            Kind::Entries(_) => "listed entries",
            Kind::Product(..) => "a product",
            Kind::Matrix(_) | Kind::Sparse(_) => "a matrix map",
            Kind::Own(..) => "your own map",
        }
    }

    /// The squared length of the row of each kept element, unless the map is the user's own.
    pub(crate) fn row_squares(&self, geometry: &Geometry, kept: &[usize]) -> Option<Vec<f64>> {
        let (rows, cols) = geometry.shape();
        let of_kept = |all: Vec<f64>| kept.iter().map(|&element| all[element]).collect();
        Some(match &self.0 {
            Kind::Identity | Kind::Diagonal | Kind::Entries(_) => vec![1.0; kept.len()],
            Kind::Product(left, right) => {
                let left = left.as_ref().map_or_else(|| vec![1.0; rows], Block::row_squares);
                let right = right.as_ref().map_or_else(|| vec![1.0; cols], Block::row_squares);
                kept.iter().map(|element| left[element % left.len()] * right[element / left.len()]).collect()
            }
            Kind::Matrix(matrix) => of_kept(matrix.row_squares()),
            Kind::Sparse(matrix) => {
                let mut squares = vec![0.0; matrix.shape.0];
                for (&(row, _), parts) in matrix.places.iter().zip(matrix.values.chunks_exact(matrix.field.doubles())) {
                    squares[row] += vector::dot(parts, parts);
                }
                of_kept(squares)
            }
            Kind::Own(..) => return None,
        })
    }

    /// The image of such an X. Fails if the map does not take one.
    pub(crate) fn image(&self, geometry: &Geometry) -> Result<ImageShape> {
        let (rows, cols) = geometry.shape();
        let field = geometry.field();
        let require_field = |of_map: Field| {
            require!(of_map == Field::Real || field == Field::Complex, "the map is complex, but X is real");
            Ok(())
        };
        let on_vec = |(count, width): (usize, usize), of_map: Field| {
            require!(width == rows * cols, "the map's matrix has {width} columns, but X is {rows} x {cols}");
            require_field(of_map).map(|()| ImageShape::Vector(count, field))
        };
        let outer = |name: &str, side: &Option<Block>, extent: usize| {
            let Some(side) = side else { return Ok(extent) };
            let (outer, inner) = side.shape();
            require!(inner == extent, "the map's {name} matrix is {outer} x {inner}, but X is {rows} x {cols}");
            require_field(side.field).map(|()| outer)
        };
        match &self.0 {
            Kind::Identity => Ok(ImageShape::Matrix((rows, cols), field)),
            Kind::Diagonal => Ok(ImageShape::Vector(rows.min(cols), field)),
            Kind::Entries(places) => {
                require_inside(places, (rows, cols)).map(|()| ImageShape::Vector(places.len(), field))
            }
            Kind::Product(left, right) => {
                Ok(ImageShape::Matrix((outer("left", left, rows)?, outer("right", right, cols)?), field))
            }
            Kind::Matrix(matrix) => on_vec(matrix.shape(), matrix.field),
            Kind::Sparse(matrix) => on_vec(matrix.shape, matrix.field),
            Kind::Own(count, field, ..) => Ok(ImageShape::Array(*count, *field)),
        }
    }

    /// The entry of X that an element of the image is, if the map only picks entries.
    pub(crate) fn picked_entry(&self, geometry: &Geometry, element: usize) -> Option<(usize, usize)> {
        let (rows, _) = geometry.shape();
        match &self.0 {
            Kind::Identity => Some((element % rows, element / rows)),
            Kind::Diagonal => Some((element, element)),
            Kind::Entries(places) => Some(places[element]),
            _ => None,
        }
    }

    /// Each kept element of a square X's image as Σ aᵢXᵢᵢ, by its pairs (i, aᵢ); none for an element that is no such sum.
    pub(crate) fn diagonal_rows(&self, geometry: &Geometry, kept: &[usize]) -> Vec<Vec<(usize, f64)>> {
        let (side, _) = geometry.shape();
        let mut rows = vec![Some(Vec::new()); kept.len()];
        let mut add = |element: usize, position: usize, parts: &[f64]| {
            let Ok(k) = kept.binary_search(&element) else { return };
            let is_real = parts.get(1).is_none_or(|&imaginary| imaginary == 0.0);
            match &mut rows[k] {
                _ if is_real && parts[0] == 0.0 => {}
                Some(row) if is_real && position.is_multiple_of(side + 1) => row.push((position / side, parts[0])),
                row => *row = None,
            }
        };
        match &self.0 {
            Kind::Identity | Kind::Diagonal | Kind::Entries(_) => {
                for &element in kept {
                    let (row, col) = self.picked_entry(geometry, element).expect("these kinds pick entries");
                    add(element, row + side * col, &[1.0]);
                }
            }
            Kind::Matrix(Block { field, values }) => {
                for position in 0..values.ncols() {
                    let column = values.col_as_slice(position).chunks_exact(field.doubles());
                    column.enumerate().for_each(|(element, parts)| add(element, position, parts));
                }
            }
            Kind::Sparse(matrix) => {
                let entries = matrix.places.iter().zip(matrix.values.chunks_exact(matrix.field.doubles()));
                entries.for_each(|(&(element, position), parts)| add(element, position, parts));
            }
            Kind::Product(..) | Kind::Own(..) => {}
        }
        rows.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// A and B̄ of a product.
    pub(crate) fn multipliers(&self, field: Field) -> Option<(Multiplier, Multiplier)> {
        let Kind::Product(left, right) = &self.0 else { return None };
        let multiplier = |side: &Option<Block>, conjugated: bool| Multiplier {
            field,
            matrix: side.as_ref().map(|side| side.in_field(field, conjugated)),
        };
        Some((multiplier(left, false), multiplier(right, true)))
    }

    /// The map on such an X, onto the `kept` elements of its image, which are listed in order.
    pub(crate) fn action(&self, geometry: &Geometry, kept: &[usize]) -> Result<Box<dyn Action + 'a>> {
        let image = self.image(geometry)?;
        let field = image.field();
        let length = field.doubles() * kept.len();
        let in_full = |operation: Operation<'a>| -> Box<dyn Action + 'a> {
            let whole = Box::new(FullMap { geometry: geometry.clone(), operation });
            if kept.len() == image.count() {
                return whole;
            }
            Box::new(Selected(whole, Selection::of_elements(kept, image.count(), field.doubles())))
        };
        Ok(match &self.0 {
            Kind::Identity if kept.len() == image.count() => in_full(Operation::Identity),
            Kind::Identity | Kind::Diagonal | Kind::Entries(_) => {
                let terms = kept.iter().enumerate().flat_map(|(element, &original)| {
                    let (row, col) = self.picked_entry(geometry, original).expect("these kinds pick entries");
                    Coefficient { element, row, col, value: 1.0 }.between_doubles(field, 0.0)
                });
                Box::new(SparseMap::new(geometry, length, terms)?)
            }
            Kind::Product(..) => {
                let ImageShape::Matrix((rows, cols), _) = image else { unreachable!("a product is a matrix") };
                let product = Geometry::rectangular(field, rows, cols)?;
                Box::new(ProductMap {
                    sides: self.multipliers(field).expect("it is a product"),
                    outer: LinearMap::identity().action(&product, kept)?,
                    is_self_adjoint: geometry.has_eigenvalues(),
                    product,
                })
            }
            Kind::Matrix(matrix) => in_full(Operation::Matrix(matrix.field, matrix.values.clone())),
            Kind::Sparse(matrix) => Box::new(SparseMap::new(geometry, length, matrix.terms(geometry, kept))?),
            Kind::Own(count, _, apply, adjoint) => {
                in_full(Operation::Callbacks(field.doubles() * count, apply.clone(), adjoint.clone()))
            }
        })
    }
}

impl SparseMatrix {
    /// The terms between doubles, on the `kept` rows.
    fn terms<'s>(&'s self, geometry: &'s Geometry, kept: &'s [usize]) -> impl Iterator<Item = Coefficient> + 's {
        let (rows, _) = geometry.shape();
        let keeps_all = kept.len() == self.shape.0;
        let entries = self.places.iter().zip(self.values.chunks_exact(self.field.doubles()));
        let terms = entries.filter_map(move |(&(original, position), parts)| {
            let element = if keeps_all { original } else { kept.binary_search(&original).ok()? };
            let term = Coefficient { element, row: position % rows, col: position / rows, value: parts[0] };
            Some(term.between_doubles(geometry.field(), parts.get(1).copied().unwrap_or(0.0)))
        });
        terms.flatten()
    }
}

pub(crate) fn require_inside(places: &[(usize, usize)], (rows, cols): (usize, usize)) -> Result<()> {
    let Some(k) = places.iter().position(|&(row, col)| row >= rows || col >= cols) else { return Ok(()) };
    let (row, col) = places[k];
    Err(Error::Invalid(format!("entry {k} is at ({row}, {col}), outside the {rows} x {cols} matrix; all count from 0")))
}
