// The one MEX gateway: [answer, failure] = specopt_mex(task, request).
//
// It only translates; private/call_library.m checks the request and raises `failure`. Nothing may unwind through
// the library, so a user's error comes back from the .m shim as a value, and a C++ exception (Octave's Ctrl-C and
// bad_alloc) is held until the library has returned. C++ is used for that and for destructors, and no more, since
// MATLAB ships an old libstdc++.
#include <string.h>

#include "gateway/answer.hpp"
#include "gateway/saved.hpp"
#include "gateway/solves.hpp"

namespace {

void find_result(Call &call, const char *task) {
    if (!strcmp(task, "solve")) return solve_oracle(call);
    if (!strcmp(task, "solve_general")) return solve_general(call);
    if (!strcmp(task, "solve_sdpa")) return solve_sdpa(call);
    if (!strcmp(task, "complete")) return complete(call);
    if (!strcmp(task, "robust_pca")) return split_robustly(call);
    if (!strcmp(task, "phase_retrieval")) return retrieve_phase(call);
    if (!strcmp(task, "split")) return split_frames(call);
    require(!strcmp(task, "load"));
    load(call);
}

mxArray *perform(Call &call, const char *task) {
    read_options(call);
    if (!strcmp(task, "size")) return size_of_model(call);
    if (!strcmp(task, "size_of_x")) return size_of_x(call);
    if (!strcmp(task, "predict_indices")) return predict_indices(call);
    if (!strcmp(task, "predict_ids")) return predict_ids(call);
    if (!strcmp(task, "intervals")) return intervals(call);
    if (!strcmp(task, "imputation")) return imputation(call);
    if (!strcmp(task, "fill")) return fill_gaps(call);
    if (!strcmp(task, "predict_new_rows")) return predict_new_rows(call);
    if (!strcmp(task, "fill_file")) return fill_file(call);
    if (!strcmp(task, "predict_file")) return predict_file(call);
    if (!strcmp(task, "best_columns")) return ranked_columns(call, specopt_result_best_columns);
    if (!strcmp(task, "recommend")) return ranked_columns(call, specopt_result_recommend);
    if (!strcmp(task, "paper_start")) return paper_start(call);
    find_result(call, task);
    require(!call.is_malformed);
    if (call.is_stopped()) return nullptr;
    if (call.field("save")) check(specopt_result_write(call.result, call.text("save")));
    mxArray *answer = describe(call);
    // nc_opt's solvers have no place for them.
    if (strcmp(task, "solve")) add_bytes(answer, call.result);
    return answer;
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
