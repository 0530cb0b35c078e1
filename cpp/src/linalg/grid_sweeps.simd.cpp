#include "linalg/grid_sweeps.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
struct Sweeps {
  using V = Vec<T>;
  using Level = GridLevel<T>;
  static constexpr Index kSize = kLanes<T>;

  UNSHEAR_INLINE static auto even_lanes() {
    return lane_numbers<T>() == T(2) * floor(lane_numbers<T>() * T(0.5));
  }

  // The weighted sum of the four neighbours, each less `own`.
  UNSHEAR_INLINE static V around(const Level& g, const T* map, Index n, V own = V(T(0))) {
    return (load(g.right + n) * (load(map + n + 1) - own) +
            load(g.right + n - 1) * (load(map + n - 1) - own)) +
           (load(g.down + n) * (load(map + n + g.stride) - own) +
            load(g.down + n - g.stride) * (load(map + n - g.stride) - own));
  }

  static void invert(const Level& level, Index at, Index count) {
    const Level g = level;
    for (Index n = at; n < at + count; n += kSize) {
      const V sum = load(g.right + n) + load(g.right + n - 1) + load(g.down + n) +
                    load(g.down + n - g.stride);
      put(g.inverse + n, select(sum > T(0), T(1) / sum, V(T(0))));
    }
  }

  static void start_red(const Level& level, Index at, Index count) {
    const Level g = level;
    for (Index n = at; n < at + count; n += kSize)
      put(g.red + n, load(g.inverse + n) * load(g.source + n));
  }

  static void relax_black(const Level& level, Index at, Index count) {
    const Level g = level;
    for (Index n = at; n < at + count; n += kSize)
      put(g.black + n, load(g.inverse + n) * (load(g.source + n) + around(g, g.red, n)));
  }

  static T finish(const Level& level, Index at, Index count, bool odd_row) {
    const Level g = level;
    const auto is_red = odd_row ? !even_lanes() : even_lanes();
    V product(T(0));
    for (Index n = at; n < at + count; n += kSize) {
      const V source = load(g.source + n),
              red = load(g.inverse + n) * (source + around(g, g.black, n)),
              value = select(is_red, red, load(g.black + n));
      put(g.red + n, value);
      product += value * source;
    }
    return reduce_add(product);
  }

  // After a sweep from zero, only red samples have a residual: what their neighbours add.
  static void restrict_residual(const Level& level, Index at, Index count, T* __restrict work,
                                T* __restrict coarse) {
    const Level g = level;
    const auto even = even_lanes();
    for (Index x = 0; x < count; x += kSize)
      put(work + x,
          select(even, around(g, g.black, at + x), around(g, g.black, at + g.stride + x)));
    for (Index i = 0; i < count / 2; ++i) coarse[i] = work[2 * i] + work[2 * i + 1];
  }

  static void prolong(const T* __restrict coarse, Index count, T* __restrict red) {
    for (Index i = 0; i < count / 2; ++i) red[2 * i] += coarse[i], red[2 * i + 1] += coarse[i];
  }

  static void turn(const T* z, T beta, Index count, T* p) {
    for (Index x = 0; x < count; x += kSize) put(p + x, load(z + x) + beta * load(p + x));
  }

  static T multiply(const Level& level, Index at, Index count, const T* p, T* q) {
    const Level g = level;
    V product(T(0));
    for (Index n = at; n < at + count; n += kSize) {
      const V own = load(p + n), value = -around(g, p, n, own);
      put(q + n, value);
      product += own * value;
    }
    return reduce_add(product);
  }

  static void advance(const Level& level, Index at, Index count, T alpha, const T* p, const T* q,
                      T* x) {
    const Level g = level;
    for (Index n = at; n < at + count; n += kSize) {
      const V source = load(g.source + n) - alpha * load(q + n);
      put(x + n, load(x + n) + alpha * load(p + n));
      put(g.source + n, source);
      put(g.red + n, load(g.inverse + n) * source);
    }
  }
};

}  // namespace

template <class T>
template <simd::Level>
GridKernels<T> GridKernels<T>::at() {
  using S = Sweeps<T>;
  return {S::invert,  S::start_red, S::relax_black, S::finish, S::restrict_residual,
          S::prolong, S::turn,      S::multiply,    S::advance};
}

UNSHEAR_EMIT_KERNELS(GridKernels);

}  // namespace unshear
