// Completion, robust PCA and phase retrieval.
#ifndef SPECOPT_MODELS_HPP
#define SPECOPT_MODELS_HPP

#include "result.hpp"

namespace specopt {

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

// A posterior with side features, of which either may be null. The options must have "draws".
inline Result complete_with_features(const Observations &observations, const Observations *row_features,
                                     const Observations *col_features, const Options &options) {
    return detail::solved(options, specopt_complete_with_features, observations.get(), row_features ? row_features->get() : nullptr,
                          col_features ? col_features->get() : nullptr);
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
