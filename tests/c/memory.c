// Under a limit on the address space, as `ulimit -v` sets it, work is done or refused, and never ends the process.
#define _XOPEN_SOURCE 700
#include <sys/resource.h>

#include "ratings.h"

enum { ROWS = 500, COLS = 1200, KINDS = 5 };

static void limit(long megabytes) {
    struct rlimit space;
    EXPECT(!getrlimit(RLIMIT_AS, &space));
    space.rlim_cur = (rlim_t)megabytes << 20;
    EXPECT(!setrlimit(RLIMIT_AS, &space));
}

static long megabytes_in_use(void) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    EXPECT(file && fscanf(file, "%ld", &pages) == 1);
    return fclose(file), pages / 256;
}

static void what_is_far_too_large_is_refused_with_its_size(void) {
    specopt_observations *observations;
    specopt_problem *problem;
    specopt_result *result;
    const int64_t zero = 0;
    const double one = 1;
    FILE *file = fopen("huge.mtx", "w");
    fputs("%%MatrixMarket matrix coordinate real general\n2000000 2000000 1000000000000\n1 1 1\n", file), fclose(file);
    limit(megabytes_in_use() + 3000);
    FAILS(specopt_observations_read("huge.mtx", NULL, &observations), SPECOPT_ERROR_MEMORY, " GB");
    OK(specopt_observations_new(9000, 9000, 1, &zero, &zero, &one, NULL, 0, NULL, &observations));
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, 9000, 9000, &problem));
    OK(specopt_problem_set_observations(problem, observations));
    // Without a penalty the path is dense; with one, the same handles serve a low-rank solve.
    FAILS(specopt_solve(problem, NULL, &result), SPECOPT_ERROR_MEMORY, " GB");
    OK(specopt_problem_set_penalty(problem, "nuclear", 0.25, 1));
    OK(specopt_solve(problem, NULL, &result));
    EXPECT(outcome(result) == SPECOPT_CONVERGED && number(result, "rank") == 1);
    specopt_result_free(result), specopt_problem_free(problem), specopt_observations_free(observations);
}

static int32_t attempt(int kind, const double *values, specopt_options *options) {
    const char *paths[KINDS] = {"auto", "auto", "auto", "gram", "svd"};
    specopt_observations *observations = NULL;
    specopt_result *result = NULL;
    OK(specopt_options_set(options, "path", paths[kind]));
    OK(specopt_options_set(options, "weight", kind < 2 ? "auto" : "0.5"));
    int32_t code = kind == 0 ? specopt_robust_pca(ROWS, COLS, values, options, &result)
                             : specopt_observations_from_dense(ROWS, COLS, values, NULL, &observations);
    if (observations) code = specopt_complete(observations, options, &result);
    specopt_result_free(result), specopt_observations_free(observations);
    return code;
}

int main(void) {
    int refused = 0, solved = 0;
    double *values = ratings(ROWS, COLS, 1);
    specopt_options *options;
    OK(specopt_options_new(&options));
    OK(specopt_options_set(options, "iteration_limit", "3"));
    for (long room = 2; room < 3000; room += 1 + room / 3) {
        for (int kind = 0; kind < KINDS; kind++) {
            limit(megabytes_in_use() + room);
            const int32_t code = attempt(kind, values, options);
            EXPECT(code == SPECOPT_OK || (code == SPECOPT_ERROR_MEMORY && strstr(specopt_last_error(), "needs about")));
            solved += code == SPECOPT_OK, refused += code != SPECOPT_OK;
        }
    }
    what_is_far_too_large_is_refused_with_its_size();
    printf("refused: %d\nsolved: %d\n", refused, solved);
    specopt_options_free(options), free(values);
    return 0;
}
