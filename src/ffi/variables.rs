//! Further variables, and terms on the norms and the spectra of images.

use crate::error::Error;
use crate::ffi::boundary::{Call, Output, guard, input, size};
use crate::ffi::handle::Handle;
use crate::ffi::maps::{MapHandle, dense, numbers, places};
use crate::ffi::problem::ProblemHandle;
use crate::loss::terms::term::Groups;
use crate::loss::variable::Variable;

/// A copy of the one variable of a problem that stands for nothing else.
unsafe fn described(name: &str, handle: *const ProblemHandle) -> Call<Variable<'static>> {
    // SAFETY: the caller vouches for the handle.
    let problem = &unsafe { ProblemHandle::read(handle) }?.0;
    if !problem.is_bare_variable() {
        Err(Error::Invalid(format!(
            "{name} has an f1, terms or further variables; give one with only its spectral terms"
        )))?;
    }
    Ok(Variable::clone(problem))
}

/// Adds a variable, and gives its number for specopt_map_variable. The problem's own X has the number 0.
///
/// The variable is described by another problem with no f1: its structure, size, penalty, f2, h, built-in constraints, rank
/// cap and start are copied, so that handle can then be changed or freed. The user data of its callbacks must live on.
/// With several variables, a callback f1 gets them one after another in one array, and writes its gradient likewise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_variable(
    problem: *mut ProblemHandle,
    variable: *const ProblemHandle,
    number: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, variable) = (Output::one("number", number)?, described("variable", variable)?);
        out.set(ProblemHandle::write(problem)?.0.add_variable(variable) as i64);
        Ok(())
    })
}

/// Makes the penalty the sum of weights[k] times the k-th largest |s|. The last of the count weights serves all further
/// values. It is convex if the weights never rise. It cannot join the ball, a box, blocks or a callback h.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_weighted_nuclear(
    problem: *mut ProblemHandle,
    weights: *const f64,
    count: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        Ok(ProblemHandle::write(problem)?.0.set_weighted_nuclear(input("weights", weights, size("count", count)?)?)?)
    })
}

/// Caps the rank of this X alone. The option "max_rank" caps that of every variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_max_rank(problem: *mut ProblemHandle, max_rank: i64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_max_rank(size("max_rank", max_rank)?)?) })
}

/// Sets the C of the variable with this number in the linear f1, which is the sum of <C, X> over the variables that have
/// one. It replaces an f1 of any other form. The other arguments are as for specopt_problem_set_linear.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_linear_of(
    problem: *mut ProblemHandle,
    number: i64,
    rows: i64,
    cols: i64,
    c: *const f64,
    is_complex: i32,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        Ok(ProblemHandle::write(problem)?
            .0
            .set_linear_of(size("number", number)?, dense("c", rows, cols, c, is_complex)?)?)
    })
}

/// The same for a sparse C, as specopt_problem_set_linear_sparse takes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_linear_sparse_of(
    problem: *mut ProblemHandle,
    number: i64,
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
        Ok(ProblemHandle::write(problem)?.0.set_linear_sparse_of(size("number", number)?, &places, values)?)
    })
}

/// Adds f2 + h on the spectrum of an image. They are those of function, a problem as for specopt_problem_add_variable,
/// whose size, field and start play no part. Its structure picks the spectrum: the singular values, the eigenvalues of
/// the image's symmetric or Hermitian part, or for SPECOPT_GENERAL the elements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_spectral(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    function: *const ProblemHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let function = described("function", function)?;
        Ok(ProblemHandle::write(problem)?.0.add_spectral(&MapHandle::read(map)?.0, function)?)
    })
}

/// Adds the constraint that a square image's symmetric or Hermitian part is positive semidefinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_semidefinite(problem: *mut ProblemHandle, map: *const MapHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.add_semidefinite(&MapHandle::read(map)?.0)?) })
}

/// Adds the sum of weight * norm over the columns of an image or, unless by_rows is 0, over its rows. There are count
/// weights: one for each, or one for all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_group_norm(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    by_rows: i32,
    weights: *const f64,
    count: i64,
) -> i32 {
    let groups = if by_rows == 0 { Groups::Columns } else { Groups::Rows };
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let weights = input("weights", weights, size("count", count)?)?;
        Ok(ProblemHandle::write(problem)?.0.add_group_norm(&MapHandle::read(map)?.0, groups, weights)?)
    })
}

/// Adds the constraint that the Euclidean norm of an image is at most radius.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_add_ball(
    problem: *mut ProblemHandle,
    map: *const MapHandle,
    radius: f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.add_ball(&MapHandle::read(map)?.0, radius)?) })
}
