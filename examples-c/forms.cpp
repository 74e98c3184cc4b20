// C++: completes one matrix twice, with the squared loss written as an entrywise loss and as an operator.
#include <cmath>
#include <iostream>

#include "specopt.hpp"

namespace {

const int64_t ROWS = 200;
const int64_t COLS = 150;

void report(const char *form, specopt::Problem &problem) {
    problem.set_penalty("mcp", 10, 10);
    problem.check();
    const specopt::Result result = problem.solve();
    std::cout << form << ": " << result.text("outcome") << ", rank " << result.number("rank") << ", objective "
              << result.number("objective") << '\n';
}

} // namespace

int main(int argc, char **) try {
    if (argc > 1) {
        std::cout << "usage: forms\n";
        return 0;
    }
    // An irregular half of the entries of a matrix of rank one.
    std::vector<int64_t> rows;
    std::vector<int64_t> cols;
    std::vector<double> values;
    for (int64_t at = 0; at < ROWS * COLS; at++) {
        if (std::sin(at * at) < 0) continue;
        rows.push_back(at % ROWS);
        cols.push_back(at / ROWS);
        values.push_back(2 * std::sin(rows.back()) * std::cos(cols.back()));
    }
    specopt::Problem problem(SPECOPT_SINGULAR_VALUES, ROWS, COLS);

    auto squared = [](specopt::In predictions, specopt::In observed, specopt::Out losses, specopt::Out derivatives) {
        for (std::size_t k = 0; k < predictions.size(); k++) {
            derivatives[k] = predictions[k] - observed[k];
            losses[k] = derivatives[k] * derivatives[k] / 2;
        }
    };
    problem.set_entry_loss(specopt::Observations(ROWS, COLS, rows, cols, values), squared);
    report("entry loss", problem);

    // The misfits are the nonzeros of the gradient. The value keeps them for the products.
    std::vector<double> misfits(values.size());
    auto value = [&](specopt::In u, specopt::In s, specopt::In v) {
        double sum = 0;
        for (std::size_t at = 0; at < values.size(); at++) {
            misfits[at] = -values[at];
            for (std::size_t k = 0; k < s.size(); k++) misfits[at] += u[rows[at] + k * ROWS] * s[k] * v[cols[at] + k * COLS];
            sum += misfits[at] * misfits[at] / 2;
        }
        return sum;
    };
    auto product = [&](bool transposed, int64_t width, specopt::In block, specopt::Out out) {
        for (int64_t k = 0; k < width; k++) {
            for (std::size_t at = 0; at < values.size(); at++) {
                const int64_t row = rows[at] + k * ROWS;
                const int64_t col = cols[at] + k * COLS;
                if (transposed) out[col] += misfits[at] * block[row];
                else out[row] += misfits[at] * block[col];
            }
        }
    };
    problem.set_f1_operator(value, product);
    report("operator", problem);
} catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
