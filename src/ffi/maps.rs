//! Linear maps, and the forms of f1 that they give.

use std::ffi::c_void;

use crate::error::{Error, Result, require};
use crate::ffi::boundary::{Call, Output, guard, index_base, input, optional, size};
use crate::ffi::callbacks::{EntryLossCallback, MapCallback, entry_loss, given, proceed};
use crate::ffi::handle::Handle;
use crate::ffi::observations::area;
use crate::ffi::problem::ProblemHandle;
use crate::linalg::field::Field;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::image::Image;
use crate::loss::maps::map::LinearMap;
use crate::runtime::memory::{require_memory, reserved};

/// A linear map of X or, more generally, an image: an affine function of a problem's variables. A bare map stands for its
/// image of the first variable. An image is a matrix or a vector, and is complex if any part of it is. A problem keeps its own copy of a map,
/// so the handle can be freed once it has been used. Whether a map fits X is checked then.
pub struct MapHandle(pub(super) Image<'static>);

// SAFETY: beside arrays that are never changed it holds only C functions and their user data, and the header leaves it to
// the caller to share those between threads only if they allow it.
unsafe impl Send for MapHandle {}
// SAFETY: as for `Send`.
unsafe impl Sync for MapHandle {}

impl Handle for MapHandle {
    const NAME: &str = "specopt_map";
    const TAG: &[u8; 8] = b"spLINMAP";
}

/// Runs the body of a function that creates a map.
unsafe fn create(map: *mut *mut MapHandle, make: impl FnOnce() -> Result<LinearMap<'static>>) -> i32 {
    // SAFETY: the caller vouches for the pointer.
    unsafe { create_image(map, || Ok(Image::from(&make()?))) }
}

/// The same, for any image.
pub(super) unsafe fn create_image(map: *mut *mut MapHandle, make: impl FnOnce() -> Call<Image<'static>>) -> i32 {
    guard(|| {
        // SAFETY: the caller vouches for the pointer.
        let out = unsafe { Output::one("map", map) }?;
        out.set(MapHandle(make()?).into_raw());
        Ok(())
    })
}

/// `count` real or complex numbers.
pub(super) unsafe fn numbers<'a>(name: &str, values: *const f64, count: usize, is_complex: i32) -> Result<&'a [f64]> {
    let doubles = if is_complex == 0 { count } else { count.saturating_mul(2) };
    require_memory(8.0 * doubles as f64, || format!("a copy of {name}"))?;
    // SAFETY: the caller vouches for that many numbers, which fit in memory.
    unsafe { input(name, values, doubles) }
}

/// A real or complex matrix.
pub(super) unsafe fn dense<'a>(
    name: &str,
    rows: i64,
    cols: i64,
    values: *const f64,
    is_complex: i32,
) -> Result<AnyMatrix<'a>> {
    let (rows, cols, count) = area(rows, cols)?;
    let field = if is_complex == 0 { Field::Real } else { Field::Complex };
    // SAFETY: the caller vouches for the matrix.
    Ok(AnyMatrix { shape: (rows, cols), field, values: unsafe { numbers(name, values, count, is_complex) }? })
}

/// Pairs of a row and a column that count from `base`, as pairs that count from 0.
pub(super) unsafe fn places(count: i64, rows: *const i64, cols: *const i64, base: i64) -> Result<Vec<(usize, usize)>> {
    let count = size("count", count)?;
    let base = index_base(base)?;
    let mut places = reserved(count, "a copy of the rows and columns")?;
    // SAFETY: the caller vouches for `count` of each.
    let (rows, cols) = unsafe { (input("rows", rows, count)?, input("cols", cols, count)?) };
    for (k, (&row, &col)) in rows.iter().zip(cols).enumerate() {
        require!(row.min(col) >= base, "entry {} is at ({row}, {col}); indices count from {base}", k as i64 + base);
        places.push((size("a row", row - base)?, size("a column", col - base)?));
    }
    Ok(places)
}

/// Creates the map whose image is X itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_identity(map: *mut *mut MapHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { create(map, || Ok(LinearMap::identity())) }
}

/// Creates the map whose image is the diagonal of X, as a vector.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_diagonal(map: *mut *mut MapHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { create(map, || Ok(LinearMap::diagonal())) }
}

/// Creates the map whose image is the vector of the count entries X[rows[k], cols[k]], which may repeat. The indices count
/// from base, which is 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_entries(
    count: i64,
    rows: *const i64,
    cols: *const i64,
    base: i64,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { create(map, || Ok(LinearMap::entries(&places(count, rows, cols, base)?))) }
}

/// Creates the map left * X * right^T. A matrix that is NULL, with 0 rows and 0 columns, is the identity. If is_complex is
/// not 0, both hold (real, imaginary) pairs; right is not conjugated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_product(
    left_rows: i64,
    left_cols: i64,
    left: *const f64,
    right_rows: i64,
    right_cols: i64,
    right: *const f64,
    is_complex: i32,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe {
        let side = |name: &str, rows: i64, cols: i64, values: *const f64| {
            let is_given = !values.is_null() || (rows, cols) != (0, 0);
            is_given.then(|| dense(name, rows, cols, values, is_complex)).transpose()
        };
        create(map, || {
            LinearMap::product_of(
                side("left", left_rows, left_cols, left)?,
                side("right", right_rows, right_cols, right)?,
            )
        })
    }
}

/// Creates the map matrix * vec(X), where vec takes X column by column. The matrix has a column for each entry of X.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_matrix(
    rows: i64,
    cols: i64,
    matrix: *const f64,
    is_complex: i32,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { create(map, || LinearMap::matrix(dense("matrix", rows, cols, matrix, is_complex)?)) }
}

/// The same for a sparse matrix with count values, whose indices count from base. Repeated places add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_sparse(
    rows: i64,
    cols: i64,
    count: i64,
    row_indices: *const i64,
    col_indices: *const i64,
    values: *const f64,
    base: i64,
    is_complex: i32,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe {
        create(map, || {
            let shape = (size("rows", rows)?, size("cols", cols)?);
            let places = places(count, row_indices, col_indices, base)?;
            LinearMap::sparse_matrix(shape, &places, numbers("values", values, places.len(), is_complex)?)
        })
    }
}

/// Creates a map of your own, whose image has count elements, complex unless is_complex is 0. apply takes X in full to its
/// image. adjoint takes any y of that size to the matrix G for which <G, X> = <y, apply(X)>, where both products are sums
/// over doubles. specopt_problem_check tests that. user_data must live as long as any problem that has the map.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_callbacks(
    count: i64,
    is_complex: i32,
    apply: MapCallback,
    adjoint: MapCallback,
    user_data: *mut c_void,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers; each callback gets arrays of the lengths that it is told.
    unsafe {
        let closure = |name: &str, callback: MapCallback| {
            let callback = given(name, callback)?;
            Ok::<_, Error>(move |x: &[f64], out: &mut [f64]| {
                proceed(callback(user_data, x.as_ptr(), x.len() as i64, out.as_mut_ptr(), out.len() as i64))
            })
        };
        create(map, || {
            Ok(LinearMap::own(
                size("count", count)?,
                is_complex != 0,
                closure("apply", apply)?,
                closure("adjoint", adjoint)?,
            ))
        })
    }
}

/// Frees a map. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_free(map: *mut MapHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { MapHandle::free(map) })
}

/// Gives the size of X, given that of its image. Both are 0 unless the map is the identity or a product.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_size_of_x(
    map: *const MapHandle,
    image_rows: i64,
    image_cols: i64,
    rows: *mut i64,
    cols: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let outputs = (Output::one("rows", rows)?, Output::one("cols", cols)?);
        let image = (size("image_rows", image_rows)?, size("image_cols", image_cols)?);
        let (rows, cols) = MapHandle::read(map)?.0.size_of_x(image).unwrap_or((0, 0));
        outputs.0.set(rows as i64);
        outputs.1.set(cols as i64);
        Ok(())
    })
}

/// Makes f1 the sum of weight * (map(X) - value)^2 / 2 over the image, or of the loss that the option "loss" names. The
/// rows x cols values have the image's shape, and NaN marks a gap. They are complex unless is_complex is 0. weights has one
/// number for each, or is NULL. loss is a loss of your own, as for specopt_problem_set_entry_loss, or NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_misfit(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    rows: i64,
    cols: i64,
    values: *const f64,
    is_complex: i32,
    weights: *const f64,
    loss: EntryLossCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let map = &MapHandle::read(map)?.0;
        // The shape is checked first, since the arrays are only as long as the right one.
        let (rows_given, cols_given, count) = area(rows, cols)?;
        problem.affine(map)?.shape.require_shape("the array of values", (rows_given, cols_given))?;
        let values = dense("values", rows, cols, values, is_complex)?;
        let weights = optional("weights", weights, count)?;
        Ok(match loss {
            Some(_) => problem.set_misfit_with_loss(map, values, weights, entry_loss(loss, user_data)?),
            None => problem.set_misfit(map, values, weights),
        }?)
    })
}

/// Makes f1 the inner product <C, X>, for a rows x cols matrix c, which is complex unless is_complex is 0. For complex
/// matrices that is the real part of the trace of C' * X.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_linear(
    problem: *mut ProblemHandle,
    rows: i64,
    cols: i64,
    c: *const f64,
    is_complex: i32,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_linear(dense("c", rows, cols, c, is_complex)?)?) })
}

/// The same for a sparse C with count values, whose indices count from base. Repeated places add up. While the rank is
/// low, X is never formed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_linear_sparse(
    problem: *mut ProblemHandle,
    count: i64,
    rows: *const i64,
    cols: *const i64,
    values: *const f64,
    base: i64,
    is_complex: i32,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let places = places(count, rows, cols, base)?;
        let values = numbers("values", values, places.len(), is_complex)?;
        Ok(ProblemHandle::write(problem)?.0.set_linear_sparse(&places, values)?)
    })
}
