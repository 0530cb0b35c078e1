#include "multigrid/grid_sweeps.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
struct Sweeps {
  using V = Vec<T>;
  using Level = GridLevel<T>;
  static constexpr Index kSize = kLanes<T>;

  // Calls visit(n, how far from there its left neighbours lie), for one half of a row or for both.
  template <class Visit>
  UNSHEAR_INLINE static void each_vector(const Level& g, Index at, Index count, bool odd,
                                         Visit visit) {
    const Index first = odd ? at + g.half : at, left = odd ? -g.half : g.half - 1;
    for (Index n = first; n < first + count; n += kSize) visit(n, left);
  }
  template <class Visit>
  UNSHEAR_INLINE static void each_vector(const Level& g, Index at, Index count, Visit visit) {
    each_vector(g, at, count, false, visit), each_vector(g, at, count, true, visit);
  }

  // The weighted sum of the four neighbours, each less `own`.
  UNSHEAR_INLINE static V around(const Level& g, const T* map, Index n, Index left,
                                 V own = V(T(0))) {
    return (load(g.right + n) * (load(map + n + left + 1) - own) +
            load(g.right + n + left) * (load(map + n + left) - own)) +
           (load(g.down + n) * (load(map + n + g.stride) - own) +
            load(g.down + n - g.stride) * (load(map + n - g.stride) - own));
  }
  UNSHEAR_INLINE static V degree(const Level& g, Index n, Index left) {
    return load(g.right + n) + load(g.right + n + left) + load(g.down + n) +
           load(g.down + n - g.stride);
  }

  static void unzip(const T* row, Index count, Index half, T* out) {
    T* __restrict even = out, * __restrict odd = out + half;
    for (Index n = 0; n < count; ++n) even[n] = row[2 * n], odd[n] = row[2 * n + 1];
  }

  static void zip(const T* halves, Index count, Index half, T* out) {
    for (Index n = 0; n < count; n += kSize) {
      const V even = load(halves + n), odd = load(halves + half + n);
      put(out + 2 * n, zip_lo(even, odd)), put(out + 2 * n + kSize, zip_hi(even, odd));
    }
  }

  UNSHEAR_FLATTEN static void invert(const Level& level, Index at, Index count) {
    const Level g = level;
    each_vector(g, at, count, [&](Index n, Index left) {
      const V sum = degree(g, n, left);
      put(g.inverse + n, where(sum > T(0), T(1) / sum));
    });
  }

  UNSHEAR_FLATTEN static void start(const Level& level, Index at, Index count, bool odd) {
    const Level g = level;
    each_vector(g, at, count, odd, [&](Index n, Index) {
      put(g.iterate + n, load(g.inverse + n) * load(g.source + n));
    });
  }

  UNSHEAR_FLATTEN static void relax(const Level& level, Index at, Index count, bool odd) {
    const Level g = level;
    each_vector(g, at, count, odd, [&](Index n, Index left) {
      put(g.iterate + n,
          load(g.inverse + n) * (load(g.source + n) + around(g, g.iterate, n, left)));
    });
  }

  UNSHEAR_FLATTEN static T energy(const Level& level, Index at, Index count) {
    const Level g = level;
    V even(T(0)), odd(T(0));
    each_vector(g, at, count, false, [&](Index n, Index) {
      even += load(g.iterate + n) * load(g.source + n);
      odd += load(g.iterate + n + g.half) * load(g.source + n + g.half);
    });
    return reduce_add(even + odd);
  }

  // After a sweep, only red samples have a residual. One without edges may hold anything.
  UNSHEAR_FLATTEN static void restrict_residual(const Level& level, Index at, Index count, T* out) {
    const Level g = level;
    const auto residual = [&](Index n, Index left) {
      return where(degree(g, n, left) > T(0),
                   load(g.source + n) + around(g, g.iterate, n, left, load(g.iterate + n)));
    };
    each_vector(g, at, count, false, [&](Index n, Index left) {
      put(out + n - at, residual(n, left) + residual(n + g.stride + g.half, -g.half));
    });
  }

  static void add(const T* row, Index count, T* to) {
    for (Index n = 0; n < count; n += kSize) put(to + n, load(to + n) + load(row + n));
  }

  UNSHEAR_FLATTEN static void turn(const Level& level, Index at, Index count, T beta, T* p) {
    const Level g = level;
    each_vector(g, at, count,
                [&](Index n, Index) { put(p + n, load(g.iterate + n) + beta * load(p + n)); });
  }

  UNSHEAR_FLATTEN static T multiply(const Level& level, Index at, Index count, const T* p, T* q) {
    const Level g = level;
    V product(T(0));
    each_vector(g, at, count, [&](Index n, Index left) {
      const V own = load(p + n), value = -around(g, p, n, left, own);
      put(q + n, value);
      product += own * value;
    });
    return reduce_add(product);
  }

  UNSHEAR_FLATTEN static void advance(const Level& level, Index at, Index count, T alpha,
                                      const T* p, const T* q, T* x) {
    const Level g = level;
    each_vector(g, at, count, [&](Index n, Index) {
      put(x + n, load(x + n) + alpha * load(p + n));
      put(g.source + n, load(g.source + n) - alpha * load(q + n));
    });
  }
};

double peak(const double* row, Index count) {
  Vec<double> peaks(0.0);
  Index x = 0;
  for (; x + kLanes<double> <= count; x += kLanes<double>)
    peaks = larger(abs(load(row + x)), peaks);
  double found = reduce_max(peaks);
  for (; x < count; ++x) found = absolute(row[x]) > found ? absolute(row[x]) : found;
  return found;
}

void residual(const double* b, const double* x, Index x_stride, const float* right,
              const float* down, Index stride, Index count, double scale, float* __restrict out) {
  for (Index n = 0; n < count; ++n) {
    out[n] =
        float(scale *
              (b[n] + (right[n] * (x[n + 1] - x[n]) + right[n - 1] * (x[n - 1] - x[n])) +
               (down[n] * (x[n + x_stride] - x[n]) + down[n - stride] * (x[n - x_stride] - x[n]))));
  }
}

void add(const float* correction, double factor, Index count, double* __restrict x) {
  for (Index n = 0; n < count; ++n) x[n] += factor * correction[n];
}

}  // namespace

template <simd::Level>
RefinementKernels RefinementKernels::at() {
  return {unshear::peak, unshear::residual, unshear::add};
}

template RefinementKernels RefinementKernels::at<simd::kLevel>();

template <class T>
template <simd::Level>
GridKernels<T> GridKernels<T>::at() {
  using S = Sweeps<T>;
  return {S::unzip, S::zip,  S::invert,   S::start,  S::relax, S::energy, S::restrict_residual,
          S::add,   S::turn, S::multiply, S::advance};
}

UNSHEAR_EMIT_KERNELS(GridKernels);

}  // namespace unshear
