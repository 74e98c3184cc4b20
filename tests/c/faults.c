// A callback that stops or gives NaN at its nth call, under every solver. Run under valgrind, it shows that these
// exits leak nothing; tests/solver/faults.rs judges what they return.
#include "expect.h"

static int countdown, stops;

static int32_t squared(void *data, const double *x, int64_t length, double *value, double *gradient) {
    (void)data;
    *value = 0;
    for (int64_t k = 0; k < length; k++) {
        *value += 0.5 * (1 + k % 3) * (x[k] - k) * (x[k] - k);
        if (gradient) gradient[k] = (1 + k % 3) * (x[k] - k);
    }
    if (--countdown == 0 && !stops) *value = NAN;
    return countdown == 0 && stops;
}

int main(void) {
    const char *solvers[] = {"da-icg", "ia-icg", "ecg", "ag", "aipp", "upfag", "nc-fista"};
    specopt_options *options;
    specopt_problem *problem;
    OK(specopt_options_new(&options));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, 3, 4, &problem));
    OK(specopt_problem_set_f1(problem, squared, NULL));
    OK(specopt_problem_set_penalty(problem, "log-sum", 1, 2));
    OK(specopt_problem_set_curvature(problem, 0, 3, NAN, NAN));
    for (int solver = 0; solver < 7; solver++) {
        specopt_result *result = NULL;
        OK(specopt_options_set(options, "solver", solvers[solver]));
        for (int n = 1; n <= 8; n++) {
            countdown = n, stops = 0, result = NULL;
            FAILS(specopt_solve(problem, options, &result), SPECOPT_ERROR_CALLBACK, "f1");
            EXPECT(!result && countdown == 0);
            countdown = n, stops = 1;
            OK(specopt_solve(problem, options, &result));
            EXPECT(outcome(result) == SPECOPT_STOPPED && countdown == 0);
            OK(specopt_result_free(result));
        }
        OK(specopt_solve(problem, options, &result));
        EXPECT(outcome(result) == SPECOPT_CONVERGED);
        OK(specopt_result_free(result));
    }
    OK(specopt_problem_free(problem));
    OK(specopt_options_free(options));
    return 0;
}
