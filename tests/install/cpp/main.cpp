// The C++ header: a completion, lambdas, and exceptions in both directions.
#undef NDEBUG
#include <cassert>
#include <cmath>
#include <iostream>
#include <specopt.hpp>
#include <sstream>

using namespace specopt;

template <class Thrown, class F> bool throws(F work) {
    try {
        work();
    } catch (const Thrown &) {
        return true;
    }
    return false;
}

struct Mine {};

// The nuclear weight 1 takes 1 from each singular value of [3 0 0; 0 2 0].
void an_entry_loss_shrinks_singular_values(const Options &options) {
    const auto data = Observations::from_dense(2, 3, {3, 0, 0, 2, 0, 0});
    Problem problem(SPECOPT_SINGULAR_VALUES, 2, 3);
    problem.set_penalty("nuclear", 1);
    problem.set_entry_loss(data, [](In, In, Out, Out) { throw Mine(); });
    assert(throws<Mine>([&] { problem.solve(options); }));

    problem.set_entry_loss(data, [](In predictions, In observed, Out values, Out derivatives) {
        assert(observed.size() == predictions.size());
        assert(values.size() == predictions.size());
        assert(derivatives.size() == predictions.size());
        for (std::size_t k = 0; k < predictions.size(); k++) {
            derivatives[k] = predictions[k] - observed[k];
            values[k] = derivatives[k] * derivatives[k] / 2;
        }
    });
    problem.check();
    const Result result = problem.solve(options);
    assert(std::abs(result.predict(0, 0) - 2) < 1e-6);
    assert(std::abs(result.predict(1, 1) - 1) < 1e-6);
}

double conjugate(double x) { return x; }
Complex conjugate(Complex x) { return std::conj(x); }

// f1 is |X - data|^2 / 2, and data has the one singular value or eigenvalue 5. The nuclear weight 1 leaves 4/5 of it.
template <class T>
void an_operator_shrinks_the_spectrum(int32_t structure, std::size_t rows, const std::vector<T> &data, const Options &options) {
    const std::size_t cols = data.size() / rows;
    const std::size_t doubles = sizeof(T) / sizeof(double);
    std::vector<T> gradient(data.size());
    auto value = [&](In u, In s, In v) {
        assert(u.size() == doubles * rows * s.size());
        assert(v.size() == doubles * cols * s.size());
        const T *left = reinterpret_cast<const T *>(u.data());
        const T *right = reinterpret_cast<const T *>(v.data());
        double sum = 0;
        for (std::size_t at = 0; at < data.size(); at++) {
            gradient[at] = -data[at];
            for (std::size_t k = 0; k < s.size(); k++)
                gradient[at] += left[at % rows + k * rows] * s[k] * conjugate(right[at / rows + k * cols]);
            sum += std::norm(gradient[at]) / 2;
        }
        return sum;
    };
    auto product = [&](bool transposed, int64_t width, In block, Out out) {
        assert(block.size() == doubles * (transposed ? rows : cols) * width);
        assert(out.size() == doubles * (transposed ? cols : rows) * width);
        const T *from = reinterpret_cast<const T *>(block.data());
        T *to = reinterpret_cast<T *>(out.data());
        for (int64_t k = 0; k < width; k++) {
            for (std::size_t at = 0; at < data.size(); at++) {
                const std::size_t row = at % rows + k * rows;
                const std::size_t col = at / rows + k * cols;
                if (transposed) to[col] += conjugate(gradient[at]) * from[row];
                else to[row] += gradient[at] * from[col];
            }
        }
    };

    Problem problem(structure, rows, cols);
    problem.set_penalty("nuclear", 1);
    problem.set_f1_operator([](In, In, In) -> double { throw Mine(); }, product);
    assert(throws<Mine>([&] { problem.solve(options); }));
    problem.set_f1_operator(value, [](bool, int64_t, In, Out) { throw Mine(); });
    assert(throws<Mine>([&] { problem.solve(options); }));
    assert(throws<Mine>([&] { problem.check(); }));

    problem.set_f1_operator(value, product);
    const Problem moved = std::move(problem);
    moved.check();
    const std::vector<double> x = moved.solve(options).array("x");
    const double *expected = reinterpret_cast<const double *>(data.data());
    assert(x.size() == doubles * data.size());
    for (std::size_t k = 0; k < x.size(); k++) assert(std::abs(x[k] - 0.8 * expected[k]) < 1e-6);
}

template <class F> std::string standard_error_of(F work) {
    std::ostringstream captured;
    std::streambuf *original = std::cerr.rdbuf(captured.rdbuf());
    work();
    std::cerr.rdbuf(original);
    return captured.str();
}

void warnings_reach_the_handler() {
    std::vector<double> values(36);
    for (std::size_t k = 0; k < values.size(); k++) values[k] = 2 + std::sin(k * k);
    const auto data = Observations::from_dense(6, 6, values);
    const auto measurements = Measurements::from_dense(18, 2, std::vector<Complex>(values.begin(), values.end()));
    Problem problem(SPECOPT_SINGULAR_VALUES, 6, 6);
    problem.set_observations(data).set_penalty("log-sum", 1);
    assert(standard_error_of([&] { assert(problem.solve().warnings().empty()); }).empty());

    Options options;
    options.set("time_limit", 0).set("tol", 0);
    const std::function<Result()> calls[] = {
        [&] { return problem.solve(options); },
        [&] { return complete(data, options); },
        [&] { return robust_pca(6, 6, values, options); },
        [&] { return phase_retrieval(measurements, std::vector<double>(18, 1.0), options); },
    };
    for (const auto &call : calls) {
        const std::string printed = standard_error_of(call);
        assert(printed.rfind("warning: ", 0) == 0 && printed.find("time_limit") != std::string::npos);
    }

    std::vector<std::string> received;
    std::vector<std::string> held;
    options.set_warning_handler([&](const std::string &warning) { received.push_back(warning); });
    assert(standard_error_of([&] { held = problem.solve(options).warnings(); }).empty());
    assert(!held.empty() && received == held);
    options.set_warning_handler(nullptr);
    assert(standard_error_of(calls[0]).empty());

    Options throwing;
    throwing.set("tol", 0).set_progress([](const Progress &) -> bool { throw Mine(); });
    assert(standard_error_of([&] { assert(throws<Mine>([&] { problem.solve(throwing); })); }).empty());
}

int main() {
    warnings_reach_the_handler();
    for (const char *path : {"svd", "low-rank"}) {
        Options on_path;
        on_path.set("path", path).set("tol", 1e-9);
        an_entry_loss_shrinks_singular_values(on_path);
        an_operator_shrinks_the_spectrum<double>(SPECOPT_SINGULAR_VALUES, 2, {0, 0, 3, 0, 4, 0}, on_path);
        an_operator_shrinks_the_spectrum<Complex>(SPECOPT_HERMITIAN, 2, {{1, 0}, {0, 2}, {0, -2}, {4, 0}}, on_path);
    }

    Options options;
    options.set("center", "none").set("penalty", "mcp").set("weight", 3);
    const auto data = Observations::from_dense(3, 3, {1, 2, 3, 2, NAN, 6, 3, 6, 9});
    assert(std::abs(complete(data, options).predict(1, 1) - 4) < 0.01);
    assert(throws<Error>([&] { options.set("tol", -1); }));

    // (x - 3)^2 / 2 + |x| is least at 2.
    bool faulty = true;
    Problem first(SPECOPT_GENERAL, 1, 1);
    first.set_f1([&](In x, Out gradient) {
        if (faulty && x[0] > 1) throw Mine();
        if (!gradient.empty()) gradient[0] = x[0] - 3;
        return (x[0] - 3) * (x[0] - 3) / 2;
    });
    first.set_h([](In x) { return std::abs(x[0]); },
                [](In x, double step, Out out) { out[0] = std::copysign(std::fmax(std::abs(x[0]) - step, 0), x[0]); });
    Problem moved = std::move(first);
    assert(throws<Mine>([&] { moved.solve(); }));
    faulty = false;
    moved.check();
    assert(std::abs(moved.solve().array("x")[0] - 2) < 1e-5);
    Options stopping;
    stopping.set("tol", 0).set_warning_handler(nullptr).set_progress([](const Progress &) { return true; });
    assert(moved.solve(stopping).outcome() == SPECOPT_STOPPED);

    auto doubled = [](Span<const Complex> x, Span<Complex> out) { out[0] = 2.0 * x[0]; };
    const auto signal = phase_retrieval(Measurements::from_operator(1, 1, doubled, doubled), {36}).array("signal");
    assert(std::abs(signal[0] - 3) < 1e-6);
    auto twice = [](Span<const Complex> x, Span<Complex> out) { out[0] = out[1] = x[0]; };
    auto summed = [](Span<const Complex> y, Span<Complex> out) { out[0] = y[0] + y[1]; };
    Options counting;
    counting.set("loss", "poisson");
    const auto counted = phase_retrieval(Measurements::from_operator(2, 1, twice, summed), {std::nan(""), 9}, counting);
    assert(counted.text("loss") == "poisson" && std::abs(counted.array("signal")[0] - 3) < 1e-6);

    Options weighted;
    weighted.set("weight", 0.1);
    auto table = Observations::from_dense(2, 2, {1, 2, 3, 5});
    const auto model = complete(table.set_ids({"a", "b"}, {"x", "y"}), weighted);
    const auto row = Observations::from_dense(1, 2, {2, std::nan("")});
    const auto larger = model.fold_in(row);
    assert(larger.predict_ids({"b", "c"}, {"y", "y"}).values[0] == model.predict(1, 1));
    assert(larger.predict_ids({"c"}, {"y"}).unseen == 1 && larger.id(SPECOPT_ROWS, 2) == "3");
    assert(larger.best_columns(2, 5) == (std::vector<std::pair<int64_t, double>>{{1, model.predict_new_rows(row)[1]}}));
    assert(throws<Error>([] { Result::read("absent"); }));
    auto bytes = model.to_bytes();
    assert(Result::from_bytes(bytes).fold_in(row).predict(2, 1) == larger.predict(2, 1));
    bytes.pop_back();
    assert(throws<Error>([&] { Result::from_bytes(bytes); }));

    // Both penalties are flat at 100. There SCAD is w^2 (a + 1) / 2, with a = 3.7, and MCP is w^2 a / 2, with a = 1.
    for (const auto &[penalty, plateau] : {std::pair{"scad", 2.35}, std::pair{"mcp", 0.5}}) {
        Problem flat(SPECOPT_SINGULAR_VALUES, 1, 1);
        flat.set_observations(Observations::from_dense(1, 1, {100})).set_penalty(penalty, 1);
        assert(std::abs(flat.solve().number("objective") - plateau) < 1e-6);
    }

    Problem bounded(SPECOPT_SINGULAR_VALUES, 1, 3);
    bounded.set_observations(Observations::from_dense(1, 3, {5, 5, 5}));
    bounded.add_bounds(Map::entries({0}, {0}), 0, 1).add_l1(Map::entries({0}, {1}), 3);
    bounded.add_term(Map::entries({0}, {2}), [](In z, double, Out out) { out[0] = std::fmin(z[0], 3); });
    const Result held = bounded.solve();
    for (int k = 0; k < 3; k++) {
        assert(std::abs(held.predict(0, k) - (k + 1)) < 1e-4);
        assert(std::abs(held.multipliers(static_cast<std::size_t>(k))[0] - (4 - k)) < 1e-4);
    }
    assert(throws<Error>([] { Problem::read_sdpa("absent"); }));

    const std::vector<Complex> turned(36, Complex(0, 2));
    assert(std::abs(robust_pca(Dense(6, 6, turned)).complex_array("x")[7] - turned[7]) < 1e-6);
    Problem shrunk(SPECOPT_COMPLEX, 6, 6);
    shrunk.set_observations(Observations::from_complex(6, 6, turned)).set_penalty("nuclear", 6);
    assert(std::abs(shrunk.solve().predict_complex(1, 2) - Complex(0, 1)) < 1e-6);

    assert(robust_pca(6, 6, std::vector<double>(36, 1.0)).number("rank") == 1);
}
