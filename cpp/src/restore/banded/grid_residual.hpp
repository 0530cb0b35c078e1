// A map less the centred differences of a wavefront on the same grid, without allocating.
#pragma once

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "resample/row_filters.hpp"

namespace unshear {

template <class T>
class GridResidual {
 public:
  GridResidual(const Box& grid, int threads);

  // One row. `wavefront` is a Bordered with a Margin. A sample gets `missing` unless it and both
  // ends of its shear are `known`.
  void row(Point shear, View<const T> map, View<const T> wavefront, View<const std::uint8_t> known,
           Index y, T missing, int worker, T* out) const;

 private:
  RowFilterKernels<T> kernels_ = simd::kernels<RowFilterKernels<T>>();
  // For each thread: the wavefront between its rows, and at each end.
  Bordered<T> rows_;
};

}  // namespace unshear
