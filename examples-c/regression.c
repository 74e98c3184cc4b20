// Reduced-rank regression through a linear map: many responses share a few directions of regressors in mixed units.
#include "common.h"

enum { SAMPLES = 400, REGRESSORS = 60, RESPONSES = 40 };
static const double NOISE = 0.1;

// The regressors' units run from 1 to this.
static const double LARGEST_UNIT = 1000;

static double unit(int regressor) { return pow(LARGEST_UNIT, regressor / (REGRESSORS - 1.0)); }

// The coefficients have rank 2.
static double truth(int regressor, int response) {
    return sin(regressor) * cos(2 * response) + cos(0.3 * regressor) * sin(response + 1);
}

int main(int argc, char **argv) {
    const flag flags[] = {{NULL, NULL}};
    specopt_options *options = logging_options();
    check(specopt_options_set(options, "max_rank", "2"));
    parse_arguments(argc, argv, "usage: regression [--max_rank R] [--loss NAME] [--tol T]\n", flags, options);

    static double regressors[SAMPLES * REGRESSORS], responses[SAMPLES * RESPONSES];
    uint64_t state = 1;
    for (int at = 0; at < SAMPLES * REGRESSORS; at++) regressors[at] = unit(at / SAMPLES) * normal(&state);
    for (int at = 0; at < SAMPLES * RESPONSES; at++) {
        responses[at] = NOISE * normal(&state);
        for (int k = 0; k < REGRESSORS; k++) responses[at] += regressors[at % SAMPLES + k * SAMPLES] * truth(k, at / SAMPLES);
    }

    specopt_map *map;
    specopt_problem *problem;
    specopt_result *result;
    check(specopt_map_product(SAMPLES, REGRESSORS, regressors, 0, 0, NULL, 0, &map));
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, REGRESSORS, RESPONSES, &problem));
    check(specopt_problem_set_misfit(problem, map, SAMPLES, RESPONSES, responses, 0, NULL, NULL, NULL));
    check(specopt_solve(problem, options, &result));

    double *x = array(result, "x", NULL);
    double error = 0;
    double size = 0;
    for (int at = 0; at < REGRESSORS * RESPONSES; at++) {
        error = hypot(error, x[at] - truth(at % REGRESSORS, at / REGRESSORS));
        size = hypot(size, truth(at % REGRESSORS, at / REGRESSORS));
    }
    report(result, SAMPLES * RESPONSES);
    printf("relative_error: %.3g\n", error / size);

    free(x);
    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_map_free(map);
    specopt_options_free(options);
    return 0;
}
