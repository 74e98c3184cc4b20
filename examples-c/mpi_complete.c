// Matrix completion on several machines. Each MPI process holds a share of the observations and all of the factors,
// and runs the same solve. f1 is an operator, whose callbacks work on the share and sum over the processes.
#include "common.h"
#include "mpi_lockstep.h"
#include "mpi_share.h"

static const char USAGE[] =
    "usage: mpirun -n P mpi_complete [--rows M] [--cols N] [--rank R] [--per-row K] [--save PATTERN]\n"
    "       mpirun -n P mpi_complete PATTERN --files COUNT --weight W\n"
    "  and, with either: [--penalty NAME] [--weight W] [--shape A] [--threads T] [--time-limit SECONDS] [--out DIR]\n"
    "Completes a generated M x N matrix of rank R from K entries of each row, or the matrix whose observations are in\n"
    "COUNT Matrix Market files. In a PATTERN such as share-%d.mtx, %d is the file's number, from 0. --save writes the\n"
    "generated shares, and --out the factors. The penalty is nuclear by default, and each process has one thread.\n";

// How far the generated problem's weight lies above the singular values that sampling gives by chance.
static const double WEIGHT_MARGIN = 1.1;

// What the callbacks share.
typedef struct {
    team all;
    share data;
    // X - value at the factors that were last given: this share's nonzeros of the gradient.
    double *misfits;
    // The wall time at which this process asks all to stop.
    double deadline;
    // CPU time in the loops over the share.
    double share_seconds;
} job;

// Sets out to the transpose of a height x width matrix.
static void transpose(const double *matrix, int64_t height, int64_t width, double *out) {
    for (int64_t i = 0; i < height; i++)
        for (int64_t k = 0; k < width; k++) out[i * width + k] = matrix[k * height + i];
}

// A copy of a matrix row by row, so that what one observation needs lies together. The caller frees it.
static double *by_rows(const double *matrix, int64_t height, int64_t width) {
    double *copy = allocate(height * width, sizeof *copy);
    transpose(matrix, height, width, copy);
    return copy;
}

// f1(X): half the sum of the squared misfits, which are kept for the products.
static int32_t loss(void *user_data, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    job *work = user_data;
    const share *data = &work->data;
    uint64_t hash = mix_array(0, s, rank);
    hash = mix_array(hash, u, data->rows * rank);
    hash = mix_array(hash, v, data->cols * rank);
    require_lockstep(&work->all, AT_VALUE, hash);

    double *left = by_rows(u, data->rows, rank);
    double *right = by_rows(v, data->cols, rank);
    const double began = cpu_seconds();
    double sum = 0;
    for (int64_t at = 0; at < data->count; at++) {
        const entry seen = data->entries[at];
        double misfit = -seen.value;
        for (int64_t k = 0; k < rank; k++) misfit += left[seen.row * rank + k] * s[k] * right[seen.col * rank + k];
        work->misfits[at] = misfit;
        sum += misfit * misfit;
    }
    work->share_seconds += cpu_seconds() - began;
    free(left);
    free(right);
    *value = sum / 2;
    sum_over(&work->all, value, 1);
    return 0;
}

// The gradient is the sum of the shares' gradients, and so is its product with a block.
static int32_t product(void *user_data, int32_t transposed, int64_t width, const double *block, double *out) {
    job *work = user_data;
    const share *data = &work->data;
    const int64_t block_height = transposed ? data->rows : data->cols;
    const int64_t out_height = transposed ? data->cols : data->rows;
    const uint64_t hash = mix_array(0, block, block_height * width);
    require_lockstep(&work->all, transposed ? AT_TRANSPOSED_PRODUCT : AT_PRODUCT, hash);

    double *terms = by_rows(block, block_height, width);
    double *sums = allocate(out_height * width, sizeof *sums);
    const double began = cpu_seconds();
    for (int64_t at = 0; at < data->count; at++) {
        const entry seen = data->entries[at];
        const double misfit = work->misfits[at];
        const double *from = terms + (transposed ? seen.row : seen.col) * width;
        double *to = sums + (transposed ? seen.col : seen.row) * width;
        for (int64_t k = 0; k < width; k++) to[k] += misfit * from[k];
    }
    work->share_seconds += cpu_seconds() - began;
    transpose(sums, width, out_height, out);
    free(terms);
    free(sums);
    sum_over(&work->all, out, out_height * width);
    return 0;
}

// Stops every process after the same iteration, once the time of any has run out. Under the library's own time limit,
// each would stop by its own clock.
static int32_t progress(void *user_data, int64_t iteration, double objective, double residual, int64_t rank, double seconds) {
    (void)residual, (void)rank, (void)seconds;
    job *work = user_data;
    require_lockstep(&work->all, AT_PROGRESS, mix_array((uint64_t)iteration, &objective, 1));
    int64_t late = MPI_Wtime() >= work->deadline;
    maximum_over(&work->all, &late, 1);
    return (int32_t)late;
}

// The flags that the program handles itself, as they were typed.
typedef struct {
    const char *pattern, *files, *rows, *cols, *rank, *per_row, *save;
    const char *penalty, *weight, *shape, *threads, *time_limit, *out;
} arguments;

static arguments read_arguments(int argc, char **argv, specopt_options *options) {
    arguments given = {.rows = "600", .cols = "400", .rank = "2", .per_row = "100", .penalty = "nuclear", .threads = "1"};
    const flag flags[] = {
        {"files", &given.files},
        {"rows", &given.rows},
        {"cols", &given.cols},
        {"rank", &given.rank},
        {"per-row", &given.per_row},
        {"save", &given.save},
        {"penalty", &given.penalty},
        {"weight", &given.weight},
        {"shape", &given.shape},
        {"threads", &given.threads},
        {"time-limit", &given.time_limit},
        {"time_limit", &given.time_limit},
        {"out", &given.out},
        {NULL, NULL},
    };
    given.pattern = parse_arguments(argc, argv, USAGE, flags, options);
    if (given.pattern && !(given.files && given.weight)) die("--files and --weight are needed with ", given.pattern);
    if (given.files && !given.pattern) die("--files needs a pattern, such as share-%d.mtx", "");
    if (given.save && given.pattern) die("--save is only for generated observations", "");
    if (!given.shape && strcmp(given.penalty, "nuclear")) die("--shape is needed with the penalty ", given.penalty);
    // The library's default is a thread for each processor, and machines differ in those.
    check(specopt_options_set_number(options, "threads", (double)parse_count("threads", given.threads)));
    return given;
}

static share load_share(team *all, const arguments *given, const specopt_options *options) {
    if (given->pattern) return read_share(all, given->pattern, parse_count("files", given->files), options);
    const share data = generate_share(all, parse_count("rows", given->rows), parse_count("cols", given->cols),
                                      parse_count("rank", given->rank), parse_count("per-row", given->per_row));
    if (given->save) save_share(all, &data, given->save);
    return data;
}

// Sampling entries of variance 1 gives singular values up to about sqrt(per row) + sqrt(per column) by chance.
static double generated_weight(const share *data, double observations) {
    return WEIGHT_MARGIN * (sqrt(observations / (double)data->rows) + sqrt(observations / (double)data->cols));
}

static double parse_seconds(const char *text) {
    if (!text || !strcmp(text, "inf")) return INFINITY;
    const double seconds = parse_number("time-limit", text);
    if (seconds < 0) die("--time-limit cannot be negative", "");
    return seconds;
}

// Prints what an average step cost this process, with the start and the certificate spread over the steps.
static void report_cost(const job *work, const specopt_result *result, double seconds) {
    const double steps = fmax(number(result, "iterations"), 1);
    const double solver_seconds = seconds - work->share_seconds - work->all.seconds;
    printf("processes: %d\nobservations_held: %lld\n", work->all.size, (long long)work->data.count);
    printf("bytes_a_step: %.0f\n", work->all.bytes / steps);
    printf("share_cpu_seconds_a_step: %.3g\n", work->share_seconds / steps);
    printf("solver_cpu_seconds_a_step: %.3g\n", solver_seconds / steps);
    printf("exchange_cpu_seconds_a_step: %.3g\n", work->all.seconds / steps);
}

static void complete(team all, int argc, char **argv) {
    specopt_options *options;
    check(specopt_options_new(&options));
    if (all.process == ROOT) check(show_progress(options));
    const arguments given = read_arguments(argc, argv, options);
    const share data = load_share(&all, &given, options);
    double observations = (double)data.count;
    sum_over(&all, &observations, 1);
    const double weight = given.weight ? parse_number("weight", given.weight) : generated_weight(&data, observations);
    const double shape = given.shape ? parse_number("shape", given.shape) : NAN;

    job work = {
        .all = {.process = all.process, .size = all.size},
        .data = data,
        .misfits = allocate(data.count, sizeof(double)),
        .deadline = MPI_Wtime() + parse_seconds(given.time_limit),
    };
    specopt_problem *problem;
    specopt_result *result;
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, data.rows, data.cols, &problem));
    check(specopt_problem_set_f1_operator(problem, loss, product, &work));
    check(specopt_problem_set_penalty(problem, given.penalty, weight, shape));
    check(specopt_options_set_progress(options, progress, &work));
    const double began = cpu_seconds();
    check(specopt_solve(problem, options, &result));
    // A process whose solve ended early meets here those that are still in a callback.
    const double objective = number(result, "objective");
    require_lockstep(&work.all, AT_END, mix_array(0, &objective, 1));
    const double seconds = cpu_seconds() - began;

    if (all.process == ROOT) {
        report(result, (int64_t)observations);
        printf("weight: %.17g\n", weight);
        report_cost(&work, result, seconds);
        fflush(stdout);
        if (given.out) check(specopt_result_write(result, given.out));
    }
    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_options_free(options);
    free(work.misfits);
    free(data.entries);
}

int main(int argc, char **argv) {
    // Help needs no MPI.
    for (int k = 1; k < argc; k++) {
        if (strcmp(argv[k], "--help") && strcmp(argv[k], "-h")) continue;
        print_help(USAGE);
        return 0;
    }
    const team all = join_team(&argc, &argv);
    complete(all, argc, argv);
    // The root may still fail to write, and an abort is not safe once others have begun to finalise.
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
    return 0;
}
