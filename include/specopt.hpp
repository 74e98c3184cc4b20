// specopt for C++17: RAII handles, lambdas as callbacks, and exceptions. specopt.h is the reference manual.
//
// A failed call throws specopt::Error. An exception from a callback stops the work, and is thrown again as itself
// once the library has returned. Indices count from 0, and matrices are stored column by column.
// The warnings of every solve and model go to std::cerr, unless Options::set_warning_handler sends them elsewhere.
#ifndef SPECOPT_HPP
#define SPECOPT_HPP

#include <cmath>
#include <complex>
#include <exception>
#include <functional>
#include <iostream>
#include <limits>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "specopt.h"

namespace specopt {

class Error : public std::runtime_error {
public:
    Error(int32_t code, const std::string &message) : std::runtime_error(message), code(code) {}
    int32_t code;
};

// An array that the library lends to a callback.
template <class T> struct Span {
    T *pointer;
    std::size_t length;
    T *data() const { return pointer; }
    std::size_t size() const { return length; }
    bool empty() const { return length == 0; }
    T *begin() const { return pointer; }
    T *end() const { return pointer + length; }
    T &operator[](std::size_t k) const { return pointer[k]; }
};

using In = Span<const double>;
using Out = Span<double>;
using Complex = std::complex<double>;

// The length counts observations, or the doubles of a result's array.
struct Size {
    int64_t rows, cols, length;
};

struct Progress {
    int64_t iteration;
    double objective, residual;
    int64_t rank;
    double seconds;
};

// Returns the value at x. The gradient arrives as zeros, or empty if it is not wanted.
using Smooth = std::function<double(In x, Out gradient)>;
using Value = std::function<double(In x)>;
using Prox = std::function<void(In x, double step, Out out)>;
using Project = std::function<void(In x, Out out)>;
using Operator = std::function<void(Span<const Complex> x, Span<Complex> out)>;

// Sets the loss of each prediction against what was observed, and its derivative by the prediction.
// On complex entries, all but the values hold two doubles for each.
using EntryLoss = std::function<void(In predictions, In observed, Out values, Out derivatives)>;

// Returns f1 at X = u * diag(s) * v', whose rank is s.size(), and keeps whatever the products will need.
// For a complex X, u and v hold two doubles for each complex number.
using FactoredValue = std::function<double(In u, In s, In v)>;

// Sets out, which arrives as zeros, to G * block or to G' * block, where G is the gradient at the last factors.
// Both have width columns. For a complex X they hold two doubles for each complex number.
using GradientProduct = std::function<void(bool transposed, int64_t width, In block, Out out)>;

// Receives one sentence of a result's warnings.
using WarningHandler = std::function<void(const std::string &warning)>;

namespace detail {

inline void print_warning(const std::string &warning) { std::cerr << "warning: " + warning + '\n'; }

// Callbacks run on the calling thread, so one slot for each thread is enough.
inline thread_local std::exception_ptr thrown;

template <class F> int32_t shielded(F &&work) noexcept {
    try {
        work();
        return 0;
    } catch (...) {
        thrown = std::current_exception();
        return 1;
    }
}

inline void check(int32_t code) {
    if (thrown) std::rethrow_exception(std::exchange(thrown, nullptr));
    if (code != SPECOPT_OK) throw Error(code, specopt_last_error());
}

inline void require(bool holds, const char *message) {
    if (!holds) throw Error(SPECOPT_ERROR_INVALID, message);
}

template <class T> Span<T> span(T *data, int64_t length) { return {data, data ? static_cast<std::size_t>(length) : 0}; }
template <class T> int64_t count(const std::vector<T> &values) { return static_cast<int64_t>(values.size()); }
inline bool is_area(int64_t length, int64_t rows, int64_t cols) { return rows > 0 && length % rows == 0 && length / rows == cols; }
inline std::vector<const char *> pointers(const std::vector<std::string> &texts) {
    std::vector<const char *> found;
    for (const std::string &text : texts) found.push_back(text.c_str());
    return found;
}
inline const double *pairs(const std::vector<Complex> &values) { return reinterpret_cast<const double *>(values.data()); }

template <class T, int32_t (*Free)(T *)> class Handle {
public:
    T *get() const { return handle.get(); }

protected:
    // Owns what a C function makes, before any exception can leak it.
    template <class F, class... Arguments> void make(F create, Arguments... arguments) {
        T *made = nullptr;
        int32_t code = create(arguments..., &made);
        handle.reset(made);
        check(code);
    }

    // Hands a callback to the library, and keeps it in `slot` if the library took it.
    template <class F, class Set> static void keep(std::unique_ptr<F> &slot, F callback, Set set) {
        auto kept = std::make_unique<F>(std::move(callback));
        check(set(kept.get()));
        slot = std::move(kept);
    }

private:
    struct Deleter {
        void operator()(T *pointer) const { Free(pointer); }
    };
    std::unique_ptr<T, Deleter> handle;
};

inline int32_t smooth(void *f, const double *x, int64_t n, double *value, double *gradient) {
    return shielded([&] { *value = (*static_cast<Smooth *>(f))(span(x, n), span(gradient, n)); });
}

template <int Doubles>
int32_t entry_loss(void *f, const double *predictions, const double *observed, int64_t n, double *values, double *derivatives) {
    const EntryLoss &loss = *static_cast<EntryLoss *>(f);
    const int64_t length = Doubles * n;
    return shielded([&] { loss(span(predictions, length), span(observed, length), span(values, n), span(derivatives, length)); });
}

inline specopt_entry_loss_fn entry_loss_on(bool is_complex) { return is_complex ? entry_loss<2> : entry_loss<1>; }

// The operator form of f1. C tells its callbacks only how many columns their arrays have.
struct FactoredLoss {
    FactoredValue value;
    GradientProduct product;
    // The doubles in one column of u, and of v.
    int64_t u_height;
    int64_t v_height;
};

inline int32_t factored_value(void *f, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    const FactoredLoss &loss = *static_cast<FactoredLoss *>(f);
    return shielded([&] { *value = loss.value(span(u, loss.u_height * rank), span(s, rank), span(v, loss.v_height * rank)); });
}

inline int32_t gradient_product(void *f, int32_t transposed, int64_t width, const double *block, double *out) {
    const FactoredLoss &loss = *static_cast<FactoredLoss *>(f);
    const int64_t block_height = transposed ? loss.u_height : loss.v_height;
    const int64_t out_height = transposed ? loss.v_height : loss.u_height;
    return shielded([&] { loss.product(transposed != 0, width, span(block, block_height * width), span(out, out_height * width)); });
}

} // namespace detail

class Options : public detail::Handle<specopt_options, specopt_options_free> {
    using Watcher = std::function<bool(const Progress &)>;
    using Log = std::function<void(const char *line)>;
    std::unique_ptr<Watcher> progress;
    std::unique_ptr<Log> log;
    WarningHandler on_warning = detail::print_warning;

public:
    Options() { make(specopt_options_new); }

    Options &set(const std::string &name, const std::string &value) {
        return detail::check(specopt_options_set(get(), name.c_str(), value.c_str())), *this;
    }
    Options &set(const std::string &name, double value) {
        return detail::check(specopt_options_set_number(get(), name.c_str(), value)), *this;
    }

    // The callback returns true to stop.
    Options &set_progress(Watcher callback) {
        auto call = [](void *f, int64_t iteration, double objective, double residual, int64_t rank, double seconds) {
            bool stop = false;
            int32_t threw = detail::shielded([&] { stop = (*static_cast<Watcher *>(f))({iteration, objective, residual, rank, seconds}); });
            return threw | stop;
        };
        keep(progress, std::move(callback), [&](void *f) { return specopt_options_set_progress(get(), call, f); });
        return *this;
    }

    Options &set_log(Log callback) {
        auto call = [](void *f, const char *line) { return detail::shielded([&] { (*static_cast<Log *>(f))(line); }); };
        keep(log, std::move(callback), [&](void *f) { return specopt_options_set_log(get(), call, f); });
        return *this;
    }

    // The handler is called for each warning once the library has returned, so it may throw. nullptr shows none.
    Options &set_warning_handler(WarningHandler handler) {
        on_warning = std::move(handler);
        return *this;
    }
    const WarningHandler &warning_handler() const { return on_warning; }
};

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
    std::vector<Complex> complex_array(const std::string &name) const {
        const Size shape = size(name);
        const std::vector<double> values = array(name);
        if (shape.length == shape.rows * shape.cols) return {values.begin(), values.end()};
        const Complex *first = reinterpret_cast<const Complex *>(values.data());
        return {first, first + shape.length / 2};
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

// A posterior with side features, of which either may be null. The options must have "draws".
inline Result complete_with_features(const Observations &observations, const Observations *row_features,
                                     const Observations *col_features, const Options &options) {
    return detail::solved(options, specopt_complete_with_features, observations.get(), row_features ? row_features->get() : nullptr,
                          col_features ? col_features->get() : nullptr);
}

// A real or complex matrix that is lent to a call, which copies it. The default one is absent.
struct Dense {
    int64_t rows = 0, cols = 0;
    const double *values = nullptr;
    bool is_complex = false;

    Dense() = default;
    Dense(int64_t rows, int64_t cols, const std::vector<double> &entries) : rows(rows), cols(cols), values(entries.data()) {
        detail::require(detail::is_area(detail::count(entries), rows, cols), "a matrix needs rows * cols entries");
    }
    Dense(int64_t rows, int64_t cols, const std::vector<Complex> &entries)
        : rows(rows), cols(cols), values(detail::pairs(entries)), is_complex(true) {
        detail::require(detail::is_area(detail::count(entries), rows, cols), "a matrix needs rows * cols entries");
    }
};

// The entries of a sparse matrix, lent likewise. Repeated places add up.
struct Triplets {
    int64_t count;
    const int64_t *rows, *cols;
    const double *values;
    bool is_complex;

    template <class Number>
    Triplets(const std::vector<int64_t> &rows, const std::vector<int64_t> &cols, const std::vector<Number> &values)
        : count(detail::count(values)), rows(rows.data()), cols(cols.data()),
          values(reinterpret_cast<const double *>(values.data())), is_complex(std::is_same_v<Number, Complex>) {
        static_assert(std::is_same_v<Number, double> || std::is_same_v<Number, Complex>);
        detail::require(rows.size() == values.size() && cols.size() == values.size(), "the triplets differ in length");
    }
};

// A linear map of X. A problem keeps what it needs of one.
class Map : public detail::Handle<specopt_map, specopt_map_free> {
public:
    // Writes the image of x into out, which arrives as zeros. A complex number is two doubles.
    using Function = std::function<void(In x, Out out)>;

    static Map identity() { return from(specopt_map_identity); }
    static Map diagonal() { return from(specopt_map_diagonal); }
    static Map entries(const std::vector<int64_t> &rows, const std::vector<int64_t> &cols) {
        detail::require(rows.size() == cols.size(), "the rows and the columns differ in length");
        return from(specopt_map_entries, detail::count(rows), rows.data(), cols.data(), 0);
    }
    // left * X * right^T, where an absent matrix is the identity.
    static Map product(Dense left, Dense right = {}) {
        detail::require(!left.values || !right.values || left.is_complex == right.is_complex,
                        "make both matrices of a product complex, or neither");
        return from(specopt_map_product, left.rows, left.cols, left.values, right.rows, right.cols, right.values,
                    left.is_complex || right.is_complex);
    }
    // m * vec(X), where vec takes X column by column.
    static Map matrix(Dense m) { return from(specopt_map_matrix, m.rows, m.cols, m.values, m.is_complex); }
    static Map matrix(int64_t rows, int64_t cols, Triplets m) {
        return from(specopt_map_sparse, rows, cols, m.count, m.rows, m.cols, m.values, 0, m.is_complex);
    }
    // Your own, whose image has `count` elements.
    static Map own(int64_t count, Function apply, Function adjoint, bool is_complex = false) {
        auto functions = std::make_shared<Functions>(std::move(apply), std::move(adjoint));
        Map map = from(specopt_map_callbacks, count, is_complex, call<0>, call<1>, functions.get());
        map.functions = std::move(functions);
        map.has_complex_image = is_complex;
        return map;
    }

private:
    friend class Problem;
    using Functions = std::pair<Function, Function>;
    std::shared_ptr<Functions> functions;
    bool has_complex_image = false;
    Map() = default;

    template <class F, class... Arguments> static Map from(F create, Arguments... arguments) {
        Map map;
        map.make(create, arguments...);
        return map;
    }
    template <int Side> static int32_t call(void *f, const double *x, int64_t n, double *out, int64_t m) {
        return detail::shielded([&] { std::get<Side>(*static_cast<Functions *>(f))(detail::span(x, n), detail::span(out, m)); });
    }
};

class Problem : public detail::Handle<specopt_problem, specopt_problem_free> {
    using Nonsmooth = std::pair<Value, Prox>;
    std::unique_ptr<Smooth> f1, f2;
    std::unique_ptr<Nonsmooth> h;
    std::unique_ptr<Project> projection;
    std::unique_ptr<EntryLoss> entry_loss;
    std::unique_ptr<detail::FactoredLoss> factored_loss;
    std::shared_ptr<Map::Functions> map_functions;
    // The callbacks of the terms, and of their maps.
    std::vector<std::shared_ptr<void>> kept_for_terms;
    bool is_complex = false;
    // The doubles in one column of u, and of v.
    int64_t u_height = 0;
    int64_t v_height = 0;

    template <class F, class... Arguments> Problem &call(F set, Arguments... arguments) {
        return detail::check(set(get(), arguments...)), *this;
    }

    template <class F, class... Arguments> Problem &add(F add_term, const Map &map, Arguments... arguments) {
        kept_for_terms.push_back(map.functions);
        return call(add_term, map.get(), arguments...);
    }
    static int32_t value_of(void *f, const double *x, int64_t n, double *out) {
        return detail::shielded([&] { *out = static_cast<Nonsmooth *>(f)->first(detail::span(x, n)); });
    }
    static int32_t prox_of(void *f, const double *x, int64_t n, double step, double *out) {
        return detail::shielded([&] { static_cast<Nonsmooth *>(f)->second(detail::span(x, n), step, detail::span(out, n)); });
    }
    Problem() = default;

public:
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    Problem(int32_t structure, int64_t rows, int64_t cols) {
        make(specopt_problem_new, structure, rows, cols);
        is_complex = structure == SPECOPT_HERMITIAN || structure == SPECOPT_COMPLEX;
        const int64_t doubles_per_entry = is_complex ? 2 : 1;
        u_height = doubles_per_entry * rows;
        v_height = doubles_per_entry * cols;
    }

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
    // Makes f1 the sum of weight * loss(map(X), value). NaN marks a gap. Without a loss, it is the option "loss".
    Problem &set_misfit(const Map &map, Dense values, const std::vector<double> &weights = {}, EntryLoss loss = nullptr) {
        const bool is_weighted = !weights.empty();
        detail::require(!is_weighted || detail::count(weights) == values.rows * values.cols, "give a weight for each value");
        const bool has_complex_image = map.functions ? map.has_complex_image : is_complex;
        const specopt_entry_loss_fn callback = loss ? detail::entry_loss_on(has_complex_image) : nullptr;
        keep(entry_loss, std::move(loss), [&](void *f) {
            return specopt_problem_set_misfit(get(), map.get(), values.rows, values.cols, values.values, values.is_complex,
                                              is_weighted ? weights.data() : nullptr, callback, f);
        });
        map_functions = map.functions;
        return *this;
    }
    // Makes f1 the inner product of c and X.
    Problem &set_linear(Dense c) { return call(specopt_problem_set_linear, c.rows, c.cols, c.values, c.is_complex); }
    Problem &set_linear(Triplets c) {
        return call(specopt_problem_set_linear_sparse, c.count, c.rows, c.cols, c.values, 0, c.is_complex);
    }
    Problem &set_f2(Smooth f) {
        return keep(f2, std::move(f), [&](void *f) { return specopt_problem_set_f2(get(), detail::smooth, f); }), *this;
    }
    Problem &set_h(Value value, Prox prox) {
        auto set = [&](void *f) { return specopt_problem_set_h(get(), value_of, prox_of, f); };
        return keep(h, Nonsmooth(std::move(value), std::move(prox)), set), *this;
    }

    // Adds lower <= map(X) <= upper. A bound may be infinite, and equal ones are an equation.
    Problem &add_bounds(const Map &map, double lower, double upper) {
        return add(specopt_problem_add_bounds, map, 1, 1, &lower, &upper, 0);
    }
    Problem &add_bounds(const Map &map, Dense lower, Dense upper) {
        detail::require(lower.rows == upper.rows && lower.cols == upper.cols && lower.is_complex == upper.is_complex,
                        "lower and upper differ in size or in type");
        return add(specopt_problem_add_bounds, map, lower.rows, lower.cols, lower.values, upper.values, lower.is_complex);
    }
    // Adds the sum of weight * |element| over the image.
    Problem &add_l1(const Map &map, double weight) { return add(specopt_problem_add_l1, map, 1, 1, &weight); }
    Problem &add_l1(const Map &map, Dense weights) {
        detail::require(!weights.is_complex, "the weights must be real");
        return add(specopt_problem_add_l1, map, weights.rows, weights.cols, weights.values);
    }
    // Adds a convex g(map(X)). Without a value, g is the indicator of the set that prox projects onto.
    Problem &add_term(const Map &map, Prox prox, Value value = nullptr) {
        const auto term = std::make_shared<Nonsmooth>(std::move(value), std::move(prox));
        kept_for_terms.push_back(term);
        return add(specopt_problem_add_term, map, term->first ? value_of : nullptr, prox_of, term.get());
    }
    // The semidefinite program of a file in SDPA's sparse format.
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
    // Without a shape, the penalty has the library's default.
    Problem &set_penalty(const std::string &name, double weight, double shape = unknown) {
        return call(specopt_problem_set_penalty, name.c_str(), weight, shape);
    }
    Problem &set_tau(double weight, double width) { return call(specopt_problem_set_tau, weight, width); }
    Problem &set_ridge(double ridge) { return call(specopt_problem_set_ridge, ridge); }
    Problem &set_ball(double radius) { return call(specopt_problem_set_ball, radius); }
    Problem &set_box(double lower, double upper) { return call(specopt_problem_set_box, lower, upper); }
    Problem &set_semidefinite(bool on) { return call(specopt_problem_set_semidefinite, on); }
    Problem &set_blocks(const std::vector<int64_t> &heights, const std::vector<int64_t> &widths) {
        return call(specopt_problem_set_blocks, heights.data(), detail::count(heights), widths.data(), detail::count(widths));
    }
    Problem &set_curvature(double m1, double M1, double m2 = unknown, double M2 = unknown) {
        return call(specopt_problem_set_curvature, m1, M1, m2, M2);
    }
    Problem &set_start(const std::vector<double> &x) { return call(specopt_problem_set_start, x.data(), detail::count(x)); }
    // X = u * diag(s) * v', where u and v have a column for each value. A complex number is two doubles.
    Problem &set_start(const std::vector<double> &u, const std::vector<double> &s, const std::vector<double> &v) {
        const int64_t rank = detail::count(s);
        detail::require(detail::count(u) == u_height * rank && detail::count(v) == v_height * rank,
                        "u and v must have the sides of X, and a column for each value");
        return call(specopt_problem_set_start_factors, rank, u.data(), s.data(), v.data());
    }
    Problem &set_start(const Result &result) { return call(specopt_problem_set_start_result, result.get()); }

    void check(const Options &options = {}) const { detail::check(specopt_problem_check(get(), options.get())); }
    Result solve(const Options &options = {}) const { return detail::solved(options, specopt_solve, get()); }
};

class Measurements : public detail::Handle<specopt_measurements, specopt_measurements_free> {
    using Maps = std::pair<Operator, Operator>;
    std::unique_ptr<Maps> maps;
    Measurements() = default;

    template <int Side> static int32_t apply(void *f, const double *x, int64_t n, double *out, int64_t m) {
        return detail::shielded([&] {
            std::get<Side>(*static_cast<Maps *>(f))(detail::span(reinterpret_cast<const Complex *>(x), n / 2),
                                                    detail::span(reinterpret_cast<Complex *>(out), m / 2));
        });
    }

public:
    static Measurements from_dense(int64_t count, int64_t length, const std::vector<Complex> &matrix) {
        detail::require(detail::is_area(detail::count(matrix), count, length), "matrix must have count * length elements");
        Measurements made;
        made.make(specopt_measurements_from_dense, count, length, detail::pairs(matrix));
        return made;
    }
    static Measurements from_masks(int64_t rows, int64_t cols, int64_t mask_count, const std::vector<Complex> &masks) {
        detail::require(mask_count > 0 && detail::count(masks) % mask_count == 0 &&
                            detail::is_area(detail::count(masks) / mask_count, rows, cols),
                        "masks must have rows * cols * mask_count elements");
        Measurements made;
        made.make(specopt_measurements_from_masks, rows, cols, mask_count, detail::pairs(masks));
        return made;
    }
    static Measurements from_operator(int64_t count, int64_t length, Operator forward, Operator adjoint) {
        Measurements made;
        made.maps = std::make_unique<Maps>(std::move(forward), std::move(adjoint));
        made.make(specopt_measurements_from_operator, count, length, apply<0>, apply<1>, made.maps.get());
        return made;
    }
};

inline Result complete(const Observations &observations, const Options &options = {}) {
    return detail::solved(options, specopt_complete, observations.get());
}

inline Result robust_pca(int64_t rows, int64_t cols, const std::vector<double> &data, const Options &options = {}) {
    detail::require(detail::is_area(detail::count(data), rows, cols), "data must have rows * cols elements");
    return detail::solved(options, specopt_robust_pca, rows, cols, data.data());
}

inline Result robust_pca(Dense data, const Options &options = {}) {
    const auto separate = data.is_complex ? specopt_robust_pca_complex : specopt_robust_pca;
    return detail::solved(options, separate, data.rows, data.cols, data.values);
}

inline Result phase_retrieval(const Measurements &measurements, const std::vector<double> &intensities, const Options &options = {}) {
    return detail::solved(options, specopt_phase_retrieval, measurements.get(), intensities.data(), detail::count(intensities));
}

} // namespace specopt

#endif
