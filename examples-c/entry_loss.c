// Defines a loss on single entries: recovers a matrix of rank 2 from a third of its entries, with a few gross errors.
#include "common.h"

enum { ROWS = 300, COLS = 200 };
static const double OBSERVED_SHARE = 0.33;
static const double OUTLIER_SHARE = 0.05;
static const double OUTLIER_SIZE = 10;

// The pseudo-Huber loss turns from quadratic to linear at about this misfit.
static const double KNEE = 0.3;

// The log-sum penalty's slope at zero, WEIGHT / SHAPE, is above the singular values that the outliers give.
static const double WEIGHT = 25;
static const double SHAPE = 5;

static int32_t pseudo_huber(void *user_data, const double *predictions, const double *observed, int64_t count,
                            double *values, double *derivatives) {
    (void)user_data;
    for (int64_t k = 0; k < count; k++) {
        const double misfit = predictions[k] - observed[k];
        const double size = hypot(KNEE, misfit);
        values[k] = KNEE * (size - KNEE);
        derivatives[k] = KNEE * misfit / size;
    }
    return 0;
}

static double truth(int at) {
    const int i = at % ROWS;
    const int j = at / ROWS;
    return 2 * sin(i) * cos(2 * j) + cos(0.3 * i) * sin(j + 1);
}

static specopt_observations *generate(void) {
    static double data[ROWS * COLS];
    uint64_t state = 1;
    for (int at = 0; at < ROWS * COLS; at++) {
        const double outlier = uniform(&state) < OUTLIER_SHARE ? OUTLIER_SIZE : 0;
        data[at] = uniform(&state) < OBSERVED_SHARE ? truth(at) + outlier : NAN;
    }
    specopt_observations *observations;
    check(specopt_observations_from_dense(ROWS, COLS, data, NULL, &observations));
    return observations;
}

static double relative_error(const specopt_result *result) {
    double *x = array(result, "x", NULL);
    double error = 0;
    double size = 0;
    for (int at = 0; at < ROWS * COLS; at++) {
        error = hypot(error, x[at] - truth(at));
        size = hypot(size, truth(at));
    }
    free(x);
    return error / size;
}

int main(int argc, char **argv) {
    const flag flags[] = {{NULL, NULL}};
    const char *usage = "usage: entry_loss [--solver NAME] [--tol T]\n";
    specopt_options *options = logging_options();
    if (parse_arguments(argc, argv, usage, flags, options)) die("this program takes no file", "");

    specopt_observations *observations = generate();
    specopt_problem *problem;
    specopt_result *result;
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, ROWS, COLS, &problem));
    check(specopt_problem_set_entry_loss(problem, observations, pseudo_huber, NULL));
    check(specopt_problem_set_penalty(problem, "log-sum", WEIGHT, SHAPE));
    check(specopt_problem_check(problem, options));
    check(specopt_solve(problem, options, &result));

    int64_t rows, cols, count;
    check(specopt_observations_size(observations, &rows, &cols, &count));
    report(result, count);
    printf("relative_error: %.3g\n", relative_error(result));

    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_observations_free(observations);
    specopt_options_free(options);
    return 0;
}
