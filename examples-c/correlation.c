// The nearest correlation matrix: the semidefinite matrix with a unit diagonal that is nearest to a given one.
#include "common.h"

int main(void) {
    // No three variables can have these correlations.
    const double given[] = {1, 0.9, -0.9, 0.9, 1, 0.9, -0.9, 0.9, 1};
    const double one = 1;
    specopt_observations *seen;
    specopt_map *diagonal;
    specopt_problem *problem;
    specopt_result *result;
    check(specopt_observations_from_dense(3, 3, given, NULL, &seen));
    check(specopt_map_diagonal(&diagonal));
    check(specopt_problem_new(SPECOPT_SYMMETRIC, 3, 3, &problem));
    check(specopt_problem_set_observations(problem, seen));
    check(specopt_problem_set_semidefinite(problem, 1));
    check(specopt_problem_add_bounds(problem, diagonal, 1, 1, &one, &one, 0));
    check(specopt_solve(problem, NULL, &result));

    double x[9], multipliers[3], violation;
    check(specopt_result_get(result, "x", x, 9));
    check(specopt_result_get(result, "multipliers_0", multipliers, 3));
    check(specopt_result_get(result, "violation", &violation, 1));
    for (int i = 0; i < 3; i++) printf("%7.4f %7.4f %7.4f   multiplier %.4f\n", x[i], x[i + 3], x[i + 6], multipliers[i]);
    printf("violation %.1e\n", violation);

    check(specopt_result_free(result));
    check(specopt_problem_free(problem));
    check(specopt_map_free(diagonal));
    check(specopt_observations_free(seen));
    return 0;
}
