// The linear map of a request, and the f1 that it gives.
#ifndef SPECOPT_GATEWAY_MAPS_HPP
#define SPECOPT_GATEWAY_MAPS_HPP

#include "callbacks.hpp"

namespace {

// A matrix of the request. Its shape is the rows, the columns and whether it is complex; if it is empty it is NULL.
struct Matrix {
    int64_t rows, cols;
    int32_t is_complex;
    const double *values;

    Matrix(const Call &call, const char *name, const char *shape_name, int64_t stored = -1) {
        const int64_t *shape = call.integers(shape_name, 3);
        rows = shape[0];
        cols = shape[1];
        is_complex = shape[2] != 0;
        const int64_t count = stored < 0 ? rows * cols : stored;
        values = count > 0 ? call.reals(name, count * (1 + is_complex)) : nullptr;
    }
};

extern "C" {
static int32_t apply_map(void *part, const double *x, int64_t n, double *out, int64_t m) {
    return forward(&Within(*static_cast<Part *>(part)).call, x, n, out, m);
}
static int32_t apply_adjoint(void *part, const double *x, int64_t n, double *out, int64_t m) {
    return adjoint(&Within(*static_cast<Part *>(part)).call, x, n, out, m);
}
}

// The part of the request that is being read. The host frees it when the gateway returns.
Part *present_part(Call &call) {
    Part *part = static_cast<Part *>(mxMalloc(sizeof(Part)));
    *part = Part{&call, call.request};
    return part;
}

void read_map(Call &call) {
    check(specopt_map_free(call.map));
    call.map = nullptr;
    const char *kind = call.text("map");
    const int64_t count = call.field("rows") ? call.length("rows") : -1;
    if (!strcmp(kind, "identity")) {
        check(specopt_map_identity(&call.map));
    } else if (!strcmp(kind, "diagonal")) {
        check(specopt_map_diagonal(&call.map));
    } else if (!strcmp(kind, "entries")) {
        check(specopt_map_entries(count, call.integers("rows", count), call.integers("cols", count), 1, &call.map));
    } else if (!strcmp(kind, "product")) {
        const Matrix a(call, "left", "left_shape"), b(call, "right", "right_shape");
        check(specopt_map_product(a.rows, a.cols, a.values, b.rows, b.cols, b.values, a.is_complex, &call.map));
    } else if (!strcmp(kind, "matrix")) {
        const Matrix m(call, "matrix", "matrix_shape", count);
        check(count < 0 ? specopt_map_matrix(m.rows, m.cols, m.values, m.is_complex, &call.map)
                        : specopt_map_sparse(m.rows, m.cols, count, call.integers("rows", count),
                                             call.integers("cols", count), m.values, 1, m.is_complex, &call.map));
    } else {
        const int64_t *image = call.integers("image", 2);
        check(specopt_map_callbacks(image[0], image[1] != 0, apply_map, apply_adjoint, present_part(call), &call.map));
    }
}

mxArray *size_of_x(Call &call) {
    read_map(call);
    const Matrix image(call, "values", "values_shape");
    int64_t rows, cols;
    check(specopt_map_size_of_x(call.map, image.rows, image.cols, &rows, &cols));
    mxArray *size = mxCreateDoubleMatrix(1, 2, mxREAL);
    mxGetPr(size)[0] = static_cast<double>(rows);
    mxGetPr(size)[1] = static_cast<double>(cols);
    return size;
}

void set_misfit(Call &call) {
    read_map(call);
    const Matrix image(call, "values", "values_shape");
    const double *weights = call.field("weights") ? call.reals("weights", image.rows * image.cols) : nullptr;
    check(specopt_problem_set_misfit(call.problem, call.map, image.rows, image.cols, image.values, image.is_complex, weights,
                                     call.field("entry_loss") ? entry_loss : nullptr, &call));
}

void set_linear(Call &call) {
    const int64_t count = call.field("rows") ? call.length("rows") : -1;
    const Matrix c(call, "matrix", "matrix_shape", count);
    check(count < 0 ? specopt_problem_set_linear(call.problem, c.rows, c.cols, c.values, c.is_complex)
                    : specopt_problem_set_linear_sparse(call.problem, count, call.integers("rows", count),
                                                        call.integers("cols", count), c.values, 1, c.is_complex));
}

} // namespace

#endif
