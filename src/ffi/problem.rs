//! Problems, and solving them.

use std::ffi::{c_char, c_void};

use crate::error::{Error, Result};
use crate::ffi::boundary::{Output, guard, index, input, size, text};
use crate::ffi::callbacks::{
    EntryLossCallback, FactorsCallback, ProductCallback, ProjectCallback, ProxCallback, SmoothCallback, ValueCallback,
    entry_loss, given, proceed, smooth,
};
use crate::ffi::constants::{
    SPECOPT_COMPLEX, SPECOPT_GENERAL, SPECOPT_HERMITIAN, SPECOPT_SINGULAR_VALUES, SPECOPT_SYMMETRIC,
};
use crate::ffi::handle::Handle;
use crate::ffi::observations::{ObservationsHandle, area};
use crate::ffi::options::{OptionsHandle, with_options};
use crate::ffi::result::ResultHandle;
use crate::io::saved::kinds::Saved;
use crate::linalg::geometry::Structure;
use crate::options::values::PenaltyKind;
use crate::penalty::built_in::Penalty;
use crate::solver::problem::{Curvature, Problem};

/// minimise f1(X) + f2(sigma(X)) + h(sigma(X)). Each term is built in or a callback, mixed freely. f1 is required;
/// the other terms and the start are zero until they are set. Setting something again replaces it.
pub struct ProblemHandle(pub(super) Problem<'static>);

// SAFETY: a problem's own data is `Send + Sync`, which `solver/problem.rs` asserts. Its closures hold only a C function
// and its user data, and the header leaves it to the caller to share those between threads only if they allow it.
unsafe impl Send for ProblemHandle {}
// SAFETY: as for `Send`.
unsafe impl Sync for ProblemHandle {}

impl Handle for ProblemHandle {
    const NAME: &str = "specopt_problem";
    const TAG: &[u8; 8] = b"spPROBLM";
}

/// Creates a problem on a rows x cols matrix X, with one of the structures above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_new(
    structure: i32,
    rows: i64,
    cols: i64,
    problem: *mut *mut ProblemHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("problem", problem)?;
        let structure = match structure {
            SPECOPT_SINGULAR_VALUES => Structure::SingularValues,
            SPECOPT_GENERAL => Structure::General,
            SPECOPT_SYMMETRIC => Structure::Symmetric,
            SPECOPT_HERMITIAN => Structure::Hermitian,
            SPECOPT_COMPLEX => Structure::Complex,
            _ => Err(Error::Invalid(format!(
                "structure is {structure}; give a constant such as SPECOPT_SINGULAR_VALUES"
            )))?,
        };
        out.set(ProblemHandle(Problem::new(structure, size("rows", rows)?, size("cols", cols)?)?).into_raw());
        Ok(())
    })
}

/// Frees a problem. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_free(problem: *mut ProblemHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { ProblemHandle::free(problem) })
}

/// Cuts X into a grid of blocks, each with its own singular values. The heights must add up to the rows of X, and the
/// widths to its columns. Callbacks for f2 and h get the blocks' spectra joined, down each column of the grid in turn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_blocks(
    problem: *mut ProblemHandle,
    heights: *const i64,
    height_count: i64,
    widths: *const i64,
    width_count: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let sizes = |name: &str, sizes: *const i64, count: i64, extent: usize| {
            let count = index(|| format!("the number of {name}"), count, 1, extent)? + 1;
            input(name, sizes, count)?.iter().map(|&value| size(name, value)).collect::<Result<Vec<usize>>>()
        };
        let (rows, cols) = problem.geometry().shape();
        Ok(problem.set_blocks(
            &sizes("heights", heights, height_count, rows)?,
            &sizes("widths", widths, width_count, cols)?,
        )?)
    })
}

/// Makes f1 a callback on X in full. While the rank is low a step takes no decomposition, but it does form X.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_f1(
    problem: *mut ProblemHandle,
    f1: SmoothCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        ProblemHandle::write(problem)?.0.set_f1(smooth("f1", f1, user_data)?);
        Ok(())
    })
}

/// Makes f1 the sum of weight * (X - value)^2 / 2 over the observations, or of the loss that the option "loss" names:
///   "huber"     the same up to a misfit of "huber_threshold", and linear beyond
///   "logistic"  log(1 + exp(X)) - value * X, for values from 0 to 1; X holds the log-odds
///   "poisson"   exp(X) - value * X, for counts; X holds the logarithms of the means
/// While the rank is low, X is never formed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_observations(
    problem: *mut ProblemHandle,
    observations: *const ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        Ok(ProblemHandle::write(problem)?.0.set_observations(&ObservationsHandle::read(observations)?.observations)?)
    })
}

/// Makes f1 the sum of weight * loss(X, value) over the observations, for a loss of your own. While the rank is low,
/// X is never formed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_entry_loss(
    problem: *mut ProblemHandle,
    observations: *const ObservationsHandle,
    loss: EntryLossCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let batch = entry_loss(loss, user_data)?;
        Ok(ProblemHandle::write(problem)?
            .0
            .set_entry_loss(&ObservationsHandle::read(observations)?.observations, batch)?)
    })
}

/// Makes f1 an operator: its value at factors, and products with its gradient there. While the rank is low, X is never
/// formed. The callbacks hold state between calls, so only one solve at a time can use them. The residual is certified
/// as usual, but a result of the low-rank path has no "certificate" to read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_f1_operator(
    problem: *mut ProblemHandle,
    value: FactorsCallback,
    product: ProductCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers; each callback gets arrays of the sizes that its type states.
    guard(|| unsafe {
        let value = given("value", value)?;
        let product = given("product", product)?;
        ProblemHandle::write(problem)?.0.set_f1_operator(
            move |x| {
                let mut f1 = f64::NAN;
                proceed(value(user_data, x.s.len() as i64, x.u.as_ptr(), x.s.as_ptr(), x.v.as_ptr(), &mut f1))
                    .map(|()| f1)
            },
            move |wanted, out| {
                proceed(product(
                    user_data,
                    wanted.transposed.into(),
                    wanted.width as i64,
                    wanted.block.as_ptr(),
                    out.as_mut_ptr(),
                ))
            },
        );
        Ok(())
    })
}

/// Sets a built-in penalty, the sum of p(|s|) over the spectrum, as h = p'(0) |s|_1 and f2 = the concave rest.
/// With weight w and shape a, the names are:
///   "nuclear"  w s (the shape is ignored)      "log-sum"  w log(1 + s/a)
///   "geman"    w s/(s + a)                     "laplace"  w (1 - exp(-s/a))
///   "mcp"      w s - s^2/(2a) up to s = a w, then constant
///   "scad"     slope w up to s = w, falling linearly to 0 at s = a w; a > 1
///   "capped-l1"  w min(s, a)
/// Two more are not sums:
///   "truncated-nuclear"  w times the sum of all but the a largest values of each block; a is a whole number
///   "nuclear-ball"       the constraint that the sum of |s| is at most w; it cannot join the ball or a callback h
/// These are convex, and are all of h. The last two also act on singular values; the others need eigenvalues:
///   "simplex"        the constraint s >= 0, with sum w     "fantope"        the constraint 0 <= s <= 1, with sum w
///   "log-det"        -w times the sum of log(s)            "entropy"        w times the sum of s log(s)
///   "spectral-norm"  w max |s|                             "spectral-ball"  the constraint max |s| <= w
/// "schatten" is w s^a, for any a > 0. It is all of h too, and is convex if a >= 1.
/// f2 has kinks for "capped-l1" and "truncated-nuclear". At one, a supergradient stands for its gradient.
/// A shape of NaN means the default: 3.7 for "scad", 0.5 for "schatten", and 1 for the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_penalty(
    problem: *mut ProblemHandle,
    name: *const c_char,
    weight: f64,
    shape: f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let name = text("name", name)?;
        let kind = PenaltyKind::parse(name)
            .map_err(|names| Error::Invalid(format!("the penalty is '{name}'; give {names}")))?;
        let penalty =
            if shape.is_nan() { Penalty::with_default_shape(kind, weight) } else { Penalty::new(kind, weight, shape) };
        ProblemHandle::write(problem)?.0.set_penalty(penalty?);
        Ok(())
    })
}

/// Makes f2 a callback. It takes the place of a built-in penalty's concave part; tau and the ridge are still added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_f2(
    problem: *mut ProblemHandle,
    f2: SmoothCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        ProblemHandle::write(problem)?.0.set_f2(smooth("f2", f2, user_data)?);
        Ok(())
    })
}

/// Makes h a pair of callbacks. It takes the place of a built-in penalty's p'(0) |s|_1, and cannot be joined by a
/// built-in constraint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_h(
    problem: *mut ProblemHandle,
    value: ValueCallback,
    prox: ProxCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers; each callback gets arrays of the length that it is told.
    guard(|| unsafe {
        let (value, prox) = (given("value", value)?, given("prox", prox)?);
        ProblemHandle::write(problem)?.0.set_h(
            move |x| {
                let mut h = f64::NAN;
                proceed(value(user_data, x.as_ptr(), x.len() as i64, &mut h)).map(|()| h)
            },
            move |x, step, out| proceed(prox(user_data, x.as_ptr(), x.len() as i64, step, out.as_mut_ptr())),
        );
        Ok(())
    })
}

/// Adds the paper's tau term, weight * (1 - exp(-|s|^2 / (2 width))), to f2, once for each block. 0 removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_tau(problem: *mut ProblemHandle, weight: f64, width: f64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_tau(weight, width)?) })
}

/// Adds ridge * |X|^2 / 2 to f2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_ridge(problem: *mut ProblemHandle, ridge: f64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_ridge(ridge)?) })
}

/// Adds the constraint |X| <= radius, in the Frobenius norm, to h. INFINITY removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_ball(problem: *mut ProblemHandle, radius: f64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_ball(radius)?) })
}

/// Adds the constraint that X is positive semidefinite to h, or removes it if on is 0. The structure must be
/// SPECOPT_SYMMETRIC or SPECOPT_HERMITIAN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_semidefinite(problem: *mut ProblemHandle, on: i32) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_semidefinite(on != 0)?) })
}

/// Adds the constraint lower <= s <= upper on each eigenvalue, or on each entry of a general problem, to h. Either bound
/// may be infinite. Singular values can only be bounded above. It can join any penalty that is a sum over the spectrum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_box(problem: *mut ProblemHandle, lower: f64, upper: f64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { Ok(ProblemHandle::write(problem)?.0.set_box(lower, upper)?) })
}

/// Gives the projection onto Omega, a convex set that contains the domain of h, for the paper's DA-ICG and for
/// NC-FISTA. Without it, Omega is the ball, if there is one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_projection(
    problem: *mut ProblemHandle,
    project: ProjectCallback,
    user_data: *mut c_void,
) -> i32 {
    // SAFETY: the header's rules for pointers; the callback gets arrays of the length that it is told.
    guard(|| unsafe {
        let project = given("project", project)?;
        let project =
            move |x: &[f64], out: &mut [f64]| proceed(project(user_data, x.as_ptr(), x.len() as i64, out.as_mut_ptr()));
        ProblemHandle::write(problem)?.0.set_projection(project);
        Ok(())
    })
}

/// Gives the curvature constants, with -m1 <= Hessian <= M1 for f1 and the same for the whole f2. NaN leaves one
/// unknown. The default methods need none, and built-in terms know their own.
#[unsafe(no_mangle)]
#[allow(non_snake_case)]
pub unsafe extern "C" fn specopt_problem_set_curvature(
    problem: *mut ProblemHandle,
    m1: f64,
    M1: f64,
    m2: f64,
    M2: f64,
) -> i32 {
    let [lower1, upper1, lower2, upper2] = [m1, M1, m2, M2].map(|value| (!value.is_nan()).then_some(value));
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        Ok(ProblemHandle::write(problem)?.0.set_curvature(Curvature { lower1, upper1, lower2, upper2 })?)
    })
}

/// Starts from the matrix x.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_start(problem: *mut ProblemHandle, x: *const f64, length: i64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let needed = problem.geometry().length();
        if size("length", length)? != needed {
            Err(Error::Invalid(format!("the start has {length} elements, but X has {needed}")))?;
        }
        Ok(problem.set_start(input("x", x, needed)?)?)
    })
}

/// Starts from u * diag(s) * v', for any u (rows x rank), s (rank) and v (cols x rank). u and v are real or, for
/// SPECOPT_COMPLEX, complex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_start_factors(
    problem: *mut ProblemHandle,
    rank: i64,
    u: *const f64,
    s: *const f64,
    v: *const f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = &mut ProblemHandle::write(problem)?.0;
        let ((rows, cols), count) = (problem.geometry().factor_rows(), size("rank", rank)?);
        let (u, v) = (input("u", u, area(rows as i64, rank)?.2)?, input("v", v, area(cols as i64, rank)?.2)?);
        Ok(problem.set_start_factors(u, input("s", s, count)?, v)?)
    })
}

/// Starts from the variables and multipliers of an earlier result, without forming an X if that result did not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_set_start_result(
    problem: *mut ProblemHandle,
    result: *const ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        Ok(ProblemHandle::write(problem)?.0.set_start_solution(ResultHandle::read(result)?.answer.solution())?)
    })
}

/// Tests the callbacks at a few random points near the start: gradients against finite differences, f2 and h for
/// the symmetry that the structure needs, the prox for optimality, and a map's adjoint against the map.
/// A fault gives SPECOPT_ERROR_CALLBACK, with a
/// message that names the callback. If one could not be tested, as when it is infinite at every point tried, the code
/// is SPECOPT_ERROR_NUMERICAL and the message says so. A residual is only as true as the callbacks are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_problem_check(problem: *const ProblemHandle, options: *const OptionsHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let problem = ProblemHandle::read(problem)?;
        with_options(options, |options, _| problem.0.check(options))
    })
}

/// Solves a problem, which stays as it was, so that several calls can share it if its callbacks allow that.
/// SPECOPT_OK means that there is a result, whatever its outcome.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_solve(
    problem: *const ProblemHandle,
    options: *const OptionsHandle,
    result: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, problem) = (Output::one("result", result)?, ProblemHandle::read(problem)?);
        out.set(ResultHandle::raw(Saved::Solution(with_options(options, |options, monitor| {
            problem.0.solve(options, monitor)
        })?)));
        Ok(())
    })
}
