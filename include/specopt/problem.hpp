// The general problem.
#ifndef SPECOPT_PROBLEM_HPP
#define SPECOPT_PROBLEM_HPP

#include "description.hpp"

namespace specopt {

// Its structure, size, penalty, f2, h and start are those of its own X, the first variable. See description.hpp.
class Problem : public detail::Described<Problem> {
public:
    Problem(int32_t structure, int64_t rows, int64_t cols) : Described(structure, rows, cols) {}

    // The problem's own X, or the variable with this number.
    Variable variable(int64_t number = 0) const {
        const Image image = Image::of_variable(number, identity);
        const std::size_t length = doubles_in(image);
        std::size_t offset = 0;
        for (int64_t earlier = 0; earlier < number; earlier++) offset += doubles_in(Image::of_variable(earlier, identity));
        return Variable(image, number, offset, length);
    }
    Variable add_variable(const Description &description) {
        detail::require(!has_bare_map, BARE_MAP);
        int64_t number = 0;
        keep_callbacks_of(description);
        call(specopt_problem_add_variable, description.get(), &number);
        return variable(number);
    }

    // With several variables, x and the gradient hold them one after another; see Variable::part_of.
    Problem &set_f1(Smooth f) {
        return keep(f1, std::move(f), [&](void *f) { return specopt_problem_set_f1(get(), detail::smooth, f); }), *this;
    }
    Problem &set_entry_loss(const Observations &data, EntryLoss loss) {
        auto set = [&](void *f) { return specopt_problem_set_entry_loss(get(), data.get(), detail::entry_loss_on(is_complex), f); };
        keep(entry_loss, std::move(loss), set);
        return *this;
    }
    Problem &set_f1_operator(FactoredValue value, GradientProduct product) {
        auto set = [&](void *f) { return specopt_problem_set_f1_operator(get(), detail::factored_value, detail::gradient_product, f); };
        keep(factored_loss, detail::FactoredLoss{std::move(value), std::move(product), u_height, v_height}, set);
        return *this;
    }
    // Makes f1 the sum of weight * loss(image, value). NaN marks a gap. Without a loss, it is the option "loss".
    Problem &set_misfit(const Image &image, Dense values, const std::vector<double> &weights = {}, EntryLoss loss = nullptr) {
        const bool is_weighted = !weights.empty();
        detail::require(!is_weighted || detail::count(weights) == values.rows * values.cols, "give a weight for each value");
        admit(image);
        const specopt_entry_loss_fn callback = loss ? detail::entry_loss_on(has_complex(image)) : nullptr;
        keep(entry_loss, std::move(loss), [&](void *f) {
            return specopt_problem_set_misfit(get(), image.get(), values.rows, values.cols, values.values, values.is_complex,
                                              is_weighted ? weights.data() : nullptr, callback, f);
        });
        kept_for_misfit = image.kept;
        return *this;
    }
    // Makes f1 the inner product of c and the only variable.
    Problem &set_linear(Dense c) { return set_linear(only_variable(), c); }
    Problem &set_linear(Triplets c) { return set_linear(only_variable(), c); }
    // Sets one variable's c in a linear f1, which is the sum of those inner products.
    Problem &set_linear(const Variable &variable, Dense c) {
        admit(variable);
        return call(specopt_problem_set_linear_of, variable.number(), c.rows, c.cols, c.values, c.is_complex);
    }
    Problem &set_linear(const Variable &variable, Triplets c) {
        admit(variable);
        return call(specopt_problem_set_linear_sparse_of, variable.number(), c.count, c.rows, c.cols, c.values, 0, c.is_complex);
    }

    // Adds lower <= image <= upper. A bound may be infinite, and equal ones are an equation.
    Problem &add_bounds(const Image &image, double lower, double upper) {
        return add(specopt_problem_add_bounds, image, 1, 1, &lower, &upper, 0);
    }
    Problem &add_bounds(const Image &image, Dense lower, Dense upper) {
        detail::require(lower.rows == upper.rows && lower.cols == upper.cols && lower.is_complex == upper.is_complex,
                        "lower and upper differ in size or in type");
        return add(specopt_problem_add_bounds, image, lower.rows, lower.cols, lower.values, upper.values, lower.is_complex);
    }
    // Adds the sum of weight * |element| over the image.
    Problem &add_l1(const Image &image, double weight) { return add(specopt_problem_add_l1, image, 1, 1, &weight); }
    Problem &add_l1(const Image &image, Dense weights) {
        detail::require(!weights.is_complex, "the weights must be real");
        return add(specopt_problem_add_l1, image, weights.rows, weights.cols, weights.values);
    }
    // Adds a convex g(image). Without a value, g is the indicator of the set that prox projects onto.
    Problem &add_term(const Image &image, Prox prox, Value value = nullptr) {
        const auto term = std::make_shared<detail::Nonsmooth>(std::move(value), std::move(prox));
        kept.push_back(term);
        return add(specopt_problem_add_term, image, term->first ? detail::value_of : nullptr, detail::prox_of, term.get());
    }
    // Adds a function's f2 + h on the image's spectrum. Its structure says which: the singular values, the eigenvalues of
    // the symmetric or Hermitian part, or the elements.
    Problem &add_spectral(const Image &image, const Description &function) {
        keep_callbacks_of(function);
        return add(specopt_problem_add_spectral, image, function.get());
    }
    // Adds the constraint that a square image's symmetric or Hermitian part is positive semidefinite.
    Problem &add_semidefinite(const Image &image) { return add(specopt_problem_add_semidefinite, image); }
    // Adds the sum of weight * norm over the image's SPECOPT_COLS or SPECOPT_ROWS, with a weight for each or one for all.
    Problem &add_group_norm(const Image &image, const std::vector<double> &weights, int32_t axis = SPECOPT_COLS) {
        detail::require(axis == SPECOPT_ROWS || axis == SPECOPT_COLS, "axis must be SPECOPT_ROWS or SPECOPT_COLS");
        return add(specopt_problem_add_group_norm, image, axis == SPECOPT_ROWS, weights.data(), detail::count(weights));
    }
    Problem &add_group_norm(const Image &image, double weight, int32_t axis = SPECOPT_COLS) {
        return add_group_norm(image, std::vector<double>{weight}, axis);
    }
    // Adds the constraint that the image's Euclidean norm is at most radius.
    Problem &add_ball(const Image &image, double radius) { return add(specopt_problem_add_ball, image, radius); }

    // The semidefinite program of a file in SDPA's sparse format. Each block is a variable, and a diagonal one is a vector.
    static Problem read_sdpa(const std::string &path) {
        Problem made;
        made.make(specopt_problem_read_sdpa, path.c_str());
        return made;
    }

    Problem &set_projection(Project project) {
        auto onto = [](void *f, const double *x, int64_t n, double *out) {
            return detail::shielded([&] { (*static_cast<Project *>(f))(detail::span(x, n), detail::span(out, n)); });
        };
        keep(projection, std::move(project), [&](void *f) { return specopt_problem_set_projection(get(), onto, f); });
        return *this;
    }

    Problem &set_observations(const Observations &data) { return call(specopt_problem_set_observations, data.get()); }
    Problem &set_blocks(const std::vector<int64_t> &heights, const std::vector<int64_t> &widths) {
        return call(specopt_problem_set_blocks, heights.data(), detail::count(heights), widths.data(), detail::count(widths));
    }
    Problem &set_curvature(double m1, double M1, double m2 = unknown, double M2 = unknown) {
        return call(specopt_problem_set_curvature, m1, M1, m2, M2);
    }

    void check(const Options &options = {}) const { detail::check(specopt_problem_check(get(), options.get())); }
    Result solve(const Options &options = {}) const {
        Result result = detail::solved(options, specopt_solve, get());
        result.owner = identity;
        return result;
    }

private:
    static constexpr const char *BARE_MAP = "with several variables, call each map on one, as in Map::diagonal()(X)";

    detail::Identity identity = std::make_shared<char>();
    std::shared_ptr<Smooth> f1;
    std::shared_ptr<Project> projection;
    std::shared_ptr<EntryLoss> entry_loss;
    std::shared_ptr<detail::FactoredLoss> factored_loss;
    std::vector<std::shared_ptr<void>> kept_for_misfit;
    // The callbacks of the further variables, the terms, and their maps.
    std::vector<std::shared_ptr<void>> kept;
    bool has_bare_map = false;

    Problem() = default;

    // The library is asked, since a file may have given the variables.
    bool has_several_variables() const {
        int32_t unused = 0;
        return specopt_problem_image_is_complex(get(), Image::of_variable(1, identity).get(), &unused) == SPECOPT_OK;
    }
    Variable only_variable() const {
        detail::require(!has_several_variables(), "with several variables, say whose c it is, as in set_linear(X, c)");
        return variable();
    }
    bool has_complex(const Image &image) const {
        int32_t holds = 0;
        return detail::check(specopt_problem_image_is_complex(get(), image.get(), &holds)), holds != 0;
    }
    std::size_t doubles_in(const Image &image) const {
        int64_t rows = 0, cols = 0;
        detail::check(specopt_problem_size_of_image(get(), image.get(), &rows, &cols));
        return static_cast<std::size_t>(rows) * static_cast<std::size_t>(cols) * (has_complex(image) ? 2 : 1);
    }

    // Refuses an image that the library, which knows variables only by number, would mistake for another.
    void admit(const Image &image) {
        detail::require(detail::do_agree(identity, image.owner), "this image has a variable of another problem");
        detail::require(!image.has_bare_map || !has_several_variables(), BARE_MAP);
        has_bare_map = has_bare_map || image.has_bare_map;
    }
    void keep_callbacks_of(const Description &description) { kept.insert(kept.end(), {description.f2, description.h}); }

    template <class F, class... Arguments> Problem &add(F add_term, const Image &image, Arguments... arguments) {
        admit(image);
        kept.insert(kept.end(), image.kept.begin(), image.kept.end());
        return call(add_term, image.get(), arguments...);
    }
};

} // namespace specopt

#endif
