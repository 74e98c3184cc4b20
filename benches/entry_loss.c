// Times nuclear-norm completion with the built-in squared loss, and with the same loss as an entrywise callback.
#include "../examples-c/common.h"

static int32_t squared(void *user_data, const double *predictions, const double *observed, int64_t count,
                       double *values, double *derivatives) {
    (void)user_data;
    for (int64_t k = 0; k < count; k++) {
        derivatives[k] = predictions[k] - observed[k];
        values[k] = 0.5 * derivatives[k] * derivatives[k];
    }
    return 0;
}

static void time_solve(const char *name, const specopt_problem *problem) {
    specopt_result *result;
    int32_t outcome;
    check(specopt_solve(problem, NULL, &result));
    check(specopt_result_outcome(result, &outcome));
    if (outcome != SPECOPT_CONVERGED) die("the solve did not converge: ", name);
    printf("%s=%g %s_objective=%.12g ", name, number(result, "seconds"), name, number(result, "objective"));
    specopt_result_free(result);
}

int main(int argc, char **argv) {
    if (argc != 3) die("usage: entry_loss_bench FILE WEIGHT", "");
    specopt_observations *observations;
    specopt_problem *problem;
    int64_t rows, cols, count;
    check(specopt_observations_read(argv[1], NULL, &observations));
    check(specopt_observations_size(observations, &rows, &cols, &count));
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, rows, cols, &problem));
    check(specopt_problem_set_penalty(problem, "nuclear", parse_number("weight", argv[2]), 1));

    check(specopt_problem_set_observations(problem, observations));
    time_solve("built_in", problem);
    check(specopt_problem_set_entry_loss(problem, observations, squared, NULL));
    time_solve("callback", problem);
    printf("\n");

    specopt_problem_free(problem);
    specopt_observations_free(observations);
    return 0;
}
