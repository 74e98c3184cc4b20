// Linear maps, and the matrices that they are made from.
#ifndef SPECOPT_MAPS_HPP
#define SPECOPT_MAPS_HPP

#include "core.hpp"

namespace specopt {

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

class Image;

// A linear map. Call it on a variable or an image; bare, it stands for its image of the only variable.
// A problem keeps what it needs of one.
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
        return map;
    }

    // The same map, whose image fills a rows x cols matrix column by column.
    Map reshaped(int64_t rows, int64_t cols) const {
        Map map = from(specopt_map_reshape, get(), rows, cols);
        map.functions = functions;
        return map;
    }

    Image operator()(const Image &inner) const;

private:
    friend class Image;
    using Functions = std::pair<Function, Function>;
    std::shared_ptr<Functions> functions;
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

} // namespace specopt

#endif
