#include "restore/nullspace/stencils.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
UNSHEAR_INLINE Vec<T> or_zero(Vec<T> value) {
  return where(value == value, value);
}

// Passes `use` a function of (x, step): the difference at x, among samples `step` apart.
template <class T, int Order = 8, class Use>
UNSHEAR_INLINE void with_difference(const Stencil<T>& stencil, Use use) {
  if (stencil.order != Order) {
    if constexpr (Order > 1) with_difference<T, Order - 1>(stencil, use);
    return;
  }
  const T* row = stencil.row;
  Vec<T> taps[Order / 2 + 1];
  for (int t = 0; t <= Order / 2; ++t) taps[t] = stencil.taps[t];
  // The taps are symmetric for an even order, and antisymmetric for an odd one.
  use([&](Index x, Index step) {
    const T* first = row + x - Order / 2 * step;
    Vec<T> sum = Order % 2 ? Vec<T>(T(0)) : load(row + x) * taps[Order / 2];
#pragma GCC unroll 4
    for (int t = (Order - 1) / 2; t >= 0; --t) {
      const Vec<T> a = load(first + t * step), b = load(first + (Order - t) * step);
      sum += (Order % 2 ? a - b : a + b) * taps[t];
    }
    return sum;
  });
}

template <class T, class Visit>
UNSHEAR_INLINE void differences(const Stencil<T>& stencil, Visit visit) {
  const Index stride = stencil.stride, count = stencil.count;
  with_difference(stencil, [&](auto difference) {
    for (Index x = 0; x < count; x += kLanes<T>) visit(x, difference(x, 1), difference(x, stride));
  });
}

// Calls out(row, value) for the four rows of `weigh`.
template <class T, class Out>
UNSHEAR_INLINE void weigh_at(const RowWeights<T>& w, Index x, Vec<T> along_x, Vec<T> along_y,
                             Out out) {
  Vec<T> factors[] = {w.factor[0], w.factor[1]};
  if (w.roughness) {
    const Vec<T> robust = w.floor / (load(w.roughness + x) + w.floor);
    factors[0] *= robust, factors[1] *= robust;
  }
  const Vec<T> found[] = {along_x, along_y};
#pragma GCC unroll 2
  for (int axis = 0; axis < 2; ++axis) {
    const auto valid = found[axis] == found[axis];
    const Vec<T> weight = load(w.taper[axis] + x) * factors[axis];
    out(2 * axis, where(valid, weight * found[axis]));
    out(2 * axis + 1, where(valid, weight));
  }
}

template <class T>
UNSHEAR_FLATTEN void weigh(const Stencil<T>& stencil, const RowWeights<T>& given, T* const* rows) {
  const RowWeights<T> w = given;
  T* const out[] = {rows[0], rows[1], rows[2], rows[3]};
  differences(stencil, [&](Index x, Vec<T> along_x, Vec<T> along_y) {
    weigh_at<T>(w, x, along_x, along_y, [&](int row, Vec<T> value) { put(out[row] + x, value); });
  });
}

template <class T>
UNSHEAR_FLATTEN void weigh_and_fold(const Stencil<T>& stencil, const RowWeights<T>& given,
                                    Index chunk, View<double> sums) {
  const RowWeights<T> w = given;
  const Index stride = stencil.stride, count = stencil.count;
  const T* coming = stencil.row + (stencil.order - stencil.order / 2 + 1) * stride;
  with_difference(stencil, [&](auto difference) {
    for (Index i = 0; i < chunk; i += kLanes<T>) {
      Vec<T> totals[] = {T(0), T(0), T(0), T(0)};
      for (Index x = i; x < count; x += chunk) {
        prefetch(coming + x), prefetch(w.taper[0] + w.ahead + x);
        weigh_at<T>(w, x, difference(x, 1), difference(x, stride),
                    [&](int row, Vec<T> value) { totals[row] += value; });
      }
      for (int row = 0; row < 4; ++row) {
        T found[kLanes<T>];
        put(found, totals[row]);
        for (Index l = 0; l < kLanes<T>; ++l) sums[row][i + l] += found[l];
      }
    }
  });
}

template <class T>
UNSHEAR_FLATTEN double energy(const Stencil<T>& stencil, T scale, T* out) {
  Vec<T> sum(T(0));
  const T* coming = stencil.row + (stencil.order - stencil.order / 2 + 1) * stencil.stride;
  differences(stencil, [&](Index x, Vec<T> along_x, Vec<T> along_y) {
    prefetch(coming + x);
    const Vec<T> a = or_zero<T>(along_x * scale), b = or_zero<T>(along_y * scale);
    put(out + x, a * a + b * b);
    sum += a * a + b * b;
  });
  return reduce_add(sum);
}

template <class T>
void box(const T* const* rows, Index count, T* workspace, T* out) {
  const T *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3], *e = rows[4];
  for (Index x = 0; x < count; x += kLanes<T>) {
    put(workspace + x, load(a + x) + load(b + x) + load(c + x) + load(d + x) + load(e + x));
  }
  for (Index x = 0; x < count; x += kLanes<T>) {
    const T* at = workspace + x;
    put(out + x, load(at - 2) + load(at - 1) + load(at) + load(at + 1) + load(at + 2));
  }
}

template <class T>
UNSHEAR_FLATTEN void fold_differences(const Stencil<T>& stencil, const T* taper, Index chunk,
                                      T* sums, T* weights) {
  const Index stride = stencil.stride, count = stencil.count;
  with_difference(stencil, [&](auto difference) {
    for (Index i = 0; i < chunk; i += kLanes<T>) {
      Vec<T> sum(T(0)), total(T(0));
      for (Index x = i; x < count; x += chunk) {
        const Vec<T> found = difference(x, stride), weight = load(taper + x);
        sum = select(found == found, sum + weight * found, sum);
        total = select(found == found, total + weight, total);
      }
      put(sums + i, sum);
      put(weights + i, total);
    }
  });
}

template <class T>
void project(const Projection<T>& given, const T* row, const T* next, T weight, T* row_sum,
             T* workspace, double* sums) {
  constexpr Index V = kLanes<T>;
  const auto [weights, count, period, chunk] = given;
  for (Index i = 0; i < chunk; i += 2 * V) {
    Vec<T> totals[] = {T(0), T(0)};
    for (Index x = i; x < count; x += chunk) {
      prefetch(next + x);
      if constexpr (sizeof(Vec<T>) == 64) prefetch(next + x + V);
      for (Index h = 0; h < 2; ++h) {
        const Vec<T> values = load(row + x + h * V), share = load(weights + x + h * V);
        put(row_sum + x + h * V, load(row_sum + x + h * V) + values * weight);
        totals[h] += where(share > T(0), values) * share;
      }
    }
    put(workspace + i, totals[0]), put(workspace + i + V, totals[1]);
  }
  for (Index x = 0; x < period; x += V) {
    Vec<T> sum = load(workspace + x);
    for (Index first = period; first < chunk; first += period) sum += load(workspace + first + x);
    T found[V];
    put(found, sum);
    for (Index l = 0; l < std::min(V, period - x); ++l) sums[x + l] = found[l];
  }
}

// The pixels before the first aligned one. A store that straddles two cache lines costs double.
template <class T>
Index unaligned(const T* row, Index count) {
  const Index head = -reinterpret_cast<size_t>(row) / sizeof(T) % kLanes<T>;
  return count < 2 * kLanes<T> ? 0 : head;
}

template <class T>
void add_pattern(const T* in, Index count, const T* pattern, Index chunk, T* out) {
  constexpr Index V = kLanes<T>;
  if (count < V) {
    for (Index x = 0; x < count; ++x) out[x] = in[x] + pattern[x];
    return;
  }
  // The two ends overlap the rest, so they are read before and written after it.
  const Vec<T> first = load(in) + load(pattern),
               last = load(in + count - V) + load(pattern + int(count - V) % int(chunk));
  for (Index x = unaligned(out, count), at = x; x + V <= count; x += V) {
    prefetch(in + x + 2048 / sizeof(T), count);
    put(out + x, load(in + x) + load(pattern + at));
    at += at + V < chunk ? V : V - chunk;
  }
  put(out, first);
  put(out + count - V, last);
}

// The sum has a loop of its own, so that its rounding does not depend on the alignment of `out`.
template <class T>
RowSummary copy_row(const T* row, Index count, T* out, const T* next) {
  constexpr Index V = kLanes<T>;
  Vec<T> sums(T(0)), peaks(T(0));
  Index x = 0;
  for (; x + 2 * V <= count; x += 2 * V) {
    const Vec<T> a = load(row + x), b = load(row + x + V);
    sums += a + b;
    peaks = max(peaks, max(abs(a), abs(b)));
  }
  T sum = reduce_add(sums), peak = reduce_max(peaks);
  for (; x < count; ++x) {
    sum += row[x];
    peak = peak > absolute(row[x]) ? peak : absolute(row[x]);
  }
  for (x = 0; count < V && x < count; ++x) out[x] = row[x];
  for (x = unaligned(out, count); x + V <= count; x += V) {
    prefetch(next + x, count);
    put(out + x, load(row + x));
  }
  if (count >= V) put(out, load(row)), put(out + count - V, load(row + count - V));
  return {double(count), sum, peak};
}

// Calls visit for each vector of a row, filling up the last with NaN.
template <class T, class Visit>
UNSHEAR_INLINE void each_vector(const T* row, Index count, Visit visit) {
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) visit(load(row + x));
  if (x == count) return;
  T rest[kLanes<T>];
  for (Index l = 0; l < kLanes<T>; ++l) rest[l] = x + l < count ? row[x + l] : T(NAN);
  visit(load(rest));
}

template <class T>
RowSummary summarise(const T* row, Index count) {
  Vec<T> counts(T(0)), sums(T(0)), peaks(T(0));
  each_vector(row, count, [&](Vec<T> values) {
    counts = incr_if(counts, values == values);
    sums += or_zero<T>(values);
    peaks = max(peaks, abs(or_zero<T>(values)));
  });
  return {reduce_add(counts), reduce_add(sums), reduce_max(peaks)};
}

template <class T>
double power(const T* row, Index count, T scale) {
  Vec<T> sums(T(0));
  each_vector(row, count, [&](Vec<T> values) {
    const Vec<T> scaled = or_zero<T>(values * scale);
    sums += scaled * scaled;
  });
  return reduce_add(sums);
}

}  // namespace

template <class T>
template <simd::Level>
OffsetKernels<T> OffsetKernels<T>::at() {
  return {unshear::weigh<T>,       unshear::weigh_and_fold<T>,   unshear::energy<T>,
          unshear::box<T>,         unshear::fold_differences<T>, unshear::project<T>,
          unshear::add_pattern<T>, unshear::summarise<T>,        unshear::copy_row<T>,
          unshear::power<T>};
}

UNSHEAR_EMIT_KERNELS(OffsetKernels);

}  // namespace unshear
