// The declarations of version 1.0, which every later header must keep. Never edit this file.
#ifndef SPECOPT_H
#define SPECOPT_H
#include <stdint.h>
#define SPECOPT_VERSION_MAJOR 1
#define SPECOPT_VERSION_MINOR 0
#define SPECOPT_VERSION_PATCH 0
#define SPECOPT_VERSION "1.0.0"
#define SPECOPT_OK 0
#define SPECOPT_ERROR_INVALID 1
#define SPECOPT_ERROR_IO 2
#define SPECOPT_ERROR_FORMAT 3
#define SPECOPT_ERROR_MEMORY 4
#define SPECOPT_ERROR_CALLBACK 5
#define SPECOPT_ERROR_NUMERICAL 6
#define SPECOPT_ERROR_BUSY 7
#define SPECOPT_ERROR_INTERNAL 8
#define SPECOPT_CONVERGED 100
#define SPECOPT_ITERATION_LIMIT 101
#define SPECOPT_TIME_LIMIT 102
#define SPECOPT_STOPPED 103
#define SPECOPT_FAILED 104
#define SPECOPT_STALLED 105
#define SPECOPT_DIVERGED 106
#define SPECOPT_SINGULAR_VALUES 200
#define SPECOPT_GENERAL 201
#define SPECOPT_SYMMETRIC 202
#define SPECOPT_HERMITIAN 203
#define SPECOPT_ROWS 300
#define SPECOPT_COLS 301
#define SPECOPT_UNSEEN -1
typedef struct specopt_measurements specopt_measurements;
typedef struct specopt_observations specopt_observations;
typedef struct specopt_options specopt_options;
typedef struct specopt_problem specopt_problem;
typedef struct specopt_result specopt_result;
typedef int32_t (*specopt_progress_fn)(void *user_data,
                                       int64_t iteration,
                                       double objective,
                                       double residual,
                                       int64_t rank,
                                       double seconds);
typedef int32_t (*specopt_log_fn)(void *user_data, const char *line);
typedef int32_t (*specopt_smooth_fn)(void *user_data, const double *x, int64_t length, double *value, double *gradient);
typedef int32_t (*specopt_value_fn)(void *user_data, const double *x, int64_t length, double *value);
typedef int32_t (*specopt_prox_fn)(void *user_data, const double *x, int64_t length, double step, double *out);
typedef int32_t (*specopt_project_fn)(void *user_data, const double *x, int64_t length, double *out);
typedef int32_t (*specopt_operator_fn)(void *user_data, const double *x, int64_t length, double *out, int64_t out_length);
#ifdef __cplusplus
extern "C" {
#endif
const char *specopt_version(void);
const char *specopt_last_error(void);
int32_t specopt_options_new(struct specopt_options **options);
int32_t specopt_options_free(struct specopt_options *options);
int32_t specopt_options_set(struct specopt_options *options, const char *name, const char *value);
int32_t specopt_options_set_number(struct specopt_options *options, const char *name, double value);
int32_t specopt_options_set_progress(struct specopt_options *options, specopt_progress_fn progress, void *user_data);
int32_t specopt_options_set_log(struct specopt_options *options, specopt_log_fn log, void *user_data);
int32_t specopt_options_describe(int64_t index, const char **name, const char **default_value, const char **help);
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
int32_t specopt_observations_from_dense(int64_t rows,
                                        int64_t cols,
                                        const double *values,
                                        const double *weights,
                                        struct specopt_observations **observations);
int32_t specopt_observations_read(const char *path,
                                  const struct specopt_options *options,
                                  struct specopt_observations **observations);
int32_t specopt_observations_free(struct specopt_observations *observations);
int32_t specopt_observations_size(const struct specopt_observations *observations,
                                  int64_t *rows,
                                  int64_t *cols,
                                  int64_t *count);
int32_t specopt_observations_get(const struct specopt_observations *observations,
                                 int64_t base,
                                 int64_t *row_indices,
                                 int64_t *col_indices,
                                 double *values,
                                 int64_t length);
int32_t specopt_observations_id(const struct specopt_observations *observations,
                                int32_t axis,
                                int64_t position,
                                int64_t base,
                                const char **id);
int32_t specopt_problem_new(int32_t structure, int64_t rows, int64_t cols, struct specopt_problem **problem);
int32_t specopt_problem_free(struct specopt_problem *problem);
int32_t specopt_problem_set_blocks(struct specopt_problem *problem,
                                   const int64_t *heights,
                                   int64_t height_count,
                                   const int64_t *widths,
                                   int64_t width_count);
int32_t specopt_problem_set_f1(struct specopt_problem *problem, specopt_smooth_fn f1, void *user_data);
int32_t specopt_problem_set_observations(struct specopt_problem *problem,
                                         const struct specopt_observations *observations);
int32_t specopt_problem_set_penalty(struct specopt_problem *problem, const char *name, double weight, double shape);
int32_t specopt_problem_set_f2(struct specopt_problem *problem, specopt_smooth_fn f2, void *user_data);
int32_t specopt_problem_set_h(struct specopt_problem *problem,
                              specopt_value_fn value,
                              specopt_prox_fn prox,
                              void *user_data);
int32_t specopt_problem_set_tau(struct specopt_problem *problem, double weight, double width);
int32_t specopt_problem_set_ridge(struct specopt_problem *problem, double ridge);
int32_t specopt_problem_set_ball(struct specopt_problem *problem, double radius);
int32_t specopt_problem_set_semidefinite(struct specopt_problem *problem, int32_t on);
int32_t specopt_problem_set_projection(struct specopt_problem *problem, specopt_project_fn project, void *user_data);
int32_t specopt_problem_set_curvature(struct specopt_problem *problem, double m1, double M1, double m2, double M2);
int32_t specopt_problem_set_start(struct specopt_problem *problem, const double *x, int64_t length);
int32_t specopt_problem_set_start_factors(struct specopt_problem *problem,
                                          int64_t rank,
                                          const double *u,
                                          const double *s,
                                          const double *v);
int32_t specopt_problem_set_start_result(struct specopt_problem *problem, const struct specopt_result *result);
int32_t specopt_problem_check(const struct specopt_problem *problem, const struct specopt_options *options);
int32_t specopt_solve(const struct specopt_problem *problem,
                      const struct specopt_options *options,
                      struct specopt_result **result);
int32_t specopt_complete(const struct specopt_observations *observations,
                         const struct specopt_options *options,
                         struct specopt_result **result);
int32_t specopt_robust_pca(int64_t rows,
                           int64_t cols,
                           const double *data,
                           const struct specopt_options *options,
                           struct specopt_result **result);
int32_t specopt_measurements_from_dense(int64_t count,
                                        int64_t length,
                                        const double *matrix,
                                        struct specopt_measurements **measurements);
int32_t specopt_measurements_from_masks(int64_t rows,
                                        int64_t cols,
                                        int64_t mask_count,
                                        const double *masks,
                                        struct specopt_measurements **measurements);
int32_t specopt_measurements_from_operator(int64_t count,
                                           int64_t length,
                                           specopt_operator_fn forward,
                                           specopt_operator_fn adjoint,
                                           void *user_data,
                                           struct specopt_measurements **measurements);
int32_t specopt_measurements_free(struct specopt_measurements *measurements);
int32_t specopt_measurements_intensities(const struct specopt_measurements *measurements,
                                         const double *signal,
                                         int64_t signal_length,
                                         double *intensities,
                                         int64_t length);
int32_t specopt_phase_retrieval(const struct specopt_measurements *measurements,
                                const double *intensities,
                                int64_t count,
                                const struct specopt_options *options,
                                struct specopt_result **result);
int32_t specopt_result_free(struct specopt_result *result);
int32_t specopt_result_outcome(const struct specopt_result *result, int32_t *outcome);
int32_t specopt_result_text(const struct specopt_result *result, const char *name, const char **value);
int32_t specopt_result_name(const struct specopt_result *result, int64_t index, const char **name);
int32_t specopt_result_size(const struct specopt_result *result,
                            const char *name,
                            int64_t *rows,
                            int64_t *cols,
                            int64_t *length);
int32_t specopt_result_get(const struct specopt_result *result, const char *name, double *values, int64_t length);
int32_t specopt_result_predict(const struct specopt_result *result,
                               int64_t count,
                               const int64_t *row_indices,
                               const int64_t *col_indices,
                               int64_t base,
                               double *values);
int32_t specopt_result_predict_observations(const struct specopt_result *result,
                                            const struct specopt_observations *observations,
                                            double *values,
                                            int64_t length);
int32_t specopt_result_write(const struct specopt_result *result, const char *directory);
int32_t specopt_paper_observations(const char *name, uint64_t seed, struct specopt_observations **observations);
int32_t specopt_paper_problem(const struct specopt_observations *observations,
                              double alpha,
                              double beta,
                              double mu,
                              double theta,
                              struct specopt_problem **problem);
int32_t specopt_paper_start(const struct specopt_observations *observations, uint64_t seed, double *x, int64_t length);
#ifdef __cplusplus
}
#endif
#endif  /* SPECOPT_H */
