// Moves lines into and out of lane layout, where sample n of line l stands at [n * lanes + l].
// In that layout one vector instruction works on as many lines as there are lanes.
#pragma once

#include "simd/level.hpp"

namespace unshear::simd {

template <class T>
struct LaneKernels {
  Index lanes;
  // `count` samples from or to each of `lanes` rows.
  void (*gather_rows)(const T* const* rows, Index count, T* batch);
  void (*scatter_rows)(const T* batch, Index count, T* const* rows);
  // All columns of a view, as batches that are `pitch` elements apart. Spare lanes become zero.
  void (*gather_columns)(View<const T> columns, T* batches, Index pitch);
  void (*scatter_columns)(const T* batches, Index pitch, View<T> columns);

  template <Level>
  static LaneKernels at();
};

}  // namespace unshear::simd
