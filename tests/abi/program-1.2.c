// A program written against what version 1.2 added. It must build and run unchanged against every later library: never
// edit it.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "specopt-1.2.h"

#define HOLDS(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, specopt_last_error()), exit(1)))
#define OK(call) HOLDS((call) == SPECOPT_OK)

static const char *const OPTIONS[][2] = {
    {"symmetric", "true"}, {"semidefinite", "true"}, {"screen", "false"},  {"ordered", "true"},  {"missing", "-999"},
    {"centred", "true"},   {"round_fills", "false"}, {"draws", "100"},     {"draw_memory", "64"}, {"level", "0.8"},
    {"rho", "2"},          {"feas_tol", "1e-6"},     {"framework", "aidal"}, {"solver", "apd"},
};
enum { ROWS = 40, COLS = 6 };

static void options_keep_their_names(void) {
    specopt_options *options;
    OK(specopt_options_new(&options));
    for (size_t k = 0; k < sizeof OPTIONS / sizeof *OPTIONS; k++) OK(specopt_options_set(options, OPTIONS[k][0], OPTIONS[k][1]));
    OK(specopt_options_free(options));
}

static void a_constrained_result_goes_through_bytes(void) {
    const double given[] = {1, 2, 2, 1}, one = 1;
    const char *const ids[] = {"a", "b"}, *id;
    specopt_map *identity, *diagonal;
    specopt_problem *problem;
    specopt_result *result, *copy;
    int64_t length;
    double x[4], multipliers[2];
    OK(specopt_map_identity(&identity));
    OK(specopt_map_diagonal(&diagonal));
    OK(specopt_problem_new(SPECOPT_SYMMETRIC, 2, 2, &problem));
    OK(specopt_problem_set_misfit(problem, identity, 2, 2, given, 0, NULL, NULL, NULL));
    OK(specopt_problem_set_semidefinite(problem, 1));
    OK(specopt_problem_add_bounds(problem, diagonal, 1, 1, &one, &one, 0));
    OK(specopt_solve(problem, NULL, &result));
    OK(specopt_result_set_ids(result, ids, 2, ids, 2));
    OK(specopt_result_count_bytes(result, 0, &length));
    uint8_t *bytes = malloc((size_t)length);
    OK(specopt_result_to_bytes(result, 0, bytes, length));
    OK(specopt_result_from_bytes(bytes, length, &copy));
    OK(specopt_result_get(copy, "x", x, 4));
    OK(specopt_result_get(copy, "multipliers_0", multipliers, 2));
    OK(specopt_result_id(copy, SPECOPT_COLS, 1, 0, &id));
    HOLDS(fabs(x[1] - 1) < 1e-4 && fabs(multipliers[0] - 1) < 1e-3 && !strcmp(id, "b"));
    free(bytes);
    OK(specopt_result_free(copy));
    OK(specopt_result_free(result));
    OK(specopt_problem_free(problem));
    OK(specopt_map_free(diagonal));
    OK(specopt_map_free(identity));
}

static void a_posterior_fills_a_gap_within_its_interval(void) {
    double table[ROWS * COLS], filled[ROWS * COLS], lower, upper;
    for (int k = 0; k < ROWS * COLS; k++) table[k] = (k % ROWS - 20) * (1 + k / ROWS) + 0.5 * sin(k * k);
    const int64_t row = 30, col = 2, gap = row + ROWS * col;
    int64_t unseen;
    table[gap] = NAN;
    specopt_observations *observations;
    specopt_options *options;
    specopt_result *model;
    OK(specopt_observations_from_dense(ROWS, COLS, table, NULL, &observations));
    OK(specopt_options_new(&options));
    OK(specopt_options_set(options, "draws", "50"));
    OK(specopt_complete_with_features(observations, NULL, NULL, options, &model));
    OK(specopt_result_interval(model, 1, &row, &col, 0, 0.99, &lower, &upper));
    OK(specopt_result_fill(model, observations, NULL, filled, ROWS * COLS, &unseen));
    HOLDS(lower < 30 && 30 < upper && fabs(filled[gap] - 30) < 4 && unseen == 0);
    OK(specopt_result_imputation(model, 0, 5, filled, ROWS * COLS));
    HOLDS(filled[0] == table[0] && isfinite(filled[gap]));
    OK(specopt_result_free(model));
    OK(specopt_options_free(options));
    OK(specopt_observations_free(observations));
}

int main(void) {
    HOLDS(!strncmp(specopt_version(), "1.", 2));
    options_keep_their_names();
    a_constrained_result_goes_through_bytes();
    a_posterior_fills_a_gap_within_its_interval();
    return 0;
}
