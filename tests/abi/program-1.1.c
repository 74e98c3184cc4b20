// A program written against what version 1.1 added. It must build and run unchanged against every later library: never
// edit it.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "specopt-1.1.h"

#define HOLDS(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, specopt_last_error()), exit(1)))
#define OK(call) HOLDS((call) == SPECOPT_OK)

static const char *const OPTIONS[][2] = {
    {"tol_type", "auto"},       {"log_style", "table"},    {"log_style", "status"}, {"loss", "auto"},
    {"loss", "squared"},        {"loss", "huber"},         {"loss", "logistic"},    {"loss", "poisson"},
    {"loss", "amplitude"},      {"smoothing", "auto"},     {"huber_threshold", "2"}, {"low_memory", "auto"},
    {"low_memory", "true"},     {"penalty", "capped-l1"},  {"penalty", "truncated-nuclear"},
    {"penalty", "nuclear-ball"}, {"scale", "auto"},        {"scale", "columns"},    {"scale", "rows"},
    {"scale", "both"},          {"scale", "none"},         {"layout", "long"},      {"layout", "wide"},
    {"validation_share", "auto"},
};
enum { SIDE = 2, ROWS = 8, COLS = 6 };
static const double DIAGONAL[SIDE * SIDE] = {3, 0, 0, 0.5};

static void options_keep_their_names(void) {
    specopt_options *options;
    OK(specopt_options_new(&options));
    for (size_t k = 0; k < sizeof OPTIONS / sizeof *OPTIONS; k++) OK(specopt_options_set(options, OPTIONS[k][0], OPTIONS[k][1]));
    OK(specopt_options_free(options));
}

static int32_t entry_loss(void *unused, const double *predictions, const double *observed, int64_t count, double *values,
                          double *derivatives) {
    for (int64_t k = 0; k < count; k++) {
        derivatives[k] = predictions[k] - observed[k];
        values[k] = derivatives[k] * derivatives[k] / 2;
    }
    return unused != NULL;
}

static int32_t at_factors(void *state, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    double *gradient = state;
    *value = 0;
    for (int entry = 0; entry < SIDE * SIDE; entry++) {
        gradient[entry] = -DIAGONAL[entry];
        for (int64_t k = 0; k < rank; k++) gradient[entry] += u[entry % SIDE + k * SIDE] * s[k] * v[entry / SIDE + k * SIDE];
        *value += gradient[entry] * gradient[entry] / 2;
    }
    return 0;
}

static int32_t product(void *state, int32_t transposed, int64_t width, const double *block, double *out) {
    const double *gradient = state;
    for (int64_t k = 0; k < width; k++)
        for (int i = 0; i < SIDE; i++)
            for (int j = 0; j < SIDE; j++)
                out[i + k * SIDE] += gradient[transposed ? j + i * SIDE : i + j * SIDE] * block[j + k * SIDE];
    return 0;
}

// Solves and frees a problem whose f1 is half the squared distance from DIAGONAL.
static void thresholds_singular_values(specopt_problem *problem) {
    specopt_result *result;
    double x[SIDE * SIDE];
    OK(specopt_problem_set_penalty(problem, "nuclear", 1, 1));
    OK(specopt_solve(problem, NULL, &result));
    OK(specopt_result_get(result, "x", x, SIDE * SIDE));
    HOLDS(fabs(x[0] - 2) + fabs(x[1]) + fabs(x[2]) + fabs(x[3]) < 1e-4);
    OK(specopt_result_free(result));
    OK(specopt_problem_free(problem));
}

static void both_forms_of_f1_are_solved(void) {
    specopt_observations *observations;
    specopt_problem *problem;
    double gradient[SIDE * SIDE];
    OK(specopt_observations_from_dense(SIDE, SIDE, DIAGONAL, NULL, &observations));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, SIDE, SIDE, &problem));
    OK(specopt_problem_set_entry_loss(problem, observations, entry_loss, NULL));
    thresholds_singular_values(problem);
    OK(specopt_observations_free(observations));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, SIDE, SIDE, &problem));
    OK(specopt_problem_set_f1_operator(problem, at_factors, product, gradient));
    thresholds_singular_values(problem);
}

static void a_saved_model_predicts_by_id_and_takes_new_rows(void) {
    const char *const row_ids[ROWS] = {"r1", "r2", "r3", "r4", "r5", "r6", "r7", "r8"};
    const char *const col_ids[COLS] = {"c1", "c2", "c3", "c4", "c5", "c6"};
    const double new_row[COLS] = {2, 4, 6, 8, 10, NAN};
    double table[ROWS * COLS], predictions[COLS], prediction;
    int64_t count, best;
    const char *text;
    specopt_observations *observations;
    specopt_result *model, *larger;
    for (int k = 0; k < ROWS * COLS; k++) table[k] = (k % ROWS + 1) * (k / ROWS + 1);
    table[2 + 3 * ROWS] = NAN;
    OK(specopt_observations_from_dense(ROWS, COLS, table, NULL, &observations));
    OK(specopt_observations_set_ids(observations, row_ids, ROWS, col_ids, COLS));
    OK(specopt_observations_get_dense(observations, table, ROWS * COLS));
    OK(specopt_observations_text(observations, "warnings", &text));
    OK(specopt_complete(observations, NULL, &model));
    OK(specopt_result_text(model, "choices", &text));
    OK(specopt_result_write(model, "model"));
    OK(specopt_result_free(model));
    OK(specopt_observations_free(observations));

    OK(specopt_result_read("model", &model));
    OK(specopt_result_count_observations(model, &count));
    HOLDS(count == ROWS * COLS - 1);
    OK(specopt_result_predict_ids(model, 1, row_ids + 2, col_ids + 3, &prediction, &count));
    HOLDS(fabs(prediction - 12) < 0.1 && count == 0);
    OK(specopt_result_best_columns(model, 2, 0, 1, &best, &prediction, &count));
    OK(specopt_result_id(model, SPECOPT_COLS, best, 0, &text));
    HOLDS(count == 1 && !strcmp(text, "c4"));

    OK(specopt_observations_from_dense(1, COLS, new_row, NULL, &observations));
    OK(specopt_result_predict_new_rows(model, observations, NULL, predictions, COLS));
    HOLDS(fabs(predictions[COLS - 1] - 12) < 0.1);
    OK(specopt_result_fold_in(model, observations, NULL, &larger));
    OK(specopt_result_count_observations(larger, &count));
    HOLDS(count == ROWS * COLS - 1 + COLS - 1);
    OK(specopt_observations_free(observations));
    OK(specopt_result_free(larger));
    OK(specopt_result_free(model));
}

int main(void) {
    HOLDS(!strncmp(specopt_version(), "1.", 2));
    options_keep_their_names();
    both_forms_of_f1_are_solved();
    a_saved_model_predicts_by_id_and_takes_new_rows();
    return 0;
}
