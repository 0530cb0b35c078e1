// The row kernels of unwrapping. Phases are in radians, and NaN is missing.
#pragma once

#include "base/constants.hpp"
#include "simd/level.hpp"

namespace unshear {

template <class T>
struct UnwrapKernels {
  // The whole turns nearest to (a - b) / 2 pi.
  void (*turns)(const T* a, const T* b, Index count, T* out);
  // Unwraps a row up to its first NaN, starting `whole` turns up. Returns how many pixels that is.
  Index (*follow)(const T* row, Index count, T whole, T* out);
  // Whether the turns nearest to (a - b) / 2 pi are `whole` throughout.
  bool (*agree)(const T* a, const T* b, Index count, T whole);
  // The largest magnitude, without NaN.
  T (*peak)(const T* row, Index count);
  // The length of the wrapped second differences along the axes and diagonals, for pixels 1 to
  // count - 2 of `row`. Those that touch NaN count as a quarter turn.
  void (*roughness)(const T* above, const T* row, const T* below, Index count, T* out);

  template <simd::Level>
  static UnwrapKernels at();
};

}  // namespace unshear
