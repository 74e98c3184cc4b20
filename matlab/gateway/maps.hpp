// The maps and images of a request, and the forms of f1 that they give.
#ifndef SPECOPT_GATEWAY_MAPS_HPP
#define SPECOPT_GATEWAY_MAPS_HPP

#include <utility>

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

using Map = Owned<specopt_map, specopt_map_free>;

// Calls a C function whose last argument receives a map.
template <class Create, class... Arguments> Map new_map(Create create, Arguments... arguments) {
    Map map;
    check(create(arguments..., &map.handle));
    return map;
}

Map read_map(Call &call) {
    const char *kind = call.text("map");
    const int64_t count = call.field("rows") ? call.length("rows") : -1;
    if (!strcmp(kind, "identity")) return new_map(specopt_map_identity);
    if (!strcmp(kind, "diagonal")) return new_map(specopt_map_diagonal);
    if (!strcmp(kind, "entries"))
        return new_map(specopt_map_entries, count, call.integers("rows", count), call.integers("cols", count), 1);
    if (!strcmp(kind, "product")) {
        const Matrix a(call, "left", "left_shape"), b(call, "right", "right_shape");
        return new_map(specopt_map_product, a.rows, a.cols, a.values, b.rows, b.cols, b.values, a.is_complex);
    }
    if (!strcmp(kind, "matrix")) {
        const Matrix m(call, "matrix", "matrix_shape", count);
        if (count < 0) return new_map(specopt_map_matrix, m.rows, m.cols, m.values, m.is_complex);
        return new_map(specopt_map_sparse, m.rows, m.cols, count, call.integers("rows", count), call.integers("cols", count),
                       m.values, 1, m.is_complex);
    }
    const int64_t *elements = call.integers("elements", 2);
    return new_map(specopt_map_callbacks, elements[0], elements[1] != 0, part_forward, part_adjoint, present_part(call));
}

// A variable, or else the sum of some parts, which may then be shifted, mapped or reshaped.
Map read_node(Call &call) {
    if (call.field("number")) return new_map(specopt_map_variable, *call.integers("number", 1));
    const double *factors = call.field("factors") ? call.reals("factors", call.length("parts")) : nullptr;
    require(factors || call.length("parts") == 1);
    Map image;
    for_each_part(call, "parts", [&](Call &part, int64_t k) {
        Map next = read_node(part);
        if (!factors) image = std::move(next);
        else if (k == 0) image = new_map(specopt_map_sum, factors[k], next.handle, 0, nullptr);
        else image = new_map(specopt_map_sum, 1, image.handle, factors[k], next.handle);
    });
    if (call.field("constant")) {
        const Matrix b(call, "constant", "constant_shape");
        image = new_map(specopt_map_shift, image.handle, b.rows, b.cols, b.values, b.is_complex);
    }
    if (call.field("map")) image = new_map(specopt_map_compose, read_map(call).handle, image.handle);
    if (call.field("reshaped")) {
        const int64_t *shape = call.integers("reshaped", 2);
        image = new_map(specopt_map_reshape, image.handle, shape[0], shape[1]);
    }
    return image;
}

Map read_image(Call &call) { return read_node(Within(call, call.field("image")).call); }

mxArray *size_of_x(Call &call) {
    const int64_t *image = call.integers("image_size", 2);
    int64_t rows, cols;
    check(specopt_map_size_of_x(read_map(call).handle, image[0], image[1], &rows, &cols));
    mxArray *size = mxCreateDoubleMatrix(1, 2, mxREAL);
    mxGetPr(size)[0] = static_cast<double>(rows);
    mxGetPr(size)[1] = static_cast<double>(cols);
    return size;
}

void set_misfit(Call &call) {
    const Matrix values(call, "values", "values_shape");
    const double *weights = call.field("weights") ? call.reals("weights", values.rows * values.cols) : nullptr;
    check(specopt_problem_set_misfit(call.problem, read_image(call).handle, values.rows, values.cols, values.values,
                                     values.is_complex, weights, call.field("entry_loss") ? entry_loss : nullptr, &call));
}

// One variable's part of a linear f1.
void set_cost(Call &call, int64_t) {
    const int64_t number = *call.integers("number", 1), count = call.field("rows") ? call.length("rows") : -1;
    const Matrix c(call, "matrix", "matrix_shape", count);
    check(count < 0 ? specopt_problem_set_linear_of(call.problem, number, c.rows, c.cols, c.values, c.is_complex)
                    : specopt_problem_set_linear_sparse_of(call.problem, number, count, call.integers("rows", count),
                                                           call.integers("cols", count), c.values, 1, c.is_complex));
}

} // namespace

#endif
