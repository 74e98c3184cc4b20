// Defines f1, f2 and h itself: recovers a matrix of rank 2 from entries with a few gross errors.
#include "common.h"

enum { ROWS = 60, COLS = 40 };
static const double WEIGHT = 6, SHAPE = 2, KNEE = 0.3;

// f1(X): the pseudo-Huber loss on the entries of the data that are not NaN.
static int32_t loss(void *user_data, const double *x, int64_t length, double *value, double *gradient) {
    const double *data = user_data;
    *value = 0;
    for (int64_t k = 0; k < length; k++) {
        if (isnan(data[k])) continue;
        double error = x[k] - data[k], size = hypot(KNEE, error);
        *value += KNEE * (size - KNEE);
        if (gradient) gradient[k] = KNEE * error / size;
    }
    return 0;
}

// f2(s): the log-sum penalty less its slope at zero, which leaves it smooth. s may be negative.
static int32_t concave_part(void *user_data, const double *s, int64_t length, double *value, double *gradient) {
    (void)user_data;
    *value = 0;
    for (int64_t k = 0; k < length; k++) {
        *value += WEIGHT * (log1p(fabs(s[k]) / SHAPE) - fabs(s[k]) / SHAPE);
        if (gradient) gradient[k] = -WEIGHT * s[k] / (SHAPE * (SHAPE + fabs(s[k])));
    }
    return 0;
}

// h(s): that slope times the sum of |s|.
static int32_t convex_part(void *user_data, const double *s, int64_t length, double *value) {
    (void)user_data;
    *value = 0;
    for (int64_t k = 0; k < length; k++) *value += WEIGHT / SHAPE * fabs(s[k]);
    return 0;
}

static int32_t soft_threshold(void *user_data, const double *s, int64_t length, double step, double *out) {
    (void)user_data;
    for (int64_t k = 0; k < length; k++) out[k] = copysign(fmax(fabs(s[k]) - step * WEIGHT / SHAPE, 0), s[k]);
    return 0;
}

int main(int argc, char **argv) {
    const flag flags[] = {{NULL, NULL}};
    const char *usage = "usage: callbacks [--solver NAME] [--tol T]\n";
    specopt_options *options = logging_options();
    if (parse_arguments(argc, argv, usage, flags, options)) die("this program takes no file", "");

    static double truth[ROWS * COLS], data[ROWS * COLS];
    uint64_t state = 1;
    int64_t observed = 0;
    for (int k = 0; k < ROWS * COLS; k++) {
        int i = k % ROWS, j = k / ROWS;
        truth[k] = 2 * sin(i) * cos(2 * j) + cos(0.3 * i) * sin(j + 1);
        data[k] = uniform(&state) < 0.4 ? NAN : truth[k] + (uniform(&state) < 0.05 ? 10 : 0);
        observed += !isnan(data[k]);
    }

    specopt_problem *problem;
    specopt_result *result;
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, ROWS, COLS, &problem));
    check(specopt_problem_set_f1(problem, loss, data));
    check(specopt_problem_set_f2(problem, concave_part, NULL));
    check(specopt_problem_set_h(problem, convex_part, soft_threshold, NULL));
    check(specopt_solve(problem, options, &result));

    double *x = array(result, "x", NULL), error = 0, size = 0;
    for (int k = 0; k < ROWS * COLS; k++) error = hypot(error, x[k] - truth[k]), size = hypot(size, truth[k]);
    report(result, observed);
    printf("relative_error: %.3g\n", error / size);

    free(x);
    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_options_free(options);
    return 0;
}
