// Defines f1 as an operator: matrix completion, with its own observations. Nothing of size rows x cols is formed.
#include "common.h"

static const char USAGE[] =
    "usage: operator [--rows M] [--cols N] [--rank R] [--per-row K] [--solver NAME] [--tol T]\n"
    "Completes a generated M x N matrix of rank R from K entries of each row. The error that is left is mostly\n"
    "the nuclear norm's shrinkage, which falls as K grows.\n";

// How far the nuclear weight lies above the singular values that sampling gives by chance.
static const double WEIGHT_MARGIN = 1.1;

// The matrix u * diag(s) * v'.
typedef struct {
    int64_t rank;
    const double *u;
    const double *s;
    const double *v;
} factors;

// Row i has the observations from i * per_row up to (i + 1) * per_row.
typedef struct {
    int64_t rows;
    int64_t cols;
    int64_t per_row;
    int32_t *columns;
    double *values;
    // X - value at the factors that were last given: the nonzeros of the gradient.
    double *misfits;
} sample;

// Adds to out the entries of x at the observed positions.
static void add_entries(const sample *data, factors x, double *out) {
    for (int64_t k = 0; k < x.rank; k++) {
        const double *u = x.u + k * data->rows;
        const double *v = x.v + k * data->cols;
        for (int64_t i = 0; i < data->rows; i++) {
            const double scale = u[i] * x.s[k];
            for (int64_t at = i * data->per_row; at < (i + 1) * data->per_row; at++)
                out[at] += scale * v[data->columns[at]];
        }
    }
}

// f1(X): half the sum of the squared misfits, which are kept for the products.
static int32_t loss(void *user_data, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    sample *data = user_data;
    const int64_t count = data->rows * data->per_row;
    for (int64_t at = 0; at < count; at++) data->misfits[at] = -data->values[at];
    add_entries(data, (factors){rank, u, s, v}, data->misfits);
    *value = 0;
    for (int64_t at = 0; at < count; at++) *value += data->misfits[at] * data->misfits[at] / 2;
    return 0;
}

// Adds G * x to out.
static void multiply(const sample *data, const double *x, double *out) {
    for (int64_t i = 0; i < data->rows; i++)
        for (int64_t at = i * data->per_row; at < (i + 1) * data->per_row; at++)
            out[i] += data->misfits[at] * x[data->columns[at]];
}

// Adds G' * x to out.
static void multiply_transposed(const sample *data, const double *x, double *out) {
    for (int64_t i = 0; i < data->rows; i++)
        for (int64_t at = i * data->per_row; at < (i + 1) * data->per_row; at++)
            out[data->columns[at]] += data->misfits[at] * x[i];
}

static int32_t product(void *user_data, int32_t transposed, int64_t width, const double *block, double *out) {
    const sample *data = user_data;
    for (int64_t k = 0; k < width; k++) {
        if (transposed) multiply_transposed(data, block + k * data->rows, out + k * data->cols);
        else multiply(data, block + k * data->cols, out + k * data->rows);
    }
    return 0;
}

static double *normals(int64_t count, uint64_t *state) {
    double *values = allocate(count, sizeof *values);
    for (int64_t k = 0; k < count; k++) values[k] = normal(state);
    return values;
}

// Each row is cut into per_row runs, and one entry of each run is observed, so that none is observed twice.
static void observe(sample *data, factors truth, uint64_t *state) {
    const int64_t count = data->rows * data->per_row;
    data->columns = allocate(count, sizeof *data->columns);
    data->values = allocate(count, sizeof *data->values);
    data->misfits = allocate(count, sizeof *data->misfits);
    for (int64_t at = 0; at < count; at++) {
        const int64_t run = at % data->per_row;
        const int64_t first = run * data->cols / data->per_row;
        const int64_t end = (run + 1) * data->cols / data->per_row;
        data->columns[at] = (int32_t)(first + (int64_t)(uniform(state) * (double)(end - first)));
    }
    add_entries(data, truth, data->values);
}

static double dot(const double *a, const double *b, int64_t length) {
    double sum = 0;
    for (int64_t k = 0; k < length; k++) sum += a[k] * b[k];
    return sum;
}

// The sum over all entries of a times b.
static double inner_product(factors a, factors b, int64_t rows, int64_t cols) {
    double sum = 0;
    for (int64_t k = 0; k < a.rank; k++) {
        for (int64_t l = 0; l < b.rank; l++) {
            const double left = dot(a.u + k * rows, b.u + l * rows, rows);
            const double right = dot(a.v + k * cols, b.v + l * cols, cols);
            sum += a.s[k] * b.s[l] * left * right;
        }
    }
    return sum;
}

static double relative_error(const specopt_result *result, factors truth, int64_t rows, int64_t cols) {
    int64_t rank;
    double *u = array(result, "u", NULL);
    double *s = array(result, "s", &rank);
    double *v = array(result, "v", NULL);
    const factors x = {rank, u, s, v};
    const double size = inner_product(truth, truth, rows, cols);
    const double error = inner_product(x, x, rows, cols) - 2 * inner_product(x, truth, rows, cols) + size;
    free(u);
    free(s);
    free(v);
    return sqrt(fmax(error, 0) / size);
}

int main(int argc, char **argv) {
    const char *rows_text = "600";
    const char *cols_text = "400";
    const char *rank_text = "2";
    const char *per_row_text = "100";
    const flag flags[] = {
        {"rows", &rows_text}, {"cols", &cols_text}, {"rank", &rank_text}, {"per-row", &per_row_text}, {NULL, NULL},
    };
    specopt_options *options = logging_options();
    if (parse_arguments(argc, argv, USAGE, flags, options)) die("this program takes no file", "");
    const int64_t rows = parse_count("rows", rows_text);
    const int64_t cols = parse_count("cols", cols_text);
    const int64_t rank = parse_count("rank", rank_text);
    const int64_t per_row = parse_count("per-row", per_row_text);
    if (per_row > cols) die("--per-row cannot be more than --cols", "");

    // The entries of the truth have variance 1.
    uint64_t state = 1;
    double *u = normals(rows * rank, &state);
    double *v = normals(cols * rank, &state);
    double *s = allocate(rank, sizeof *s);
    for (int64_t k = 0; k < rank; k++) s[k] = 1 / sqrt((double)rank);
    const factors truth = {rank, u, s, v};
    sample data = {.rows = rows, .cols = cols, .per_row = per_row};
    observe(&data, truth, &state);

    // Sampling such entries gives singular values up to about this size by chance.
    const double per_col = (double)(rows * per_row) / (double)cols;
    const double chance = sqrt((double)per_row) + sqrt(per_col);

    specopt_problem *problem;
    specopt_result *result;
    check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, rows, cols, &problem));
    check(specopt_problem_set_f1_operator(problem, loss, product, &data));
    check(specopt_problem_set_penalty(problem, "nuclear", WEIGHT_MARGIN * chance, 1));
    check(specopt_problem_check(problem, options));
    check(specopt_solve(problem, options, &result));
    report(result, rows * per_row);
    printf("relative_error: %.3g\n", relative_error(result, truth, rows, cols));

    specopt_result_free(result);
    specopt_problem_free(problem);
    specopt_options_free(options);
    free(data.columns);
    free(data.values);
    free(data.misfits);
    free(u);
    free(s);
    free(v);
    return 0;
}
