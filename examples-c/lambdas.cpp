// C++: denoises a matrix of rank one, with f1 as a lambda and a built-in penalty.
#include <cmath>
#include <iostream>

#include "specopt.hpp"

int main(int argc, char **) try {
    if (argc > 1) return std::cout << "usage: lambdas\n", 0;
    const int rows = 30, cols = 20;
    std::vector<double> data(rows * cols);
    for (int k = 0; k < rows * cols; k++) data[k] = std::sin(k % rows) * (1 + k / rows) + 0.1 * std::cos(1.7 * k * k);

    specopt::Problem problem(SPECOPT_SINGULAR_VALUES, rows, cols);
    problem.set_penalty("mcp", 2, 3).set_f1([&](specopt::In x, specopt::Out gradient) {
        double value = 0;
        for (std::size_t k = 0; k < x.size(); k++) {
            value += std::hypot(1, x[k] - data[k]) - 1;
            if (!gradient.empty()) gradient[k] = (x[k] - data[k]) / std::hypot(1, x[k] - data[k]);
        }
        return value;
    });
    problem.check();

    specopt::Options options;
    options.set("tol", 1e-8).set_log([](const char *line) { std::cerr << line << '\n'; });
    const specopt::Result result = problem.solve(options);
    std::cout << "status: " << result.text("outcome") << "\nrank: " << result.number("rank")
              << "\nresidual: " << result.number("residual") << '\n';
} catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
