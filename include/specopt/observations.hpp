// The observed entries of a matrix.
#ifndef SPECOPT_OBSERVATIONS_HPP
#define SPECOPT_OBSERVATIONS_HPP

#include "options.hpp"

namespace specopt {

class Observations : public detail::Handle<specopt_observations, specopt_observations_free> {
    Observations() = default;

public:
    Observations(int64_t rows, int64_t cols, const std::vector<int64_t> &row_indices, const std::vector<int64_t> &col_indices,
                 const std::vector<double> &values, const std::vector<double> &weights = {}, const Options &options = {}) {
        detail::require(row_indices.size() == values.size() && col_indices.size() == values.size() &&
                            (weights.empty() || weights.size() == values.size()),
                        "the indices, values and weights differ in length");
        make(specopt_observations_new, rows, cols, detail::count(values), row_indices.data(), col_indices.data(),
             values.data(), weights.empty() ? nullptr : weights.data(), 0, options.get());
    }

    // NaN marks a missing entry.
    static Observations from_dense(int64_t rows, int64_t cols, const std::vector<double> &values,
                                   const std::vector<double> &weights = {}) {
        detail::require(detail::is_area(detail::count(values), rows, cols) && (weights.empty() || weights.size() == values.size()),
                        "values and weights must have rows * cols elements");
        Observations made;
        made.make(specopt_observations_from_dense, rows, cols, values.data(), weights.empty() ? nullptr : weights.data());
        return made;
    }

    // Complex observations, from their parts at the same entries. The weights and ids are those of the first.
    static Observations from_parts(const Observations &real, const Observations &imaginary) {
        Observations made;
        made.make(specopt_observations_complex, real.get(), imaginary.get());
        return made;
    }
    // NaN in either part marks a missing entry.
    static Observations from_complex(int64_t rows, int64_t cols, const std::vector<Complex> &values,
                                     const std::vector<double> &weights = {}) {
        std::vector<double> real, imaginary;
        for (const Complex &value : values) {
            real.push_back(std::isnan(value.imag()) ? value.imag() : value.real());
            imaginary.push_back(std::isnan(value.real()) ? value.real() : value.imag());
        }
        return from_parts(from_dense(rows, cols, real, weights), from_dense(rows, cols, imaginary, weights));
    }

    Size size() const {
        Size size{};
        return detail::check(specopt_observations_size(get(), &size.rows, &size.cols, &size.length)), size;
    }

    // The matrix, with NaN for each missing entry.
    std::vector<double> dense() const {
        const Size shape = size();
        std::vector<double> values(static_cast<std::size_t>(shape.rows) * static_cast<std::size_t>(shape.cols));
        detail::check(specopt_observations_get_dense(get(), values.data(), detail::count(values)));
        return values;
    }

    // The name that the file gave to a row or column; empty if there is none. axis is SPECOPT_ROWS or SPECOPT_COLS.
    std::string id(int32_t axis, int64_t position) const {
        const char *value = nullptr;
        detail::check(specopt_observations_id(get(), axis, position, 0, &value));
        return value ? value : "";
    }

    // One id for each row and column, which a model then keeps.
    Observations &set_ids(const std::vector<std::string> &rows, const std::vector<std::string> &cols) {
        detail::check(specopt_observations_set_ids(get(), detail::pointers(rows).data(), detail::count(rows),
                                                   detail::pointers(cols).data(), detail::count(cols)));
        return *this;
    }

    // How the file was read: "layout", "summary" or "warnings".
    std::string text(const std::string &name) const {
        const char *value = "";
        detail::check(specopt_observations_text(get(), name.c_str(), &value));
        return value;
    }

    static Observations read(const std::string &path, const Options &options = {}) {
        Observations made;
        made.make(specopt_observations_read, path.c_str(), options.get());
        return made;
    }
};

} // namespace specopt

#endif
