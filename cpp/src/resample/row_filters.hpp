// Weighted sums of shifted rows. They may read up to a vector beyond a row's end.
#pragma once

#include "simd/level.hpp"

namespace unshear {

template <class T>
struct FilterTap {
  Index offset;
  T weight;
};

template <class T>
struct RowFilterKernels {
  // out[x] = the sum of weight * row[x + offset]. It writes on to a whole vector.
  void (*filter)(const T* row, const FilterTap<T>* taps, Index tap_count, Index count, T* out);
  // out = (offset + the weighted sum of kTaps rows) * scale. They write `count` values and no more.
  void (*blend_to_float)(const T* first, Index stride, const T* weights, Index count, T offset,
                         double scale, float* out);
  void (*blend_to_double)(const T* first, Index stride, const T* weights, Index count, T offset,
                          double scale, double* out);
  double (*sum)(const T* row, Index count);

  template <simd::Level>
  static RowFilterKernels at();
};

}  // namespace unshear
