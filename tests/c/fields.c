// Every field that a result lists can be read, for every kind of result, and its bytes give the same fields back.
#include "expect.h"

enum { SIDE = 12, AREA = SIDE * SIDE };
enum Form { OBSERVATIONS, ENTRY_LOSS, DENSE, OPERATOR, FORMS };
enum Ending { CONVERGED, LIMIT, STOP_IN_PROGRESS, STOP_IN_F1, ENDINGS };

// The results that had a certificate, and the certified ones that had none.
static int with_certificate, with_bound_alone;

static int lists(const specopt_result *result, const char *wanted) {
    const char *name;
    for (int64_t k = 0; OK(specopt_result_name(result, k, &name)), name; k++)
        if (!strcmp(name, wanted)) return 1;
    return 0;
}

// The caller frees the values. The size is the rows, the columns and the length.
static double *read_field(const specopt_result *result, const char *name, int64_t size[3]) {
    OK(specopt_result_size(result, name, &size[0], &size[1], &size[2]));
    double *values = calloc((size_t)size[2] + 1, sizeof *values);
    OK(specopt_result_get(result, name, values, size[2]));
    return values;
}

// Reads each field of `result`, and finds it in `other`.
static void expect_fields_in(const specopt_result *result, const specopt_result *other) {
    static const char *const TEXTS[] = {"outcome", "warnings", "penalty", "loss", "scale", "choices"};
    const char *name, *text, *other_text;
    for (int64_t k = 0; OK(specopt_result_name(result, k, &name)), name; k++) {
        int64_t size[3], other_size[3];
        double *values = read_field(result, name, size), *others = read_field(other, name, other_size);
        expect(!memcmp(size, other_size, sizeof size), name, __FILE__, __LINE__);
        for (int64_t at = 0; at < size[2]; at++)
            expect(values[at] == others[at] || (isnan(values[at]) && isnan(others[at])), name, __FILE__, __LINE__);
        free(values);
        free(others);
    }
    for (size_t k = 0; k < sizeof TEXTS / sizeof *TEXTS; k++) {
        if (specopt_result_text(result, TEXTS[k], &text) != SPECOPT_OK) continue;
        OK(specopt_result_text(other, TEXTS[k], &other_text));
        expect(!strcmp(text, other_text), TEXTS[k], __FILE__, __LINE__);
    }
}

static specopt_result *through_bytes(const specopt_result *result, int32_t certificate) {
    specopt_result *copy;
    int64_t length;
    OK(specopt_result_count_bytes(result, certificate, &length));
    uint8_t *bytes = malloc((size_t)length);
    OK(specopt_result_to_bytes(result, certificate, bytes, length));
    OK(specopt_result_from_bytes(bytes, length, &copy));
    free(bytes);
    return copy;
}

static void examine_copies(const specopt_result *result) {
    specopt_result *whole = through_bytes(result, 1), *lean = through_bytes(result, 0);
    expect_fields_in(result, whole);
    expect_fields_in(whole, result);
    expect_fields_in(lean, result);
    EXPECT(!lists(lean, "certificate"));
    OK(specopt_result_free(whole));
    OK(specopt_result_free(lean));
}

// Examines a result, and what its folder gives if it can have one; then frees it.
static void examine(specopt_result *result) {
    int64_t rows, cols, length;
    double residual;
    examine_copies(result);
    OK(specopt_result_get(result, "residual", &residual, 1));
    if (lists(result, "certificate")) {
        with_certificate++;
    } else if (isfinite(residual)) {
        with_bound_alone++;
        FAILS(specopt_result_size(result, "certificate", &rows, &cols, &length), SPECOPT_ERROR_INVALID, "callbacks");
    }
    OK(specopt_result_size(result, "x", &rows, &cols, &length));
    if (lists(result, "u") && length == rows * cols) {
        specopt_result *loaded;
        OK(specopt_result_write(result, "folder"));
        OK(specopt_result_read("folder", &loaded));
        examine_copies(loaded);
        OK(specopt_result_free(loaded));
    }
    OK(specopt_result_free(result));
}

// The callbacks' f1 is -trace(X), whose gradient is -I in every structure. A ridge bounds the problem.
typedef struct {
    int64_t doubles_per_entry;
    int stops;
} Trace;

static int32_t dense_trace(void *data, const double *x, int64_t length, double *value, double *gradient) {
    const Trace *trace = data;
    *value = 0;
    for (int64_t k = 0; k < length; k += (SIDE + 1) * trace->doubles_per_entry) {
        *value -= x[k];
        if (gradient) gradient[k] = -1;
    }
    return trace->stops;
}

static int32_t factored_trace(void *data, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    const Trace *trace = data;
    const int64_t height = SIDE * trace->doubles_per_entry;
    *value = 0;
    for (int64_t k = 0; k < rank * height; k++) *value -= u[k] * s[k / height] * v[k];
    return trace->stops;
}

static int32_t negate(void *data, int32_t transposed, int64_t width, const double *block, double *out) {
    const Trace *trace = data;
    (void)transposed;
    for (int64_t k = 0; k < width * SIDE * trace->doubles_per_entry; k++) out[k] = -block[k];
    return 0;
}

static int32_t squares(void *data, const double *x, const double *observed, int64_t count, double *values, double *slopes) {
    for (int64_t k = 0; k < count; k++) {
        slopes[k] = x[k] - observed[k];
        values[k] = slopes[k] * slopes[k] / 2;
    }
    return ((const Trace *)data)->stops;
}

static int32_t stop(void *data, int64_t iteration, double objective, double residual, int64_t rank, double seconds) {
    (void)data, (void)iteration, (void)objective, (void)residual, (void)rank, (void)seconds;
    return 1;
}

static specopt_options *options_for(enum Ending ending) {
    specopt_options *options;
    OK(specopt_options_new(&options));
    if (ending == LIMIT) OK(specopt_options_set(options, "iteration_limit", "0"));
    if (ending == STOP_IN_PROGRESS) OK(specopt_options_set_progress(options, stop, NULL));
    return options;
}

static void examine_solve(const specopt_observations *seen, int32_t structure, enum Form form, enum Ending ending, const char *path) {
    Trace trace = {structure == SPECOPT_HERMITIAN ? 2 : 1, ending == STOP_IN_F1};
    specopt_options *options = options_for(ending);
    specopt_problem *problem;
    specopt_result *result;
    OK(specopt_options_set(options, "path", path));
    OK(specopt_problem_new(structure, SIDE, SIDE, &problem));
    if (form == OBSERVATIONS) OK(specopt_problem_set_observations(problem, seen));
    if (form == ENTRY_LOSS) OK(specopt_problem_set_entry_loss(problem, seen, squares, &trace));
    if (form == DENSE) OK(specopt_problem_set_f1(problem, dense_trace, &trace));
    if (form == OPERATOR) OK(specopt_problem_set_f1_operator(problem, factored_trace, negate, &trace));
    OK(specopt_problem_set_penalty(problem, "nuclear", 0.5, NAN));
    OK(specopt_problem_set_ridge(problem, 1));
    OK(specopt_solve(problem, options, &result));
    examine(result);
    OK(specopt_problem_free(problem));
    OK(specopt_options_free(options));
}

static void examine_solves(const specopt_observations *seen, enum Ending ending) {
    static const int32_t STRUCTURES[] = {SPECOPT_SINGULAR_VALUES, SPECOPT_SYMMETRIC, SPECOPT_HERMITIAN};
    for (int form = 0; form < FORMS; form++) {
        const int is_on_entries = form == OBSERVATIONS || form == ENTRY_LOSS;
        for (int k = 0; k < (is_on_entries ? 2 : 3); k++) {
            examine_solve(seen, STRUCTURES[k], form, ending, "svd");
            examine_solve(seen, STRUCTURES[k], form, ending, "low-rank");
        }
        if (form != OPERATOR) examine_solve(seen, SPECOPT_GENERAL, form, ending, "auto");
    }
}

static void examine_completion_and_robust_pca(const specopt_observations *seen, const double *data, enum Ending ending) {
    static const char *const SETTINGS[][2] = {{"scale", "none"}, {"scale", "columns"}, {"loss", "huber"}, {"loss", "poisson"}};
    for (int k = 0; k < 4; k++) {
        specopt_options *options = options_for(ending);
        specopt_result *result, *larger;
        OK(specopt_options_set(options, SETTINGS[k][0], SETTINGS[k][1]));
        OK(specopt_complete(seen, options, &result));
        OK(specopt_result_fold_in(result, seen, NULL, &larger));
        examine(result);
        examine(larger);
        if (!strcmp(SETTINGS[k][0], "scale")) {
            OK(specopt_robust_pca(SIDE, SIDE, data, options, &result));
            examine(result);
        }
        OK(specopt_options_free(options));
    }
}

static int32_t same(void *data, const double *x, int64_t length, double *out, int64_t room) {
    (void)data, (void)room;
    memcpy(out, x, (size_t)length * sizeof *x);
    return 0;
}

static void examine_phase_retrieval(const double *data, enum Ending ending) {
    specopt_measurements *maps[3];
    OK(specopt_measurements_from_dense(SIDE, 2, data, &maps[0]));
    OK(specopt_measurements_from_masks(2, 3, 2, data, &maps[1]));
    OK(specopt_measurements_from_operator(SIDE, SIDE, same, same, NULL, &maps[2]));
    for (int k = 0; k < 3; k++) {
        for (int is_real = 0; is_real < 2; is_real++) {
            specopt_options *options = options_for(ending);
            specopt_result *result;
            OK(specopt_options_set(options, "real_signal", is_real ? "true" : "false"));
            OK(specopt_phase_retrieval(maps[k], data, SIDE, options, &result));
            examine(result);
            OK(specopt_options_free(options));
        }
        OK(specopt_measurements_free(maps[k]));
    }
}

int main(void) {
    specopt_observations *seen;
    double data[AREA];
    for (int k = 0; k < AREA; k++) data[k] = 3 + 2 * sin(k % SIDE) * sin(k / SIDE) + 0.1 * cos(k % SIDE * (k / SIDE));
    OK(specopt_observations_from_dense(SIDE, SIDE, data, NULL, &seen));
    for (int ending = 0; ending < ENDINGS; ending++) {
        examine_solves(seen, ending);
        if (ending == STOP_IN_F1) continue;
        examine_completion_and_robust_pca(seen, data, ending);
        examine_phase_retrieval(data, ending);
    }
    EXPECT(with_certificate > 0 && with_bound_alone > 0);
    OK(specopt_observations_free(seen));
    return 0;
}
