// The C ABI on diag(5, 2, 0.5), padded to 3 x 4, whose nuclear-norm prox with weight 1 is diag(4, 1, 0).
#include "expect.h"

static const double DATA[12] = {5, 0, 0, 0, 2, 0, 0, 0, 0.5, 0, 0, 0}, ANSWER[12] = {4, 0, 0, 0, 1};

static void expect_answer(specopt_problem *problem, const specopt_options *options) {
    specopt_result *result;
    double x[12], u[6], s[2], v[8], entry;
    OK(specopt_solve(problem, options, &result));
    EXPECT(outcome(result) == SPECOPT_CONVERGED && number(result, "rank") == 2);
    EXPECT(fabs(number(result, "objective") - 6.125) < 1e-8);
    OK(specopt_result_get(result, "x", x, 12));
    OK(specopt_result_get(result, "u", u, 6));
    OK(specopt_result_get(result, "s", s, 2));
    OK(specopt_result_get(result, "v", v, 8));
    for (int k = 0; k < 12; k++) {
        EXPECT(fabs(x[k] - ANSWER[k]) < 1e-4);
        EXPECT(fabs(x[k] - u[k % 3] * s[0] * v[k / 3] - u[3 + k % 3] * s[1] * v[4 + k / 3]) < 1e-12);
    }
    const int64_t two = 2;
    OK(specopt_result_predict(result, 1, &two, &two, 1, &entry));
    EXPECT(fabs(entry - x[4]) < 1e-12);
    specopt_result_free(result);
}

static int32_t squared(void *calls, const double *x, int64_t length, double *value, double *gradient) {
    ++*(int *)calls;
    *value = 0;
    for (int64_t k = 0; k < length; k++) {
        *value += 0.5 * (x[k] - DATA[k]) * (x[k] - DATA[k]);
        if (gradient) gradient[k] += x[k] - DATA[k];
    }
    return 0;
}

static specopt_problem *problem;
static specopt_options *options;

static int32_t meddle(void *data, int64_t iteration, double objective, double residual, int64_t rank, double seconds) {
    EXPECT(!data && iteration == 1 && objective > 6 && !(residual < 0) && rank == 2 && seconds >= 0);
    FAILS(specopt_problem_free(problem), SPECOPT_ERROR_BUSY, "in use");
    FAILS(specopt_problem_set_ridge(problem, 1), SPECOPT_ERROR_BUSY, "in use");
    FAILS(specopt_options_free(options), SPECOPT_ERROR_BUSY, "in use");
    FAILS(specopt_options_set(options, "tol", "1"), SPECOPT_ERROR_BUSY, "in use");
    return 1;
}

static void every_form_of_observations_gives_the_answer(void) {
    int64_t rows[12], cols[12], starts[5] = {1, 4, 7, 10, 13};
    for (int k = 0; k < 12; k++) rows[k] = 1 + k % 3, cols[k] = 1 + k / 3;
    FILE *file = fopen("data.csv", "w");
    for (int k = 0; k < 12; k++) fprintf(file, "user%d,%d,%g\n", k % 3, 10 * (k / 3), DATA[k]);
    fclose(file);
    specopt_observations *forms[4];
    OK(specopt_observations_new(3, 4, 12, rows, cols, DATA, NULL, 1, NULL, &forms[0]));
    OK(specopt_observations_from_columns(3, 4, 12, rows, starts, DATA, NULL, 1, NULL, &forms[1]));
    OK(specopt_observations_from_dense(3, 4, DATA, NULL, &forms[2]));
    OK(specopt_observations_read("data.csv", NULL, &forms[3]));
    const char *id;
    OK(specopt_observations_id(forms[3], SPECOPT_COLS, 3, 0, &id));
    EXPECT(!strcmp(id, "30"));
    for (int k = 0; k < 4; k++) {
        OK(specopt_problem_set_observations(problem, forms[k]));
        OK(specopt_observations_free(forms[k]));
        expect_answer(problem, NULL);
    }
}

int main(void) {
    EXPECT(!strcmp(specopt_version(), SPECOPT_VERSION));
    OK(specopt_options_new(&options));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, 3, 4, &problem));
    OK(specopt_problem_set_penalty(problem, "nuclear", 1, 0));
    specopt_result *result = NULL;
    FAILS(specopt_solve(problem, NULL, &result), SPECOPT_ERROR_INVALID, "no f1");
    EXPECT(!result);
    every_form_of_observations_gives_the_answer();

    int calls = 0;
    OK(specopt_problem_set_f1(problem, squared, &calls));
    expect_answer(problem, options);
    EXPECT(calls > 0);

    OK(specopt_options_set_progress(options, meddle, NULL));
    OK(specopt_solve(problem, options, &result));
    EXPECT(outcome(result) == SPECOPT_STOPPED && number(result, "iterations") == 1);
    OK(specopt_problem_set_start_result(problem, result));
    OK(specopt_result_free(result));
    expect_answer(problem, NULL);

    OK(specopt_problem_free(problem));
    OK(specopt_options_free(options));
    return 0;
}
