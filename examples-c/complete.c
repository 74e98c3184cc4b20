// Completes a ratings matrix.
#include "common.h"

static const char USAGE[] =
    "usage: complete [FILE] [--penalty NAME] [--weight W] [--shape A] [--center none|biases]\n"
    "                [--solver NAME] [--tol T] [--time-limit S] [--threads N] [--test FILE] [--out DIR]\n"
    "FILE is Matrix Market, or lines of \"row, column, value\". Without it, ratings are generated.\n"
    "--test prints the error on other ratings; --out writes the factors, biases and ids.\n";

// Ratings from 1 to 5 with eight hidden tastes, of which a fifth are held out.
static void generate(specopt_observations **train, specopt_observations **test) {
    enum { USERS = 2000, ITEMS = 1000, TASTES = 8 };
    uint64_t state = 1;
    double(*tastes)[TASTES + 1] = allocate(USERS + ITEMS, sizeof *tastes);
    for (int i = 0; i < USERS + ITEMS; i++)
        for (int k = 0; k <= TASTES; k++) tastes[i][k] = 0.5 * normal(&state);
    double *kept = allocate(USERS * ITEMS, sizeof *kept), *held = allocate(USERS * ITEMS, sizeof *held);
    for (int at = 0; at < USERS * ITEMS; at++) {
        kept[at] = held[at] = NAN;
        if (uniform(&state) > 0.08) continue;
        const double *user = tastes[at % USERS], *item = tastes[USERS + at / USERS];
        double rating = 3.2 + user[TASTES] + item[TASTES] + 0.3 * normal(&state);
        for (int k = 0; k < TASTES; k++) rating += user[k] * item[k];
        (uniform(&state) < 0.8 ? kept : held)[at] = fmin(5, fmax(1, round(2 * rating) / 2));
    }
    check(specopt_observations_from_dense(USERS, ITEMS, kept, NULL, train));
    if (!*test) check(specopt_observations_from_dense(USERS, ITEMS, held, NULL, test));
    free(tastes), free(kept), free(held);
}

static double root_mean_square_error(const specopt_result *result, const specopt_observations *test) {
    int64_t rows, cols, count;
    check(specopt_observations_size(test, &rows, &cols, &count));
    double *actual = allocate(count, sizeof *actual), *predicted = allocate(count, sizeof *predicted), sum = 0;
    check(specopt_observations_get(test, 0, NULL, NULL, actual, count));
    check(specopt_result_predict_observations(result, test, predicted, count));
    for (int64_t k = 0; k < count; k++) sum += (predicted[k] - actual[k]) * (predicted[k] - actual[k]);
    free(actual), free(predicted);
    return sqrt(sum / (double)count);
}

int main(int argc, char **argv) {
    const char *test_file = NULL, *out = NULL;
    const flag flags[] = {{"test", &test_file}, {"out", &out}, {NULL, NULL}};
    specopt_options *options = logging_options();
    const char *file = parse_arguments(argc, argv, USAGE, flags, options);

    specopt_observations *train, *test = NULL;
    if (test_file) check(specopt_observations_read(test_file, options, &test));
    if (file) check(specopt_observations_read(file, options, &train));
    else generate(&train, &test);

    specopt_result *result;
    int64_t rows, cols, count;
    check(specopt_complete(train, options, &result));
    check(specopt_observations_size(train, &rows, &cols, &count));
    report(result, count);
    report_penalty(result);
    if (test) printf("test_rmse: %.6g\n", root_mean_square_error(result, test));
    if (out) check(specopt_result_write(result, out));

    specopt_result_free(result);
    specopt_observations_free(train);
    specopt_observations_free(test);
    specopt_options_free(options);
    return 0;
}
