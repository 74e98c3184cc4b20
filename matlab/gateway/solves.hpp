// The tasks that solve a problem or fit a model.
#ifndef SPECOPT_GATEWAY_SOLVES_HPP
#define SPECOPT_GATEWAY_SOLVES_HPP

#include "constraints.hpp"
#include "saved.hpp"

namespace {

void set_curvature(Call &call) {
    if (!call.field("curvature")) return;
    const double *c = call.reals("curvature", 4);
    check(specopt_problem_set_curvature(call.problem, c[0], c[1], c[2], c[3]));
}

// The problem of one of nc_opt's solvers.
void solve_oracle(Call &call) {
    const int64_t *size = call.integers("size", 2);
    if (call.field("paper")) {
        const double *p = call.reals("paper", 4);
        read_observations(call);
        check(specopt_paper_problem(call.observations, p[0], p[1], p[2], p[3], &call.problem));
        const int64_t down = call.length("heights"), across = call.length("widths");
        check(specopt_problem_set_blocks(call.problem, call.integers("heights", down), down,
                                         call.integers("widths", across), across));
    } else if (call.field("penalty")) {
        read_observations(call);
        check(specopt_problem_new(SPECOPT_SINGULAR_VALUES, size[0], size[1], &call.problem));
        check(specopt_problem_set_observations(call.problem, call.observations));
        set_penalty(call, call.problem);
    } else {
        const int32_t structure = call.field("f2") ? SPECOPT_SINGULAR_VALUES : SPECOPT_GENERAL;
        check(specopt_problem_new(structure, size[0], size[1], &call.problem));
        check(specopt_problem_set_f1(call.problem, f1, &call));
        if (call.field("f2")) check(specopt_problem_set_f2(call.problem, f2, &call));
        check(specopt_problem_set_h(call.problem, h, prox, &call));
    }
    if (call.field("constraint_value")) set_constraint_function(call);
    if (call.field("project")) check(specopt_problem_set_projection(call.problem, project, &call));
    set_curvature(call);
    check(specopt_problem_set_start(call.problem, call.reals("x0", call.length("x0")), call.length("x0")));
    check(specopt_solve(call.problem, call.options, &call.result));
}

void set_f1(Call &call) {
    if (call.field("f1")) {
        check(specopt_problem_set_f1(call.problem, f1, &call));
    } else if (call.field("factored_value")) {
        const Heights heights(call.problem);
        call.u_height = heights.u;
        call.v_height = heights.v;
        check(specopt_problem_set_f1_operator(call.problem, factored_value, gradient_product, &call));
    } else if (call.field("image")) {
        set_misfit(call);
    } else if (call.field("costs")) {
        for_each_part(call, "costs", set_cost);
    } else if (call.field("entry_loss")) {
        read_observations(call);
        check(specopt_problem_set_entry_loss(call.problem, call.observations, entry_loss, &call));
    } else {
        read_observations(call);
        check(specopt_problem_set_observations(call.problem, call.observations));
    }
}

// The problem of specopt_solve.m.
void solve_general(Call &call) {
    for_each_part(call, "variables", add_variable);
    set_f1(call);
    for_each_part(call, "terms", add_term);
    set_start(call, call.problem);
    set_curvature(call);
    if (call.field("check")) check(specopt_problem_check(call.problem, call.options));
    check(specopt_solve(call.problem, call.options, &call.result));
}

void solve_sdpa(Call &call) {
    check(specopt_problem_read_sdpa(call.text("path"), &call.problem));
    check(specopt_solve(call.problem, call.options, &call.result));
}

void retrieve_phase(Call &call) {
    const int64_t *size = call.integers("size", 2), count = call.length("intensities");
    if (call.field("matrix")) {
        const double *matrix = call.reals("matrix", 2 * size[0] * size[1]);
        check(specopt_measurements_from_dense(size[0], size[1], matrix, &call.measurements));
    } else if (call.field("masks")) {
        require(size[0] > 0 && size[1] > 0);
        const int64_t doubles = call.length("masks"), masks = doubles / 2 / size[0] / size[1];
        check(specopt_measurements_from_masks(size[0], size[1], masks, call.reals("masks", doubles), &call.measurements));
    } else {
        check(specopt_measurements_from_operator(size[0], size[1], forward, adjoint, &call, &call.measurements));
    }
    check(specopt_phase_retrieval(call.measurements, call.reals("intensities", count), count, call.options, &call.result));
}

void read_features(Call &call, const char *name, specopt_observations **features) {
    if (!call.field(name)) return;
    if (mxIsUint8(call.field(name))) {
        if (!call.wide) check(specopt_options_new(&call.wide));
        check(specopt_options_set(call.wide, "layout", "wide"));
        return check(specopt_observations_read(call.text(name), call.wide, features));
    }
    const int64_t rows = static_cast<int64_t>(mxGetM(call.field(name))), cols = static_cast<int64_t>(mxGetN(call.field(name)));
    check(specopt_observations_from_dense(rows, cols, call.reals(name, rows * cols), nullptr, features));
}

void complete(Call &call) {
    read_observations(call);
    read_features(call, "row_features", &call.row_features);
    read_features(call, "col_features", &call.col_features);
    check(specopt_complete_with_features(call.observations, call.row_features, call.col_features, call.options, &call.result));
}

void split_robustly(Call &call) {
    const Matrix data(call, "data", "data_shape");
    const auto separate = data.is_complex ? specopt_robust_pca_complex : specopt_robust_pca;
    check(separate(data.rows, data.cols, data.values, call.options, &call.result));
}

mxArray *paper_start(Call &call) {
    const int64_t *size = call.integers("size", 2);
    read_observations(call);
    mxArray *x = mxCreateDoubleMatrix(static_cast<mwSize>(size[0]), static_cast<mwSize>(size[1]), mxREAL);
    check(specopt_paper_start(call.observations, static_cast<uint64_t>(*call.integers("seed", 1)), mxGetPr(x), length_of(x)));
    return x;
}

} // namespace

#endif
