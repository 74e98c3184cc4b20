// Under a limit on its memory, work is done or refused, and never ends the process.
#define _XOPEN_SOURCE 700
#include "limit.h"
#include "ratings.h"

enum { ROWS = 500, COLS = 1200, KINDS = 5 };

// Wine's heap comes to grow by 128 MB of address space at a time. The limit there counts it, though nothing is committed.
static long reserved_by_heap(void) {
#ifdef _WIN32
    if (GetProcAddress(GetModuleHandleA("ntdll.dll"), "wine_get_version")) return 128;
#endif
    return 0;
}

// Megabytes in which every attempt must fit. The gemm crate, used where there is no AVX2, sizes its buffers by the
// processor's caches; faer's own product does not.
static long ample_room(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 200 + reserved_by_heap();
#endif
    return 2000;
}

static void what_is_far_too_large_is_refused_with_its_size(void) {
    specopt_observations *observations;
    specopt_problem *problem;
    specopt_result *result;
    const int64_t zero = 0;
    const double one = 1;
    FILE *file = fopen("huge.mtx", "w");
    fputs("%%MatrixMarket matrix coordinate real general\n2000000 2000000 1000000000000\n1 1 1\n", file), fclose(file);
    leave_room(3000);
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
            leave_room(room);
            const int32_t code = attempt(kind, values, options);
            EXPECT(code == SPECOPT_OK || (code == SPECOPT_ERROR_MEMORY && strstr(specopt_last_error(), "needs about")));
            EXPECT(code == SPECOPT_OK || room < ample_room());
            solved += code == SPECOPT_OK, refused += code != SPECOPT_OK;
        }
    }
    what_is_far_too_large_is_refused_with_its_size();
    printf("refused: %d\nsolved: %d\n", refused, solved);
    specopt_options_free(options), free(values);
    return 0;
}
