// Completes a 200,000 x 50,000 matrix of rank 10 from 10 million entries, and prints the peak memory.
#include <sys/resource.h>

#include "expect.h"

enum { ROWS = 200000, COLS = 50000, RANK = 10, PER_ROW = 50, COUNT = ROWS * PER_ROW, TESTED = 10000 };

static double factors[ROWS + COLS][RANK];

static double entry(int64_t row, int64_t col) {
    double sum = 0;
    for (int k = 0; k < RANK; k++) sum += factors[row][k] * factors[ROWS + col][k];
    return sum;
}

int main(void) {
    uint64_t state = 1;
    for (int i = 0; i < ROWS + COLS; i++)
        for (int k = 0; k < RANK; k++) factors[i][k] = normal(&state);
    int64_t *rows = allocate(COUNT, sizeof *rows), *cols = allocate(COUNT, sizeof *cols);
    double *values = allocate(COUNT, sizeof *values);
    for (int k = 0; k < COUNT; k++) {
        rows[k] = k / PER_ROW;
        cols[k] = (int64_t)((k % PER_ROW + uniform(&state)) * (COLS / PER_ROW));
        values[k] = entry(rows[k], cols[k]);
    }

    specopt_observations *observations;
    specopt_problem *problem;
    specopt_result *result;
    OK(specopt_observations_new(ROWS, COLS, COUNT, rows, cols, values, NULL, 0, NULL, &observations));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, ROWS, COLS, &problem));
    OK(specopt_problem_set_observations(problem, observations));
    OK(specopt_problem_set_penalty(problem, "mcp", 85, 100));
    specopt_options *options;
    OK(specopt_options_new(&options));
    OK(specopt_solve(problem, options, &result));
    report(result, COUNT);
    EXPECT(outcome(result) == SPECOPT_CONVERGED && number(result, "rank") == RANK);

    for (int k = 0; k < TESTED; k++) rows[k] = (int64_t)(uniform(&state) * ROWS), cols[k] = (int64_t)(uniform(&state) * COLS);
    OK(specopt_result_predict(result, TESTED, rows, cols, 0, values));
    for (int k = 0; k < TESTED; k++) EXPECT(fabs(values[k] - entry(rows[k], cols[k])) < 1e-3);

    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
    usage.ru_maxrss /= 1024;
#endif
    printf("peak_megabytes: %.0f\n", (double)usage.ru_maxrss * 1024 / 1e6);
    free(rows), free(cols), free(values);
    specopt_options_free(options);
    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_observations_free(observations);
    return 0;
}
