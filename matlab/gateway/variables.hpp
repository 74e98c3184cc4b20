// The variables of a request: the terms on their spectra, and their starts.
#ifndef SPECOPT_GATEWAY_VARIABLES_HPP
#define SPECOPT_GATEWAY_VARIABLES_HPP

#include "saved.hpp"

namespace {

using Problem = Owned<specopt_problem, specopt_problem_free>;

// The doubles in one column of U, and of V, for a problem's first variable.
struct Heights {
    int64_t u, v;

    explicit Heights(const specopt_problem *problem) {
        const Map x = new_map(specopt_map_variable, 0);
        int32_t is_complex;
        check(specopt_problem_size_of_image(problem, x.handle, &u, &v));
        check(specopt_problem_image_is_complex(problem, x.handle, &is_complex));
        u *= 1 + is_complex;
        v *= 1 + is_complex;
    }
};

void set_start(Call &whole, specopt_problem *problem) {
    if (!whole.field("start")) return;
    const Within start(whole, whole.field("start"));
    const Call &call = start.call;
    if (call.field("x0")) {
        const int64_t length = call.length("x0");
        check(specopt_problem_set_start(problem, call.reals("x0", length), length));
    } else if (call.field("bytes")) {
        Owned<specopt_result, specopt_result_free> earlier;
        open_model(call, &earlier.handle);
        check(specopt_problem_set_start_result(problem, earlier.handle));
    } else if (call.field("s0")) {
        const Heights heights(problem);
        const int64_t rank = call.length("s0");
        const double *u = call.reals("u0", heights.u * rank);
        const double *v = call.reals("v0", heights.v * rank);
        check(specopt_problem_set_start_factors(problem, rank, u, call.reals("s0", rank), v));
    }
}

void set_penalty(const Call &call, specopt_problem *problem) {
    const int64_t count = call.length("weight");
    const double *weights = call.reals("weight", count);
    if (count != 1) return check(specopt_problem_set_weighted_nuclear(problem, weights, count));
    char name[128];
    require(!mxGetString(call.field("penalty"), name, sizeof name));
    check(specopt_problem_set_penalty(problem, name, *weights, *call.reals("shape", 1)));
}

// A variable, or the function of a spectral term, as a problem with no f1.
Problem read_description(Call &call) {
    Problem described;
    const int64_t *size = call.integers("size", 2);
    check(specopt_problem_new(static_cast<int32_t>(*call.integers("structure", 1)), size[0], size[1], &described.handle));
    specopt_problem *problem = described.handle;
    if (call.field("penalty")) set_penalty(call, problem);
    if (call.field("f2")) check(specopt_problem_set_f2(problem, part_f2, present_part(call)));
    if (call.field("h")) check(specopt_problem_set_h(problem, part_h, part_prox, present_part(call)));
    if (call.field("semidefinite")) check(specopt_problem_set_semidefinite(problem, 1));
    if (call.field("box")) check(specopt_problem_set_box(problem, call.reals("box", 2)[0], call.reals("box", 2)[1]));
    if (call.field("ridge")) check(specopt_problem_set_ridge(problem, *call.reals("ridge", 1)));
    if (call.field("ball")) check(specopt_problem_set_ball(problem, *call.reals("ball", 1)));
    if (call.field("max_rank")) check(specopt_problem_set_max_rank(problem, *call.integers("max_rank", 1)));
    set_start(call, problem);
    return described;
}

// The first variable's description becomes the call's problem.
void add_variable(Call &call, int64_t number) {
    Problem described = read_description(call);
    if (number == 0) std::swap(call.problem, described.handle);
    else check(specopt_problem_add_variable(call.problem, described.handle, &number));
}

} // namespace

#endif
