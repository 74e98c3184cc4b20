// The terms of a request, and nc_opt's constraint function.
#ifndef SPECOPT_GATEWAY_CONSTRAINTS_HPP
#define SPECOPT_GATEWAY_CONSTRAINTS_HPP

#include "maps.hpp"

namespace {

extern "C" {
static int32_t term_value(void *part, const double *z, int64_t n, double *value) {
    return h(&Within(*static_cast<Part *>(part)).call, z, n, value);
}
static int32_t term_prox(void *part, const double *z, int64_t n, double step, double *out) {
    return prox(&Within(*static_cast<Part *>(part)).call, z, n, step, out);
}
static int32_t constraint_value(void *call, const double *x, int64_t n, double *out, int64_t count) {
    return of(call).invoke("constraint_value", {{x, n}}, 0, nullptr, {{out, count}});
}
static int32_t pull_back(void *call, const double *x, int64_t n, const double *y, int64_t count, double *out) {
    return of(call).invoke("pull_back", {{x, n}, {y, count}}, 0, nullptr, {{out, n}});
}
static int32_t onto_set(void *call, const double *z, int64_t count, double *out) {
    return of(call).invoke("onto_set", {{z, count}}, 0, nullptr, {{out, count}});
}
}

void add_term(Call &call) {
    read_map(call);
    if (call.field("lower")) {
        const Matrix lower(call, "lower", "lower_shape"), upper(call, "upper", "lower_shape");
        check(specopt_problem_add_bounds(call.problem, call.map, lower.rows, lower.cols, lower.values, upper.values, lower.is_complex));
    } else if (call.field("weight")) {
        const Matrix weights(call, "weight", "weight_shape");
        check(specopt_problem_add_l1(call.problem, call.map, weights.rows, weights.cols, weights.values));
    } else {
        check(specopt_problem_add_term(call.problem, call.map, call.field("h") ? term_value : nullptr, term_prox, present_part(call)));
    }
}

void add_terms(Call &call) {
    const mxArray *terms = call.field("terms");
    require(!terms || mxIsCell(terms));
    for (int64_t k = 0; terms && k < length_of(terms); k++) {
        const mxArray *term = mxGetCell(terms, static_cast<mwIndex>(k));
        require(term && mxIsStruct(term) && length_of(term) == 1);
        add_term(Within(Part{&call, term}).call);
    }
}

void set_constraint_function(Call &call) {
    const double *bounds = call.reals("constraint_bounds", 3);
    check(specopt_problem_set_constraint_function(call.problem, *call.integers("constraint_count", 1), constraint_value, pull_back,
                                                  onto_set, &call, bounds[0], bounds[1], bounds[2]));
}

} // namespace

#endif
