// Poses small problems through each kind of linear map, and prints their objectives beside the closed forms.
#include <iostream>
#include <specopt.hpp>

namespace {

using specopt::Dense;
using specopt::Map;
using Reals = std::vector<double>;

void report(const char *name, const specopt::Problem &problem, double expected) {
    problem.check();
    const specopt::Result result = problem.solve();
    std::cout << name << ": " << result.text("outcome") << ", objective " << result.number("objective") << " for "
              << expected << '\n';
}

// Fits 2 X to diag(10, 0.25) under the nuclear norm. The answer is diag(4.75, 0).
void fit_twice_x(const char *name, const Map &twice, int64_t rows, int64_t cols) {
    specopt::Problem problem(SPECOPT_SINGULAR_VALUES, 2, 2);
    problem.set_misfit(twice, Dense(rows, cols, Reals{10, 0, 0, 0.25})).set_penalty("nuclear", 1);
    report(name, problem, 0.5 * 0.5 / 2 + 0.25 * 0.25 / 2 + 4.75);
}

} // namespace

int main() {
    fit_twice_x("product", Map::product(Dense(2, 2, Reals{2, 0, 0, 2})), 2, 2);

    const std::vector<int64_t> all{0, 1, 2, 3};
    fit_twice_x("sparse", Map::matrix(4, 4, specopt::Triplets(all, all, Reals(4, 2))), 4, 1);

    const auto twice = [](specopt::In x, specopt::Out out) {
        for (std::size_t k = 0; k < x.size(); k++) out[k] = 2 * x[k];
    };
    fit_twice_x("own", Map::own(4, twice, twice), 4, 1);

    // Over density matrices, the least <C, X> is the least eigenvalue of C.
    specopt::Problem ground_state(SPECOPT_SYMMETRIC, 2, 2);
    ground_state.set_linear(Dense(2, 2, Reals{2, 1, 1, 2})).set_penalty("simplex", 1);
    report("linear", ground_state, 1);

    specopt::Problem clipped(SPECOPT_SYMMETRIC, 2, 2);
    clipped.set_misfit(Map::diagonal(), Dense(2, 1, Reals{3, 0})).set_box(1, 2);
    report("box", clipped, 1);
}
