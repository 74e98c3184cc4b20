// Runs one of the paper's experiments, with (alpha, beta, mu) = (10, 20, 2).
#include "common.h"

static const char USAGE[] =
    "usage: paper FILE|binomial|truncated-normal --theta T [--solver NAME] [--variant default|dynamic|static]\n"
    "             [--start random|zero] [--tol T] [--time-limit S] [--threads N] [--out DIR]\n"
    "             [--history FILE] [--inner-theta T]\n"
    "--theta is the instance's theta; the solver's option of that name is --inner-theta here.\n"
    "--history writes seconds, objective and residual for each iteration. The time limit is 1000 s unless given.\n"
    "--tol is relative to the gradient at the start, as in the paper, unless --tol_type is given.\n";

static void write_history(const specopt_result *result, const char *path) {
    int64_t count;
    double *seconds = array(result, "history_seconds", &count), *objective = array(result, "history_objective", NULL);
    double *residual = array(result, "history_residual", NULL);
    FILE *file = open_file(path, "w");
    if (!file) die("cannot write ", path);
    fprintf(file, "seconds,objective,residual\n");
    for (int64_t k = 0; k < count; k++) fprintf(file, "%.6f,%.17g,%.17g\n", seconds[k], objective[k], residual[k]);
    if (ferror(file) | fclose(file)) die("cannot write ", path);
    free(seconds), free(objective), free(residual);
}

int main(int argc, char **argv) {
    const char *theta = NULL, *inner_theta = "auto", *start = "random", *seed_text = "0", *out = NULL, *history = NULL;
    const flag flags[] = {{"theta", &theta}, {"inner-theta", &inner_theta}, {"start", &start}, {"seed", &seed_text},
                          {"out", &out},     {"history", &history},         {NULL, NULL}};
    specopt_options *options = logging_options();
    check(specopt_options_set(options, "time_limit", "1000"));
    check(specopt_options_set(options, "iteration_limit", "inf"));
    check(specopt_options_set(options, "tol_type", "relative"));
    const char *data = parse_arguments(argc, argv, USAGE, flags, options);
    if (!data || !theta) die("give the data and --theta; see --help", "");
    if (strcmp(start, "random") && strcmp(start, "zero")) die("--start is random or zero, not ", start);
    check(specopt_options_set(options, "theta", inner_theta));
    check(specopt_options_set(options, "seed", seed_text));
    uint64_t seed = strtoull(seed_text, NULL, 10);

    specopt_observations *observations;
    specopt_problem *problem;
    int64_t rows, cols, count;
    int blockwise = !strcmp(data, "binomial") || !strcmp(data, "truncated-normal");
    if (blockwise) check(specopt_paper_observations(data, seed, &observations));
    else check(specopt_observations_read(data, options, &observations));
    check(specopt_observations_size(observations, &rows, &cols, &count));
    check(specopt_paper_problem(observations, 10, 20, 2, parse_number("theta", theta), &problem));
    const int64_t heights[] = {50, 50, 50, 50, 50}, widths[] = {100, 100, 100, 100, 100};
    if (blockwise) check(specopt_problem_set_blocks(problem, heights, 5, widths, 5));
    if (!strcmp(start, "random")) {
        double *x = allocate(rows * cols, sizeof *x);
        check(specopt_paper_start(observations, seed + 1, x, rows * cols));
        check(specopt_problem_set_start(problem, x, rows * cols));
        free(x);
    }

    specopt_result *result;
    check(specopt_solve(problem, options, &result));
    report(result, count);
    printf("initial_objective: %.10g\n", number(result, "initial_objective"));
    if (out) check(specopt_result_write(result, out));
    if (history) write_history(result, history);

    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_observations_free(observations);
    specopt_options_free(options);
    return 0;
}
