// The terms of a request, and nc_opt's constraint function.
#ifndef SPECOPT_GATEWAY_CONSTRAINTS_HPP
#define SPECOPT_GATEWAY_CONSTRAINTS_HPP

#include "variables.hpp"

namespace {

extern "C" {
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

void add_term(Call &call, int64_t) {
    const Map image = read_image(call);
    const char *kind = call.text("kind");
    if (!strcmp(kind, "bounds")) {
        const Matrix lower(call, "lower", "lower_shape"), upper(call, "upper", "lower_shape");
        check(specopt_problem_add_bounds(call.problem, image.handle, lower.rows, lower.cols, lower.values, upper.values, lower.is_complex));
    } else if (!strcmp(kind, "l1")) {
        const Matrix weights(call, "weight", "weight_shape");
        check(specopt_problem_add_l1(call.problem, image.handle, weights.rows, weights.cols, weights.values));
    } else if (!strcmp(kind, "group_norm")) {
        const int64_t count = call.length("weight");
        const bool by_rows = *call.integers("by_rows", 1) != 0;
        check(specopt_problem_add_group_norm(call.problem, image.handle, by_rows, call.reals("weight", count), count));
    } else if (!strcmp(kind, "ball")) {
        check(specopt_problem_add_ball(call.problem, image.handle, *call.reals("radius", 1)));
    } else if (!strcmp(kind, "semidefinite")) {
        check(specopt_problem_add_semidefinite(call.problem, image.handle));
    } else if (!strcmp(kind, "spectral")) {
        const Problem function = read_description(Within(call, call.field("description")).call);
        check(specopt_problem_add_spectral(call.problem, image.handle, function.handle));
    } else {
        check(specopt_problem_add_term(call.problem, image.handle, call.field("h") ? part_h : nullptr, part_prox, present_part(call)));
    }
}

void set_constraint_function(Call &call) {
    const double *bounds = call.reals("constraint_bounds", 3);
    check(specopt_problem_set_constraint_function(call.problem, *call.integers("constraint_count", 1), constraint_value, pull_back,
                                                  onto_set, &call, bounds[0], bounds[1], bounds[2]));
}

} // namespace

#endif
