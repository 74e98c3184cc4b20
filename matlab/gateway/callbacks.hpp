// The library's callbacks, each of which calls a handle of the request.
#ifndef SPECOPT_GATEWAY_CALLBACKS_HPP
#define SPECOPT_GATEWAY_CALLBACKS_HPP

#include "call.hpp"

namespace {

Call &of(void *call) { return *static_cast<Call *>(call); }

extern "C" {
static int32_t f1(void *call, const double *x, int64_t n, double *value, double *gradient) {
    return of(call).invoke_smooth("f1", {{x, n}}, 0, value, {{gradient, n}});
}
static int32_t entry_loss(void *call, const double *x, const double *observed, int64_t n, double *values, double *derivatives) {
    const int64_t doubles = of(call).field("has_complex_entries") ? 2 * n : n;
    return of(call).invoke_smooth("entry_loss", {{x, doubles}, {observed, doubles}}, 0, nullptr, {{values, n}, {derivatives, doubles}});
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
static int32_t progress(void *data, int64_t iteration, double objective, double residual, int64_t rank, double seconds) {
    Call &call = of(data);
    if (!call.field("progress")) return call.is_stopped();
    const double state[] = {static_cast<double>(iteration), objective, residual, static_cast<double>(rank), seconds};
    double is_enough = 0;
    return call.invoke("progress", {{state, 5}}, 0, &is_enough, {}) || is_enough != 0;
}
static int32_t log_line(void *call, const char *line) { return of(call).print(line); }

// These call the handles of one part of the request.
static int32_t part_f2(void *part, const double *x, int64_t n, double *value, double *gradient) {
    return f2(&Within(*static_cast<Part *>(part)).call, x, n, value, gradient);
}
static int32_t part_h(void *part, const double *z, int64_t n, double *value) {
    return h(&Within(*static_cast<Part *>(part)).call, z, n, value);
}
static int32_t part_prox(void *part, const double *z, int64_t n, double step, double *out) {
    return prox(&Within(*static_cast<Part *>(part)).call, z, n, step, out);
}
static int32_t part_forward(void *part, const double *x, int64_t n, double *out, int64_t m) {
    return forward(&Within(*static_cast<Part *>(part)).call, x, n, out, m);
}
static int32_t part_adjoint(void *part, const double *x, int64_t n, double *out, int64_t m) {
    return adjoint(&Within(*static_cast<Part *>(part)).call, x, n, out, m);
}
}

} // namespace

#endif
