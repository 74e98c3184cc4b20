// Errors, handles, and lambdas as callbacks.
#ifndef SPECOPT_CORE_HPP
#define SPECOPT_CORE_HPP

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

#include "../specopt.h"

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
    template <class F, class Set> static void keep(std::shared_ptr<F> &slot, F callback, Set set) {
        auto kept = std::make_shared<F>(std::move(callback));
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

using Nonsmooth = std::pair<Value, Prox>;

inline int32_t value_of(void *f, const double *x, int64_t n, double *out) {
    return shielded([&] { *out = static_cast<Nonsmooth *>(f)->first(span(x, n)); });
}

inline int32_t prox_of(void *f, const double *x, int64_t n, double step, double *out) {
    return shielded([&] { static_cast<Nonsmooth *>(f)->second(span(x, n), step, span(out, n)); });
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

} // namespace specopt

#endif
