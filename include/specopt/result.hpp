// What a solve or a model found.
#ifndef SPECOPT_RESULT_HPP
#define SPECOPT_RESULT_HPP

#include "images.hpp"
#include "observations.hpp"

namespace specopt {

// unseen counts the pairs with an id, or the columns of a table, that the model has never seen.
struct Predictions {
    std::vector<double> values;
    int64_t unseen;
};

class Result : public detail::Handle<specopt_result, specopt_result_free> {
public:
    // Calls a C function whose last argument receives a result.
    template <class F, class... Arguments> static Result from(F create, Arguments... arguments) {
        Result made;
        made.make(create, arguments...);
        return made;
    }

    int32_t outcome() const {
        int32_t code = 0;
        return detail::check(specopt_result_outcome(get(), &code)), code;
    }
    std::string text(const std::string &name) const {
        const char *value = "";
        return detail::check(specopt_result_text(get(), name.c_str(), &value)), value;
    }
    // What to try, or why to doubt the answer.
    std::vector<std::string> warnings() const {
        std::vector<std::string> sentences;
        std::istringstream lines(text("warnings"));
        for (std::string line; std::getline(lines, line);) sentences.push_back(line);
        return sentences;
    }
    double number(const std::string &name) const {
        double value = 0;
        return detail::check(specopt_result_get(get(), name.c_str(), &value, 1)), value;
    }
    Size size(const std::string &name) const {
        Size size{};
        return detail::check(specopt_result_size(get(), name.c_str(), &size.rows, &size.cols, &size.length)), size;
    }
    std::vector<double> array(const std::string &name) const {
        std::vector<double> values(static_cast<std::size_t>(size(name).length));
        detail::check(specopt_result_get(get(), name.c_str(), values.data(), detail::count(values)));
        return values;
    }
    // The multiplier of a term, counting from 0 in the order added.
    std::vector<double> multipliers(std::size_t term) const { return array("multipliers_" + std::to_string(term)); }
    // A term's point z. It is within "primal_residual" of the term's image, and its zeros and its rank are exact.
    std::vector<double> image(std::size_t term) const { return array("images_" + std::to_string(term)); }
    std::vector<Complex> complex_array(const std::string &name) const {
        const Size shape = size(name);
        const std::vector<double> values = array(name);
        if (shape.length == shape.rows * shape.cols) return {values.begin(), values.end()};
        const Complex *first = reinterpret_cast<const Complex *>(values.data());
        return {first, first + shape.length / 2};
    }

    // One variable's "x", "certificate", "u", "s", "v" or "rank". A result from bytes or a folder knows it by its number.
    double number(const std::string &name, const Variable &variable) const { return number(field_of(name, variable)); }
    Size size(const std::string &name, const Variable &variable) const { return size(field_of(name, variable)); }
    std::vector<double> array(const std::string &name, const Variable &variable) const { return array(field_of(name, variable)); }
    std::vector<Complex> complex_array(const std::string &name, const Variable &variable) const {
        return complex_array(field_of(name, variable));
    }
    int64_t variable_count() const {
        double count = 1;
        return specopt_result_get(get(), "variables", &count, 1) == SPECOPT_OK ? static_cast<int64_t>(count) : 1;
    }

    Complex predict_complex(int64_t row, int64_t col) const {
        double parts[2] = {};
        detail::check(specopt_result_predict_complex(get(), 1, &row, &col, 0, parts));
        return {parts[0], parts[1]};
    }
    double predict(int64_t row, int64_t col) const {
        double value = 0;
        return detail::check(specopt_result_predict(get(), 1, &row, &col, 0, &value)), value;
    }
    // How many rows and how many columns of other observations a completion has never seen.
    std::pair<int64_t, int64_t> count_unseen(const Observations &other) const {
        std::pair<int64_t, int64_t> counts;
        detail::check(specopt_result_count_unseen(get(), other.get(), &counts.first, &counts.second));
        return counts;
    }
    // A posterior's lower and upper end for a new observation.
    std::pair<double, double> interval(int64_t row, int64_t col, double level = 0.9) const {
        std::pair<double, double> ends;
        detail::check(specopt_result_interval(get(), 1, &row, &col, 0, level, &ends.first, &ends.second));
        return ends;
    }
    // Copies of the table that was fitted, each with one draw of a posterior and its noise in the gaps.
    std::vector<std::vector<double>> imputations(int64_t count) const {
        std::vector<std::vector<double>> tables;
        for (int64_t index = 0; index < count; index++) {
            tables.emplace_back(static_cast<std::size_t>(size("x").length));
            detail::check(specopt_result_imputation(get(), index, count, tables.back().data(), detail::count(tables.back())));
        }
        return tables;
    }
    // A table with a prediction in each gap. A row that was not in the fit is fitted to its own entries.
    Predictions fill(const Observations &table, const Options &options = {}) const {
        const Size x = size("x"), shape = table.size();
        const std::size_t doubles = x.length > x.rows * x.cols ? 2 : 1;
        Predictions found{std::vector<double>(doubles * static_cast<std::size_t>(shape.rows) * static_cast<std::size_t>(shape.cols)), 0};
        detail::check(specopt_result_fill(get(), table.get(), options.get(), found.values.data(), detail::count(found.values), &found.unseen));
        return found;
    }
    // A robust PCA's "x" and "sparse" for new frames, which lie along axis: SPECOPT_ROWS or SPECOPT_COLS.
    Result split(int32_t axis, int64_t rows, int64_t cols, const std::vector<double> &frames) const {
        detail::require(detail::is_area(detail::count(frames), rows, cols), "a matrix needs rows * cols entries");
        return from(specopt_result_split, get(), axis, rows, cols, frames.data());
    }
    // Copies a wide table to `out` with its gaps filled.
    void fill_table(const std::string &table, const std::string &out, const Options &options = {}) const {
        detail::check(specopt_result_fill_table(get(), table.c_str(), options.get(), out.c_str()));
    }
    void write(const std::string &directory) const { detail::check(specopt_result_write(get(), directory.c_str())); }
    static Result read(const std::string &directory) { return from(specopt_result_read, directory.c_str()); }

    // The whole result, for from_bytes. The certificate has the size of X in full.
    std::vector<uint8_t> to_bytes(bool with_certificate = false) const {
        int64_t length = 0;
        detail::check(specopt_result_count_bytes(get(), with_certificate, &length));
        std::vector<uint8_t> bytes(static_cast<std::size_t>(length));
        detail::check(specopt_result_to_bytes(get(), with_certificate, bytes.data(), length));
        return bytes;
    }
    static Result from_bytes(const std::vector<uint8_t> &bytes) {
        return from(specopt_result_from_bytes, bytes.data(), detail::count(bytes));
    }

    // As Observations::id.
    std::string id(int32_t axis, int64_t position) const {
        const char *value = nullptr;
        detail::check(specopt_result_id(get(), axis, position, 0, &value));
        return value ? value : "";
    }
    Predictions predict_ids(const std::vector<std::string> &rows, const std::vector<std::string> &cols) const {
        detail::require(rows.size() == cols.size(), "the row ids and the column ids differ in length");
        Predictions found{std::vector<double>(rows.size()), 0};
        detail::check(specopt_result_predict_ids(get(), detail::count(rows), detail::pointers(rows).data(),
                                                 detail::pointers(cols).data(), found.values.data(), &found.unseen));
        return found;
    }
    // Predicts a file of pairs into the CSV file `out`. Returns how many have an id that was never seen.
    int64_t predict_file(const std::string &pairs, const std::string &out, const Options &options = {}) const {
        int64_t count = 0, unseen = 0;
        detail::check(specopt_result_predict_file(get(), pairs.c_str(), options.get(), out.c_str(), &count, &unseen));
        return unseen;
    }
    // Up to `count` columns in which the row has no observation, best first, each with its prediction.
    std::vector<std::pair<int64_t, double>> best_columns(int64_t row, int64_t count) const {
        return ranked(specopt_result_best_columns, row, count);
    }
    // The same, ranked by the chance that the row would choose a column and like it.
    std::vector<std::pair<int64_t, double>> recommend(int64_t row, int64_t count) const {
        return ranked(specopt_result_recommend, row, count);
    }
    // A completion that also has these rows.
    Result fold_in(const Observations &rows, const Options &options = {}) const;
    // The predictions for every column of these rows, with no copy of the model. A complex one is two doubles.
    std::vector<double> predict_new_rows(const Observations &rows) const {
        const Size x = size("x");
        std::vector<double> values(static_cast<std::size_t>(rows.size().rows) * static_cast<std::size_t>(x.length / x.rows));
        detail::check(specopt_result_predict_new_rows(get(), rows.get(), nullptr, values.data(), detail::count(values)));
        return values;
    }

private:
    friend class Problem;
    // The problem that was solved, if that is known.
    detail::Identity owner;

    std::string field_of(const std::string &name, const Variable &variable) const {
        const int64_t count = variable_count();
        detail::require(detail::do_agree(owner, variable.owner) && variable.number() < count,
                        "this variable belongs to another problem than the result does");
        return count == 1 ? name : name + '_' + std::to_string(variable.number());
    }

    std::vector<std::pair<int64_t, double>> ranked(decltype(&specopt_result_recommend) rank, int64_t row, int64_t count) const {
        detail::require(count >= 0, "count is negative");
        const int64_t width = size("x").cols;
        std::vector<int64_t> cols(static_cast<std::size_t>(count < width ? count : width));
        std::vector<double> values(cols.size());
        int64_t found = 0;
        detail::check(rank(get(), row, 0, detail::count(cols), cols.data(), values.data(), &found));
        std::vector<std::pair<int64_t, double>> best;
        for (std::size_t k = 0; k < static_cast<std::size_t>(found); k++) best.emplace_back(cols[k], values[k]);
        return best;
    }
};

namespace detail {

// Calls a solve or a model, whose last arguments are the options and the result, and shows its warnings.
template <class F, class... Arguments> Result solved(const Options &options, F solve, Arguments... arguments) {
    Result result = Result::from(solve, arguments..., options.get());
    if (const WarningHandler &handler = options.warning_handler())
        for (const std::string &warning : result.warnings()) handler(warning);
    return result;
}

} // namespace detail

inline Result Result::fold_in(const Observations &rows, const Options &options) const {
    return detail::solved(options, specopt_result_fold_in, get(), rows.get());
}

} // namespace specopt

#endif
