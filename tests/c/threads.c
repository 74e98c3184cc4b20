// Eight threads solve at once, each with two threads of its own, and get the bits of solving in turn.
// Usage: threads [ROWS], where fewer rows than the default suit an emulator.
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>

#include "ratings.h"

enum { THREADS = 8, COLS = 400 };

static int rows = 300;
static specopt_problem *shared;

static specopt_problem *make_problem(uint64_t seed) {
    specopt_observations *observations;
    specopt_problem *problem;
    double *values = ratings(rows, COLS, seed);
    OK(specopt_observations_from_dense(rows, COLS, values, NULL, &observations));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, rows, COLS, &problem));
    OK(specopt_problem_set_observations(problem, observations));
    OK(specopt_problem_set_penalty(problem, "nuclear", 4, 1));
    OK(specopt_observations_free(observations));
    return free(values), problem;
}

// Gives X. Jobs differ in their data and path, and the last three share one problem.
static void *job(void *number) {
    const int k = *(int *)number;
    specopt_problem *own = make_problem((uint64_t)k);
    specopt_options *options;
    specopt_result *result;
    char name[20];
    OK(specopt_options_new(&options));
    OK(specopt_options_set(options, "threads", "2"));
    OK(specopt_options_set(options, "path", k % 3 ? "low-rank" : "gram"));
    sprintf(name, "wrong%d", k);
    FAILS(specopt_options_set(options, name, "1"), SPECOPT_ERROR_INVALID, name);
    OK(specopt_solve(k < 5 ? own : shared, options, &result));
    EXPECT(outcome(result) == SPECOPT_CONVERGED && strstr(specopt_last_error(), name));
    double *x = array(result, "x", NULL);
    specopt_result_free(result), specopt_options_free(options), specopt_problem_free(own);
    return x;
}

int main(int argc, char **argv) {
    if (argc > 1) rows = atoi(argv[1]);
    int numbers[THREADS];
    pthread_t threads[THREADS];
    void *together[THREADS];
    shared = make_problem(99);
    for (int k = 0; k < THREADS; k++) numbers[k] = k, EXPECT(!pthread_create(&threads[k], NULL, job, &numbers[k]));
    for (int k = 0; k < THREADS; k++) EXPECT(!pthread_join(threads[k], &together[k]));
    for (int k = 0; k < THREADS; k++) {
        void *alone = job(&numbers[k]);
        EXPECT(!memcmp(alone, together[k], rows * COLS * sizeof(double)));
        free(alone), free(together[k]);
    }
    OK(specopt_problem_free(shared));
    return 0;
}
