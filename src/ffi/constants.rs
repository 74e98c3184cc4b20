//! Numbers that C sees. A number is never reused.

/// Success.
pub const SPECOPT_OK: i32 = 0;
/// An argument or option is NULL, out of range, or contradicts another.
pub const SPECOPT_ERROR_INVALID: i32 = 1;
/// A file cannot be opened, read or written.
pub const SPECOPT_ERROR_IO: i32 = 2;
/// A file's content is malformed or ambiguous.
pub const SPECOPT_ERROR_FORMAT: i32 = 3;
/// The work needs more memory than the process can have.
pub const SPECOPT_ERROR_MEMORY: i32 = 4;
/// A callback gave NaN before the solve had progress to keep, or failed a check.
pub const SPECOPT_ERROR_CALLBACK: i32 = 5;
/// A value was infinite and no shorter step helped, or a decomposition failed.
pub const SPECOPT_ERROR_NUMERICAL: i32 = 6;
/// The handle is in use.
pub const SPECOPT_ERROR_BUSY: i32 = 7;
/// A bug in the library.
pub const SPECOPT_ERROR_INTERNAL: i32 = 8;

/// Outcome: the residual is within the tolerance.
pub const SPECOPT_CONVERGED: i32 = 100;
/// Outcome: an iteration limit was reached.
pub const SPECOPT_ITERATION_LIMIT: i32 = 101;
/// Outcome: the time limit was reached.
pub const SPECOPT_TIME_LIMIT: i32 = 102;
/// Outcome: a callback returned nonzero.
pub const SPECOPT_STOPPED: i32 = 103;
/// Outcome: a test of a static method failed, a callback gave NaN, or a decomposition broke down. A warning says which.
pub const SPECOPT_FAILED: i32 = 104;
/// Outcome: nothing improves any more. The tolerance is below rounding, or a callback is wrong.
pub const SPECOPT_STALLED: i32 = 105;
/// Outcome: the objective falls for ever along a ray, so there is no minimiser.
pub const SPECOPT_DIVERGED: i32 = 106;
/// No solve is known for this X: it has new rows, or version 1.0 saved it. Its residual is INFINITY.
pub const SPECOPT_UNCERTIFIED: i32 = 107;
/// Outcome: no point meets the constraints. A warning names them.
pub const SPECOPT_INFEASIBLE: i32 = 108;

/// Structure: f2 and h act on the singular values of a real matrix. They must ignore order and sign.
pub const SPECOPT_SINGULAR_VALUES: i32 = 200;
/// Structure: none. f2 and h act on the entries of X, a vector or a matrix, in place of a spectrum.
pub const SPECOPT_GENERAL: i32 = 201;
/// Structure: f2 and h act on the eigenvalues of a real symmetric matrix. They must ignore order, but not sign.
/// Of a start, and of the gradient of f1, the symmetric part is taken.
pub const SPECOPT_SYMMETRIC: i32 = 202;
/// Structure: the same for a complex Hermitian matrix, which takes 2 * rows * cols doubles. The gradient of f1 holds
/// the derivative by each of those doubles.
pub const SPECOPT_HERMITIAN: i32 = 203;
/// Structure: f2 and h act on the singular values of a complex matrix. It is stored, and its gradient is given, as a
/// Hermitian one is; so are the factors and blocks of an operator.
pub const SPECOPT_COMPLEX: i32 = 204;

/// Axis: rows.
pub const SPECOPT_ROWS: i32 = 300;
/// Axis: columns.
pub const SPECOPT_COLS: i32 = 301;

/// As an index to predict: a row or column that the data never held.
pub const SPECOPT_UNSEEN: i64 = -1;
