#include "restore/least_squares/cosine_kernels.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
constexpr Index kWidth = 2 * kLanes<T>;

template <class T>
UNSHEAR_INLINE T* column(const Slab<T>& slab, size_t x) {
  return slab.data + x / kWidth<T> * slab.pitch + x % kWidth<T> * slab.modes;
}

template <class T>
UNSHEAR_INLINE Vec<T> load_pivots(const Slab<T>& slab, Pivots<T> pivots, Index mode) {
  return load((mode < pivots.own ? pivots.values : slab.limits) + mode);
}

// The vector at x of a row that has zeros before and after its `count` samples.
template <class T>
UNSHEAR_INLINE Vec<T> load_padded(const T* row, Index count, Index x) {
  constexpr Index V = kLanes<T>;
  if (x >= 0 && x + V <= count) return load(row + x);
  if (x <= -V || x >= count) return T(0);
  T room[3 * V] = {};
  const Index first = x < 0 || count < V ? 0 : count - V;
  if (count >= V) put(room + V, load(row + first));
  for (Index l = 0; count < V && l < count; ++l) room[V + l] = row[l];
  return load(room + V + x - first);
}

template <class T>
[[gnu::flatten]] void divergence(const Slab<T>& slab, const T* across, T x_sign, const T* above,
                                 const T* below, T y_sign, Index slot) {
  constexpr Index V = kLanes<T>;
  const Index shear = slab.shear, cols = slab.cols, edges = cols - shear, pitch = slab.pitch;
  T* to = slab.data + slot * kWidth<T>;
  for (Index x = 0; x < cols; x += 2 * V, to += pitch) {
    const auto write = [&](auto get) {
      for (Index at = x; at < x + 2 * V; at += V) {
        put(to + at - x, (get(across, edges, at - shear) - get(across, edges, at)) * x_sign +
                             (get(above, cols, at) - get(below, cols, at)) * y_sign);
      }
    };
    if (x >= shear && x + 2 * V <= edges) {
      write([](const T* row, Index, Index at) { return load(row + at); });
    } else {
      write([](const T* row, Index count, Index at) { return load_padded(row, count, at); });
    }
  }
}

// Makhoul: with the even rows first and the odd rows after them in reverse, the cosine transform
// is w^k Z[k] + w^-k Z[-k], up to a factor that the signs of `divergence` carry.
template <class T>
void eliminate(const Slab<T>& given, const T* spectrum, Index block) {
  using C = ComplexVec<T>;
  constexpr Index V = kLanes<T>;
  const Slab<T> slab = given;
  for (Index first = 0; first < slab.modes; first += V) {
    Vec<T> tiles[2][V];
#pragma GCC unroll 16
    for (Index l = 0; l < V; ++l) {
      const Index k = first + l;
      C mode{T(0), T(0)};
      if (k < slab.rows) {
        const C a = as<C>(spectrum)[slab.slots[k]],
                b = as<C>(spectrum)[slab.slots[k ? slab.rows - k : 0]];
        mode =
            ((a + b) * Vec<T>(slab.roots[2 * k])).plus_i((a - b) * Vec<T>(slab.roots[2 * k + 1]));
      }
      tiles[0][l] = mode.re;
      tiles[1][l] = mode.im;
    }
    transpose<T>(tiles[0]);
    transpose<T>(tiles[1]);
#pragma GCC unroll 32
    for (Index l = 0; l < 2 * V; ++l) {
      const Index x = block * 2 * V + l;
      Vec<T> value = tiles[l / V][l % V];
      if (x >= slab.shear) value += load(column(slab, x - slab.shear) + first);
      put(column(slab, x) + first, value * load_pivots(slab, slab.pivots[x], first));
    }
  }
}

template <class T>
void substitute(const Slab<T>& given) {
  const Slab<T> slab = given;
  for (Index x = slab.cols - slab.shear - 1; x >= 0; --x) {
    T* values = column(slab, x);
    const T* next = column(slab, x + slab.shear);
    const Pivots<T> pivots = slab.pivots[x];
    for (Index k = 0; k < slab.modes; k += kLanes<T>) {
      put(values + k, load(values + k) + load(next + k) * load_pivots(slab, pivots, k));
    }
  }
}

template <class T>
void to_spectrum(const Slab<T>& given, Index block, T* spectrum) {
  using C = ComplexVec<T>;
  constexpr Index V = kLanes<T>;
  const Slab<T> slab = given;
  for (Index half = 0; half < 2; ++half) {
    const T* columns = column(slab, (2 * block + half) * V);
    for (Index first = 0; first < slab.modes; first += V) {
      Vec<T> tile[V];
      for (Index l = 0; l < V; ++l) tile[l] = load(columns + l * slab.modes + first);
      transpose<T>(tile);
      for (Index l = 0; l < V; ++l) put(spectrum + (2 * (first + l) + half) * V, tile[l]);
    }
  }
  C* bins = as<C>(spectrum);
  for (Index k = 1; 2 * k <= slab.rows; ++k) {
    const Index mirror = slab.rows - k;
    const C a = bins[k], b = bins[mirror];
    bins[k] = a.minus_i(b) * C::all(slab.roots + 2 * k).conj();
    bins[mirror] = b.minus_i(a) * C::all(slab.roots + 2 * mirror).conj();
  }
}

template <class T>
void read_row(const Slab<T>& given, Index slot, T* row) {
  const Slab<T> slab = given;
  const T* from = slab.data + slot * kWidth<T>;
  Index x = 0;
  for (; x + kWidth<T> <= slab.cols; x += kWidth<T>, from += slab.pitch) {
    put(row + x, load(from));
    put(row + x + kLanes<T>, load(from + kLanes<T>));
  }
  for (Index l = 0; x + l < slab.cols; ++l) row[x + l] = from[l];
}

}  // namespace

template <class T>
template <simd::Level>
CosineKernels<T> CosineKernels<T>::at() {
  return {unshear::divergence<T>, unshear::eliminate<T>, unshear::substitute<T>,
          unshear::to_spectrum<T>, unshear::read_row<T>};
}

UNSHEAR_EMIT_KERNELS(CosineKernels);

}  // namespace unshear
