// A variable's structure, size and start, and the terms on its spectrum.
#ifndef SPECOPT_DESCRIPTION_HPP
#define SPECOPT_DESCRIPTION_HPP

#include "result.hpp"

namespace specopt {

namespace detail {

// What a Description and a Problem share. Each setter returns the Self that it was called on.
template <class Self> class Described : public Handle<specopt_problem, specopt_problem_free> {
public:
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    // Without a shape, the penalty has the library's default.
    Self &set_penalty(const std::string &name, double weight, double shape = unknown) {
        return call(specopt_problem_set_penalty, name.c_str(), weight, shape);
    }
    // Makes the penalty the sum of weights[k] times the k-th largest |s|. The last weight serves all further values.
    Self &set_weighted_nuclear(const std::vector<double> &weights) {
        return call(specopt_problem_set_weighted_nuclear, weights.data(), count(weights));
    }
    Self &set_f2(Smooth f) {
        return keep(f2, std::move(f), [&](void *f) { return specopt_problem_set_f2(get(), smooth, f); }), self();
    }
    Self &set_h(Value value, Prox prox) {
        auto set = [&](void *f) { return specopt_problem_set_h(get(), value_of, prox_of, f); };
        return keep(h, Nonsmooth(std::move(value), std::move(prox)), set), self();
    }
    Self &set_tau(double weight, double width) { return call(specopt_problem_set_tau, weight, width); }
    Self &set_ridge(double ridge) { return call(specopt_problem_set_ridge, ridge); }
    Self &set_ball(double radius) { return call(specopt_problem_set_ball, radius); }
    Self &set_box(double lower, double upper) { return call(specopt_problem_set_box, lower, upper); }
    Self &set_semidefinite(bool on) { return call(specopt_problem_set_semidefinite, on); }
    // Caps the rank of this X alone. The option "max_rank" caps that of every variable.
    Self &set_max_rank(int64_t max_rank) { return call(specopt_problem_set_max_rank, max_rank); }

    Self &set_start(const std::vector<double> &x) { return call(specopt_problem_set_start, x.data(), count(x)); }
    // X = u * diag(s) * v', where u and v have a column for each value. A complex number is two doubles.
    Self &set_start(const std::vector<double> &u, const std::vector<double> &s, const std::vector<double> &v) {
        const int64_t rank = count(s);
        require(count(u) == u_height * rank && count(v) == v_height * rank,
                "u and v must have the sides of X, and a column for each value");
        return call(specopt_problem_set_start_factors, rank, u.data(), s.data(), v.data());
    }
    // Starts every variable, so add them first.
    Self &set_start(const Result &result) { return call(specopt_problem_set_start_result, result.get()); }

protected:
    std::shared_ptr<Smooth> f2;
    std::shared_ptr<Nonsmooth> h;
    bool is_complex = false;
    // The doubles in one column of u, and of v.
    int64_t u_height = 0;
    int64_t v_height = 0;

    Described() = default;
    Described(int32_t structure, int64_t rows, int64_t cols) {
        make(specopt_problem_new, structure, rows, cols);
        is_complex = structure == SPECOPT_HERMITIAN || structure == SPECOPT_COMPLEX;
        const int64_t doubles_per_entry = is_complex ? 2 : 1;
        u_height = doubles_per_entry * rows;
        v_height = doubles_per_entry * cols;
    }

    template <class F, class... Arguments> Self &call(F set, Arguments... arguments) {
        return check(set(get(), arguments...)), self();
    }

private:
    Self &self() { return static_cast<Self &>(*this); }
};

} // namespace detail

// Describes a variable to Problem::add_variable, or a function of a spectrum to Problem::add_spectral, which needs no size.
// Both copy it, so it can then be changed or destroyed.
class Description : public detail::Described<Description> {
    friend class Problem;

public:
    explicit Description(int32_t structure, int64_t rows = 1, int64_t cols = 1) : Described(structure, rows, cols) {}
};

} // namespace specopt

#endif
