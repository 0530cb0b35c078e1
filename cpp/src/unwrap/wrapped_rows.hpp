// The row kernels of unwrapping. Phases are in radians, and NaN is missing.
#pragma once

#include <cstdint>

#include "base/constants.hpp"
#include "simd/level.hpp"

namespace unshear {

inline constexpr Index kGuideCell = 8;

template <class T>
struct UnwrapKernels {
  // Unwraps a row up to its first NaN, starting `whole` turns up. Returns how many pixels that is.
  Index (*follow)(const T* row, Index count, T whole, T* out);
  // Whether the turns nearest to (a - b) / 2 pi are `whole` throughout.
  bool (*agree)(const T* a, const T* b, Index count, T whole);
  // The largest magnitude, without NaN.
  T (*peak)(const T* row, Index count);
  // out = phase plus the whole turns that bring it nearest to (cycles + turns), unless that is NaN.
  void (*lift)(const T* phase, const float* cycles, const std::int32_t* turns, Index count, T* out);
  // The wrapped phase in cycles; and its phasor, which is zero for NaN. They write on to a vector.
  void (*to_phasors)(const T* phase, Index count, float* cycles, float* real, float* imaginary);
  // sums[x] += the magnitude of the residue between pixels x and x + 1 of two rows of cycles.
  void (*add_residues)(const float* above, const float* below, Index count, float* sums);
  // sums += to * conj(from). Each is given by its two parts.
  void (*add_steps)(const float* from_real, const float* from_imaginary, const float* to_real,
                    const float* to_imaginary, Index count, float* real, float* imaginary);
  // Smooths one vector of complex lines in place, forward and back. Each sample passes on a share
  // of itself, turned as the phase turns: that `factor` is the same for kGuideCell samples.
  void (*smooth)(float* real, float* imaginary, Index stride, Index count, const float* factor_real,
                 const float* factor_imaginary, Index factor_stride, float* work);
  // Phasors become cycles, which keep their NaN, and squared magnitudes.
  void (*to_polar)(float* real, const float* imaginary, Index count, float* cycles);

  template <simd::Level>
  static UnwrapKernels at();
};

}  // namespace unshear
