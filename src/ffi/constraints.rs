//! Constraints and further nonsmooth terms.

use std::ffi::{c_char, c_void};

use crate::error::Result;
use crate::ffi::boundary::{Output, file_name, guard, size};
use crate::ffi::callbacks::{
    MapCallback, ProjectCallback, ProxCallback, PullBackCallback, ValueCallback, given, proceed,
};
use crate::ffi::handle::Handle;
use crate::ffi::maps::{MapHandle, dense};
use crate::ffi::problem::ProblemHandle;
use crate::io::sdpa::read_sdpa;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::shape::ImageShape;
use crate::solver::framework::function::ConstraintBounds;

/// An array with a number for each element of a map's image, or one number for all.
unsafe fn for_image<'a>(
    name: &str,
    image: ImageShape,
    (rows, cols): (i64, i64),
    values: *const f64,
    is_complex: i32,
) -> Result<AnyMatrix<'a>> {
    // The shape is checked first, since the array is only as long as the right one.
    if (rows, cols) != (1, 1) {
        image.require_shape(name, (size("rows", rows)?, size("cols", cols)?))?;
    }
    // SAFETY: the caller vouches for the array.
    unsafe { dense(name, rows, cols, values, is_complex) }
}

/// Adds the constraint lower <= map(X) <= upper. Both bounds are rows x cols: the image's shape, or 1 x 1 for every
/// element. A bound may be infinite, and equal ones are an equation. Real bounds on a complex element make it real. If
/// is_complex is not 0, both hold (real, imaginary) pairs, and must be equal wherever they are not real.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_bounds(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    rows: i64,
    cols: i64,
    lower: *const f64,
    upper: *const f64,
    is_complex: i32,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let map = &MapHandle::read(map)?.0;
        let image = problem.affine(map)?.shape;
        let lower = for_image("lower", image, (rows, cols), lower, is_complex)?;
        Ok(problem.add_bounds(map, lower, for_image("upper", image, (rows, cols), upper, is_complex)?)?)
    })
}

/// Adds the sum of weight * |element| over the image. The weights are rows x cols: the image's shape, or 1 x 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_l1(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    rows: i64,
    cols: i64,
    weights: *const f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let map = &MapHandle::read(map)?.0;
        let weights = for_image("weight", problem.affine(map)?.shape, (rows, cols), weights, 0)?;
        Ok(problem.add_l1(map, weights)?)
    })
}

/// Adds g(map(X)) for a convex g of your own. Both callbacks get the doubles of an image. If value is NULL, g is the
/// indicator of a set, and prox projects onto it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_term(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    value: ValueCallback,
    prox: ProxCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers; each callback gets arrays of the length that it is told.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let map = &MapHandle::read(map)?.0;
        let prox = given("prox", prox)?;
        let prox = move |z: &[f64], t: f64, out: &mut [f64]| {
            proceed(prox(user_data, z.as_ptr(), z.len() as i64, t, out.as_mut_ptr()))
        };
        let Some(value) = value else { return Ok(problem.add_own(map, prox, None)?) };
        let value = move |z: &[f64]| {
            let mut out = f64::NAN;
            proceed(value(user_data, z.as_ptr(), z.len() as i64, &mut out)).map(|()| out)
        };
        Ok(problem.add_term(map, value, prox)?)
    })
}

/// Gives the shape of an image of this problem's variables. Unless that is a matrix, cols is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_size_of_image(
    problem: *const ProblemHandle,
    map: *const MapHandle,
    rows: *mut i64,
    cols: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let outputs = (Output::one("rows", rows)?, Output::one("cols", cols)?);
        let (rows, cols) = ProblemHandle::read(problem)?.0.affine(&MapHandle::read(map)?.0)?.shape.shape();
        outputs.0.set(rows as i64);
        outputs.1.set(cols as i64);
        Ok(())
    })
}

/// Creates the semidefinite program of a file in SDPA's sparse format: minimise -<F0, X> with <Fi, X> = c_i. Each block is
/// a variable, and a diagonal one is a vector. So its objective is the negative of the optimum that SDPLIB lists, and its multipliers are SDPA's x.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_read_sdpa(path: *const c_char, problem: *mut *mut ProblemHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("problem", problem)?;
        out.set(ProblemHandle(read_sdpa(&file_name("path", path)?)?).into_raw());
        Ok(())
    })
}

/// Adds the constraint g(X) in S, for a smooth g of count real elements and a closed convex S, onto which project projects.
/// lipschitz is the Lipschitz constant of g, curvature that of its gradient, and bound a bound on its norm; the last two are 0
/// for an affine g. The option "framework" names the method. For a linear g, specopt_problem_add_term is faster.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_constraint_function(
    problem: *mut ProblemHandle,
    count: i64,
    value: MapCallback,
    pull_back: PullBackCallback,
    project: ProjectCallback,
    user_data: *mut c_void,
    lipschitz: f64,
    curvature: f64,
    bound: f64,
) -> i32 {
    // SAFETY: the header's rules for pointers; each callback gets arrays of the lengths that it is told.
    guard(|| unsafe {
        let (value, pull_back, project) =
            (given("value", value)?, given("pull_back", pull_back)?, given("project", project)?);
        Ok(ProblemHandle::write(problem)?.0.set_constraint_function(
            size("count", count)?,
            move |x, out| proceed(value(user_data, x.as_ptr(), x.len() as i64, out.as_mut_ptr(), out.len() as i64)),
            move |x, y, out| {
                proceed(pull_back(user_data, x.as_ptr(), x.len() as i64, y.as_ptr(), y.len() as i64, out.as_mut_ptr()))
            },
            move |z, out| proceed(project(user_data, z.as_ptr(), z.len() as i64, out.as_mut_ptr())),
            ConstraintBounds { lipschitz, curvature, size: bound },
        )?)
    })
}
