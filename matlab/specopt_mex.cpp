// The one MEX gateway: [answer, failure] = specopt_mex(task, request).
//
// It only translates; private/call_library.m checks the request and raises `failure`. Nothing may unwind through
// the library, so a user's error comes back from the .m shim as a value, and a C++ exception (Octave's Ctrl-C and
// bad_alloc) is held until the library has returned. C++ is used for that and for destructors, and no more, since
// MATLAB ships an old libstdc++.
#include <math.h>
#include <string.h>

#include <initializer_list>

#include "mex.h"
#include "specopt.h"
#include "specopt_host.hpp"

namespace {

struct Refusal {
    int32_t code;
    const char *message;
};

void check(int32_t code) {
    if (code != SPECOPT_OK) throw Refusal{code, specopt_last_error()};
}

void require(bool holds) {
    if (!holds) throw Refusal{SPECOPT_ERROR_INVALID, "malformed request; call specopt through its .m functions"};
}

bool is_real(const mxArray *array) { return array && mxIsDouble(array) && !mxIsSparse(array) && !mxIsComplex(array); }

int64_t length_of(const mxArray *array) { return static_cast<int64_t>(mxGetNumberOfElements(array)); }

// An array that the library lends to a callback.
template <class T> struct Span {
    T *data;
    int64_t length;
};

using Inputs = std::initializer_list<Span<const double>>;
using Outputs = std::initializer_list<Span<double>>;

template <class Spans> int64_t total_length(Spans spans) {
    int64_t total = 0;
    for (const auto &span : spans) total += span.length;
    return total;
}

// The inputs, one after another in a column.
mxArray *join(Inputs inputs) {
    mxArray *array = mxCreateDoubleMatrix(static_cast<mwSize>(total_length(inputs)), 1, mxREAL);
    double *next = mxGetPr(array);
    for (const auto &input : inputs) {
        if (input.length == 0) continue;
        memcpy(next, input.data, static_cast<size_t>(input.length) * sizeof(double));
        next += input.length;
    }
    return array;
}

// Fills the outputs from one array, in turn. An output that is NULL is not wanted.
void split(const mxArray *array, Outputs outputs) {
    int64_t offset = 0;
    for (const auto &output : outputs) {
        if (output.data && output.length > 0) {
            require(is_real(array) && length_of(array) == total_length(outputs));
            memcpy(output.data, mxGetPr(array) + offset, static_cast<size_t>(output.length) * sizeof(double));
        }
        offset += output.length;
    }
}

// Texts that a request holds as bytes, each with a zero after it.
struct Texts {
    const char **pointers;
    int64_t count = 0;

    explicit Texts(const mxArray *bytes) {
        require(bytes && mxIsUint8(bytes));
        const char *next = static_cast<const char *>(mxGetData(bytes)), *end = next + length_of(bytes);
        require(next == end || end[-1] == 0);
        for (const char *at = next; at != end; at++) count += *at == 0;
        pointers = static_cast<const char **>(mxCalloc(static_cast<size_t>(count) + 1, sizeof *pointers));
        for (int64_t k = 0; k < count; k++, next += strlen(next) + 1) pointers[k] = next;
    }
    Texts(const Texts &) = delete;
    ~Texts() { mxFree(pointers); }
};

// A handle may itself solve, and Octave does not count locks as MATLAB does.
int calls_under_way = 0;

// One call: its request, the handles that it owns, and why a callback stopped it.
struct Call {
    const mxArray *request;
    specopt_options *options = nullptr;
    specopt_observations *observations = nullptr;
    specopt_measurements *measurements = nullptr;
    specopt_problem *problem = nullptr;
    specopt_result *result = nullptr;
    // The model that new rows are folded into.
    specopt_result *smaller = nullptr;
    mxArray *failure = nullptr;
    // The last NaN or complex value from f1 or f2, as the failure that names the handle.
    mxArray *undefined = nullptr;
    HeldException thrown;
    // A callback gave the gateway something other than what its shim promises.
    bool is_malformed = false;
    // For the operator form of f1: the doubles in one column of U, and of V.
    int64_t u_height = 0;
    int64_t v_height = 0;

    // The lock keeps a `clear all` inside a callback from unloading code that threads are running.
    explicit Call(const mxArray *request) : request(request) {
        if (calls_under_way++ == 0) mexLock();
    }

    ~Call() {
        specopt_result_free(result);
        specopt_result_free(smaller);
        specopt_problem_free(problem);
        specopt_measurements_free(measurements);
        specopt_observations_free(observations);
        specopt_options_free(options);
        if (--calls_under_way == 0) mexUnlock();
    }

    bool is_stopped() const { return failure || thrown || is_malformed || interrupt_pending(); }

    mxArray *field(const char *name) const { return mxGetField(request, 0, name); }

    const double *reals(const char *name, int64_t length) const {
        require(is_real(field(name)) && length_of(field(name)) == length);
        return mxGetPr(field(name));
    }

    const int64_t *integers(const char *name, int64_t length) const {
        require(field(name) && mxIsInt64(field(name)) && length_of(field(name)) == length);
        return static_cast<const int64_t *>(mxGetData(field(name)));
    }

    const char *text(const char *name) const {
        const Texts texts(field(name));
        require(texts.count == 1);
        return texts.pointers[0];
    }

    int64_t length(const char *name) const {
        require(field(name));
        return length_of(field(name));
    }

    // Calls [failure, value, array] = request.(name)(x, scalar), where x joins the arrays in `from`, and copies out
    // whichever results are wanted.
    int32_t invoke(const char *name, Inputs from, double scalar, double *value, Outputs to) {
        try {
            if (is_stopped()) return 1;
            mxArray *inputs[] = {field(name), join(from), mxCreateDoubleScalar(scalar)}, *outputs[3] = {};
            mxArray *trapped = mexCallMATLABWithTrap(3, outputs, 3, inputs, "feval");
            mxDestroyArray(inputs[1]), mxDestroyArray(inputs[2]);
            failure = trapped ? trapped : mxIsEmpty(outputs[0]) ? nullptr : outputs[0];
            if (failure) {
                if (!trapped) mxDestroyArray(outputs[1]), mxDestroyArray(outputs[2]);
                return 1;
            }
            split(outputs[1], {{value, 1}});
            split(outputs[2], to);
            for (mxArray *output : outputs) mxDestroyArray(output);
            return 0;
        } catch (Refusal) {
            is_malformed = true;
            return 1;
        } catch (...) {
            thrown.hold();
            return 1;
        }
    }

    // The same for f1 and f2, which may be undefined outside the domain of h. The library gets NaN, and decides.
    int32_t invoke_smooth(const char *name, Inputs from, double scalar, double *value, Outputs to) {
        if (failure) return 1;
        const int32_t status = invoke(name, from, scalar, value, to);
        if (!failure || !mxIsStruct(failure) || !mxGetField(failure, 0, "is_undefined")) return status;
        if (undefined) mxDestroyArray(undefined);
        undefined = failure;
        failure = nullptr;
        if (value) *value = NAN;
        for (const auto &output : to)
            for (int64_t k = 0; output.data && k < output.length; k++) output.data[k] = NAN;
        return 0;
    }

    int32_t print(const char *line) {
        try {
            mexPrintf("%s\n", line);
            return 0;
        } catch (...) {
            thrown.hold();
            return 1;
        }
    }
};

Call &of(void *call) { return *static_cast<Call *>(call); }

extern "C" {
static int32_t f1(void *call, const double *x, int64_t n, double *value, double *gradient) {
    return of(call).invoke_smooth("f1", {{x, n}}, 0, value, {{gradient, n}});
}
static int32_t entry_loss(void *call, const double *x, const double *observed, int64_t n, double *values, double *derivatives) {
    return of(call).invoke_smooth("entry_loss", {{x, n}, {observed, n}}, 0, nullptr, {{values, n}, {derivatives, n}});
}
static int32_t factored_value(void *data, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    Call &call = of(data);
    const Inputs factors = {{u, call.u_height * rank}, {s, rank}, {v, call.v_height * rank}};
    return call.invoke_smooth("factored_value", factors, static_cast<double>(rank), value, {});
}
static int32_t gradient_product(void *data, int32_t transposed, int64_t width, const double *block, double *out) {
    Call &call = of(data);
    const int64_t block_length = width * (transposed ? call.u_height : call.v_height);
    const int64_t out_length = width * (transposed ? call.v_height : call.u_height);
    return call.invoke_smooth("gradient_product", {{block, block_length}}, transposed, nullptr, {{out, out_length}});
}
static int32_t f2(void *call, const double *x, int64_t n, double *value, double *gradient) {
    return of(call).invoke_smooth("f2", {{x, n}}, 0, value, {{gradient, n}});
}
static int32_t h(void *call, const double *x, int64_t n, double *value) {
    return of(call).invoke("h", {{x, n}}, 0, value, {});
}
static int32_t prox(void *call, const double *x, int64_t n, double step, double *out) {
    return of(call).invoke("prox", {{x, n}}, step, nullptr, {{out, n}});
}
static int32_t project(void *call, const double *x, int64_t n, double *out) {
    return of(call).invoke("project", {{x, n}}, 0, nullptr, {{out, n}});
}
static int32_t forward(void *call, const double *x, int64_t n, double *out, int64_t m) {
    return of(call).invoke("forward", {{x, n}}, 0, nullptr, {{out, m}});
}
static int32_t adjoint(void *call, const double *x, int64_t n, double *out, int64_t m) {
    return of(call).invoke("adjoint", {{x, n}}, 0, nullptr, {{out, m}});
}
static int32_t progress(void *call, int64_t, double, double, int64_t, double) { return of(call).is_stopped(); }
static int32_t log_line(void *call, const char *line) { return of(call).print(line); }
}

void read_options(Call &call) {
    check(specopt_options_new(&call.options));
    check(specopt_options_set_progress(call.options, progress, &call));
    if (call.field("verbose")) check(specopt_options_set_log(call.options, log_line, &call));
    const mxArray *pairs = call.field("options");
    require(pairs && mxIsCell(pairs));
    for (int64_t k = 0; k + 1 < length_of(pairs); k += 2) {
        char name[128], value[128];
        const mxArray *first = mxGetCell(pairs, static_cast<mwIndex>(k));
        const mxArray *second = mxGetCell(pairs, static_cast<mwIndex>(k + 1));
        require(first && second && !mxGetString(first, name, sizeof name) && !mxGetString(second, value, sizeof value));
        check(specopt_options_set(call.options, name, value));
    }
}

void read_observations(Call &call) {
    const int64_t *size = call.integers("size", 2), count = call.length("values");
    const double *weights = call.field("weights") ? call.reals("weights", count) : nullptr;
    check(specopt_observations_new(size[0], size[1], count, call.integers("rows", count), call.integers("cols", count),
                                   call.reals("values", count), weights, 1, call.options, &call.observations));
    if (!call.field("row_ids")) return;
    const Texts rows(call.field("row_ids")), cols(call.field("col_ids"));
    check(specopt_observations_set_ids(call.observations, rows.pointers, rows.count, cols.pointers, cols.count));
}

// The problem of one of nc_opt's solvers.
void solve_oracle(Call &call) {
    const int64_t *size = call.integers("size", 2);
    if (call.field("paper")) {
        const double *p = call.reals("paper", 4);
        read_observations(call);
        check(specopt_paper_problem(call.observations, p[0], p[1], p[2], p[3], &call.problem));
        const int64_t down = call.length("heights"), across = call.length("widths");
        check(specopt_problem_set_blocks(call.problem, call.integers("heights", down), down,
                                         call.integers("widths", across), across));
    } else {
        const int32_t structure = call.field("f2") ? SPECOPT_SINGULAR_VALUES : SPECOPT_GENERAL;
        check(specopt_problem_new(structure, size[0], size[1], &call.problem));
        check(specopt_problem_set_f1(call.problem, f1, &call));
        if (call.field("f2")) check(specopt_problem_set_f2(call.problem, f2, &call));
        check(specopt_problem_set_h(call.problem, h, prox, &call));
    }
    if (call.field("project")) check(specopt_problem_set_projection(call.problem, project, &call));
    const double *c = call.reals("curvature", 4);
    check(specopt_problem_set_curvature(call.problem, c[0], c[1], c[2], c[3]));
    check(specopt_problem_set_start(call.problem, call.reals("x0", call.length("x0")), call.length("x0")));
    check(specopt_solve(call.problem, call.options, &call.result));
}

void create_problem(Call &call) {
    const int64_t *size = call.integers("size", 2);
    const int32_t structure = static_cast<int32_t>(*call.integers("structure", 1));
    check(specopt_problem_new(structure, size[0], size[1], &call.problem));
    const int64_t doubles_per_entry = structure == SPECOPT_HERMITIAN ? 2 : 1;
    call.u_height = doubles_per_entry * size[0];
    call.v_height = doubles_per_entry * size[1];
}

void set_f1(Call &call) {
    if (call.field("f1")) {
        check(specopt_problem_set_f1(call.problem, f1, &call));
    } else if (call.field("factored_value")) {
        check(specopt_problem_set_f1_operator(call.problem, factored_value, gradient_product, &call));
    } else if (call.field("entry_loss")) {
        read_observations(call);
        check(specopt_problem_set_entry_loss(call.problem, call.observations, entry_loss, &call));
    } else {
        read_observations(call);
        check(specopt_problem_set_observations(call.problem, call.observations));
    }
}

void set_spectral_terms(Call &call) {
    if (call.field("penalty")) {
        char name[128];
        require(!mxGetString(call.field("penalty"), name, sizeof name));
        check(specopt_problem_set_penalty(call.problem, name, *call.reals("weight", 1), *call.reals("shape", 1)));
    }
    if (call.field("f2")) check(specopt_problem_set_f2(call.problem, f2, &call));
    if (call.field("h")) check(specopt_problem_set_h(call.problem, h, prox, &call));
    if (call.field("semidefinite")) check(specopt_problem_set_semidefinite(call.problem, 1));
    check(specopt_problem_set_ridge(call.problem, *call.reals("ridge", 1)));
    check(specopt_problem_set_ball(call.problem, *call.reals("ball", 1)));
}

void set_start(Call &call) {
    if (call.field("x0")) {
        const int64_t length = call.length("x0");
        check(specopt_problem_set_start(call.problem, call.reals("x0", length), length));
    } else if (call.field("s0")) {
        const int64_t *size = call.integers("size", 2);
        const int64_t rank = call.length("s0");
        const double *u = call.reals("u0", size[0] * rank);
        const double *v = call.reals("v0", size[1] * rank);
        check(specopt_problem_set_start_factors(call.problem, rank, u, call.reals("s0", rank), v));
    }
}

// The problem of specopt_solve.m.
void solve_general(Call &call) {
    create_problem(call);
    set_f1(call);
    set_spectral_terms(call);
    set_start(call);
    const double *c = call.reals("curvature", 4);
    check(specopt_problem_set_curvature(call.problem, c[0], c[1], c[2], c[3]));
    if (call.field("check")) check(specopt_problem_check(call.problem, call.options));
    check(specopt_solve(call.problem, call.options, &call.result));
}

void retrieve_phase(Call &call) {
    const int64_t *size = call.integers("size", 2), count = call.length("intensities");
    if (call.field("matrix")) {
        const double *matrix = call.reals("matrix", 2 * size[0] * size[1]);
        check(specopt_measurements_from_dense(size[0], size[1], matrix, &call.measurements));
    } else if (call.field("masks")) {
        require(size[0] > 0 && size[1] > 0);
        const int64_t doubles = call.length("masks"), masks = doubles / 2 / size[0] / size[1];
        check(specopt_measurements_from_masks(size[0], size[1], masks, call.reals("masks", doubles), &call.measurements));
    } else {
        check(specopt_measurements_from_operator(size[0], size[1], forward, adjoint, &call, &call.measurements));
    }
    check(specopt_phase_retrieval(call.measurements, call.reals("intensities", count), count, call.options, &call.result));
}

// Opens a saved result, and folds in any rows that the request has.
void load(Call &call) {
    const bool has_rows = call.field("values");
    check(specopt_result_read(call.text("folder"), has_rows ? &call.smaller : &call.result));
    if (!has_rows) return;
    read_observations(call);
    check(specopt_result_fold_in(call.smaller, call.observations, call.options, &call.result));
}

mxArray *cell_of(mxArray *first, mxArray *second) {
    mxArray *cell = mxCreateCellMatrix(1, 2);
    mxSetCell(cell, 0, first);
    mxSetCell(cell, 1, second);
    return cell;
}

// {predictions, the number of pairs with an unseen id}
mxArray *predict_ids(Call &call) {
    load(call);
    const Texts rows(call.field("row_ids")), cols(call.field("col_ids"));
    require(rows.count == cols.count);
    mxArray *values = mxCreateDoubleMatrix(static_cast<mwSize>(rows.count), 1, mxREAL);
    int64_t unseen;
    check(specopt_result_predict_ids(call.result, rows.count, rows.pointers, cols.pointers, mxGetPr(values), &unseen));
    return cell_of(values, mxCreateDoubleScalar(static_cast<double>(unseen)));
}

// {columns, predictions}, each with one column for each row asked about.
mxArray *best_columns(Call &call) {
    load(call);
    const int64_t count = *call.integers("count", 1), length = call.length("rows");
    const int64_t *rows = call.integers("rows", length);
    require(count >= 0);
    mxArray *cols = mxCreateDoubleMatrix(static_cast<mwSize>(count), static_cast<mwSize>(length), mxREAL);
    mxArray *values = mxCreateDoubleMatrix(static_cast<mwSize>(count), static_cast<mwSize>(length), mxREAL);
    int64_t *best = static_cast<int64_t *>(mxCalloc(static_cast<size_t>(count) + 1, sizeof *best));
    for (int64_t i = 0; i < length; i++) {
        double *row_cols = mxGetPr(cols) + i * count, *row_values = mxGetPr(values) + i * count;
        int64_t found;
        check(specopt_result_best_columns(call.result, rows[i], 1, count, best, row_values, &found));
        for (int64_t k = 0; k < found; k++) row_cols[k] = static_cast<double>(best[k]);
        for (int64_t k = found; k < count; k++) row_cols[k] = row_values[k] = NAN;
    }
    mxFree(best);
    return cell_of(cols, values);
}

// Adds the ids of one side to the answer, if the result has any.
void add_ids(mxArray *answer, const char *name, const specopt_result *result, int32_t axis) {
    const char *id;
    check(specopt_result_id(result, axis, 0, 0, &id));
    if (!id) return;
    int64_t rows, cols, length;
    check(specopt_result_size(result, "x", &rows, &cols, &length));
    const int64_t count = axis == SPECOPT_ROWS ? rows : cols;
    mxArray *ids = mxCreateCellMatrix(static_cast<mwSize>(count), 1);
    for (int64_t k = 0; k < count; k++) {
        check(specopt_result_id(result, axis, k, 0, &id));
        mxSetCell(ids, static_cast<mwIndex>(k), mxCreateString(id));
    }
    mxSetFieldByNumber(answer, 0, mxAddField(answer, name), ids);
}

// The result as a struct. X and its certificate come only when the request has the field "dense".
mxArray *describe(const Call &call) {
    mxArray *answer = mxCreateStructMatrix(1, 1, 0, nullptr);
    const char *name, *const texts[] = {"outcome", "warnings", "penalty", "loss", "scale", "choices"};
    for (const char *text : texts)
        if (specopt_result_text(call.result, text, &name) == SPECOPT_OK)
            mxSetFieldByNumber(answer, 0, mxAddField(answer, text), mxCreateString(name));
    for (int64_t k = 0; check(specopt_result_name(call.result, k, &name)), name; k++) {
        if (!call.field("dense") && (!strcmp(name, "x") || !strcmp(name, "certificate"))) continue;
        int64_t rows, cols, length;
        check(specopt_result_size(call.result, name, &rows, &cols, &length));
        const bool complex = length > rows * cols;
        mxArray *array = mxCreateDoubleMatrix(static_cast<mwSize>(rows), static_cast<mwSize>(cols), complex ? mxCOMPLEX : mxREAL);
        double *real = mxGetPr(array);
        double *values = complex ? static_cast<double *>(mxCalloc(static_cast<size_t>(length), sizeof(double))) : real;
        check(specopt_result_get(call.result, name, values, length));
        if (complex) {
            double *imaginary = mxGetPi(array);
            for (int64_t at = 0; at < rows * cols; at++) real[at] = values[2 * at], imaginary[at] = values[2 * at + 1];
            mxFree(values);
        }
        mxSetFieldByNumber(answer, 0, mxAddField(answer, name), array);
    }
    add_ids(answer, "row_ids", call.result, SPECOPT_ROWS);
    add_ids(answer, "col_ids", call.result, SPECOPT_COLS);
    return answer;
}

mxArray *perform(Call &call, const char *task) {
    read_options(call);
    if (!strcmp(task, "predict")) return predict_ids(call);
    if (!strcmp(task, "best_columns")) return best_columns(call);
    if (!strcmp(task, "paper_start")) {
        const int64_t *size = call.integers("size", 2);
        read_observations(call);
        mxArray *x = mxCreateDoubleMatrix(static_cast<mwSize>(size[0]), static_cast<mwSize>(size[1]), mxREAL);
        check(specopt_paper_start(call.observations, static_cast<uint64_t>(*call.integers("seed", 1)), mxGetPr(x), length_of(x)));
        return x;
    }
    if (!strcmp(task, "solve")) {
        solve_oracle(call);
    } else if (!strcmp(task, "solve_general")) {
        solve_general(call);
    } else if (!strcmp(task, "complete")) {
        read_observations(call);
        check(specopt_complete(call.observations, call.options, &call.result));
    } else if (!strcmp(task, "load")) {
        load(call);
    } else if (!strcmp(task, "robust_pca")) {
        const int64_t *size = call.integers("size", 2);
        check(specopt_robust_pca(size[0], size[1], call.reals("data", size[0] * size[1]), call.options, &call.result));
    } else {
        require(!strcmp(task, "phase_retrieval"));
        retrieve_phase(call);
    }
    require(!call.is_malformed);
    if (call.is_stopped()) return nullptr;
    if (call.field("save")) check(specopt_result_write(call.result, call.text("save")));
    return describe(call);
}

mxArray *as_failure(Refusal refusal) {
    const char *fields[] = {"identifier", "message"};
    const char *identifiers[] = {"specopt:invalid",  "specopt:io",        "specopt:format", "specopt:memory",
                                 "specopt:callback", "specopt:numerical", "specopt:busy",   "specopt:internal"};
    mxArray *failure = mxCreateStructMatrix(1, 1, 2, fields);
    mxSetField(failure, 0, fields[0], mxCreateString(identifiers[refusal.code > 8 ? 7 : refusal.code - 1]));
    mxSetField(failure, 0, fields[1], mxCreateString(refusal.message));
    return failure;
}

} // namespace

void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
    char task[32];
    if (nlhs != 2 || nrhs != 2 || mxGetString(prhs[0], task, sizeof task) || !mxIsStruct(prhs[1]) || length_of(prhs[1]) != 1)
        mexErrMsgIdAndTxt("specopt:invalid", "call specopt through its .m functions");
    Call call(prhs[1]);
    mxArray *answer = nullptr;
    try {
        answer = perform(call, task);
    } catch (Refusal refusal) {
        const bool refused_nan = refusal.code == SPECOPT_ERROR_CALLBACK && strstr(refusal.message, "NaN");
        if (!call.failure) call.failure = refused_nan && call.undefined ? call.undefined : as_failure(refusal);
    }
    if (call.thrown) {
        call.thrown.throw_if_known();
        call.failure = as_failure({SPECOPT_ERROR_CALLBACK, "the solve was interrupted inside a handle"});
    }
    plhs[0] = answer ? answer : mxCreateDoubleMatrix(0, 0, mxREAL);
    plhs[1] = call.failure ? call.failure : mxCreateDoubleMatrix(0, 0, mxREAL);
}
