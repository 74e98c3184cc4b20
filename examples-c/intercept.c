// A regression with an unpenalised intercept and a matrix inequality: two variables, and a term on an image.
//
//   minimise |A B + 1 c - Y|^2 / 2 + 2 |B|_*   subject to   I - (B + B') / 2 positive semidefinite
#include <specopt.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int32_t code) {
    if (code == SPECOPT_OK) return;
    fprintf(stderr, "error: %s\n", specopt_last_error());
    exit(1);
}

int main(void) {
    // Four samples of two regressors and two responses, column by column: Y = A [1.1 0.9; 0.9 1.1] + 1 [2 -1].
    // B has the eigenvalues 2 and 0.2 there. The penalty removes the second, and the inequality holds the first at 1.
    const double a[] = {1, 1, -1, -1, 1, -1, 1, -1};
    const double y[] = {4, 2.2, 1.8, 0, 1, -1.2, -0.8, -3};
    const double ones[] = {1, 1, 1, 1};
    const double identity[] = {1, 0, 0, 1};

    // B is the problem's own variable. Another problem, with no f1, describes the row c.
    specopt_problem *problem, *intercept;
    int64_t number;
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, 2, 2, &problem));
    check(specopt_problem_set_penalty(problem, "nuclear", 2, 0));
    check(specopt_problem_new(SPECOPT_GENERAL, 1, 2, &intercept));
    check(specopt_problem_add_variable(problem, intercept, &number));

    specopt_map *b, *c, *times_a, *times_ones, *slopes, *levels, *fitted;
    check(specopt_map_variable(0, &b));
    check(specopt_map_variable(number, &c));
    check(specopt_map_product(4, 2, a, 0, 0, NULL, 0, &times_a));
    check(specopt_map_product(4, 1, ones, 0, 0, NULL, 0, &times_ones));
    check(specopt_map_compose(times_a, b, &slopes));
    check(specopt_map_compose(times_ones, c, &levels));
    check(specopt_map_sum(1, slopes, 1, levels, &fitted));
    check(specopt_problem_set_misfit(problem, fitted, 4, 2, y, 0, NULL, NULL, NULL));

    specopt_map *minus_b, *slack;
    check(specopt_map_sum(-1, b, 0, NULL, &minus_b));
    check(specopt_map_shift(minus_b, 2, 2, identity, 0, &slack));
    check(specopt_problem_add_semidefinite(problem, slack));

    specopt_result *result;
    const char *outcome;
    double found_b[4], found_c[2];
    check(specopt_solve(problem, NULL, &result));
    check(specopt_result_text(result, "outcome", &outcome));
    check(specopt_result_get(result, "x_0", found_b, 4));
    check(specopt_result_get(result, "x_1", found_c, 2));
    printf("status: %s\n", outcome);
    for (int i = 0; i < 2; i++) printf("B: %6.3f %6.3f   c: %6.3f\n", found_b[i], found_b[i + 2], found_c[i]);

    specopt_map *maps[] = {b, c, times_a, times_ones, slopes, levels, fitted, minus_b, slack};
    for (size_t k = 0; k < sizeof maps / sizeof *maps; k++) check(specopt_map_free(maps[k]));
    check(specopt_result_free(result));
    check(specopt_problem_free(intercept));
    check(specopt_problem_free(problem));
    return 0;
}
