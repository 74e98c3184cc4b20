// Variables and their images.
#ifndef SPECOPT_IMAGES_HPP
#define SPECOPT_IMAGES_HPP

#include "maps.hpp"

namespace specopt {

namespace detail {

// Its address tells one problem from every other, for as long as an image or a result holds it.
using Identity = std::shared_ptr<const char>;

inline bool do_agree(const Identity &first, const Identity &second) { return !first || !second || first == second; }

} // namespace detail

// An affine function of a problem's variables. Images add and subtract, and take a real factor and a constant, which has
// their shape or is one number. The problem that takes an image checks its sizes. Copies share their storage.
class Image {
public:
    // A bare map's image of the only variable.
    Image(const Map &bare) : Image(of_variable(0, nullptr).mapped(bare)) { has_bare_map = true; }

    friend Image operator+(const Image &first, const Image &second) { return first.plus(1, second); }
    friend Image operator-(const Image &first, const Image &second) { return first.plus(-1, second); }

    friend Image operator*(double factor, const Image &image) { return image.derived(specopt_map_sum, factor, image.get(), 0, nullptr); }
    friend Image operator*(const Image &image, double factor) { return factor * image; }
    friend Image operator/(const Image &image, double divisor) { return (1 / divisor) * image; }
    friend Image operator-(const Image &image) { return -1.0 * image; }

    friend Image operator+(const Image &image, Dense b) {
        return image.derived(specopt_map_shift, image.get(), b.rows, b.cols, b.values, b.is_complex);
    }
    friend Image operator+(Dense b, const Image &image) { return image + b; }
    friend Image operator-(Dense b, const Image &image) { return -image + b; }
    friend Image operator-(const Image &image, Dense b) { return -(b - image); }

    friend Image operator+(const Image &image, double b) { return image.derived(specopt_map_shift, image.get(), 1, 1, &b, 0); }
    friend Image operator+(double b, const Image &image) { return image + b; }
    friend Image operator-(double b, const Image &image) { return -image + b; }
    friend Image operator-(const Image &image, double b) { return image + -b; }

    const specopt_map *get() const { return handle.get(); }

private:
    friend class Map;
    friend class Problem;
    friend class Result;
    std::shared_ptr<specopt_map> handle;
    // The callbacks of its maps.
    std::vector<std::shared_ptr<void>> kept;
    // The problem whose variables it has.
    detail::Identity owner;
    bool has_bare_map = false;

    Image() = default;

    // A copy with the handle that a C function makes.
    template <class F, class... Arguments> Image derived(F create, Arguments... arguments) const {
        Image image = *this;
        specopt_map *made = nullptr;
        const int32_t code = create(arguments..., &made);
        image.handle.reset(made, specopt_map_free);
        detail::check(code);
        return image;
    }

    static Image of_variable(int64_t number, detail::Identity owner) {
        Image image = Image().derived(specopt_map_variable, number);
        image.owner = std::move(owner);
        return image;
    }

    Image mapped(const Map &map) const {
        Image image = derived(specopt_map_compose, map.get(), get());
        if (map.functions) image.kept.push_back(map.functions);
        return image;
    }

    Image plus(double factor, const Image &other) const {
        detail::require(detail::do_agree(owner, other.owner), "these images have the variables of different problems");
        Image sum = derived(specopt_map_sum, 1, get(), factor, other.get());
        sum.kept.insert(sum.kept.end(), other.kept.begin(), other.kept.end());
        if (!owner) sum.owner = other.owner;
        sum.has_bare_map = has_bare_map || other.has_bare_map;
        return sum;
    }
};

inline Image Map::operator()(const Image &inner) const { return inner.mapped(*this); }

// One of a problem's variables, from Problem::variable or Problem::add_variable. It is its own image.
class Variable : public Image {
public:
    // The problem's own X has the number 0.
    int64_t number() const { return position; }

    // Its doubles, in the x or the gradient of a callback f1, which holds all the variables. An empty gradient stays so.
    template <class T> Span<T> part_of(Span<T> all) const {
        if (all.empty()) return all;
        detail::require(offset + length <= all.size(), "this array is too short to hold all the variables");
        return {all.data() + offset, length};
    }

private:
    friend class Problem;
    int64_t position;
    std::size_t offset, length;

    Variable(Image image, int64_t position, std::size_t offset, std::size_t length)
        : Image(std::move(image)), position(position), offset(offset), length(length) {}
};

} // namespace specopt

#endif
