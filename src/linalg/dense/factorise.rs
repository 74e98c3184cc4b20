//! From any factors, or a dense matrix of low rank, to an SVD or an eigendecomposition.

use faer::{Mat, MatRef};

use crate::error::{Error, Result};
use crate::linalg::dense::complex::{scaled_columns, times};
use crate::linalg::dense::field_qr::FieldQr;
use crate::linalg::dense::product::{chosen_columns, product};
use crate::linalg::dense::qr::Qr;
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// Values below this share of the largest are rounding.
pub const NEGLIGIBLE: f64 = 1e-14;
/// A dense matrix has low rank if a basis leaves out less than this share of its products with so many random vectors.
const LEFT_OUT: f64 = 1e-13;
const PROBES: usize = 8;
/// The width of the first basis tried, and the factor from each to the next.
const FIRST_WIDTH: usize = 16;
const WIDTH_FACTOR: usize = 3;

/// X with orthonormal factors and falling values, without those that are lost in rounding. For eigenvalues it is the
/// symmetric or Hermitian part of X.
pub fn factorise(threads: &Threads, geometry: &Geometry, x: Spectral) -> Result<Spectral> {
    if [x.u.data(), &x.s, x.v.data()].iter().any(|values| !vector::is_finite_on(threads, values)) {
        return Err(Error::Overflow("a factor overflowed; scale the data down".into()));
    }
    if x.s.is_empty() {
        return Ok(x);
    }
    if geometry.has_eigenvalues() {
        return eigendecomposition(threads, geometry.field(), &x);
    }
    let Spectral { u, s, v } = x;
    let field = geometry.field();
    let left = FieldQr::new(threads, field, if s.iter().all(|&s| s == 1.0) { u } else { u.scaled(&s) })?;
    let right = FieldQr::new(threads, field, v)?;
    let mut core = field.svd(&field.small_product(&left.r, &right.r))?;
    let rank = core.s.iter().take_while(|&&s| s > NEGLIGIBLE * core.s[0]).count();
    core.s.truncate(rank);
    let u = left.q_times(threads, core.u.subcols(0, rank));
    let v = right.q_times(threads, core.v.subcols(0, rank));
    Ok(Spectral { u, s: core.s, v })
}

fn eigendecomposition(threads: &Threads, field: Field, x: &Spectral) -> Result<Spectral> {
    let mut basis = Mat::zeros(x.u.rows(), 0);
    // Columns that are all but dependent on others are left to a later pass.
    let factors: &[&Panel] = if x.u.data() == x.v.data() { &[&x.u] } else { &[&x.u, &x.v] };
    for factor in factors.iter().flat_map(|&factor| [factor; 2]) {
        basis = field.extended_basis(threads, basis.as_ref(), factor.view())?;
    }
    let left = scaled_columns(&field.inner(threads, basis.as_ref(), x.u.view()), &x.s);
    let right = field.inner(threads, basis.as_ref(), x.v.view());
    let core = field.eigen(&times(left.as_ref(), right.adjoint()))?;
    let floor = NEGLIGIBLE * vector::largest(&core.values);
    let kept: Vec<usize> = (0..core.values.len()).filter(|&k| core.values[k].abs() > floor).collect();
    let vectors = field.times(threads, basis.as_ref(), chosen_columns(core.vectors.as_ref(), &kept).as_ref());
    let u = Panel::copy_of(vectors.as_ref());
    Ok(Spectral { v: u.clone(), s: kept.iter().map(|&k| core.values[k]).collect(), u })
}

/// Factors of a dense matrix, if a randomised range finder shows that its rank is at most about `most`.
pub fn low_rank_factors(
    threads: &Threads,
    geometry: &Geometry,
    x: &[f64],
    most: usize,
    random: &mut Random,
) -> Result<Option<Spectral>> {
    let x = MatRef::from_column_major_slice(x, geometry.stored_rows(), geometry.shape().1);
    let probes = product(threads, x, Panel::gaussian(x.ncols(), PROBES, random).view());
    let mut width = FIRST_WIDTH.min(most);
    loop {
        let sketch = product(threads, x, Panel::gaussian(x.ncols(), width, random).view());
        if !sketch.is_all_finite() {
            return Ok(None);
        }
        let basis = Qr::new(threads, Panel::copy_of(sketch.as_ref())).q(threads);
        if Field::Real.project_out(threads, probes.as_ref(), basis.view()).norm_l2() <= LEFT_OUT * probes.norm_l2() {
            let coordinates = product(threads, x.transpose(), basis.view());
            return Ok(Some(with_real_right_factor(geometry, basis, coordinates.as_ref())));
        }
        if width == most {
            return Ok(None);
        }
        width = (WIDTH_FACTOR * width).min(most);
    }
}

/// A dense matrix as the product of itself and the identity.
pub fn trivial_factors(geometry: &Geometry, x: &[f64]) -> Spectral {
    let x = MatRef::from_column_major_slice(x, geometry.stored_rows(), geometry.shape().1);
    let field = geometry.field();
    let (rows, cols) = geometry.shape();
    if rows < cols {
        return Spectral::product(field.identity(rows), Panel::copy_of(field.adjoint(x).as_ref()));
    }
    with_real_right_factor(geometry, Panel::copy_of(x), Mat::identity(x.ncols(), x.ncols()).as_ref())
}

/// left·rightᵀ, for a real `right` whatever the field.
fn with_real_right_factor(geometry: &Geometry, left: Panel, right: MatRef<'_, f64>) -> Spectral {
    let right = match geometry.field() {
        Field::Real => Panel::copy_of(right),
        Field::Complex => Panel::copy_of(Field::Complex.pack(Field::Real.unpack(right).as_ref()).as_ref()),
    };
    Spectral::product(left, right)
}
