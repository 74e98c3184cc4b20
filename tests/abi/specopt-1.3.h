// specopt: minimise f1(X) + f2(sigma(X)) + h(sigma(X)), with a certified residual.
// Generated from src/ffi by `make header`; do not edit. MIT licence.
//
// Rules for every function
// - It returns SPECOPT_OK or an error code, unless it returns text. specopt_last_error() then says what was wrong.
//   Outputs are written only on success. How a solve ended is not an error: see specopt_result_outcome().
// - Matrices are doubles, column by column. A complex number is two doubles, real part first.
// - Every length counts array elements, and each array must hold as many as its length says.
// - Inputs are copied. Text is UTF-8 and ends in a zero byte. A pointer may be NULL only where that is said.
// - Callbacks run only on the thread that called the library, and only during that call. A callback that
//   returns nonzero stops the work. It must not throw, longjmp or change threads, nor keep its pointers.
// - Distinct handles can be used from different threads at once. Changing or freeing a handle that is in use,
//   as from one of its own callbacks, gives SPECOPT_ERROR_BUSY. A freed handle must not be used again.
// - The same input and seed give the same result on any number of threads, unless a time limit ends the solve.

#ifndef SPECOPT_H
#define SPECOPT_H

#include <stdint.h>

#define SPECOPT_VERSION_MAJOR 1
#define SPECOPT_VERSION_MINOR 3
#define SPECOPT_VERSION_PATCH 0
#define SPECOPT_VERSION "1.3.0"

// Success.
#define SPECOPT_OK 0

// An argument or option is NULL, out of range, or contradicts another.
#define SPECOPT_ERROR_INVALID 1

// A file cannot be opened, read or written.
#define SPECOPT_ERROR_IO 2

// A file's content is malformed or ambiguous.
#define SPECOPT_ERROR_FORMAT 3

// The work needs more memory than the process can have.
#define SPECOPT_ERROR_MEMORY 4

// A callback gave NaN before the solve had progress to keep, or failed a check.
#define SPECOPT_ERROR_CALLBACK 5

// A value was infinite and no shorter step helped, or a decomposition failed.
#define SPECOPT_ERROR_NUMERICAL 6

// The handle is in use.
#define SPECOPT_ERROR_BUSY 7

// A bug in the library.
#define SPECOPT_ERROR_INTERNAL 8

// Outcome: the residual is within the tolerance.
#define SPECOPT_CONVERGED 100

// Outcome: an iteration limit was reached.
#define SPECOPT_ITERATION_LIMIT 101

// Outcome: the time limit was reached.
#define SPECOPT_TIME_LIMIT 102

// Outcome: a callback returned nonzero.
#define SPECOPT_STOPPED 103

// Outcome: a test of a static method failed, a callback gave NaN, or a decomposition broke down. A warning says which.
#define SPECOPT_FAILED 104

// Outcome: nothing improves any more. The tolerance is below rounding, or a callback is wrong.
#define SPECOPT_STALLED 105

// Outcome: the objective falls for ever along a ray, so there is no minimiser.
#define SPECOPT_DIVERGED 106

// No solve is known for this X: it has new rows, or version 1.0 saved it. Its residual is INFINITY.
#define SPECOPT_UNCERTIFIED 107

// Outcome: no point meets the constraints. A warning names them.
#define SPECOPT_INFEASIBLE 108

// Structure: f2 and h act on the singular values of a real matrix. They must ignore order and sign.
#define SPECOPT_SINGULAR_VALUES 200

// Structure: none. f2 and h act on the entries of X, a vector or a matrix, in place of a spectrum.
#define SPECOPT_GENERAL 201

// Structure: f2 and h act on the eigenvalues of a real symmetric matrix. They must ignore order, but not sign.
// Of a start, and of the gradient of f1, the symmetric part is taken.
#define SPECOPT_SYMMETRIC 202

// Structure: the same for a complex Hermitian matrix, which takes 2 * rows * cols doubles. The gradient of f1 holds
// the derivative by each of those doubles.
#define SPECOPT_HERMITIAN 203

// Structure: f2 and h act on the singular values of a complex matrix. It is stored, and its gradient is given, as a
// Hermitian one is; so are the factors and blocks of an operator.
#define SPECOPT_COMPLEX 204

// Axis: rows.
#define SPECOPT_ROWS 300

// Axis: columns.
#define SPECOPT_COLS 301

// As an index to predict: a row or column that the data never held.
#define SPECOPT_UNSEEN -1

// A linear map of X or, more generally, an image: an affine function of a problem's variables. A bare map stands for its
// image of the first variable. An image is a matrix or a vector, and is complex if any part of it is. A problem keeps its own copy of a map,
// so the handle can be freed once it has been used. Whether a map fits X is checked then.
typedef struct specopt_map specopt_map;

// The complex linear map A, from a signal of n numbers to m measurements, whose intensities |Ax|^2 phase retrieval
// is given. It never changes.
typedef struct specopt_measurements specopt_measurements;

// The observed entries of a matrix. Only their ids can change, so several calls can share them at once, and whatever is
// given them keeps what it needs after they are freed.
typedef struct specopt_observations specopt_observations;

// Settings for solvers, models and readers. Wherever a function takes them, NULL gives the defaults.
// Several calls can share them at once.
typedef struct specopt_options specopt_options;

// minimise f1(X) + f2(sigma(X)) + h(sigma(X)). Each term is built in or a callback, mixed freely. f1 is required;
// the other terms and the start are zero until they are set. Setting something again replaces it.
typedef struct specopt_problem specopt_problem;

// What a solve or a model found: the best certified pair (X, V) so far, by objective or, within 0.1% of it, by
// residual. Only its ids can change, and it needs no other handle. Its numbers and arrays are read by name:
//   "objective"          f1 + f2 + h at X
//   "lower_bound"        no feasible X has a lower objective, whatever the outcome; -INFINITY unless the problem is known
//                        to be convex and the size of a minimiser can be bounded
//   "residual"           some V in grad f1 + grad f2 + dh at X is no longer than this; INFINITY if there is none yet.
//                        On the low-rank path, at any size, the bound rests on randomised Lanczos runs, and fails with a
//                        probability below 5e-9. After a stop or a time limit it is loose
//   "tolerance"          the absolute tolerance that the residual was held to
//   "rank"               the number of nonzeros in the spectrum
//   "iterations", "inner_iterations", "evaluations" (of f1), "decompositions", "sweeps", "seconds"
//   "initial_objective"  at the start; NaN in a model
//   "stepsize"           the method's last
//   "x", "certificate"   X and V in full; the low-rank path forms them only when asked. "certificate" is absent if
//                        there is none yet, if it would need an operator's callbacks, or if it was not saved
//   "u", "s", "v"        X = u * diag(s) * v', without zeros in s (this v is not the certificate); absent if general
//   "history_objective", "history_residual", "history_rank", "history_inner_iterations", "history_seconds"
//                        one value for each iteration; the residual is NaN where it was not certified
//   "history_residual_estimate"  the residual, or a lower bound where that is NaN
//   "history_evaluations"  the evaluations of f1 so far
//   "history_rho"        the penalty's weight; absent without a constraint function
// With constraints or terms the residual is that of the Lagrangian, and the same iterate has:
//   "multipliers_0", "multipliers_1", ...  y for each term in the order added, in the shape of its image
//   "images_0", "images_1", ...  each term's point z, which has the exact zeros and the exact rank
//   "violation"          the Euclidean distance of the images from their sets
//   "primal_residual"    their distance from the points at which the multipliers are subgradients
//   "rho"                the last weight of the quadratic penalty; 0 if no constraint was ever active
// With several variables, "x" and the like are the first one's. There is also "variables", their number, and for each:
//   "x_0", "certificate_0", "u_0", "s_0", "v_0", "rank_0", "x_1", ...
// A model adds its penalty's "weight" and "shape", and what its function lists.
typedef struct specopt_result specopt_result;

// Named columns of numbers or words, with gaps. Rows, columns and words count from 0.
typedef struct specopt_table specopt_table;

// The convex function h. It sets *value, to INFINITY outside the domain. x may be unsorted or negative.
typedef int32_t (*specopt_value_fn)(void *user_data, const double *x, int64_t length, double *value);

// The proximal map of h. It sets out[0..length) to the u that minimises step * h(u) + |u - x|^2 / 2.
// x may be unsorted or negative.
typedef int32_t (*specopt_prox_fn)(void *user_data, const double *x, int64_t length, double step, double *out);

// A linear map, or its adjoint. It writes the image of x[0..length) into out[0..out_length), which arrives as zeros. Both
// lengths count doubles.
typedef int32_t (*specopt_map_fn)(void *user_data, const double *x, int64_t length, double *out, int64_t out_length);

// For a constraint function g: it writes the gradient of <y, g(X)> at x into out[0..length), which arrives as zeros.
typedef int32_t (*specopt_pull_back_fn)(void *user_data,
                                        const double *x,
                                        int64_t length,
                                        const double *y,
                                        int64_t count,
                                        double *out);

// A projection. It sets out[0..length) to the point of its set that is nearest to the matrix x.
typedef int32_t (*specopt_project_fn)(void *user_data, const double *x, int64_t length, double *out);

// Called after each iteration, and with the same figures again every 0.03 s within a long Newton step.
// The residual is NaN for an iterate that the low-rank path did not certify.
typedef int32_t (*specopt_progress_fn)(void *user_data,
                                       int64_t iteration,
                                       double objective,
                                       double residual,
                                       int64_t rank,
                                       double seconds);

// Called with each line of the iteration table, without its newline.
typedef int32_t (*specopt_log_fn)(void *user_data, const char *line);

// A smooth function, f1 or f2. It sets *value and, unless gradient is NULL, fills in gradient[0..length), which
// arrives as zeros. For f1, x is the matrix X. For f2, x is a spectrum that may be unsorted or negative.
// Outside its domain it sets *value to INFINITY, and the solve takes a shorter step. Where h is infinite, NaN will do.
typedef int32_t (*specopt_smooth_fn)(void *user_data, const double *x, int64_t length, double *value, double *gradient);

// An entrywise loss, on a batch of count entries in no fixed order. For each k it sets values[k] to the loss of
// predictions[k] against observed[k], and derivatives[k] to its derivative by the prediction. Both arrive as zeros.
// On complex entries, all but the values are complex, and a derivative is that by the real part plus i times the other.
typedef int32_t (*specopt_entry_loss_fn)(void *user_data,
                                         const double *predictions,
                                         const double *observed,
                                         int64_t count,
                                         double *values,
                                         double *derivatives);

// f1 at X = u * diag(s) * v', for u (rows x rank), s (rank) and v (cols x rank). It sets *value, and keeps whatever
// the products with the gradient there will need. rank may be 0. u and v need not be orthonormal, and s may have any
// order and signs. For a Hermitian X, u and v are complex and v' is the conjugate transpose.
typedef int32_t (*specopt_factors_fn)(void *user_data,
                                      int64_t rank,
                                      const double *u,
                                      const double *s,
                                      const double *v,
                                      double *value);

// A product with G, the gradient of f1 at the factors that were last given. It sets out (rows x width) to G * block,
// for a block of cols x width; or, if transposed is 1, out (cols x width) to G' * block, for a block of rows x width.
// out arrives as zeros. For a Hermitian X, block and out are complex.
typedef int32_t (*specopt_product_fn)(void *user_data,
                                      int32_t transposed,
                                      int64_t width,
                                      const double *block,
                                      double *out);

// A complex linear map, or its adjoint. It sets out[0..out_length), which arrives as zeros, to the image of x.
// Both arrays are complex, even for a real signal, and both lengths count doubles.
typedef int32_t (*specopt_operator_fn)(void *user_data, const double *x, int64_t length, double *out, int64_t out_length);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Adds the constraint lower <= map(X) <= upper. Both bounds are rows x cols: the image's shape, or 1 x 1 for every
// element. A bound may be infinite, and equal ones are an equation. Real bounds on a complex element make it real. If
// is_complex is not 0, both hold (real, imaginary) pairs, and must be equal wherever they are not real.
int32_t specopt_problem_add_bounds(struct specopt_problem *problem,
                                   const struct specopt_map *map,
                                   int64_t rows,
                                   int64_t cols,
                                   const double *lower,
                                   const double *upper,
                                   int32_t is_complex);

// Adds the sum of weight * |element| over the image. The weights are rows x cols: the image's shape, or 1 x 1.
int32_t specopt_problem_add_l1(struct specopt_problem *problem,
                               const struct specopt_map *map,
                               int64_t rows,
                               int64_t cols,
                               const double *weights);

// Adds g(map(X)) for a convex g of your own. Both callbacks get the doubles of an image. If value is NULL, g is the
// indicator of a set, and prox projects onto it.
int32_t specopt_problem_add_term(struct specopt_problem *problem,
                                 const struct specopt_map *map,
                                 specopt_value_fn value,
                                 specopt_prox_fn prox,
                                 void *user_data);

// Gives the shape of an image of this problem's variables. Unless that is a matrix, cols is 1.
int32_t specopt_problem_size_of_image(const struct specopt_problem *problem,
                                      const struct specopt_map *map,
                                      int64_t *rows,
                                      int64_t *cols);

// Creates the semidefinite program of a file in SDPA's sparse format: minimise -<F0, X> with <Fi, X> = c_i. Each block is
// a variable, and a diagonal one is a vector. So its objective is the negative of the optimum that SDPLIB lists, and its multipliers are SDPA's x.
int32_t specopt_problem_read_sdpa(const char *path,
                                  struct specopt_problem **problem);

// Adds the constraint g(X) in S, for a smooth g of count real elements and a closed convex S, onto which project projects.
// lipschitz is the Lipschitz constant of g, curvature that of its gradient, and bound a bound on its norm; the last two are 0
// for an affine g. The option "framework" names the method. For a linear g, specopt_problem_add_term is faster.
int32_t specopt_problem_set_constraint_function(struct specopt_problem *problem,
                                                int64_t count,
                                                specopt_map_fn value,
                                                specopt_pull_back_fn pull_back,
                                                specopt_project_fn project,
                                                void *user_data,
                                                double lipschitz,
                                                double curvature,
                                                double bound);

// The library's version, such as "1.1.0".
const char *specopt_version(void);

// The message of this thread's last error, or "". It is valid until this thread's next error.
const char *specopt_last_error(void);

// Creates options, all at their defaults.
int32_t specopt_options_new(struct specopt_options **options);

// Frees options. NULL is allowed.
int32_t specopt_options_free(struct specopt_options *options);

// Sets any option from text, such as ("solver", "ia-icg"), ("tol", "1e-8") or ("sweeps", "false").
// specopt_options_describe() lists them. In a name, '-' stands for '_'.
int32_t specopt_options_set(struct specopt_options *options, const char *name, const char *value);

// Sets an option that takes a number, or a flag from 0 or 1.
int32_t specopt_options_set_number(struct specopt_options *options, const char *name, double value);

// Sets the progress callback. NULL removes it.
int32_t specopt_options_set_progress(struct specopt_options *options, specopt_progress_fn progress, void *user_data);

// Sets the log callback. NULL removes it; the library itself prints nothing.
int32_t specopt_options_set_log(struct specopt_options *options, specopt_log_fn log, void *user_data);

// Gives the name, default and description of option number index, counting from 0, or three NULLs past the last.
// The text lives as long as the library.
int32_t specopt_options_describe(int64_t index, const char **name, const char **default_value, const char **help);

// Creates observations from count triplets, whose indices count from base, 0 or 1. A zero is an observation like
// any other. weights is NULL, or gives each a weight of 0 or more. An entry of weight 0 is left out, whatever its
// value, and is not counted. A repeated pair is an error unless the option "duplicates" says otherwise.
int32_t specopt_observations_new(int64_t rows,
                                 int64_t cols,
                                 int64_t count,
                                 const int64_t *row_indices,
                                 const int64_t *col_indices,
                                 const double *values,
                                 const double *weights,
                                 int64_t base,
                                 const struct specopt_options *options,
                                 struct specopt_observations **observations);

// Like specopt_observations_new(), from compressed columns: column j holds the entries from col_starts[j] up to
// col_starts[j + 1]. col_starts has cols + 1 elements, which count from base and end at count + base.
int32_t specopt_observations_from_columns(int64_t rows,
                                          int64_t cols,
                                          int64_t count,
                                          const int64_t *row_indices,
                                          const int64_t *col_starts,
                                          const double *values,
                                          const double *weights,
                                          int64_t base,
                                          const struct specopt_options *options,
                                          struct specopt_observations **observations);

// Creates observations from a rows x cols matrix in which NaN marks a missing entry. weights is NULL, or a matrix
// of the same size.
int32_t specopt_observations_from_dense(int64_t rows,
                                        int64_t cols,
                                        const double *values,
                                        const double *weights,
                                        struct specopt_observations **observations);

// Reads a Matrix Market file, a long file of "row, column, value" lines with any ids, or a wide table with one
// column for each variable. specopt_observations_text() says how it was read.
int32_t specopt_observations_read(const char *path,
                                  const struct specopt_options *options,
                                  struct specopt_observations **observations);

// Creates complex observations from two real ones of the same entries. The weights and ids are those of the first.
int32_t specopt_observations_complex(const struct specopt_observations *real_parts,
                                     const struct specopt_observations *imaginary_parts,
                                     struct specopt_observations **observations);

// Frees observations. NULL is allowed.
int32_t specopt_observations_free(struct specopt_observations *observations);

// Gives the size of the matrix and the number of observations.
int32_t specopt_observations_size(const struct specopt_observations *observations,
                                  int64_t *rows,
                                  int64_t *cols,
                                  int64_t *count);

// Copies the observations out as triplets, in the library's own order. Each array is NULL, or has room for length
// elements, which must be at least the number of observations.
int32_t specopt_observations_get(const struct specopt_observations *observations,
                                 int64_t base,
                                 int64_t *row_indices,
                                 int64_t *col_indices,
                                 double *values,
                                 int64_t length);

// Copies the observations out as a rows x cols matrix with NaN for each missing entry. values has room for length
// doubles.
int32_t specopt_observations_get_dense(const struct specopt_observations *observations, double *values, int64_t length);

// Gives the id of a row or column, or NULL if the observations have no ids. axis is
// SPECOPT_ROWS or SPECOPT_COLS. The text lives as long as the handle.
int32_t specopt_observations_id(const struct specopt_observations *observations,
                                int32_t axis,
                                int64_t position,
                                int64_t base,
                                const char **id);

// specopt_complete() with the option "draws" samples a posterior. Its predictions are the posterior's means; its "x" and
// biases only sum the draws up. It has no certificate, so its outcome is SPECOPT_UNCERTIFIED unless it was cut short. It
// adds "draws", the number kept.
//
// This call also takes side features, which may be NULL: tables with a row for each row, or for each column, of the data,
// and a column for each feature. Where the data and a table both have ids, they are matched by id, and lines that only
// the table has are added to the model. Columns whose ids share the part before "=" are the levels of one category.
int32_t specopt_complete_with_features(const struct specopt_observations *observations,
                                       const struct specopt_observations *row_features,
                                       const struct specopt_observations *col_features,
                                       const struct specopt_options *options,
                                       struct specopt_result **result);

// Gives a posterior's central intervals for count entries, whose indices are as for specopt_result_predict(). Each holds a
// new observation with the probability level, noise included. For yes-or-no data it is that of the chance of a yes.
int32_t specopt_result_interval(const struct specopt_result *result,
                                int64_t count,
                                const int64_t *row_indices,
                                const int64_t *col_indices,
                                int64_t base,
                                double level,
                                double *lower,
                                double *upper);

// Writes number index, from 0, of count imputations: the table that was fitted, with one draw of the posterior and its
// noise in the gaps. values has room for length doubles. count is at most the result's "draws".
int32_t specopt_result_imputation(const struct specopt_result *result,
                                  int64_t index,
                                  int64_t count,
                                  double *values,
                                  int64_t length);

// Creates a problem on a rows x cols matrix X, with one of the structures above.
int32_t specopt_problem_new(int32_t structure, int64_t rows, int64_t cols, struct specopt_problem **problem);

// Frees a problem. NULL is allowed.
int32_t specopt_problem_free(struct specopt_problem *problem);

// Cuts X into a grid of blocks, each with its own singular values. The heights must add up to the rows of X, and the
// widths to its columns. Callbacks for f2 and h get the blocks' spectra joined, down each column of the grid in turn.
int32_t specopt_problem_set_blocks(struct specopt_problem *problem,
                                   const int64_t *heights,
                                   int64_t height_count,
                                   const int64_t *widths,
                                   int64_t width_count);

// Makes f1 a callback on X in full. While the rank is low a step takes no decomposition, but it does form X.
int32_t specopt_problem_set_f1(struct specopt_problem *problem, specopt_smooth_fn f1, void *user_data);

// Makes f1 the sum of weight * (X - value)^2 / 2 over the observations, or of the loss that the option "loss" names:
//   "huber"     the same up to a misfit of "huber_threshold", and linear beyond
//   "logistic"  log(1 + exp(X)) - value * X, for values from 0 to 1; X holds the log-odds
//   "poisson"   exp(X) - value * X, for counts; X holds the logarithms of the means
// While the rank is low, X is never formed.
int32_t specopt_problem_set_observations(struct specopt_problem *problem,
                                         const struct specopt_observations *observations);

// Makes f1 the sum of weight * loss(X, value) over the observations, for a loss of your own. While the rank is low,
// X is never formed.
int32_t specopt_problem_set_entry_loss(struct specopt_problem *problem,
                                       const struct specopt_observations *observations,
                                       specopt_entry_loss_fn loss,
                                       void *user_data);

// Makes f1 an operator: its value at factors, and products with its gradient there. While the rank is low, X is never
// formed. The callbacks hold state between calls, so only one solve at a time can use them. The residual is certified
// as usual, but a result of the low-rank path has no "certificate" to read.
int32_t specopt_problem_set_f1_operator(struct specopt_problem *problem,
                                        specopt_factors_fn value,
                                        specopt_product_fn product,
                                        void *user_data);

// Sets a built-in penalty, the sum of p(|s|) over the spectrum, as h = p'(0) |s|_1 and f2 = the concave rest.
// With weight w and shape a, the names are:
//   "nuclear"  w s (the shape is ignored)      "log-sum"  w log(1 + s/a)
//   "geman"    w s/(s + a)                     "laplace"  w (1 - exp(-s/a))
//   "mcp"      w s - s^2/(2a) up to s = a w, then constant
//   "scad"     slope w up to s = w, falling linearly to 0 at s = a w; a > 1
//   "capped-l1"  w min(s, a)
// Two more are not sums:
//   "truncated-nuclear"  w times the sum of all but the a largest values of each block; a is a whole number
//   "nuclear-ball"       the constraint that the sum of |s| is at most w; it cannot join the ball or a callback h
// These are convex, and are all of h. The last two also act on singular values; the others need eigenvalues:
//   "simplex"        the constraint s >= 0, with sum w     "fantope"        the constraint 0 <= s <= 1, with sum w
//   "log-det"        -w times the sum of log(s)            "entropy"        w times the sum of s log(s)
//   "spectral-norm"  w max |s|                             "spectral-ball"  the constraint max |s| <= w
// "schatten" is w s^a, for any a > 0. It is all of h too, and is convex if a >= 1.
// f2 has kinks for "capped-l1" and "truncated-nuclear". At one, a supergradient stands for its gradient.
// A shape of NaN means the default: 3.7 for "scad", 0.5 for "schatten", and 1 for the others.
int32_t specopt_problem_set_penalty(struct specopt_problem *problem, const char *name, double weight, double shape);

// Makes f2 a callback. It takes the place of a built-in penalty's concave part; tau and the ridge are still added.
int32_t specopt_problem_set_f2(struct specopt_problem *problem, specopt_smooth_fn f2, void *user_data);

// Makes h a pair of callbacks. It takes the place of a built-in penalty's p'(0) |s|_1, and cannot be joined by a
// built-in constraint.
int32_t specopt_problem_set_h(struct specopt_problem *problem,
                              specopt_value_fn value,
                              specopt_prox_fn prox,
                              void *user_data);

// Adds the paper's tau term, weight * (1 - exp(-|s|^2 / (2 width))), to f2, once for each block. 0 removes it.
int32_t specopt_problem_set_tau(struct specopt_problem *problem, double weight, double width);

// Adds ridge * |X|^2 / 2 to f2.
int32_t specopt_problem_set_ridge(struct specopt_problem *problem, double ridge);

// Adds the constraint |X| <= radius, in the Frobenius norm, to h. INFINITY removes it.
int32_t specopt_problem_set_ball(struct specopt_problem *problem, double radius);

// Adds the constraint that X is positive semidefinite to h, or removes it if on is 0. The structure must be
// SPECOPT_SYMMETRIC or SPECOPT_HERMITIAN.
int32_t specopt_problem_set_semidefinite(struct specopt_problem *problem, int32_t on);

// Adds the constraint lower <= s <= upper on each eigenvalue, or on each entry of a general problem, to h. Either bound
// may be infinite. Singular values can only be bounded above. It can join any penalty that is a sum over the spectrum.
int32_t specopt_problem_set_box(struct specopt_problem *problem, double lower, double upper);

// Gives the projection onto Omega, a convex set that contains the domain of h, for the paper's DA-ICG and for
// NC-FISTA. Without it, Omega is the ball, if there is one.
int32_t specopt_problem_set_projection(struct specopt_problem *problem, specopt_project_fn project, void *user_data);

// Gives the curvature constants, with -m1 <= Hessian <= M1 for f1 and the same for the whole f2. NaN leaves one
// unknown. The default methods need none, and built-in terms know their own.
int32_t specopt_problem_set_curvature(struct specopt_problem *problem, double m1, double M1, double m2, double M2);

// Starts from the matrix x.
int32_t specopt_problem_set_start(struct specopt_problem *problem, const double *x, int64_t length);

// Starts from u * diag(s) * v', for any u (rows x rank), s (rank) and v (cols x rank). u and v are real or, for
// SPECOPT_COMPLEX, complex.
int32_t specopt_problem_set_start_factors(struct specopt_problem *problem,
                                          int64_t rank,
                                          const double *u,
                                          const double *s,
                                          const double *v);

// Starts from the variables and multipliers of an earlier result, without forming an X if that result did not.
int32_t specopt_problem_set_start_result(struct specopt_problem *problem, const struct specopt_result *result);

// Tests the callbacks at a few random points near the start: gradients against finite differences, f2 and h for
// the symmetry that the structure needs, the prox for optimality, and a map's adjoint against the map.
// A fault gives SPECOPT_ERROR_CALLBACK, with a
// message that names the callback. If one could not be tested, as when it is infinite at every point tried, the code
// is SPECOPT_ERROR_NUMERICAL and the message says so. A residual is only as true as the callbacks are.
int32_t specopt_problem_check(const struct specopt_problem *problem, const struct specopt_options *options);

// Solves a problem, which stays as it was, so that several calls can share it if its callbacks allow that.
// SPECOPT_OK means that there is a result, whatever its outcome.
int32_t specopt_solve(const struct specopt_problem *problem,
                      const struct specopt_options *options,
                      struct specopt_result **result);

// Creates the map whose image is X itself.
int32_t specopt_map_identity(struct specopt_map **map);

// Creates the map whose image is the diagonal of X, as a vector.
int32_t specopt_map_diagonal(struct specopt_map **map);

// Creates the map whose image is the vector of the count entries X[rows[k], cols[k]], which may repeat. The indices count
// from base, which is 0 or 1.
int32_t specopt_map_entries(int64_t count,
                            const int64_t *rows,
                            const int64_t *cols,
                            int64_t base,
                            struct specopt_map **map);

// Creates the map left * X * right^T. A matrix that is NULL, with 0 rows and 0 columns, is the identity. If is_complex is
// not 0, both hold (real, imaginary) pairs; right is not conjugated.
int32_t specopt_map_product(int64_t left_rows,
                            int64_t left_cols,
                            const double *left,
                            int64_t right_rows,
                            int64_t right_cols,
                            const double *right,
                            int32_t is_complex,
                            struct specopt_map **map);

// Creates the map matrix * vec(X), where vec takes X column by column. The matrix has a column for each entry of X.
int32_t specopt_map_matrix(int64_t rows,
                           int64_t cols,
                           const double *matrix,
                           int32_t is_complex,
                           struct specopt_map **map);

// The same for a sparse matrix with count values, whose indices count from base. Repeated places add up.
int32_t specopt_map_sparse(int64_t rows,
                           int64_t cols,
                           int64_t count,
                           const int64_t *row_indices,
                           const int64_t *col_indices,
                           const double *values,
                           int64_t base,
                           int32_t is_complex,
                           struct specopt_map **map);

// Creates a map of your own, whose image has count elements, complex unless is_complex is 0. apply takes X in full to its
// image. adjoint takes any y of that size to the matrix G for which <G, X> = <y, apply(X)>, where both products are sums
// over doubles. specopt_problem_check tests that. user_data must live as long as any problem that has the map.
int32_t specopt_map_callbacks(int64_t count,
                              int32_t is_complex,
                              specopt_map_fn apply,
                              specopt_map_fn adjoint,
                              void *user_data,
                              struct specopt_map **map);

// Frees a map. NULL is allowed.
int32_t specopt_map_free(struct specopt_map *map);

// Gives the size of X, given that of its image. Both are 0 unless the map is the identity or a product.
int32_t specopt_map_size_of_x(const struct specopt_map *map,
                              int64_t image_rows,
                              int64_t image_cols,
                              int64_t *rows,
                              int64_t *cols);

// Makes f1 the sum of weight * (map(X) - value)^2 / 2 over the image, or of the loss that the option "loss" names. The
// rows x cols values have the image's shape, and NaN marks a gap. They are complex unless is_complex is 0. weights has one
// number for each, or is NULL. loss is a loss of your own, as for specopt_problem_set_entry_loss, or NULL.
int32_t specopt_problem_set_misfit(struct specopt_problem *problem,
                                   const struct specopt_map *map,
                                   int64_t rows,
                                   int64_t cols,
                                   const double *values,
                                   int32_t is_complex,
                                   const double *weights,
                                   specopt_entry_loss_fn loss,
                                   void *user_data);

// Makes f1 the inner product <C, X>, for a rows x cols matrix c, which is complex unless is_complex is 0. For complex
// matrices that is the real part of the trace of C' * X.
int32_t specopt_problem_set_linear(struct specopt_problem *problem,
                                   int64_t rows,
                                   int64_t cols,
                                   const double *c,
                                   int32_t is_complex);

// The same for a sparse C with count values, whose indices count from base. Repeated places add up. While the rank is
// low, X is never formed.
int32_t specopt_problem_set_linear_sparse(struct specopt_problem *problem,
                                          int64_t count,
                                          const int64_t *rows,
                                          const int64_t *cols,
                                          const double *values,
                                          int64_t base,
                                          int32_t is_complex);

// Creates the image that is the variable with this number. The first has the number 0.
int32_t specopt_map_variable(int64_t number, struct specopt_map **map);

// Creates outer(inner): the map outer, applied to the image inner in place of the first variable.
int32_t specopt_map_compose(const struct specopt_map *outer, const struct specopt_map *inner, struct specopt_map **map);

// Creates alpha * first + beta * second, for two images of one size. If second is NULL, it is alpha * first.
int32_t specopt_map_sum(double alpha,
                        const struct specopt_map *first,
                        double beta,
                        const struct specopt_map *second,
                        struct specopt_map **map);

// Creates image + constant. The constant is rows x cols: the image's shape, or 1 x 1 for every element. It is complex
// unless is_complex is 0.
int32_t specopt_map_shift(const struct specopt_map *image,
                          int64_t rows,
                          int64_t cols,
                          const double *constant,
                          int32_t is_complex,
                          struct specopt_map **map);

// Creates the rows x cols matrix that an image's elements fill, column by column.
int32_t specopt_map_reshape(const struct specopt_map *image, int64_t rows, int64_t cols, struct specopt_map **map);

// Gives 1 if an image of this problem's variables is complex, and otherwise 0.
int32_t specopt_problem_image_is_complex(const struct specopt_problem *problem,
                                         const struct specopt_map *map,
                                         int32_t *is_complex);

// Adds a variable, and gives its number for specopt_map_variable. The problem's own X has the number 0.
//
// The variable is described by another problem with no f1: its structure, size, penalty, f2, h, built-in constraints, rank
// cap and start are copied, so that handle can then be changed or freed. The user data of its callbacks must live on.
// With several variables, a callback f1 gets them one after another in one array, and writes its gradient likewise.
int32_t specopt_problem_add_variable(struct specopt_problem *problem,
                                     const struct specopt_problem *variable,
                                     int64_t *number);

// Makes the penalty the sum of weights[k] times the k-th largest |s|. The last of the count weights serves all further
// values. It is convex if the weights never rise. It cannot join the ball, a box, blocks or a callback h.
int32_t specopt_problem_set_weighted_nuclear(struct specopt_problem *problem, const double *weights, int64_t count);

// Caps the rank of this X alone. The option "max_rank" caps that of every variable.
int32_t specopt_problem_set_max_rank(struct specopt_problem *problem, int64_t max_rank);

// Sets the C of the variable with this number in the linear f1, which is the sum of <C, X> over the variables that have
// one. It replaces an f1 of any other form. The other arguments are as for specopt_problem_set_linear.
int32_t specopt_problem_set_linear_of(struct specopt_problem *problem,
                                      int64_t number,
                                      int64_t rows,
                                      int64_t cols,
                                      const double *c,
                                      int32_t is_complex);

// The same for a sparse C, as specopt_problem_set_linear_sparse takes it.
int32_t specopt_problem_set_linear_sparse_of(struct specopt_problem *problem,
                                             int64_t number,
                                             int64_t count,
                                             const int64_t *rows,
                                             const int64_t *cols,
                                             const double *values,
                                             int64_t base,
                                             int32_t is_complex);

// Adds f2 + h on the spectrum of an image. They are those of function, a problem as for specopt_problem_add_variable,
// whose size, field and start play no part. Its structure picks the spectrum: the singular values, the eigenvalues of
// the image's symmetric or Hermitian part, or for SPECOPT_GENERAL the elements.
int32_t specopt_problem_add_spectral(struct specopt_problem *problem,
                                     const struct specopt_map *map,
                                     const struct specopt_problem *function);

// Adds the constraint that a square image's symmetric or Hermitian part is positive semidefinite.
int32_t specopt_problem_add_semidefinite(struct specopt_problem *problem, const struct specopt_map *map);

// Adds the sum of weight * norm over the columns of an image or, unless by_rows is 0, over its rows. There are count
// weights: one for each, or one for all.
int32_t specopt_problem_add_group_norm(struct specopt_problem *problem,
                                       const struct specopt_map *map,
                                       int32_t by_rows,
                                       const double *weights,
                                       int64_t count);

// Adds the constraint that the Euclidean norm of an image is at most radius.
int32_t specopt_problem_add_ball(struct specopt_problem *problem, const struct specopt_map *map, double radius);

// Completes a matrix: fits a mean, row and column effects and a low-rank X, and chooses the units and the penalty by
// validation unless the option "weight" is set. specopt_result_predict() gives the completed entries on the data's
// scale; "x" is the low-rank part alone. Complex observations give a complex X with no effects, which
// specopt_result_predict_complex() predicts. The options "symmetric" and "semidefinite" make X so. The result adds:
//   "mean", "row_biases", "col_biases"  with X, they sum to the prediction, or to its log or log-odds
//   "row_shrinkage", "col_shrinkage"    the ridge on those biases; INFINITY where there are none
//   "units"            if columns or rows were standardised, what each was divided by. X is in the data's own units;
//                      the objective, the residual and the certificate are those of X in standard units
//   "huber_threshold"  for that loss
//   "range"            what predictions are clipped to. A column with enough values is clipped to its own range too
//   "data_cols"        the number of the data's columns, in a model that version 1.2 fitted to ordered rows
//   "validation_rmse"  the held-out error of the chosen penalty; NaN if nothing was held out
//   "path_weight", "path_shape", "path_rank", "path_rmse"  for each weight that was tried under the chosen units and loss
int32_t specopt_complete(const struct specopt_observations *observations,
                         const struct specopt_options *options,
                         struct specopt_result **result);

// Splits a rows x cols matrix, in which NaN marks a missing entry, into a low-rank "x", a "sparse" part and noise.
// The result also adds "sparse_weight", the size up to which a misfit counts as noise. If rows or columns were
// standardised, it adds "row_units" and "col_units": entry (i, j) was divided by their product. "x" and "sparse" are
// in the data's own units; the weights, the objective, the residual and the certificate are in standard ones.
int32_t specopt_robust_pca(int64_t rows,
                           int64_t cols,
                           const double *data,
                           const struct specopt_options *options,
                           struct specopt_result **result);

// The same for a complex matrix, of 2 * rows * cols doubles. Errors are judged and shrunk by their modulus.
int32_t specopt_robust_pca_complex(int64_t rows,
                                   int64_t cols,
                                   const double *data,
                                   const struct specopt_options *options,
                                   struct specopt_result **result);

// Splits new frames by a real robust PCA: a rows x cols matrix whose columns are new, if axis is SPECOPT_COLS, or whose
// rows are, if it is SPECOPT_ROWS. NaN marks a missing entry. Each frame is fitted alone, within the span of the model's
// X. The new result has their "x" and "sparse", and the outcome SPECOPT_UNCERTIFIED.
int32_t specopt_result_split(const struct specopt_result *result,
                             int32_t axis,
                             int64_t rows,
                             int64_t cols,
                             const double *data,
                             struct specopt_result **split);

// Creates measurements from A as a complex matrix of count x length: 2 * count * length doubles.
int32_t specopt_measurements_from_dense(int64_t count,
                                        int64_t length,
                                        const double *matrix,
                                        struct specopt_measurements **measurements);

// Creates masked Fourier measurements of a rows x cols signal; cols is 1 in one dimension. masks holds mask_count
// complex matrices of that size, one after another. So do the measurements: for each mask d, counting from 0,
//   y[p, q] = sum over j, k of d[j, k] x[j, k] exp(-2 pi i (p j / rows + q k / cols)) / sqrt(rows * cols)
int32_t specopt_measurements_from_masks(int64_t rows,
                                        int64_t cols,
                                        int64_t mask_count,
                                        const double *masks,
                                        struct specopt_measurements **measurements);

// Creates measurements from callbacks: forward maps length complex numbers to count of them, and adjoint is its
// conjugate transpose, which a solve checks on one random pair. Both must stay callable while the handle lives.
int32_t specopt_measurements_from_operator(int64_t count,
                                           int64_t length,
                                           specopt_operator_fn forward,
                                           specopt_operator_fn adjoint,
                                           void *user_data,
                                           struct specopt_measurements **measurements);

// Frees measurements. NULL is allowed.
int32_t specopt_measurements_free(struct specopt_measurements *measurements);

// Simulates the m intensities |Ax|^2 of a signal, into an array with room for length doubles. signal_length is n
// for a real signal and 2 n for a complex one.
int32_t specopt_measurements_intensities(const struct specopt_measurements *measurements,
                                         const double *signal,
                                         int64_t signal_length,
                                         double *intensities,
                                         int64_t length);

// Recovers a signal x from the count = m intensities b = |Ax|^2, by minimising a loss of z = diag(A X A') plus a
// penalty on the eigenvalues of a positive semidefinite X, which is never formed. An intensity may be negative, or NaN
// if it is missing. With Z = z + smoothing and B = max(b + smoothing, 0), the option loss gives the sum of
//   amplitude  (sqrt(Z) - sqrt(B))^2 / 2, which is the default
//   poisson    Z - B - B log(Z / B)
//   squared    (z - b)^2 / 2. auto takes it if weight, shape, a penalty other than mcp or an absolute tol is set
// The solver is da-icg or ia-icg. A relative tol is multiplied by the mean of the diagonal of A'A or, for the squared
// loss, by the spectral norm of the gradient at zero. The result adds the text "loss", and
//   "smoothing"  the number above; 0 for the squared loss
//   "outliers"   m x 1: 1 for each intensity that was left out as far from the fit, and otherwise 0. None is left out
//                if the loss is squared or weight is set
//   "signal"  sqrt(s) u for the largest eigenvalue: n x 1, or rows x cols for masks; complex, unless the option
//             real_signal is set. Intensities cannot tell the global phase, so it is chosen to make the sum of the
//             entries real and positive or, if that sum is negligible, the first large entry.
// With callbacks as measurements the residual is certified as usual, but "certificate" cannot be read.
int32_t specopt_phase_retrieval(const struct specopt_measurements *measurements,
                                const double *intensities,
                                int64_t count,
                                const struct specopt_options *options,
                                struct specopt_result **result);

// Frees a result. NULL is allowed.
int32_t specopt_result_free(struct specopt_result *result);

// Gives the outcome: SPECOPT_CONVERGED or one of the constants after it.
int32_t specopt_result_outcome(const struct specopt_result *result, int32_t *outcome);

// Gives a text, which lives as long as the handle:
//   "outcome"   in words, such as "converged" or "time-limit"
//   "method"    the one that ended the solve, as the option "solver" names it; empty in a result saved before 1.3
//   "warnings"  what to try, or why to doubt the answer: one sentence a line, with no newline after the last. It is
//               empty if there are none. Show it to your user: the library prints nothing
//   "penalty"   the name of a model's penalty
//   "loss", "scale"  what a model used for these options, where it has them
//   "choices"   lines of name=value: the options with which a completion fits the same problem again, with no search
//   "report"    a line for each variable of a table: the error of its fills beside that of its mean, and what they use.
//               The arrays "col_errors" and "col_baseline_errors" have those numbers
//   "plan"      lines of name=value: what the size of the data decided before a completion's fit. It is not saved
int32_t specopt_result_text(const struct specopt_result *result, const char *name, const char **value);

// Gives the name of this result's number or array number index, counting from 0, or NULL past the last.
// Each one that is listed can be read. The text lives as long as the handle.
int32_t specopt_result_name(const struct specopt_result *result, int64_t index, const char **name);

// Gives the size of a number or array, and its length in doubles: rows * cols, or twice that if it is complex.
int32_t specopt_result_size(const struct specopt_result *result,
                            const char *name,
                            int64_t *rows,
                            int64_t *cols,
                            int64_t *length);

// Copies a number or array into values, which has room for length doubles.
int32_t specopt_result_get(const struct specopt_result *result, const char *name, double *values, int64_t length);

// Gives count entries of a real X, whose indices count from base, without forming X. For a completion it gives the
// predictions, biases included, and an index may be SPECOPT_UNSEEN.
int32_t specopt_result_predict(const struct specopt_result *result,
                               int64_t count,
                               const int64_t *row_indices,
                               const int64_t *col_indices,
                               int64_t base,
                               double *values);

// The same for any X, as count complex numbers: values has room for 2 * count doubles.
int32_t specopt_result_predict_complex(const struct specopt_result *result,
                                       int64_t count,
                                       const int64_t *row_indices,
                                       const int64_t *col_indices,
                                       int64_t base,
                                       double *values);

// Gives a completion's predictions for other observations, such as a test set, in the order of
// specopt_observations_get(). Rows and columns are matched by id; one without an id goes by its number from 1.
int32_t specopt_result_predict_observations(const struct specopt_result *result,
                                            const struct specopt_observations *observations,
                                            double *values,
                                            int64_t length);

// Writes the factors U.mtx, s.mtx and V.mtx into a directory, which it creates, as Matrix Market arrays at
// full precision. A completion adds mean.mtx, row_biases.mtx, col_biases.mtx and, if it has ids, row_ids.csv and
// col_ids.csv. Files named specopt-* hold what else specopt_result_read() needs. A result that was there is replaced
// as a whole or, if the call fails or is killed, not at all. No other file is touched.
int32_t specopt_result_write(const struct specopt_result *result, const char *directory);

// Opens what specopt_result_write() wrote, in this version or an earlier one. The result predicts the same bits. It has
// no certificate and no history, and of a phase retrieval it holds X alone. A folder of version 1.0
// predicts, but cannot fit new rows or rank unseen columns. A newer version, or a missing or cut-off file, is an error.
int32_t specopt_result_read(const char *directory, struct specopt_result **result);

// Gives observations one id for each row and column, in UTF-8, which a model then keeps. The ids of a side must
// differ. It ends the life of the texts that specopt_observations_id() gave.
int32_t specopt_observations_set_ids(struct specopt_observations *observations,
                                     const char *const *row_ids,
                                     int64_t rows,
                                     const char *const *col_ids,
                                     int64_t cols);

// Gives a result that is no completion one id for each row and column, which are then saved with it. It ends the life of
// the texts that specopt_result_id() gave.
int32_t specopt_result_set_ids(struct specopt_result *result,
                               const char *const *row_ids,
                               int64_t rows,
                               const char *const *col_ids,
                               int64_t cols);

// As specopt_observations_id(), for a result. It gives NULL if the result has no ids.
int32_t specopt_result_id(const struct specopt_result *result,
                          int32_t axis,
                          int64_t position,
                          int64_t base,
                          const char **id);

// Gives the number of entries that a completion was fitted to, those of new rows included; or -1 if it was saved by
// version 1.0.
int32_t specopt_result_count_observations(const struct specopt_result *result, int64_t *count);

// Gives a completion's predictions for count pairs of ids. If it has no ids, they are numbers from 1. An id that was
// never seen gets the effects that are known, and unseen counts such pairs.
int32_t specopt_result_predict_ids(const struct specopt_result *result,
                                   int64_t count,
                                   const char *const *row_ids,
                                   const char *const *col_ids,
                                   double *values,
                                   int64_t *unseen);

// Reads "row id, column id" lines from the file `pairs`, and writes them to the CSV file `out` in the same order, under
// a header, each with a completion's prediction. count is their number, and unseen is as for
// specopt_result_predict_ids(). The options say how to read. A failure leaves an existing `out` whole.
int32_t specopt_result_predict_file(const struct specopt_result *result,
                                    const char *pairs,
                                    const struct specopt_options *options,
                                    const char *out,
                                    int64_t *count,
                                    int64_t *unseen);

// Gives the count columns with the highest predictions among those in which a row has no observation, best first.
// Both arrays have room for count elements; found may be fewer.
int32_t specopt_result_best_columns(const struct specopt_result *result,
                                    int64_t row,
                                    int64_t base,
                                    int64_t count,
                                    int64_t *col_indices,
                                    double *predictions,
                                    int64_t *found);

// The same, ranked by the chance that the row would choose a column and like it. Use this one to recommend items: the
// highest predictions go to obscure ones.
int32_t specopt_result_recommend(const struct specopt_result *result,
                                 int64_t row,
                                 int64_t base,
                                 int64_t count,
                                 int64_t *col_indices,
                                 double *predictions,
                                 int64_t *found);

// Writes specopt_result_best_columns() of every row to the file `out`, in the form of specopt_result_predict_file().
int32_t specopt_result_write_best_columns(const struct specopt_result *result, int64_t count, const char *out);

// Creates a completion with more rows, each fitted to its own entries; the old rows predict the same bits. If the model
// and the observations both have ids, or these were read from a file, rows and columns are matched as in
// specopt_result_predict_observations(), and the rows in which the model has no observation are fitted. Otherwise every
// row is appended, in order, and columns go by position. The outcome is SPECOPT_UNCERTIFIED. The model's own loss and
// penalty are used, whatever the options say.
int32_t specopt_result_fold_in(const struct specopt_result *result,
                               const struct specopt_observations *observations,
                               const struct specopt_options *options,
                               struct specopt_result **larger);

// The fit of specopt_result_fold_in() for every row of the observations, whatever its id, with no copy of the model.
// values has room for length doubles, and gets a matrix of predictions with those rows and the model's columns. It is
// complex if the model is.
int32_t specopt_result_predict_new_rows(const struct specopt_result *result,
                                        const struct specopt_observations *observations,
                                        const struct specopt_options *options,
                                        double *values,
                                        int64_t length);

// Gives the number of bytes that specopt_result_to_bytes() writes.
int32_t specopt_result_count_bytes(const struct specopt_result *result, int32_t with_certificate, int64_t *length);

// Copies the whole of any result into bytes, which has room for length of them. They are a stored format, the same on
// every platform. The "certificate" has the size of X in full, so it goes in only if with_certificate is not 0.
int32_t specopt_result_to_bytes(const struct specopt_result *result,
                                int32_t with_certificate,
                                uint8_t *bytes,
                                int64_t length);

// Opens what specopt_result_to_bytes() wrote, in this version or an earlier one. The result reads, predicts, is saved
// and takes new rows as the original does. Bytes that were cut short or changed, or are of a newer version, give
// SPECOPT_ERROR_FORMAT.
int32_t specopt_result_from_bytes(const uint8_t *bytes, int64_t length, struct specopt_result **result);

// Creates a completion from the arrays that were read from one: "u" (rows x rank), "s", "v" (cols x rank), "mean",
// "row_biases", "col_biases", the text "loss", and the two ends of "range". Like a folder of version 1.0, it predicts,
// but cannot fit new rows or rank unseen columns.
int32_t specopt_result_from_factors(int64_t rows,
                                    int64_t cols,
                                    int64_t rank,
                                    const double *u,
                                    const double *s,
                                    const double *v,
                                    double mean,
                                    const double *row_biases,
                                    const double *col_biases,
                                    const char *loss,
                                    double lowest,
                                    double highest,
                                    struct specopt_result **result);

// Creates a table with this many rows and no column yet. row_ids has a different id for each row, or is NULL to number
// them from 1.
int32_t specopt_table_new(int64_t rows, const char *const *row_ids, struct specopt_table **table);

// Adds a column at the right. cells has one double for each row, which is NaN at a gap, and kind says what the others are:
//   "numbers"  measurements, or 1 and 0 for yes and no
//   "words"    indices into the count texts of words. Up to 30 that recur are fitted as categories; others are labels
//   "labels"   any numbers that are equal for equal cells, such as dates. They are neither fitted nor filled
// Only "words" reads words and count.
int32_t specopt_table_add(struct specopt_table *table,
                          const char *name,
                          const char *kind,
                          const double *cells,
                          const char *const *words,
                          int64_t count);

// Frees a table. NULL is allowed.
int32_t specopt_table_free(struct specopt_table *table);

// Gives the numbers of rows and of columns, and what is to be said of a table that the library made, one sentence a line.
// Like all its texts, that lives as long as the handle.
int32_t specopt_table_describe(const struct specopt_table *table,
                               int64_t *rows,
                               int64_t *cols,
                               const char **warnings);

// Copies out a column, as specopt_table_add() takes one, and gives its name. cells has room for length doubles.
int32_t specopt_table_column(const struct specopt_table *table,
                             int64_t column,
                             double *cells,
                             int64_t length,
                             const char **name);

// Gives one of a column's words, or NULL after the last. A column of numbers or labels has none.
int32_t specopt_table_word(const struct specopt_table *table, int64_t column, int64_t position, const char **word);

// Creates the observations of a table, which specopt_complete() takes. Each word of a category gets a column of 1s and 0s
// with the id "name=word". The option "missing" names numbers and words that are gaps too.
int32_t specopt_observations_from_table(const struct specopt_table *table,
                                        const struct specopt_options *options,
                                        struct specopt_observations **observations);

// Gives a text about the file that observations were read from. It lives as long as the handle, and is empty if they
// came from no file:
//   "layout"    "long", "wide" or "matrix-market"
//   "summary"   one line that says which columns were read. Show it to your user
//   "warnings"  why the file may not mean what was read: one sentence a line. specopt_complete() repeats them
int32_t specopt_observations_text(const struct specopt_observations *observations,
                                  const char *name,
                                  const char **value);

// Counts the rows and the columns of other observations, such as a test set, that a completion has never seen.
// Their predictions rest on the biases alone.
int32_t specopt_result_count_unseen(const struct specopt_result *result,
                                    const struct specopt_observations *observations,
                                    int64_t *rows,
                                    int64_t *cols);

// Copies the wide table in the file `table` to the file `out`, with a completion's prediction in each gap and nothing
// else changed. The two may be one file, and a failure leaves an existing `out` whole. Give the options that the table
// was read with. A long or Matrix Market file is an error.
int32_t specopt_result_fill_table(const struct specopt_result *result,
                                  const char *table,
                                  const struct specopt_options *options,
                                  const char *out);

// Writes a table with a completion's prediction in each gap: values has room for length doubles, and gets the table's
// rows and columns. It is complex if the model is. Columns are matched by id if both have ids, and otherwise by
// position; unseen counts those that match none, which get only the effects that are known. A row is the model's own
// only if it holds the values that were fitted. Any other is fitted to its entries, as in specopt_result_fold_in().
int32_t specopt_result_fill(const struct specopt_result *result,
                            const struct specopt_observations *table,
                            const struct specopt_options *options,
                            double *values,
                            int64_t length,
                            int64_t *unseen);

// Creates a table with the same rows and columns that holds only the values for the gaps, and NaN everywhere else; put
// those into your own. A column of categories has the model's words. Rows and columns are matched as in
// specopt_result_fill(). Unless the option "round_fills" is false, each value is one that its column could hold.
int32_t specopt_result_fill_gaps(const struct specopt_result *result,
                                 const struct specopt_table *table,
                                 const struct specopt_options *options,
                                 struct specopt_table **fills);

// specopt_result_imputation() as a table with words. With the `table` that was fitted, it holds only the values for its
// gaps, as from specopt_result_fill_gaps(). With NULL, it holds every cell of the model's variables.
int32_t specopt_result_impute_gaps(const struct specopt_result *result,
                                   const struct specopt_table *table,
                                   int64_t index,
                                   int64_t count,
                                   const struct specopt_options *options,
                                   struct specopt_table **fills);

// Generates the paper's "binomial" or "truncated-normal" matrix: 5 x 5 blocks of 50 x 100, a quarter observed.
int32_t specopt_paper_observations(const char *name, uint64_t seed, struct specopt_observations **observations);

// Creates the paper's completion problem: the log-sum penalty with weight mu * beta and shape theta, tau with weight
// alpha * beta and width theta, and the paper's ball and curvatures. It has one block and starts at zero.
int32_t specopt_paper_problem(const struct specopt_observations *observations,
                              double alpha,
                              double beta,
                              double mu,
                              double theta,
                              struct specopt_problem **problem);

// Writes the paper's random start for these observations into x, which has room for length doubles.
int32_t specopt_paper_start(const struct specopt_observations *observations, uint64_t seed, double *x, int64_t length);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SPECOPT_H */
