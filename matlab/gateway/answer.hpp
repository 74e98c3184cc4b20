// What the gateway gives back: a result as a struct, or a failure.
#ifndef SPECOPT_GATEWAY_ANSWER_HPP
#define SPECOPT_GATEWAY_ANSWER_HPP

#include <stdio.h>

#include "call.hpp"

namespace {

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

void add_bytes(mxArray *answer, const specopt_result *result) {
    int64_t length;
    check(specopt_result_count_bytes(result, 0, &length));
    mxArray *bytes = mxCreateNumericMatrix(static_cast<mwSize>(length), 1, mxUINT8_CLASS, mxREAL);
    check(specopt_result_to_bytes(result, 0, static_cast<uint8_t *>(mxGetData(bytes)), length));
    mxSetFieldByNumber(answer, 0, mxAddField(answer, "bytes"), bytes);
}

// Whether a field is the X or the certificate of a variable that has factors. Its name may end in the variable's number.
bool expands_factors(const specopt_result *result, const char *name) {
    for (const char *stem : {"x", "certificate"}) {
        if (strncmp(name, stem, strlen(stem))) continue;
        char factor[32];
        int64_t rows, cols, length;
        snprintf(factor, sizeof factor, "u%s", name + strlen(stem));
        return specopt_result_size(result, factor, &rows, &cols, &length) == SPECOPT_OK;
    }
    return false;
}

// The result as a struct. An X and its certificate come only when the request has the field "dense", or
// there are no factors.
mxArray *describe(const Call &call) {
    mxArray *answer = mxCreateStructMatrix(1, 1, 0, nullptr);
    const char *name, *const texts[] = {"outcome", "method", "warnings", "penalty", "loss", "scale", "choices", "report"};
    for (const char *text : texts)
        if (specopt_result_text(call.result, text, &name) == SPECOPT_OK)
            mxSetFieldByNumber(answer, 0, mxAddField(answer, text), mxCreateString(name));
    int64_t rows, cols, length;
    for (int64_t k = 0; check(specopt_result_name(call.result, k, &name)), name; k++) {
        if (!call.field("dense") && expands_factors(call.result, name)) continue;
        check(specopt_result_size(call.result, name, &rows, &cols, &length));
        const auto copy = [&](double *values) { return specopt_result_get(call.result, name, values, length); };
        mxArray *array = filled_matrix(rows, cols, length > rows * cols, copy);
        mxSetFieldByNumber(answer, 0, mxAddField(answer, name), array);
    }
    add_ids(answer, "row_ids", call.result, SPECOPT_ROWS);
    add_ids(answer, "col_ids", call.result, SPECOPT_COLS);
    return answer;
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

#endif
