// A callback that stops or gives NaN at its nth call, for each form of f1 and under every solver. Run under valgrind,
// it shows that these exits leak nothing; tests/solver/faults.rs judges what they return.
#include "expect.h"

enum { ROWS = 3, COLS = 4, LAST_FAULTY_CALL = 8 };

typedef enum { DENSE, ENTRY_LOSS, OPERATOR_VALUE, OPERATOR_PRODUCT } callback;

// What an error message calls each of them.
static const char *const NAMES[] = {"f1", "entry loss", "f1", "product"};

static callback faulty;
static int countdown;
static int stops;

// Ends a callback. If its turn has come, it either stops the solve or spoils this output.
static int32_t finish(callback caller, double *output) {
    if (caller != faulty || --countdown != 0) return 0;
    if (!stops) *output = NAN;
    return stops;
}

// Every form of f1 is the sum of weight(k) (x[k] - k)^2 / 2.
static double weight(int64_t k) { return 1 + k % 3; }

static double squared(const double *x, double *gradient) {
    double value = 0;
    for (int64_t k = 0; k < ROWS * COLS; k++) {
        value += 0.5 * weight(k) * (x[k] - k) * (x[k] - k);
        if (gradient) gradient[k] = weight(k) * (x[k] - k);
    }
    return value;
}

static int32_t dense(void *data, const double *x, int64_t length, double *value, double *gradient) {
    (void)data;
    EXPECT(length == ROWS * COLS);
    *value = squared(x, gradient);
    return finish(DENSE, value);
}

static int32_t entry_loss(void *data, const double *x, const double *observed, int64_t count, double *values,
                          double *derivatives) {
    (void)data;
    for (int64_t k = 0; k < count; k++) {
        derivatives[k] = x[k] - observed[k];
        values[k] = 0.5 * derivatives[k] * derivatives[k];
    }
    return finish(ENTRY_LOSS, values);
}

static int32_t operator_value(void *gradient, int64_t rank, const double *u, const double *s, const double *v,
                              double *value) {
    double x[ROWS * COLS] = {0};
    for (int64_t k = 0; k < rank; k++)
        for (int at = 0; at < ROWS * COLS; at++) x[at] += u[at % ROWS + k * ROWS] * s[k] * v[at / ROWS + k * COLS];
    *value = squared(x, gradient);
    return finish(OPERATOR_VALUE, value);
}

static int32_t operator_product(void *data, int32_t transposed, int64_t width, const double *block, double *out) {
    const double *gradient = data;
    for (int64_t k = 0; k < width; k++) {
        for (int at = 0; at < ROWS * COLS; at++) {
            const int64_t row = at % ROWS + k * ROWS;
            const int64_t col = at / ROWS + k * COLS;
            if (transposed) out[col] += gradient[at] * block[row];
            else out[row] += gradient[at] * block[col];
        }
    }
    return finish(OPERATOR_PRODUCT, out);
}

static void set_entry_loss(specopt_problem *problem) {
    double values[ROWS * COLS];
    double weights[ROWS * COLS];
    for (int k = 0; k < ROWS * COLS; k++) {
        values[k] = k;
        weights[k] = weight(k);
    }
    specopt_observations *observations;
    OK(specopt_observations_from_dense(ROWS, COLS, values, weights, &observations));
    OK(specopt_problem_set_entry_loss(problem, observations, entry_loss, NULL));
    OK(specopt_observations_free(observations));
}

// Gives the objective of a sound solve that follows the faulty ones.
static double survive_faults(const specopt_problem *problem, const specopt_options *options) {
    specopt_result *result;
    for (int n = 1; n <= LAST_FAULTY_CALL; n++) {
        countdown = n;
        stops = 0;
        result = NULL;
        FAILS(specopt_solve(problem, options, &result), SPECOPT_ERROR_CALLBACK, NAMES[faulty]);
        EXPECT(!result && countdown == 0);

        countdown = n;
        stops = 1;
        OK(specopt_solve(problem, options, &result));
        EXPECT(outcome(result) == SPECOPT_STOPPED && countdown == 0);
        OK(specopt_result_free(result));
    }
    OK(specopt_solve(problem, options, &result));
    EXPECT(outcome(result) == SPECOPT_CONVERGED);
    const double objective = number(result, "objective");
    OK(specopt_result_free(result));
    return objective;
}

static void survive_faults_in_each_form(specopt_problem *problem, const char *solver, const char *path) {
    static double gradient[ROWS * COLS];
    specopt_options *options;
    OK(specopt_options_new(&options));
    OK(specopt_options_set(options, "solver", solver));
    OK(specopt_options_set(options, "path", path));

    faulty = DENSE;
    OK(specopt_problem_set_f1(problem, dense, NULL));
    const double objective = survive_faults(problem, options);

    faulty = ENTRY_LOSS;
    set_entry_loss(problem);
    EXPECT(fabs(survive_faults(problem, options) - objective) < 1e-6);

    OK(specopt_problem_set_f1_operator(problem, operator_value, operator_product, gradient));
    faulty = OPERATOR_VALUE;
    EXPECT(fabs(survive_faults(problem, options) - objective) < 1e-6);
    faulty = OPERATOR_PRODUCT;
    EXPECT(fabs(survive_faults(problem, options) - objective) < 1e-6);
    OK(specopt_options_free(options));
}

int main(void) {
    const char *solvers[] = {"da-icg", "ia-icg", "ecg", "ag", "aipp", "upfag", "nc-fista", NULL};
    specopt_problem *problem;
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, ROWS, COLS, &problem));
    OK(specopt_problem_set_penalty(problem, "log-sum", 1, 2));
    OK(specopt_problem_set_curvature(problem, 0, 3, NAN, NAN));
    for (const char **solver = solvers; *solver; solver++) survive_faults_in_each_form(problem, *solver, "auto");
    survive_faults_in_each_form(problem, "da-icg", "low-rank");
    survive_faults_in_each_form(problem, "ia-icg", "low-rank");
    OK(specopt_problem_free(problem));
    return 0;
}
