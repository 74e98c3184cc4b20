// The C++ header: a completion, lambdas, and exceptions in both directions.
#undef NDEBUG
#include <cassert>
#include <cmath>
#include <specopt.hpp>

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

int main() {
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
    assert(moved.solve(Options().set("tol", 0).set_progress([](const Progress &) { return true; })).outcome() == SPECOPT_STOPPED);

    auto doubled = [](Span<const Complex> x, Span<Complex> out) { out[0] = 2.0 * x[0]; };
    const auto signal = phase_retrieval(Measurements::from_operator(1, 1, doubled, doubled), {36}).array("signal");
    assert(std::abs(signal[0] - 3) < 1e-6);
    assert(robust_pca(6, 6, std::vector<double>(36, 1.0)).number("rank") == 1);
}
