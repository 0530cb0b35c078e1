#include "resample/row_filters.hpp"

#include "resample/lagrange.hpp"
#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T, Index Vectors>
UNSHEAR_INLINE void filter_vectors(const T* row, const FilterTap<T>* taps, Index tap_count,
                                   T* out) {
  Vec<T> sums[Vectors];
  for (Vec<T>& sum : sums) sum = T(0);
  for (Index k = 0; k < tap_count; ++k) {
    const Vec<T> weight(taps[k].weight);
#pragma GCC unroll 8
    for (Index v = 0; v < Vectors; ++v)
      sums[v] += load(row + taps[k].offset + v * kLanes<T>) * weight;
  }
  for (Index v = 0; v < Vectors; ++v) put(out + v * kLanes<T>, sums[v]);
}

template <class T>
void filter(const T* row, const FilterTap<T>* taps, Index tap_count, Index count, T* out) {
  constexpr Index V = kLanes<T>;
  Index x = 0;
  for (; x + 7 * V < count; x += 8 * V) filter_vectors<T, 8>(row + x, taps, tap_count, out + x);
  for (; x + 2 * V < count; x += 3 * V) filter_vectors<T, 3>(row + x, taps, tap_count, out + x);
  for (; x < count; x += V) filter_vectors<T, 1>(row + x, taps, tap_count, out + x);
}

template <class T, class Out>
UNSHEAR_FLATTEN void blend(const T* first, Index stride, const T* given, Index count, T offset,
                           double scale, Out* out) {
  constexpr Index V = kLanes<T>;
  Vec<T> weights[kTaps];
  for (Index k = 0; k < kTaps; ++k) weights[k] = given[k];
  const Out factor = Out(scale);
  const auto write = [&](Index x, Index used) {
    Vec<T> even(offset), odd(T(0));
#pragma GCC unroll 4
    for (Index k = 0; k < kTaps; k += 2) {
      even += load(first + x + k * stride) * weights[k];
      odd += load(first + x + (k + 1) * stride) * weights[k + 1];
    }
    put_converted(out + x, even + odd, factor, used);
  };
  if (count < V) return write(0, count);
  for (Index x = 0; x + V <= count; x += V) {
    platform::prefetch<platform::Cache::first>(out + x + 2048 / sizeof(Out));
    write(x, V);
  }
  if (count % V) write(count - V, V);
}

template <class T>
double sum(const T* row, Index count) {
  constexpr Index V = kLanes<T>;
  Vec<T> sums[4] = {T(0), T(0), T(0), T(0)};
  Index x = 0;
  for (; x + 4 * V <= count; x += 4 * V) {
    for (Index v = 0; v < 4; ++v) sums[v] += load(row + x + v * V);
  }
  for (; x < count; x += V) sums[0] += first_lanes<T>(load(row + x), count - x, 0);
  return reduce_add(sums[0] + sums[1] + (sums[2] + sums[3]));
}

}  // namespace

template <class T>
template <simd::Level>
RowFilterKernels<T> RowFilterKernels<T>::at() {
  return {unshear::filter<T>, unshear::blend<T, float>, unshear::blend<T, double>, unshear::sum<T>};
}

UNSHEAR_EMIT_KERNELS(RowFilterKernels);

}  // namespace unshear
