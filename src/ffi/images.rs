//! Images of several variables.

use crate::ffi::boundary::{Output, guard, size};
use crate::ffi::handle::Handle;
use crate::ffi::maps::{MapHandle, create_image, dense};
use crate::ffi::problem::ProblemHandle;
use crate::linalg::field::Field;
use crate::loss::maps::image::Image;

/// Creates the image that is the variable with this number. The first has the number 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_variable(number: i64, map: *mut *mut MapHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { create_image(map, || Ok(Image::variable(size("number", number)?))) }
}

/// Creates outer(inner): the map outer, applied to the image inner in place of the first variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_compose(
    outer: *const MapHandle,
    inner: *const MapHandle,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { create_image(map, || Ok(MapHandle::read(outer)?.0.after(&MapHandle::read(inner)?.0))) }
}

/// Creates alpha * first + beta * second, for two images of one size. If second is NULL, it is alpha * first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_sum(
    alpha: f64,
    first: *const MapHandle,
    beta: f64,
    second: *const MapHandle,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe {
        create_image(map, || {
            let first = MapHandle::read(first)?.0.clone() * alpha;
            Ok(if second.is_null() { first } else { first + MapHandle::read(second)?.0.clone() * beta })
        })
    }
}

/// Creates image + constant. The constant is rows x cols: the image's shape, or 1 x 1 for every element. It is complex
/// unless is_complex is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_shift(
    image: *const MapHandle,
    rows: i64,
    cols: i64,
    constant: *const f64,
    is_complex: i32,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe {
        create_image(map, || {
            Ok(MapHandle::read(image)?.0.clone().plus(dense("constant", rows, cols, constant, is_complex)?)?)
        })
    }
}

/// Creates the rows x cols matrix that an image's elements fill, column by column.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_map_reshape(
    image: *const MapHandle,
    rows: i64,
    cols: i64,
    map: *mut *mut MapHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe {
        create_image(map, || {
            Ok(MapHandle::read(image)?.0.clone().reshaped(size("rows", rows)?, size("cols", cols)?)?)
        })
    }
}

/// Gives 1 if an image of this problem's variables is complex, and otherwise 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_image_is_complex(
    problem: *const ProblemHandle,
    map: *const MapHandle,
    is_complex: *mut i32,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("is_complex", is_complex)?;
        out.set(
            (ProblemHandle::read(problem)?.0.affine(&MapHandle::read(map)?.0)?.shape.field() == Field::Complex).into(),
        );
        Ok(())
    })
}
