// The C++ header: several variables, images and their terms, against closed forms.
#undef NDEBUG
#include <cassert>
#include <fstream>
#include <specopt.hpp>

using namespace specopt;
using Reals = std::vector<double>;

struct Mine {};

template <class T> bool near(const std::vector<T> &found, const std::vector<T> &wanted) {
    bool holds = found.size() == wanted.size();
    for (std::size_t k = 0; holds && k < found.size(); k++) holds = std::abs(found[k] - wanted[k]) < 1e-5;
    return holds;
}

template <class F> bool is_refused(const char *words, F work) {
    try {
        work();
    } catch (const Error &error) {
        return std::string(error.what()).find(words) != std::string::npos;
    }
    return false;
}

Result solved(const Problem &problem) {
    Options options;
    problem.check();
    Result result = problem.solve(options.set("tol", 1e-9));
    assert(result.outcome() == SPECOPT_CONVERGED);
    return result;
}

double l1(In x) {
    double sum = 0;
    for (double value : x) sum += std::abs(value);
    return sum;
}

void shrink(In x, double step, Out out) {
    for (std::size_t k = 0; k < x.size(); k++) out[k] = std::copysign(std::fmax(std::abs(x[k]) - step, 0), x[k]);
}

// The intercept takes the mean 3 of the column, and the nuclear norm takes 1 from the length 2 of the rest.
void an_intercept_is_not_penalised() {
    Problem problem(SPECOPT_SINGULAR_VALUES, 4, 1);
    problem.set_penalty("nuclear", 1);
    const Variable X = problem.variable(), c = problem.add_variable(Description(SPECOPT_GENERAL));
    problem.set_misfit(X + Map::matrix({4, 1, Reals(4, 1)})(c), {4, 1, Reals{4, 2, 4, 2}}).add_ball(c, 10);
    const Result original = solved(problem);
    original.write("variables-out");
    const Result from_bytes = Result::from_bytes(original.to_bytes()), from_folder = Result::read("variables-out");
    for (const Result *result : {&original, &from_bytes, &from_folder}) {
        assert(result->variable_count() == 2 && result->number("rank", X) == 1 && result->size("u", X).rows == 4);
        assert(near(result->array("x", X), {0.5, -0.5, 0.5, -0.5}) && near(result->array("s", X), {1}));
        assert(near(result->array("x", c), {3}) && near(result->image(0), {3}));
    }
    assert(std::abs(problem.set_start(from_bytes).solve().number("initial_objective") - 1.5) < 1e-5);
}

// f1 is the squared distance to a target, so each variable is the prox of its own terms. Their descriptions are gone by then.
void a_callback_gets_every_variable() {
    Problem problem(SPECOPT_SINGULAR_VALUES, 2, 2);
    problem.set_weighted_nuclear({2, 1});
    const Variable X = problem.variable();
    const Variable H = problem.add_variable(Description(SPECOPT_HERMITIAN, 2, 2).set_max_rank(1));
    const Variable c = problem.add_variable(Description(SPECOPT_GENERAL, 2).set_h(l1, shrink).set_start({7, 7}));
    const std::pair<Variable, Reals> targets[] = {{X, {5, 0, 0, 3}}, {H, {2, 0, 0, 1, 0, -1, 2, 0}}, {c, {3, 0.5}}};
    problem.set_f1([&](In x, Out gradient) {
        double sum = 0;
        for (const auto &[variable, target] : targets) {
            assert(variable.part_of(x).size() == target.size());
            for (std::size_t k = 0; k < target.size(); k++) {
                const double misfit = variable.part_of(x)[k] - target[k];
                sum += misfit * misfit / 2;
                if (!gradient.empty()) variable.part_of(gradient)[k] = misfit;
            }
        }
        return sum;
    });
    const Result result = solved(problem);
    assert(near(result.array("x", X), {3, 0, 0, 2}) && near(result.array("x", c), {2, 0}));
    assert(near(result.complex_array("x", H), {1.5, {0, 1.5}, {0, -1.5}, 1.5}));
}

// The nearest X to `given`, under one term.
template <class Add> Result nearest(const Reals &given, Add add) {
    Problem problem(SPECOPT_GENERAL, 2, 2);
    problem.set_misfit(problem.variable(), {2, 2, given});
    add(problem, problem.variable());
    return solved(problem);
}

void each_term_has_its_closed_form() {
    const auto gives = [](const Reals &given, const Reals &wanted, auto add) { return near(nearest(given, add).array("x"), wanted); };
    assert(gives({3, 4, 0, 0.5}, {2.4, 3.2, 0, 0}, [](Problem &p, Image X) { p.add_group_norm(X, 1); }));
    assert(gives({3, 0, 4, 2}, {2.4, 0, 3.2, 1.5}, [](Problem &p, Image X) { p.add_group_norm(X, {1, 0.5}, SPECOPT_ROWS); }));
    assert(gives({4, 5, 1, 1}, {1.6, 1.8, 1, 1}, [](Problem &p, Image X) { p.add_ball((X - 1) / 2, 0.5); }));
    assert(gives({1, 1, 1, 1}, {0.5, 0.5, 0.5, 0.5}, [](Problem &p, Image X) { p.add_semidefinite(Dense(2, 2, Reals{1, 0, 0, 1}) - X); }));
    assert(gives({3, 0, 0, 1}, {2, 0, 0, 1}, [](Problem &p, Image X) { p.add_l1(3 * X - X * 2 - Dense(2, 2, Reals{0, 0, 0, 1}), 1); }));

    const Result result = nearest({3, 0, 0, 1}, [](Problem &p, Image X) {
        const auto twice = [](In x, Out out) {
            for (std::size_t k = 0; k < x.size(); k++) out[k] = 2 * x[k];
        };
        p.add_spectral(Map::own(4, twice, twice).reshaped(2, 2)(X), Description(SPECOPT_SINGULAR_VALUES).set_h(l1, shrink));
    });
    assert(near(result.array("x"), {1, 0, 0, 0}) && near(result.image(0), {2, 0, 0, 0}));
}

// The least eigenvalue of C is 1, so a unit of trace costs less in X than in t.
void a_linear_f1_sums_over_variables() {
    Problem problem(SPECOPT_SYMMETRIC, 2, 2);
    const Variable X = problem.variable(), t = problem.add_variable(Description(SPECOPT_GENERAL).set_box(0.25, 9));
    problem.set_semidefinite(true).set_linear(X, {2, 2, Reals{2, 1, 1, 2}}).set_linear(t, Triplets({0}, {0}, Reals{3}));
    problem.add_bounds(Map::matrix({1, 2, Reals{1, 1}})(Map::diagonal()(X)) + t, 1, 1);
    assert(std::abs(solved(problem).number("objective") - 1.5) < 1e-5);
}

void each_block_of_an_sdpa_file_is_a_variable() {
    std::ofstream("blocks.dat-s") << "3\n2\n2 -1\n1 1 3\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n3 2 1 1 1\n";
    Problem problem = Problem::read_sdpa("blocks.dat-s");
    const Result result = solved(problem);
    assert(near(result.array("x", problem.variable(0)), {1, 1, 1, 1}) && near(result.array("x", problem.variable(1)), {3}));
    assert(is_refused("call each map on one", [&] { problem.add_l1(Map::diagonal(), 1); }));
}

void mistakes_are_named() {
    Problem problem(SPECOPT_GENERAL, 2, 2), other(SPECOPT_GENERAL, 2, 2);
    const Variable X = problem.variable(), c = problem.add_variable(Description(SPECOPT_GENERAL, 3)), Y = other.variable();
    assert(is_refused("2 x 2", [&] { problem.add_l1(X + c, 1); }));
    assert(is_refused("different problems", [&] { return X + Y; }));
    assert(is_refused("another problem", [&] { problem.add_ball(2 * Y, 1); }));
    assert(is_refused("call each map on one", [&] { problem.add_ball(X + Map::identity(), 1); }));
    assert(is_refused("whose c", [&] { problem.set_linear({2, 2, Reals(4, 1)}); }));
    assert(is_refused("variable 2", [&] { problem.variable(2); }));

    other.set_misfit(Map::identity(), {2, 2, Reals(4, 1)});
    assert(is_refused("call each map on one", [&] { other.add_variable(Description(SPECOPT_GENERAL)); }));
    assert(is_refused("another problem", [&] { other.solve().array("x", X); }));
    assert(near(other.solve().array("x", Y), Reals(4, 1)));

    other.add_spectral(Y, Description(SPECOPT_SINGULAR_VALUES).set_h(l1, [](In, double, Out) { throw Mine(); }));
    try {
        other.solve();
        assert(false);
    } catch (const Mine &) {
    }
}

int main() {
    an_intercept_is_not_penalised();
    a_callback_gets_every_variable();
    each_term_has_its_closed_form();
    a_linear_f1_sums_over_variables();
    each_block_of_an_sdpa_file_is_a_variable();
    mistakes_are_named();
}
