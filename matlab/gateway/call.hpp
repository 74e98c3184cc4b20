// One call of the gateway: reading its request, and calling the user's handles.
#ifndef SPECOPT_GATEWAY_CALL_HPP
#define SPECOPT_GATEWAY_CALL_HPP

#include <math.h>

#include "arrays.hpp"
#include "host.hpp"

namespace {

// A handle may itself solve, and Octave does not count locks as MATLAB does.
int calls_under_way = 0;

// One call: its request, the handles that it owns, and why a callback stopped it.
struct Call {
    const mxArray *request;
    specopt_options *options = nullptr;
    // Those that read a file of features.
    specopt_options *wide = nullptr;
    specopt_observations *observations = nullptr;
    specopt_observations *real_parts = nullptr;
    specopt_observations *imaginary_parts = nullptr;
    specopt_observations *row_features = nullptr;
    specopt_observations *col_features = nullptr;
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
        specopt_observations_free(real_parts);
        specopt_observations_free(imaginary_parts);
        specopt_observations_free(row_features);
        specopt_observations_free(col_features);
        specopt_options_free(options);
        specopt_options_free(wide);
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

// A part of the request, such as one term, and the user data of its callbacks.
struct Part {
    Call *call;
    const mxArray *request;
};

// Makes a call read from a part of its request, for as long as this lives.
class Within {
  public:
    explicit Within(const Part &part) : call(*part.call), whole(call.request) { call.request = part.request; }
    Within(Call &call, const mxArray *part) : call(call), whole(call.request) {
        require(part && mxIsStruct(part) && length_of(part) == 1);
        call.request = part;
    }
    Within(const Within &) = delete;
    ~Within() { call.request = whole; }

    Call &call;

  private:
    const mxArray *whole;
};

// Calls work(call, k) within each struct of the cell `name`, which may be absent.
template <class Work> void for_each_part(Call &call, const char *name, Work work) {
    const mxArray *cell = call.field(name);
    require(!cell || mxIsCell(cell));
    for (int64_t k = 0; cell && k < length_of(cell); k++) work(Within(call, mxGetCell(cell, static_cast<mwIndex>(k))).call, k);
}

// The part of the request that is being read. The host frees it when the gateway returns.
Part *present_part(Call &call) {
    Part *part = static_cast<Part *>(mxMalloc(sizeof(Part)));
    *part = Part{&call, call.request};
    return part;
}

} // namespace

#endif
