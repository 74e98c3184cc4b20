// A program written against version 1.0. It must build and run unchanged against every later library: never edit it.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "specopt-1.0.h"

#define HOLDS(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, specopt_last_error()), exit(1)))
#define OK(call) HOLDS((call) == SPECOPT_OK)

static const char *const OPTIONS[][2] = {
    {"solver", "da-icg"}, {"variant", "default"}, {"tol", "auto"}, {"tol_type", "relative"},
    {"iteration_limit", "100000"}, {"inner_iteration_limit", "inf"}, {"time_limit", "inf"}, {"threads", "0"},
    {"seed", "0"}, {"path", "auto"}, {"sweeps", "true"}, {"certify_every", "0"}, {"lambda", "auto"},
    {"theta", "auto"}, {"xi", "auto"}, {"mu", "auto"}, {"line_search", "auto"}, {"relaxed_stopping", "auto"},
    {"relax_by_tau", "auto"}, {"adaptive_lambda", "auto"}, {"warm_start", "true"}, {"monotone", "true"},
    {"aipp_type", "v2"}, {"aipp_tau", "auto"}, {"aipp_sigma", "0.3"}, {"barzilai_borwein", "true"},
    {"penalty", "auto"}, {"weight", "auto"}, {"shape", "auto"}, {"center", "biases"}, {"validation_share", "0.1"},
    {"clip", "false"}, {"max_rank", "inf"}, {"sparse_penalty", "mcp"}, {"sparse_weight", "auto"},
    {"real_signal", "false"}, {"duplicates", "error"}, {"delimiter", "auto"}, {"decimal", "auto"},
    {"header", "auto"}, {"skip_lines", "0"}, {"columns", "auto"}, {"encoding", "auto"},
};
static const char *const CHOICES[][2] = {
    {"solver", "ia-icg ecg ag aipp upfag nc-fista"}, {"variant", "dynamic static"}, {"tol_type", "absolute"},
    {"path", "svd gram low-rank"}, {"aipp_type", "v1 constant original"}, {"center", "none"}, {"sparse_penalty", "l1"},
    {"penalty", "nuclear log-sum mcp scad geman laplace"}, {"duplicates", "mean sum last"}, {"decimal", "point comma"},
    {"delimiter", "comma tab semicolon space pipe double-colon"},
};
static const double DIAGONAL[4] = {3, 0, 0, 0.5};

static void has_fields(const specopt_result *result, const char *names) {
    char name[40];
    int64_t rows, cols, length;
    for (int used; sscanf(names, "%39s%n", name, &used) == 1; names += used) OK(specopt_result_size(result, name, &rows, &cols, &length));
}

static void options_keep_their_names(void) {
    char choice[40];
    specopt_options *options;
    OK(specopt_options_new(&options));
    for (size_t k = 0; k < sizeof OPTIONS / sizeof *OPTIONS; k++) OK(specopt_options_set(options, OPTIONS[k][0], OPTIONS[k][1]));
    for (size_t k = 0; k < sizeof CHOICES / sizeof *CHOICES; k++) {
        const char *rest = CHOICES[k][1];
        for (int used; sscanf(rest, "%39s%n", choice, &used) == 1; rest += used) OK(specopt_options_set(options, CHOICES[k][0], choice));
    }
    HOLDS(specopt_options_set(options, "no_such_option", "1") == SPECOPT_ERROR_INVALID);
    OK(specopt_options_free(options));
}

static int32_t f1(void *target, const double *x, int64_t length, double *value, double *gradient) {
    *value = 0;
    for (int64_t k = 0; k < length; k++) {
        const double error = x[k] - ((double *)target)[k];
        *value += error * error / 2;
        if (gradient) gradient[k] = error;
    }
    return 0;
}

static int32_t h(void *unused, const double *s, int64_t length, double *value) {
    for (*value = 0; length--;) *value += fabs(s[length]);
    return unused != NULL;
}

static int32_t prox(void *unused, const double *s, int64_t length, double step, double *out) {
    while (length--) out[length] = copysign(fmax(fabs(s[length]) - step, 0), s[length]);
    return unused != NULL;
}

static void callbacks_threshold_singular_values(void) {
    specopt_problem *problem;
    specopt_result *result;
    int32_t outcome;
    double x[4], zeros[2] = {0, 0};
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, 2, 2, &problem));
    OK(specopt_problem_set_f1(problem, f1, (void *)DIAGONAL));
    OK(specopt_problem_set_f2(problem, f1, zeros));
    OK(specopt_problem_set_h(problem, h, prox, NULL));
    OK(specopt_problem_check(problem, NULL));
    OK(specopt_solve(problem, NULL, &result));
    OK(specopt_result_outcome(result, &outcome));
    OK(specopt_result_get(result, "x", x, 4));
    HOLDS(outcome == SPECOPT_CONVERGED && fabs(x[0] - 1) + fabs(x[1]) + fabs(x[2]) + fabs(x[3]) < 1e-4);
    has_fields(result, "objective residual tolerance rank iterations inner_iterations evaluations decompositions sweeps seconds "
                       "initial_objective stepsize x certificate u s v history_objective history_residual history_rank "
                       "history_inner_iterations history_seconds history_residual_estimate");
    OK(specopt_result_free(result));
    OK(specopt_problem_free(problem));
}

static void the_models_recover_their_data(void) {
    enum { N = 20, M = 12 };
    const int64_t row = 3, col = 5;
    const double signal[2] = {3, 1};
    double data[N * N], map[4 * M], intensities[M], found[N * N], entry;
    specopt_observations *observations;
    specopt_measurements *measurements;
    specopt_result *result;
    for (int k = 0; k < N * N; k++) data[k] = (2 + sin(k % N)) * (2 + cos(k / N));
    const double truth = data[row + N * col];

    data[row + N * col] = NAN;
    OK(specopt_observations_from_dense(N, N, data, NULL, &observations));
    OK(specopt_complete(observations, NULL, &result));
    OK(specopt_result_predict(result, 1, &row, &col, 0, &entry));
    HOLDS(fabs(entry - truth) < 0.05);
    has_fields(result, "weight shape mean row_biases col_biases range path_weight path_shape path_rank path_rmse");
    OK(specopt_result_free(result));
    OK(specopt_observations_free(observations));

    data[row + N * col] = truth + 50;
    OK(specopt_robust_pca(N, N, data, NULL, &result));
    OK(specopt_result_get(result, "sparse", found, N * N));
    HOLDS(fabs(found[row + N * col] - 50) < 1e-3);
    has_fields(result, "weight shape sparse_weight");
    OK(specopt_result_free(result));

    for (int k = 0; k < 4 * M; k++) map[k] = sin(k * k);
    OK(specopt_measurements_from_dense(M, 2, map, &measurements));
    OK(specopt_measurements_intensities(measurements, signal, 2, intensities, M));
    OK(specopt_phase_retrieval(measurements, intensities, M, NULL, &result));
    OK(specopt_result_get(result, "signal", found, 4));
    HOLDS(fabs(found[0] - 3) + fabs(found[1]) + fabs(found[2] - 1) + fabs(found[3]) < 1e-5);
    OK(specopt_result_free(result));
    OK(specopt_measurements_free(measurements));
}

int main(void) {
    HOLDS(!strncmp(specopt_version(), "1.", 2));
    options_keep_their_names();
    callbacks_threshold_singular_values();
    the_models_recover_their_data();
    return 0;
}
