// The options and the observations of a request.
#ifndef SPECOPT_GATEWAY_INPUTS_HPP
#define SPECOPT_GATEWAY_INPUTS_HPP

#include "callbacks.hpp"

namespace {

void read_options(Call &call) {
    check(specopt_options_new(&call.options));
    check(specopt_options_set_progress(call.options, progress, &call));
    if (call.field("verbose")) check(specopt_options_set_log(call.options, log_line, &call));
    const Texts pairs(call.field("options"));
    for (int64_t k = 0; k + 1 < pairs.count; k += 2) check(specopt_options_set(call.options, pairs.pointers[k], pairs.pointers[k + 1]));
}

void read_part(const Call &call, const char *name, specopt_observations **part) {
    const int64_t *size = call.integers("size", 2), count = call.length(name);
    const double *weights = call.field("weights") ? call.reals("weights", count) : nullptr;
    check(specopt_observations_new(size[0], size[1], count, call.integers("rows", count), call.integers("cols", count),
                                   call.reals(name, count), weights, 1, call.options, part));
}

void read_observations(Call &call) {
    if (call.field("file")) return check(specopt_observations_read(call.text("file"), call.options, &call.observations));
    if (call.field("imaginary")) {
        read_part(call, "values", &call.real_parts);
        read_part(call, "imaginary", &call.imaginary_parts);
        check(specopt_observations_complex(call.real_parts, call.imaginary_parts, &call.observations));
    } else {
        read_part(call, "values", &call.observations);
    }
    if (!call.field("row_ids")) return;
    const Texts rows(call.field("row_ids")), cols(call.field("col_ids"));
    check(specopt_observations_set_ids(call.observations, rows.pointers, rows.count, cols.pointers, cols.count));
}

} // namespace

#endif
