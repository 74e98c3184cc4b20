// A program written against what version 1.3 added. It must build and run unchanged against every later library: never
// edit it.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "specopt-1.3.h"

#define HOLDS(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, specopt_last_error()), exit(1)))
#define OK(call) HOLDS((call) == SPECOPT_OK)

enum { ROWS = 40 };

// The nearest X + C to a matrix, for a semidefinite X and a C in a ball of radius 1. Its eigenvalues are 3 and -3.
static void two_variables_are_solved_by(const char *solver, const char *wanted) {
    const double given[] = {0, 3, 3, 0};
    specopt_problem *problem, *second;
    specopt_map *x, *c, *sum;
    specopt_options *options;
    specopt_result *result;
    const char *method;
    int64_t number;
    double objective, found[4];
    OK(specopt_problem_new(SPECOPT_SYMMETRIC, 2, 2, &problem));
    OK(specopt_problem_new(SPECOPT_GENERAL, 2, 2, &second));
    OK(specopt_problem_add_variable(problem, second, &number));
    OK(specopt_map_variable(0, &x));
    OK(specopt_map_variable(number, &c));
    OK(specopt_map_sum(1, x, 1, c, &sum));
    OK(specopt_problem_set_misfit(problem, sum, 2, 2, given, 0, NULL, NULL, NULL));
    OK(specopt_problem_add_semidefinite(problem, x));
    OK(specopt_problem_add_ball(problem, c, 1));
    OK(specopt_options_new(&options));
    OK(specopt_options_set(options, "solver", solver));
    OK(specopt_solve(problem, options, &result));
    OK(specopt_result_text(result, "method", &method));
    OK(specopt_result_get(result, "objective", &objective, 1));
    OK(specopt_result_get(result, "x_1", found, 4));
    HOLDS(!strcmp(method, wanted) && fabs(objective - 2) < 1e-3 && fabs(found[0] + 0.5) < 1e-3);
    OK(specopt_result_free(result));
    OK(specopt_options_free(options));
    OK(specopt_map_free(sum));
    OK(specopt_map_free(c));
    OK(specopt_map_free(x));
    OK(specopt_problem_free(second));
    OK(specopt_problem_free(problem));
}

static void a_table_is_filled_with_its_own_words(void) {
    const char *const words[] = {"small", "large"}, *name, *word;
    double heights[ROWS], weights[ROWS], sizes[ROWS], filled[ROWS];
    for (int k = 0; k < ROWS; k++) {
        sizes[k] = k * 7 % 5 < 2;
        heights[k] = 150 + 40 * sizes[k] + sin(k * k);
        weights[k] = 50 + 30 * sizes[k] + cos(k * k);
    }
    sizes[5] = NAN;
    specopt_table *table, *fills;
    specopt_observations *observations;
    specopt_result *model;
    OK(specopt_table_new(ROWS, NULL, &table));
    OK(specopt_table_add(table, "height", "numbers", heights, NULL, 0));
    OK(specopt_table_add(table, "weight", "numbers", weights, NULL, 0));
    OK(specopt_table_add(table, "size", "words", sizes, words, 2));
    OK(specopt_observations_from_table(table, NULL, &observations));
    OK(specopt_complete(observations, NULL, &model));
    OK(specopt_result_fill_gaps(model, table, NULL, &fills));
    OK(specopt_table_column(fills, 2, filled, ROWS, &name));
    OK(specopt_table_word(fills, 2, (int64_t)filled[5], &word));
    HOLDS(!strcmp(name, "size") && !strcmp(word, "large") && isnan(filled[4]));
    OK(specopt_table_free(fills));
    OK(specopt_result_free(model));
    OK(specopt_observations_free(observations));
    OK(specopt_table_free(table));
}

int main(void) {
    HOLDS(!strncmp(specopt_version(), "1.", 2));
    two_variables_are_solved_by("da-icg", "da-icg");
    two_variables_are_solved_by("interior-point", "interior-point");
    a_table_is_filled_with_its_own_words();
    return 0;
}
