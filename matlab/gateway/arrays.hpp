// The host's arrays as the library's, and the refusal of those that do not fit.
#ifndef SPECOPT_GATEWAY_ARRAYS_HPP
#define SPECOPT_GATEWAY_ARRAYS_HPP

#include <string.h>

#include <initializer_list>

#include "mex.h"
#include "specopt.h"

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

// A handle that is needed for only part of a call.
template <class T, int32_t (*Free)(T *)> struct Owned {
    T *handle = nullptr;

    Owned() = default;
    Owned(Owned &&other) : handle(other.handle) { other.handle = nullptr; }
    Owned &operator=(Owned &&other) {
        Free(handle);
        handle = other.handle;
        other.handle = nullptr;
        return *this;
    }
    ~Owned() { Free(handle); }
};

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

// A matrix that `fill` writes as the library does, with a complex number as a pair of doubles.
template <class Fill> mxArray *filled_matrix(int64_t rows, int64_t cols, bool is_complex, Fill fill) {
    mxArray *array = mxCreateDoubleMatrix(static_cast<mwSize>(rows), static_cast<mwSize>(cols), is_complex ? mxCOMPLEX : mxREAL);
    double *real = mxGetPr(array);
    if (!is_complex) return check(fill(real)), array;
    double *pairs = static_cast<double *>(mxCalloc(static_cast<size_t>(2 * rows * cols) + 1, sizeof(double)));
    check(fill(pairs));
    double *imaginary = mxGetPi(array);
    for (int64_t at = 0; at < rows * cols; at++) real[at] = pairs[2 * at], imaginary[at] = pairs[2 * at + 1];
    mxFree(pairs);
    return array;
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

} // namespace

#endif
